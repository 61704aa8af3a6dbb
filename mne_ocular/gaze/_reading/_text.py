"""Read a text file however it was saved: packed or not, in any usual encoding."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

MAX_LINE = 2**20
MAX_SIZE = 8 * 2**30
MAX_ROWS = 40_000_000  # eleven hours at 1 kHz; reading takes some 100 bytes a row
EXPORT_LESS = "Export fewer columns, or one recording at a time."
_BLOCK = 2**20
_LONG_LINE = f"It has a line of more than {MAX_LINE:,} bytes, so it is no table."
# Beyond these sizes, contents must hold as much information as measurements do. The
# most repetitive exports pack 60 to 1, and take a byte or more a row when packed.
_SMALL_SIZE, _SMALL_ROWS = 2**26, 1_000_000
_MOST_PACKING, _MOST_ROWS_A_BYTE, _SHORTEST_ROW = 300, 4, 5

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
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_blocks(path: Path) -> Iterator[bytes]:
    """Yield a file's text as UTF-8, in blocks of whole lines that end in LF.

    Only the last line of the file may lack its LF.
    """
    _check_rows(path)
    rest = b""
    for block in _narrow_blocks(path):
        block = rest + block
        # A final CR may be the first half of a CRLF.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        first = re.search(rb"[\r\n]|\Z", block)
        if first and first.start() > MAX_LINE:
            raise ValueError(_LONG_LINE)
        rest = block[end:]
        if end:
            yield as_utf8(block[:end])
    if rest := rest.rstrip(b"\x1a\0"):
        yield as_utf8(rest)


def read_text(path: Path) -> str:
    """Read the whole of a small file, such as a sidecar or a list of events."""
    text = bytearray()
    for block in read_blocks(path):
        text += block
        if len(text) > _SMALL_SIZE:
            raise ValueError(f"{path.name} has more than {_SMALL_SIZE:,} bytes.")
    return text.decode()


def check_size(stored: int, size: int, rows: int = 0) -> None:
    """Refuse what is too large to hold, or too repetitive to be measurements."""
    if size > MAX_SIZE or rows > MAX_ROWS:
        limit = f"{MAX_SIZE:,} bytes" if size > MAX_SIZE else f"{MAX_ROWS:,} rows"
        raise ValueError(
            f"It unpacks to more than {limit}. Export fewer columns, or one recording "
            "at a time."
        )
    most_rows = min(_MOST_ROWS_A_BYTE * stored, size // _SHORTEST_ROW)
    if size > max(_SMALL_SIZE, _MOST_PACKING * stored) or rows > max(
        _SMALL_ROWS, most_rows
    ):
        raise ValueError(
            f"Its {stored:,} bytes hold far more blank or repeated rows than any "
            "recording does. If it is one, unpack it and take out the blank rows."
        )


def _check_rows(path: Path) -> None:
    """Count the rows before anything is kept, which takes a fraction of the time."""
    stored, size, rows = path.stat().st_size, 0, 0
    for block in unpacked_blocks(path):
        size += len(block)
        rows += block.count(b"\n") or block.count(b"\r")
        if size > _SMALL_SIZE + rows * MAX_LINE:
            raise ValueError(_LONG_LINE)
        check_size(stored, size, rows)


def peek(blocks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """Give the start of a text, and all of its blocks again."""
    first = next(blocks, b"") + next(blocks, b"")
    if not first.strip():
        raise ValueError("It is empty.")
    return first.decode(), chain([first], blocks)


def unpacked_blocks(path: Path) -> Iterator[bytes]:
    """Yield a file's bytes, unpacked if they are packed."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((f for start, f in _PACKED.items() if magic.startswith(start)), open)
    stored, size = path.stat().st_size, 0
    with opener(path, "rb") as file:
        try:
            while block := file.read(_BLOCK):
                size += len(block)
                check_size(stored, size)
                yield block
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"It is damaged or cut short ({error}).") from None


def _narrow_blocks(path: Path) -> Iterator[bytes]:
    """Yield blocks in an encoding that extends ASCII, and refuse what is not text."""
    blocks = unpacked_blocks(path)
    first = next(blocks, b"")
    for start, kind in _BINARY.items():
        if first.startswith(start):
            raise ValueError(f"It is {kind}.")
    blocks = chain([first], blocks)
    if encoding := _wide_encoding(first):
        texts = codecs.iterdecode(blocks, encoding, errors="replace")
        blocks = (text.encode() for text in texts)
    first = next(blocks, b"")
    start = first[:8192]
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > max(1, len(start) // 200):
        raise ValueError("It is a binary file. Export the samples as text.")
    yield first
    yield from blocks


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and not low.count(0):
            return encoding
    return None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def as_utf8(block: bytes) -> bytes:
    """Recode what is not UTF-8, and end lines with LF."""
    if not block.isascii():
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError:
            # Numbers are the same in every code page; only messages can differ.
            text = block.decode(errors="surrogateescape")
            block = re.sub("[\udc80-\udcff]+", _as_western, text).encode()
    if b"\r" in block:
        # Deleting is much faster than replacing, and also mends CR CR LF.
        has_feeds = block.endswith(b"\n")
        block = block.translate(None, b"\r") if has_feeds else block
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block
