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
_BLOCK = 2**20

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BINARY = {
    b"SR_RESEARCH": "a binary EyeLink EDF file. Convert it with edf2asc",
    b"PK\x03\x04": "a workbook or a zip archive. Save or unpack the samples as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the samples as CSV",
    b"\x89HDF": "an HDF5 file. Load it and use Gaze.from_dataframe",
    b"XDF:": "an XDF file. Load it with pyxdf and pass the arrays to Gaze",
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
    rest = b""
    for block in _narrow_blocks(path):
        block = rest + block
        # A final CR may be the first half of a CRLF.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        first = re.search(rb"[\r\n]|\Z", block)
        if first and first.start() > MAX_LINE:
            raise ValueError(
                f"It has a line of more than {MAX_LINE:,} bytes, so it is not a table "
                "of samples."
            )
        rest = block[end:]
        if end:
            yield _as_utf8(block[:end])
    if rest := rest.rstrip(b"\x1a\0"):
        yield _as_utf8(rest)


def read_text(path: Path) -> str:
    """Read the whole of a small file."""
    return b"".join(read_blocks(path)).decode()


def peek(blocks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """Give the start of a text, and all of its blocks again."""
    first = next(blocks, b"") + next(blocks, b"")
    if not first.strip():
        raise ValueError("It is empty.")
    return first.decode(), chain([first], blocks)


def _unpacked_blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((f for start, f in _PACKED.items() if magic.startswith(start)), open)
    size = 0
    with opener(path, "rb") as file:
        try:
            while block := file.read(_BLOCK):
                size += len(block)
                if size > MAX_SIZE:
                    raise ValueError(
                        f"It unpacks to more than {MAX_SIZE:,} bytes. Export fewer "
                        "columns, or one recording at a time."
                    )
                yield block
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"It is damaged or cut short ({error}).") from None


def _narrow_blocks(path: Path) -> Iterator[bytes]:
    """Yield blocks in an encoding that extends ASCII, and refuse what is not text."""
    blocks = _unpacked_blocks(path)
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


def _as_utf8(block: bytes) -> bytes:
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
