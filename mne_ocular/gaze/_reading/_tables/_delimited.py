"""Find the header of a delimited file, and read the columns that matter."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import chain
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._options import Options
from .._samples import Samples
from ._cells import EITHER, SPACES, decimal_mark, split
from ._columns import DIRECTION, SIGNALS, Layout, find_layout, no_layout
from ._event_tables import Listed, split_events
from ._frame import read_frame

_SEPARATORS = ("\t", ",", ";", "|", SPACES)
_LONGEST_PREAMBLE = 500
_MOST_LINES = 20  # of one quoted cell
_MOST_USED = 64  # columns, each of which is held in memory
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,:]*([eE][-+]?\d+)?\s*")

#: The number of lines above the data, the separator and the layout.
Header: TypeAlias = tuple[int, str, Layout]


def read_rows(
    head: str,
    blocks: Iterator[bytes],
    header: Header,
    options: Options,
    beside: Sequence[Listed] = (),
) -> Samples:
    """Read the rows that follow a header."""
    skip, separator, layout = header
    lines, width, used = _first_lines(head), len(layout.names), layout.used
    if len(used) > _MOST_USED:
        raise ValueError(
            f"More than {_MOST_USED} of its columns look like gaze, flags or events. "
            "Export fewer, or name those that matter with columns=dict(...)."
        )
    rows = [split(line, separator) for line in lines[skip : skip + 200] if line.strip()]
    if sum(any(map(str.strip, row[width:])) for row in rows) > len(rows) / 2:
        raise ValueError(
            f"Its rows have more cells than its {width} column names. If it has commas "
            "both in numbers and between them, export it with tabs or semicolons."
        )
    numeric = [
        c.position for r in ("time", *SIGNALS, *DIRECTION) for c in layout.roles[r]
    ]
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
    last = ""
    # The events are counted ahead here, so that a flood of them is refused early.
    tables, within, ahead, above = [], [], deepcopy(options.budget), skip
    for block, events in split_events(
        blocks, lines[skip - 1], separator, layout, options.budget
    ):
        within += events
        block, above = b"".join(block.split(b"\n", above)[above:]), 0
        # The last line breaks off if the recorder crashed.
        if block.endswith(b"\n"):
            last = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
        elif len(split(block.decode(), separator)) < len(split(last, separator)):
            break
        n_rows = block.count(b"\n")  # the parser fills up those that are short
        options.budget.spend(cells=max(n_rows * len(used), n_rows * width - len(block)))
        block = _close_quotes(block, separator, width)
        tables.append(parse(block, separator, width, used, decimal, texts))
        ahead.spend(entries=_count_messages(tables[-1], layout))
    frame = pd.concat(list(filter(len, tables)) or tables, ignore_index=True)
    tables.clear()
    frame.index += skip + 1
    return read_frame(frame, layout, options, decimal, within, beside)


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
    no_gaze = frame[layout.gaze[-1]].isna()
    is_message = no_gaze & False
    for column in layout.roles["message"]:
        is_message |= no_gaze & frame[column.position].notna()
    for position, _ in layout.events:
        if (cells := frame[position]).dtype.kind == "O":
            is_message |= cells.notna() & (no_gaze | (cells != cells.shift()))
    return is_message.sum()


def separator_of(lines: list[str]) -> str:
    """Give the separator that cuts rows of data into numbers and little else."""

    def is_good(separator: str) -> bool:
        rows = [split(line, separator) for line in lines]
        return np.median([sum(map(is_number, row)) for row in rows]) >= 2

    return next(filter(is_good, ("\t", ";", "|", ",", SPACES)), ",")


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number or a time of day."""
    return _NUMBER.fullmatch(cell) is not None


def _first_lines(head: str) -> list[str]:
    return head.split("\n", 2 * _LONGEST_PREAMBLE)[: 2 * _LONGEST_PREAMBLE]


def find_header(head: str, options: Options) -> Header:
    """Find the line that names the columns, at the start of a text."""
    lines, need_time = _first_lines(head), options.sfreq is None
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled:
        raise ValueError(f"Its first {len(lines)} lines are blank.")
    separator = separator_of([lines[number] for number in filled[-20:]])
    rows = {number: split(lines[number], separator) for number in filled}
    data = [number for number, row in rows.items() if sum(map(is_number, row)) >= 2]
    # The samples start with the first long run of rows that hold numbers.
    runs = zip(data, data[30:], strict=False)
    end = next((first for first, last in runs if last - first < 35), _LONGEST_PREAMBLE)

    # From the bottom up, since a preamble may list the columns too. Then further down,
    # since it may hold numbers; but any line would do for columns given by position.
    above = [number for number in filled if number <= end]
    chosen = (np.ravel(np.array(value, object)) for value in options.columns.values())
    by_position = any(is_number(str(item)) for item in chain.from_iterable(chosen))
    below = [] if by_position else filled[len(above) : _LONGEST_PREAMBLE]
    for number in above[::-1] + below:
        line = lines[number].lstrip("#% ")
        for mark in dict.fromkeys([separator, *_SEPARATORS]):
            if mark == SPACES != separator and separator in line:
                continue  # the spaces are within the names
            names = [name.strip() for name in split(line, mark)]
            first = names[len(names) > 2 and not by_position : 2]  # past a numeric tag
            if len(names) < 1 + need_time or any(map(is_number, first)):
                continue
            if layout := find_layout(names, options, need_time):
                # A header may be repeated further down.
                return lines.index(lines[number]) + 1, mark, layout

    if not data:
        raise ValueError(
            "It holds no table of samples that was recognised; its first line is "
            f"{lines[filled[0]][:200]!r}."
        )
    start = end if end in data else data[0]
    positions = [str(position) for position in range(len(rows[start]))]
    if options.columns and (layout := find_layout(positions, options, need_time)):
        return start, separator, layout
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
