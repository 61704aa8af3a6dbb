"""Cut lines into cells, and turn those into numbers however they were spelled."""

import csv
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...._utils import Array

SPACES = r"\s+"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?"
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
    """Give the decimal marks that some cells show. With both, neither groups digits."""
    # A mark that is repeated, or that could group thousands, shows nothing.
    text = "\n".join(map(str.strip, cells))
    shows = r"(?m)^[-+]?(?![1-9]\d?\d?[.,]\d{{3}}$)[\d{1}]*[{0}]\d+([eE][-+]?\d+)?$"
    found = (a for a, b in (".,", ",.") if re.search(shows.format(a, b), text))
    return "".join(found) or None


def to_numbers(column: pd.Series, decimal: str | None = None) -> Array:
    """Convert a column to floats. A cell with no digit in it is a missing value.

    A cell that has digits but is no number is an error, named by the column's index.
    """
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    index, distinct = pd.factorize(column)
    cells = pd.Series(distinct, dtype=object)
    values = np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
    decimal = _own_decimal_mark(cells) or decimal
    # With decimal commas, a point may group thousands.
    redo = np.isnan(values) | (decimal == "," and cells.map(type).eq(str).to_numpy())
    text = cells[redo].astype(str)
    values[redo] = pd.to_numeric(_respell(text, decimal), errors="coerce")
    for number, cell in text[np.isnan(values[redo])].items():
        # Old C libraries print NaN as -1.#IND or 1.#QNAN; spreadsheets have #DIV/0!.
        if re.search(r"\d", cell) and "#" not in cell:
            raise ValueError(
                f"Row {column.index[index == number][0]} has {cell[:40]!r} in column "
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
        if group not in (mark or "") and has(_GROUPED.format(group, other)):
            # Beside 998 or 998.5, and with no cell such as 1,25, 1,002 is a thousand.
            if has(r"[1-9]\d*" if mark else r"[1-9]\d\d") or (
                has(rf"[1-9]\d\d[{other}]\d+") and not has(rf"\d\d+[{group}]\d+")
            ):
                return other
            if mark and has(rf"\d+[{group}]\d+"):  # but 1.024 among 0,512 is none
                return ".,"
    return mark


def _respell(text: pd.Series, decimal: str | None) -> pd.Series:
    text = text.str.normalize("NFKC").str.replace("[\\s'\u2019]|^=|\"", "", regex=True)
    text = text.str.replace("[\u2212\u2013]", "-", regex=True)
    for group, mark in (",.", ".,"):
        grouped = text.str.fullmatch(_GROUPED.format(group, mark))
        if decimal != mark:  # a single mark is then a decimal one
            grouped &= text.str.count("[.,]") > 1
        text = text.mask(grouped, text[grouped].str.replace(group, "", regex=False))
    return text.str.replace(",", ".", regex=False)


def clock_seconds(column: pd.Series) -> Array | None:
    """Convert dates or times of day to seconds; give None for any other column."""
    if column.dtype.kind not in "mM":
        if column.dtype.kind not in "OU" or (filled := column.dropna()).empty:
            return None
        example = str(filled.iloc[len(filled) // 2]).strip()
        if not re.search(f"{_CLOCK}|^{_COMPACT}$", example):
            return None
        text = column.astype(str).str.strip()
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
    return np.array([bool(re.fullmatch(pattern, word, re.I)) for word in words])[index]


def is_filled(column: pd.Series) -> Array:
    """Tell which cells are not blank."""
    is_text = column.dtype.kind in "OU"
    return ~matches(column, "") if is_text else column.notna().to_numpy()
