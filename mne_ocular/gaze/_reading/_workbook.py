"""Read xlsx workbooks, by turning their sheets into delimited text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ..._utils import import_optional
from ._options import Options
from ._samples import Samples
from ._tables._delimited import find_header, read_table
from ._text import MAX_LINE, Budget

_DAMAGED = "It is a damaged workbook ({}). Export it again, or as text."
_ROWS_A_BLOCK = 600  # two blocks must hold the header and the rows that confirm it
_MOST_ROWS = 2**20  # that a sheet can have
_ENTRIES_A_STYLE = 4  # that it costs to build a style, or another kept object


def read_workbook(path: Path, options: Options) -> Samples:
    """Read the sheet that holds gaze samples."""
    openpyxl = import_optional("openpyxl", "openpyxl", "Reading a workbook")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        try:
            _count_parts(path, options.budget)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except ValueError:
            raise
        except Exception as error:  # zipfile and the XML parser have many kinds
            raise ValueError(_DAMAGED.format(error)) from None
        with closing(book):
            return _read_sheet(book, options)


def _read_sheet(book: Any, options: Options) -> Samples:
    found, errors = [], []
    for sheet in book.worksheets:
        try:
            found.append((sheet, find_header(_blocks(sheet, options.budget), options)))
        except ValueError as error:
            options.budget.spend()  # which is the cause, if it has run out
            errors.append(error)
    if not found:
        raise errors[0] if errors else ValueError("It has no sheets.")
    # With one sheet, recording= may pick among its rows.
    chooser = options if len(found) > 1 else Options()
    position, note = chooser.choose([sheet.title for sheet, _ in found])
    options = replace(options, recording=None) if note else options
    sheet, header = found[position]
    return read_table(_blocks(sheet, options.budget), header, options).noting(**note)


def _count_parts(path: Path, budget: Budget) -> None:
    """Count the tags. Only rows and strings are parsed one by one, and then let go."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise ValueError("It is a zip archive, but no xlsx workbook. Unpack it.")
        budget.spend(bytes=sum(part.file_size for part in parts), parts=len(parts))
        for part in (part for part in parts if "/media/" not in part.filename):
            with archive.open(part) as file:
                while block := file.read(MAX_LINE):
                    tags = block.count(b"<") - block.count(b"</")
                    is_kept = b"row>" not in block and b"si>" not in block
                    entries = _ENTRIES_A_STYLE * tags * is_kept + block.count(b"<si")
                    budget.spend(elements=tags, entries=entries)
                    links = re.findall(rb"(?: Target|:id)=.([^'\"]*)", block)
                    if "workbook" in part.filename and len(set(links)) < len(links):
                        raise zipfile.BadZipFile("it lists one sheet several times")


def _blocks(sheet: Any, budget: Budget) -> Iterator[bytes]:
    sheet.reset_dimensions()  # which some programs state wrongly
    lines = []
    try:
        for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
            # Any number of cells may share one long string.
            size = sum(len(value) for value in row if isinstance(value, str))
            budget.spend(bytes=size, cells=len(row), elements=1)
            lines.append("\t".join(map(_text, row)) + "\n")
            if len(lines) == _ROWS_A_BLOCK:
                yield "".join(lines).encode()
                lines = []
    except Exception as error:  # zipfile and the XML parser have many kinds
        budget.spend()  # which is the cause, if it has run out
        raise ValueError(_DAMAGED.format(error)) from None
    yield "".join(lines).encode()


def _text(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else str(value)
