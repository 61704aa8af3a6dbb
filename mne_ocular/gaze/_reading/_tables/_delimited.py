"""Find the header of a delimited file, and read the columns that matter."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from .._options import Options
from .._samples import Samples
from ._cells import SPACES, decimal_mark, split
from ._columns import DIRECTION, SIGNALS, Header, Layout, find_layout, no_layout
from ._event_tables import Listed, add_events, split_events
from ._frame import read_frame

_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a comma may be a decimal one
_LONGEST_PREAMBLE, _HEAD = 500, 1000  # lines
_RUN, _SLACK = 30, 5  # rows of numbers that show samples, and other lines among them
_MOST_LINES = 20  # of one quoted cell
_WHOLE_PIXELS = r"(?!.*\d[.,]\d)(.* )?[1-9]\d\d\b"
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,:]*([eE][-+]?\d+)?\s*")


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
    cells = {i: [row[i] for row in rows if i < len(row)] for i in numeric}
    layout.decimal = decimal_mark(chain(*cells.values()))
    # A point elsewhere may be a date's or a version's, but a comma is a number's.
    if layout.decimal != ",":
        layout.decimal = decimal_mark(chain(*cells.values(), *rows[:20]))
    # Whole pixels stay text, for later in the file 1,080 may be a thousand of them.
    texts = [i for i in layout.gaze if re.match(_WHOLE_PIXELS, " ".join(cells[i]))]
    tables: list[pd.DataFrame] = []
    # The events are counted ahead here, so that a flood of them is refused early.
    within, ahead, above, n_cells = [], deepcopy(options.budget), skip, 0
    for block, events in split_events(blocks, header, ahead):
        within += events
        *preamble, block = block.split(b"\n", above)
        above -= len(preamble)
        last = split(block[block.rfind(b"\n", 0, -1) + 1 :].decode(), separator)
        if block and b"\n" not in block and len(last) < n_cells:
            break  # the last line breaks off, as when the recorder crashed
        n_rows, n_cells = block.count(b"\n"), len(last)  # short rows are filled up
        ahead.spend(cells=max(n_rows * len(used), n_rows * width - len(block)))
        block = _close_quotes(block, separator, width)
        tables.append(parse(block, separator, width, used, layout.decimal, texts))
        ahead.spend(events=_count_messages(tables[-1], layout))
    frame = pd.concat(list(filter(len, tables)) or tables, ignore_index=True)
    tables.clear()
    frame.index += skip + 1
    # The clock that times the events times the samples too, if they have it.
    listed, clocks = [*within, *beside], layout.roles["time"]
    own = [c for c in clocks if listed and layout.names[c.position] == listed[0].clock]
    clocks[:] = own or clocks
    return add_events(read_frame(frame, layout, options), listed, layout)


def parse(
    block: bytes,
    separator: str,
    width: int,
    used: list[int],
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
            usecols=used,
            index_col=False,
            dtype={str(position): object for position in texts},
            decimal="," if decimal == "," else ".",
            na_values=[".", "-"],
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    return table.set_axis(used, axis=1)


def _count_messages(frame: pd.DataFrame, layout: Layout) -> int:
    """Count the rows whose text is new, or stands where there is no gaze."""
    no_gaze, count = frame[layout.gaze[-1]].isna(), 0
    for position in {*layout.events, *layout.positions("message")}:
        if (cells := frame[position]).dtype.kind == "O":
            is_new = (cells != cells.shift()) & (position in layout.events)
            count += np.sum(cells.notna() & (no_gaze | is_new))
    return count


def separator_of(lines: list[str]) -> str:
    """Give the separator that cuts rows of data into numbers and little else."""
    for separator in _SEPARATORS:
        if np.median([_n_numbers(split(line, separator)) for line in lines]) >= 2:
            return separator
    return ","


def _n_numbers(cells: list[str]) -> int:
    """Count the cells that hold a number or a time of day."""
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def find_header(head: str, options: Options) -> Header:
    """Find the line that names the columns, at the start of a text."""
    lines = head.split("\n", _HEAD)[:_HEAD]
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled:
        raise ValueError("It starts with nothing but blank lines.")
    separator = separator_of([lines[number] for number in filled[-20:]])
    rows = {number: split(lines[number], separator) for number in filled}
    data = [number for number, row in rows.items() if _n_numbers(row) >= 2]
    # The samples start with the first long run of rows that hold numbers.
    runs = zip(data, data[_RUN:], strict=False)
    end = next((a for a, b in runs if b - a < _RUN + _SLACK), _LONGEST_PREAMBLE)
    start = end if end in data else (data or filled)[0]
    need_time = options.sfreq is None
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
            if len(names) < 1 + need_time or _n_numbers(first):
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
    words = [rows[n] for n in filled if n < start + _SLACK and n not in data]
    wide = [row for row in words if len(row) >= len(positions) - 1 and all(row[1:2])]
    raise no_layout(wide[-1] if wide else positions, options)


def _close_quotes(block: bytes, separator: str, width: int) -> bytes:
    """Join a cell that spans lines, and drop quotes that would swallow other rows."""
    if b'"' not in block:
        return block
    lines = block.split(b"\n")
    odd = [number for number, line in enumerate(lines) if line.count(b'"') % 2]
    for first, last in pairwise([*odd, 0]):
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
