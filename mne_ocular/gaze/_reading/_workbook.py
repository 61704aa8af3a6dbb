"""Read xlsx workbooks, by turning their sheets into delimited text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ..._utils import import_optional
from ._options import Options
from ._samples import Samples
from ._tables._delimited import find_header, read_table
from ._text import MAX_LINE, Budget, OverBudget, damage_in

_ROWS_A_BLOCK = 1000  # the first must hold the header and the rows that confirm it
_MOST_ROWS = 2**20  # that a sheet can have
_KEPT = 4  # events that building a style costs, or another object that is kept


def read_workbook(path: Path, options: Options) -> Samples:
    """Read the sheet that holds gaze samples."""
    openpyxl = import_optional("openpyxl", "openpyxl", "Reading a workbook")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        with damage_in("workbook"):
            archive = zipfile.ZipFile(file)
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise ValueError("It is a zip archive, but no xlsx workbook. Unpack it.")
        with damage_in("workbook"):
            _count_parts(archive, options.budget)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return _read_sheet(book, options)


def _read_sheet(book: Any, options: Options) -> Samples:
    found, errors = [], []
    for sheet in book.worksheets:
        try:
            head = next(_blocks(sheet, options.budget), b"").decode()
            found.append((sheet, find_header(head, options)))
        except OverBudget:
            raise
        except ValueError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else ValueError("It has no sheets.")
    chooser = options if len(found) > 1 else Options()  # else it picks among rows
    position, note = chooser.choose([sheet.title for sheet, _ in found])
    options = replace(options, recording=None) if note else options
    sheet, header = found[position]
    return read_table(_blocks(sheet, options.budget), header, options).noting(**note)


def _count_parts(archive: zipfile.ZipFile, budget: Budget) -> None:
    """Count the tags. Only rows and strings are parsed one by one, and then let go."""
    parts = archive.infolist()
    budget.spend(bytes=sum(part.file_size for part in parts), parts=len(parts))
    for part in parts:
        file, is_list = archive.open(part), "workbook" in part.filename
        is_unread = re.search("media|chart|pivot|calcChain", part.filename)
        while block := file.read(MAX_LINE):
            tags = block.count(b"<") - block.count(b"</")
            kept = 0 if is_unread or re.search(b"row>|si>", block) else _KEPT * tags
            budget.spend(elements=tags, events=kept + block.count(b"<si"))
            links = re.findall(rb"(?: Target|:id)=.([^'\"]*)", block) if is_list else []
            if len(set(links)) < len(links):
                raise ValueError("it lists one sheet several times")


def _blocks(sheet: Any, budget: Budget) -> Iterator[bytes]:
    sheet.reset_dimensions()  # which some programs state wrongly
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    with damage_in("workbook"):
        while lines := [_line(row, budget) for row in islice(rows, _ROWS_A_BLOCK)]:
            yield "".join(lines).encode()


def _line(row: tuple[Any, ...], budget: Budget) -> str:
    # Any number of cells may share one long string.
    size = sum(len(value) for value in row if isinstance(value, str))
    budget.spend(bytes=size, cells=len(row), elements=1)
    return "\t".join(map(_text, row)) + "\n"


def _text(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    return "" if value is None else str(value)
