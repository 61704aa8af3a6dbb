"""Find the header of a delimited file, and read the columns that matter."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._options import Options
from .._samples import Samples
from .._text import peek
from ._cells import EITHER, SPACES, decimal_mark, split
from ._columns import DIRECTION, SIGNALS, Layout, find_layout, no_layout
from ._event_tables import Listed, add_events, split_events, use_their_clock
from ._frame import read_frame

_SEPARATORS = ("\t", ",", ";", "|", SPACES)
_LONGEST_PREAMBLE = 500
_MOST_LINES = 20  # of one quoted cell
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,:]*([eE][-+]?\d+)?\s*")


class Header(NamedTuple):
    """A text's first lines, how many lie above the data, and how to read the rest."""

    lines: list[str]
    skip: int
    separator: str
    layout: Layout


def read_table(
    blocks: Iterator[bytes],
    header: Header,
    options: Options,
    beside: Sequence[Listed] = (),
) -> Samples:
    """Read the rows that follow a header, with the events that lie beside them."""
    lines, skip, separator, layout = header
    width, used = len(layout.names), layout.used
    options.budget.spend(parts=len(used))
    rows = [split(line, separator) for line in lines[skip : skip + 200] if line.strip()]
    if sum(any(map(str.strip, row[width:])) for row in rows) > len(rows) / 2:
        raise ValueError(
            f"Its rows have more cells than its {width} column names. If it has commas "
            "both in numbers and between them, export it with tabs or semicolons."
        )
    numeric = layout.positions("time", *SIGNALS, *DIRECTION)
    decimal = decimal_mark(row[i] for row in rows for i in numeric if i < len(row))
    elsewhere = decimal_mark(chain.from_iterable(rows[:20]))
    # A point elsewhere may be a date's or a version's, but a comma is a number's.
    if decimal is None or (decimal == "." and "," in (elsewhere or "")):
        decimal = elsewhere and (EITHER if decimal else elsewhere)
    # Whole pixels stay text, for later in the file 1,080 may be a thousand of them.
    texts = []
    for position in layout.gaze:
        cells = " ".join(row[position] for row in rows if position < len(row))
        if re.search(r"(^| )[1-9]\d\d\b", cells) and not re.search(r"\d[.,]\d", cells):
            texts.append(position)
    # The events are counted ahead here, so that a flood of them is refused early.
    tables, within, ahead, last = [], [], deepcopy(options.budget), b""
    own = lines[skip - 1]
    for block, events in split_events(peek(blocks)[1], own, separator, layout, ahead):
        within += events
        block = block if tables else b"".join(block.split(b"\n", skip)[skip:])
        if block.endswith(b"\n"):
            last = block[block.rfind(b"\n", 0, -1) + 1 :]
        elif len(split(block.decode(), separator)) < len(
            split(last.decode(), separator)
        ):
            break  # the last line breaks off, as when the recorder crashed
        n_rows = block.count(b"\n")  # the parser fills up those that are short
        ahead.spend(cells=max(n_rows * len(used), n_rows * width - len(block)))
        block = _close_quotes(block, separator, width)
        tables.append(parse(block, separator, width, used, decimal, texts))
        ahead.spend(entries=_count_messages(tables[-1], layout))
    frame = pd.concat(list(filter(len, tables)) or tables, ignore_index=True)
    tables.clear()
    frame.index += skip + 1
    use_their_clock(layout, [*within, *beside])
    samples = add_events(read_frame(frame, layout, options, decimal), within, layout)
    return (
        replace(add_events(samples, beside, layout), event_rows=None)
        if beside
        else samples
    )


def parse(
    block: bytes,
    separator: str,
    width: int,
    used: Sequence[int],
    decimal: str | None = None,
    texts: Sequence[int] = (),
) -> pd.DataFrame:
    """Parse some columns of headless rows, one row a line, however ragged."""
    header = (" " if separator == SPACES else separator).join(map(str, range(width)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        table = pd.read_csv(
            io.BytesIO(f"{header}\n".encode() + block),
            sep=separator,
            usecols=list(used),
            index_col=False,
            dtype={str(position): object for position in texts},
            decimal="," if decimal == "," else ".",
            na_values=[".", "-"],
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    return table.set_axis(sorted(used), axis=1)


def _count_messages(frame: pd.DataFrame, layout: Layout) -> int:
    """Count the rows whose text is new, or stands where there is no gaze."""
    no_gaze, count = frame[layout.gaze[-1]].isna(), 0
    for position in {*dict(layout.events), *layout.positions("message")}:
        if (cells := frame[position]).dtype.kind == "O":
            is_new = (cells != cells.shift()) & (position in dict(layout.events))
            count += np.sum(cells.notna() & (no_gaze | is_new))
    return count


def separator_of(lines: list[str]) -> str:
    """Give the separator that cuts rows of data into numbers and little else."""
    for separator in ("\t", ";", "|", ",", SPACES):
        counts = [sum(map(is_number, split(line, separator))) for line in lines]
        if np.median(counts) >= 2:
            return separator
    return ","


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number or a time of day."""
    return _NUMBER.fullmatch(cell) is not None


def find_header(blocks: Iterator[bytes], options: Options) -> Header:
    """Find the line that names the columns, at the start of a text."""
    lines = peek(blocks)[0].split("\n")[: 2 * _LONGEST_PREAMBLE]
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled:
        raise ValueError(f"Its first {len(lines)} lines are blank.")
    separator = separator_of([lines[number] for number in filled[-20:]])
    rows = {number: split(lines[number], separator) for number in filled}
    data = [number for number, row in rows.items() if sum(map(is_number, row)) >= 2]
    # The samples start with the first long run of rows that hold numbers.
    runs = zip(data, data[30:], strict=False)
    end = next((first for first, last in runs if last - first < 35), _LONGEST_PREAMBLE)
    start, need_time = (
        end if end in data else (data or filled)[0],
        options.sfreq is None,
    )
    positions = [str(position) for position in range(len(rows[start]))]
    numbered = find_layout(positions, options, need_time) if options.columns else None

    # From the bottom up, since a preamble may list the columns too. Then further down,
    # since it may hold numbers; but any line would do for columns given by position.
    above = [number for number in filled if number <= end]
    below = [] if numbered else filled[len(above) : _LONGEST_PREAMBLE]
    for number in above[::-1] + below:
        line = lines[number].lstrip("#% ")
        for mark in dict.fromkeys([separator, *_SEPARATORS]):
            if mark == SPACES != separator and separator in line:
                continue  # the spaces are within the names
            names = [name.strip() for name in split(line, mark)]
            first = names[len(names) > 2 and not numbered : 2]  # past a numeric tag
            if len(names) < 1 + need_time or any(map(is_number, first)):
                continue
            if layout := find_layout(names, options, need_time):
                # A header may be repeated further down.
                return Header(lines, lines.index(lines[number]) + 1, mark, layout)

    if not data:
        raise ValueError(
            "It holds no table of samples that was recognised; its first line is "
            f"{lines[filled[0]][:200]!r}."
        )
    if numbered:
        return Header(lines, start, separator, numbered)
    wide = [rows[n] for n in filled if n < start and len(rows[n]) >= len(positions) - 1]
    raise no_layout(wide[-1] if wide else positions, options)


def _close_quotes(block: bytes, separator: str, width: int) -> bytes:
    """Join a cell that spans lines, and drop quotes that would swallow other rows."""
    if b'"' not in block:
        return block
    lines = block.split(b"\n")
    odd = [number for number, line in enumerate(lines) if line.count(b'"') % 2]
    for first, last in zip(odd, [*odd[1:], None], strict=False):
        if not lines[first].count(b'"') % 2:  # it closed the cell before
            continue
        if last and last - first <= _MOST_LINES:
            cut = lines[first : last + 1]
            is_short = len(split(cut[0].decode().replace('"', ""), separator)) < width
            if is_short and len(split(b" ".join(cut).decode(), separator)) == width:
                # Blank lines keep the numbers of the rows that follow.
                lines[first : last + 1] = [b" ".join(cut), *[b""] * (last - first)]
                continue
        lines[first] = lines[first].replace(b'"', b"")
    return b"\n".join(lines)
