"""Read xlsx workbooks, by turning their sheets into delimited text."""

import datetime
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
from ._text import check_size, peek

_ROWS_A_BLOCK = 600  # two blocks must hold the header and the rows that confirm it
_MOST_ROWS = 2**20  # that a sheet can have
_LARGEST_PART = 2**27  # bytes of anything but a sheet, for openpyxl holds those whole


def read_workbook(path: Path, options: Options) -> Samples:
    """Read the sheet that holds gaze samples."""
    openpyxl = import_optional("openpyxl", "openpyxl", "Reading a workbook")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        try:
            _check_parts(path)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except ValueError:
            raise
        except Exception as error:  # zipfile and the XML parser have many kinds
            raise ValueError(f"It is a damaged workbook ({error}).") from None
        with closing(book):
            sheets, errors = [], []
            for sheet in book.worksheets:
                try:
                    find_header(peek(_blocks(sheet))[0], options)
                    sheets.append(sheet)
                except ValueError as error:
                    errors.append(error)
            if not sheets:
                raise errors[0] if errors else ValueError("It has no sheets.")
            position = 0
            note: dict[str, str] = {}
            if len(sheets) > 1:
                position, note = options.choose([sheet.title for sheet in sheets])
                options = replace(options, recording=None)
            samples = read_table(*peek(_blocks(sheets[position])), options)[0]
    return replace(samples, notes=samples.notes | note)


def _check_parts(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise ValueError("It is a zip archive, but no xlsx workbook. Unpack it.")
    check_size(path.stat().st_size, sum(part.file_size for part in parts))
    for part in parts:
        if "worksheets/" not in part.filename and part.file_size > _LARGEST_PART:
            raise ValueError("It is too large a workbook. Export the samples as text.")


def _blocks(sheet: Any) -> Iterator[bytes]:
    sheet.reset_dimensions()  # which some programs state wrongly
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    try:
        while block := list(islice(rows, _ROWS_A_BLOCK)):
            lines = ("\t".join(map(_text, row)) + "\n" for row in block)
            yield "".join(lines).encode()
    except Exception as error:  # zipfile and the XML parser have many kinds
        raise ValueError(f"It is a damaged workbook ({error}).") from None


def _text(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else str(value)
