"""Unpack and decode a file however it was saved, within a budget."""

import bz2
import codecs
import gzip
import json
import lzma
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

MAX_LINE = 2**20
MAX_SIZE = 8 * 2**30
EXPORT_LESS = "Export fewer columns or messages, or one recording at a time."
_BLOCK = 2**20
# What unpacking finds, with the time that each takes, in that of a byte. Elements are
# tags of XML, values of JSON and samples of a container; entries are events and lines
# of JSON; names are those of columns; parts are sheets and datasets.
_COSTS = dict(
    bytes=1, cells=8, rows=64, elements=64, entries=512, names=1024, parts=2**17
)
# The rows are eleven hours at 1 kHz. They, or the entries, take about 3 GB to read.
_MOST = dict(rows=40_000_000, entries=4_000_000, cells=2_000_000_000, names=300_000)
# Any file may cost a few seconds, and more for each byte that it has on disk. The most
# repetitive exports pack 60 to 1, and take a byte or more a row when packed.
_FREE_COST, _COST_A_BYTE = 2**27, 300
_FREE_ROWS, _SHORTEST_ROW = 1_000_000, 5  # bytes; shorter rows are blank ones

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BINARY = {
    b"0       ": "an EEG recording in the European Data Format, not an EyeLink file",
    b"\xffBIOSEMI": "an EEG recording in BioSemi's format",
    b"\xd0\xcf\x11\xe0": "a workbook in the old format. Save it as CSV or xlsx",
    b"MATLAB ": "a MATLAB file. Load it and pass the arrays to Gaze",
    b"\x80\x04\x95": "a pickle, which can run code. Save the samples as CSV",
}


class Budget:
    """What one reading may unpack, from a file and all that is read with it."""

    def __init__(self) -> None:
        self._files: dict[Path, int] = {}
        self._spent: Counter[str] = Counter()

    def add(self, path: Path) -> None:
        """Allow for a file's size on disk."""
        self._files[path] = path.stat().st_size

    def spend(self, **amounts: int) -> None:
        """Refuse what is too large to hold, or too repetitive to be measurements."""
        if not self._files:  # the table was in memory already
            return
        spent, stored = self._spent, sum(self._files.values())
        spent.update({kind: int(amount) for kind, amount in amounts.items()})
        for kind, most in {"bytes": MAX_SIZE, **_MOST}.items():
            if spent[kind] > most:
                what = {"entries": "events or lines of JSON"}.get(kind, kind)
                raise ValueError(
                    f"It unpacks to more than {most:,} {what}. {EXPORT_LESS}"
                )
        cost = sum(_COSTS[kind] * amount for kind, amount in spent.items())
        is_blank = spent["rows"] > _FREE_ROWS + spent["bytes"] // _SHORTEST_ROW
        if is_blank or cost > _FREE_COST + _COST_A_BYTE * stored:
            raise ValueError(
                f"Its {stored:,} bytes unpack to far more blank or repeated rows, "
                "cells or events than any recording holds, so it may be damaged. If it "
                "is sound, save the samples as plain text, without blank rows."
            )


def read_blocks(
    path: Path, budget: Budget, count: Callable[[bytes], dict[str, int]] | None = None
) -> Iterator[bytes]:
    """Give a file's text, once its rows and what ``count`` finds fit the budget.

    Counting keeps nothing in memory, and takes a fraction of the time of parsing.
    """
    for block in text_blocks(path, budget):
        budget.spend(rows=block.count(b"\n"), **(count(block) if count else {}))
    return text_blocks(path)


def text_blocks(path: Path, budget: Budget | None = None) -> Iterator[bytes]:
    """Yield a file's text as UTF-8, in blocks of whole lines that end in LF.

    A last line that lacks its LF is a block of its own.
    """
    rest = b""
    for block in _narrow_blocks(unpacked_blocks(path, budget)):
        block = rest + block
        # A final CR may be the first half of a CRLF.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        first = re.search(rb"[\r\n]|\Z", block)
        if first and first.start() > MAX_LINE:
            raise ValueError(
                f"It has a line of more than {MAX_LINE:,} bytes, so it is no table."
            )
        rest = block[end:]
        if end:
            yield as_utf8(block[:end])
    if rest := rest.rstrip(b"\x1a\0"):
        yield as_utf8(rest)


def peek(blocks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """Give the start of a text, and all of its blocks again."""
    first = next(blocks, b"") + next(blocks, b"")
    if not first.strip():
        raise ValueError("It is empty.")
    end = first.rfind(b"\n") + 1
    return first.decode(), chain(filter(None, [first[:end], first[end:]]), blocks)


def unpacked_blocks(path: Path, budget: Budget | None = None) -> Iterator[bytes]:
    """Yield a file's bytes, unpacked if they are packed."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((f for start, f in _PACKED.items() if magic.startswith(start)), open)
    budget = budget or Budget()
    budget.add(path)
    with opener(path, "rb") as file:
        try:
            while block := file.read(_BLOCK):
                budget.spend(bytes=len(block))
                yield block
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"It is damaged or cut short ({error}).") from None


@contextmanager
def unpacked_copy(path: Path, name: str, budget: Budget) -> Iterator[Path]:
    """Give a copy in a folder of its own, for a library that opens plain files only."""
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, name).open("wb") as copy:
            copy.writelines(unpacked_blocks(path, budget))
        yield Path(folder, name)


def _narrow_blocks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield blocks in an encoding that extends ASCII, and refuse what is not text."""
    first = next(blocks, b"")
    for start, kind in _BINARY.items():
        if first.startswith(start):
            raise ValueError(f"It is {kind}.")
    blocks = chain([first], blocks)
    encoding = json.detect_encoding(first)  # by its mark, or by its first zero bytes
    is_wide = first[:400].count(0) > 0.4 * len(first[:400])
    if is_wide or encoding in ("utf-16", "utf-32"):
        texts = codecs.iterdecode(blocks, encoding, errors="replace")
        blocks = (text.encode() for text in texts)
    first = next(blocks, b"")
    start = first[:8192]
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > max(1, len(start) // 200):
        raise ValueError("It is a binary file. Export the samples as text.")
    yield first
    yield from blocks


def as_utf8(block: bytes) -> bytes:
    """Recode what is not UTF-8, and end lines with LF."""
    if not block.isascii():
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError:
            # Numbers are the same in every code page; only messages can differ.
            text = block.decode(errors="surrogateescape")
            for byte in set(block.translate(None, bytes(range(128)))):
                western = bytes([byte]).decode("cp1252", errors="replace")
                text = text.replace(chr(0xDC00 + byte), western)
            block = text.encode()
    if b"\r" in block:
        # Deleting is much faster than replacing, and also mends CR CR LF.
        has_feeds = block.endswith(b"\n")
        block = block.translate(None, b"\r") if has_feeds else block
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block
