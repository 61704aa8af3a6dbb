"""Unpack and decode a file however it was saved, within a budget."""

import bz2
import codecs
import gzip
import json
import lzma
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

MAX_LINE = 2**20
MAX_SIZE = 8 * 2**30
REMEDY = "Export fewer columns or messages, or one recording at a time."
_BLOCK = 2**20
# The time that each item takes, in that of a byte. Elements are XML's tags, JSON's
# values and a container's samples; lines of JSON count as events; names are those of
# columns; parts are sheets, datasets and the columns in use.
_COSTS = dict(bytes=1, cells=8, rows=64, elements=64, events=500, names=1e3, parts=1e5)
# The rows are eleven hours at 1 kHz, and take about 4 GB to read.
_MOST = dict(rows=40_000_000, events=4_000_000, cells=2_000_000_000, names=300_000)
# Any file may cost a few seconds, and more for each byte that it has on disk. The most
# repetitive exports pack 60 to 1, and take a byte or more a row when packed.
_FREE_COST, _COST_A_BYTE = 2**27, 300
_FREE_ROWS, _SHORTEST_ROW = 1_000_000, 5  # bytes; shorter rows are blank ones

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}
_BINARY = {
    b"0       ": "an EEG recording in the European Data Format, not an EyeLink file",
    b"\xffBIOSEMI": "an EEG recording in BioSemi's format",
    b"\xd0\xcf\x11\xe0": "a workbook in the old format. Save it as CSV or xlsx",
    b"MATLAB ": "a MATLAB file. Load it and pass the arrays to Gaze",
    b"\x80\x04\x95": "a pickle, which can run code. Save the samples as CSV",
}


class OverBudget(ValueError):
    """A file costs more to read than its budget."""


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
        spent.update(amounts)
        for kind, most in {"bytes": MAX_SIZE, **_MOST}.items():
            if spent[kind] > most:
                raise OverBudget(f"It unpacks to more than {most:,} {kind}. {REMEDY}")
        cost = sum(_COSTS[kind] * amount for kind, amount in spent.items())
        is_blank = spent["rows"] > _FREE_ROWS + spent["bytes"] // _SHORTEST_ROW
        if is_blank or cost > _FREE_COST + _COST_A_BYTE * stored:
            raise OverBudget(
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
    for block in _text_blocks(path, budget):
        budget.spend(rows=block.count(b"\n"), **(count(block) if count else {}))
    return _text_blocks(path)


def _text_blocks(path: Path, budget: Budget | None = None) -> Iterator[bytes]:
    """Yield a file's text as UTF-8, in blocks of whole lines that end in LF.

    A last line that lacks its LF is a block of its own.
    """
    rest = b""
    for block in _narrow_blocks(unpacked_blocks(path, budget)):
        block = rest + block
        # A final CR may be the first half of a CRLF.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        if re.match(rb"[^\r\n]{%d}" % (MAX_LINE + 1), block):
            raise ValueError("It has a line of more than 1 MiB, so it is no table.")
        rest = block[end:]
        if end:
            yield as_utf8(block[:end])
    if rest := rest.rstrip(b"\x1a\0"):
        yield as_utf8(rest)


def read_head(path: Path) -> str:
    """Give the start of a text."""
    if not (head := b"".join(islice(_text_blocks(path), 2))).strip():
        raise ValueError("It is empty.")
    return head.decode()


def unpacked_blocks(path: Path, budget: Budget | None = None) -> Iterator[bytes]:
    """Yield a file's bytes, unpacked if they are packed."""
    with path.open("rb") as file:
        opener = _PACKED.get(file.read(3), open)
    budget = budget or Budget()
    budget.add(path)
    with opener(path, "rb") as file, damage_in("file, or one cut short"):
        while block := file.read(_BLOCK):
            budget.spend(bytes=len(block))
            yield block


@contextmanager
def damage_in(kind: str) -> Iterator[None]:
    """Name the cause of a library's errors, which are of many kinds."""
    try:
        yield
    except (OverBudget, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"It is a damaged {kind} ({error}). Save it again.") from None


@contextmanager
def unpacked_copy(path: Path, name: str, budget: Budget) -> Iterator[Path]:
    """Give a copy in a folder of its own, for a library that opens plain files only."""
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, name)).open("wb") as file:
            file.writelines(unpacked_blocks(path, budget))
        yield copy


def _narrow_blocks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Give blocks in an encoding that extends ASCII, and refuse what is not text."""
    first = next(blocks, b"")
    for start, kind in _BINARY.items():
        if first.startswith(start):
            raise ValueError(f"It is {kind}.")
    encoding = json.detect_encoding(first)  # by its mark, or by its first zero bytes
    start, blocks = first[:8192], chain([first], blocks)
    if start.count(0) > 0.4 * len(start) or encoding in ("utf-16", "utf-32"):
        start = start.decode(encoding, "replace").encode()
        blocks = map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > max(1, len(start) // 200):
        raise ValueError("It is a binary file. Export the samples as text.")
    return blocks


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
        block = block.translate(None, b"\r") if block.endswith(b"\n") else block
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block
