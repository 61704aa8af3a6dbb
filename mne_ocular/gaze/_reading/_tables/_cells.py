"""Cut lines into cells, and turn those into numbers however they were spelled."""

import csv
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...._utils import Array

SPACES = r"\s+"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}}){{{1},}}(?:[{2}]\d*)?"
#: The decimal mark of cells that use both, so that neither groups thousands.
EITHER = ".,"
_COMPACT = r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)(\d{3})"  # as iMotions writes dates
_MOST_EXAMPLES = 5000  # distinct cells, which is all that whole pixels can be
_CLOCK = r"\d+:\d\d:\d\d(?:[.,:]\d+)?"


def split(line: str, separator: str) -> list[str]:
    """Split one line into cells."""
    if separator == SPACES:
        line, separator = " ".join(line.split()), " "
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long for any header or number
        return []


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Tell which decimal mark some cells use, or None if they do not show it."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = re.fullmatch(
            r"[-+]?([\d.,]*)([.,])(\d+)(?:[eE][-+]?\d+)?", cell.strip()
        )
        if match and match[2] not in match[1]:
            could_group = len(match[3]) == 3 and re.fullmatch(r"[1-9]\d?\d?", match[1])
            votes[match[2]] += not could_group
    return "".join(mark for mark, count in votes.items() if count) or None


def to_numbers(column: pd.Series, decimal: str | None = None) -> Array:
    """Convert a column to floats. A cell with no digit in it is a missing value.

    A cell that has digits but is no number is an error, named by the column's index.
    """
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    index, distinct = pd.factorize(column)
    cells = pd.Series(distinct, dtype=object)
    values = np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
    decimal = _own_decimal_mark(cells) or decimal
    if decimal == ",":  # then a point may group thousands
        redo = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
    else:
        redo = np.isnan(values)
    text = cells[redo].astype(str)
    values[redo] = pd.to_numeric(_respell(text, decimal), errors="coerce")
    failed = text[np.isnan(values[redo])]
    # Old C libraries print NaN as -1.#IND or 1.#QNAN, and spreadsheets have #DIV/0!.
    failed = failed[failed.str.contains(r"\d") & ~failed.str.contains("#")]
    if len(failed):
        row = column.index[np.argmax(index == failed.index[0])]
        raise ValueError(
            f"Row {row} has {failed.iloc[0][:40]!r} in column "
            f"{column.name!r}, which is not a number. Correct or empty that cell."
        )
    return np.append(values, np.nan)[index]


def _own_decimal_mark(column: pd.Series) -> str | None:
    """Tell the mark from one column, which may be formatted unlike the others."""
    sample = column.iloc[:: len(column) // _MOST_EXAMPLES + 1]
    cells = [cell.strip() for cell in sample if isinstance(cell, str)]
    mark, text = decimal_mark(cells), "\n".join(cells)

    def has(pattern: str) -> bool:
        return re.search(f"(?m)^-?{pattern}$", text) is not None

    for group, other in (",.", ".,"):
        if group not in (mark or "") and has(_GROUPED.format(group, 1, other)):
            # Beside 998 or 998.5, and with no cell such as 1,25, 1,002 is a thousand.
            if has(r"[1-9]\d*" if mark else r"[1-9]\d\d") or (
                has(rf"[1-9]\d\d[{other}]\d+") and not has(rf"\d\d+[{group}]\d+")
            ):
                return other
            if mark and has(rf"\d+[{group}]\d+"):  # but 1.024 among 0,512 is none
                return EITHER
    return mark


def _respell(text: pd.Series, decimal: str | None) -> pd.Series:
    text = text.str.normalize("NFKC")
    text = text.str.replace("[\\s'\u2019\u00a0\u202f]|^=|\"", "", regex=True)
    text = text.str.replace("[\u2212\u2013]", "-", regex=True)
    for group, mark in (",.", ".,"):
        grouped = text.str.fullmatch(_GROUPED.format(group, 1, mark))
        if decimal != mark:  # a single mark is then a decimal one
            grouped &= text.str.count("[.,]") > 1
        text = text.mask(grouped, text[grouped].str.replace(group, "", regex=False))
    return text.str.replace(",", ".", regex=False)


def clock_seconds(column: pd.Series) -> Array | None:
    """Convert dates or times of day to seconds; give None for any other column."""
    if column.dtype.kind not in "mM":
        filled = column.dropna()
        if pd.api.types.is_numeric_dtype(column) or filled.empty:
            return None
        example = str(filled.iloc[len(filled) // 2]).strip()
        if not re.search(f"{_CLOCK}|^{_COMPACT}$", example):
            return None
        text = column.astype(str).str.strip()
        if re.fullmatch(_COMPACT, example):
            text = text.str.replace(_COMPACT, r"\1-\2-\3 \4:\5:\6.\7", regex=True)
        text = text.str.replace(r"(:\d\d:\d\d)[,:](\d+)", r"\1.\2", regex=True)
        if re.match(rf"\d{{4}}-\d\d-\d\d|{_COMPACT}", example):
            column = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        else:
            clock = text.str.extract(f"({_CLOCK})")[0]
            column = pd.to_timedelta(clock, errors="coerce")
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    return (column / pd.Timedelta(seconds=1)).to_numpy(dtype=float, na_value=np.nan)


def to_words(column: pd.Series) -> tuple[Array, list[str]]:
    """Give each row's index into a list of the distinct cells, as trimmed text.

    A missing cell is the empty word, which comes first. 7.0 and "7" are one word.
    """
    index, distinct = pd.factorize(column)
    cells = (int(c) if isinstance(c, float) and c.is_integer() else c for c in distinct)
    same, words = pd.factorize(np.array(["", *(str(c).strip() for c in cells)], object))
    return same[index + 1], list(words)


def matches(column: pd.Series, pattern: str) -> Array:
    """Tell which cells match a pattern as a whole, in any letter case."""
    index, words = to_words(column)
    found = [re.fullmatch(pattern, word, re.IGNORECASE) is not None for word in words]
    return np.array(found)[index]


def is_filled(column: pd.Series) -> Array:
    """Tell which cells are not blank."""
    if pd.api.types.is_numeric_dtype(column):
        return column.notna().to_numpy()
    return ~matches(column, "")
