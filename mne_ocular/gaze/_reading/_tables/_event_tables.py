"""Read tables of nothing but events, in a file of their own or beside the samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._types import Code, as_code
from .._options import PER_SECOND
from .._samples import Samples
from .._text import Budget, read_blocks
from ._cells import clock_seconds, split, to_numbers
from ._columns import Layout, event_columns


class Listed(NamedTuple):
    """An event as its table gives it."""

    row: int
    clock: str
    unit: str | None
    stamp: float
    code: Code


def read_event_file(
    path: Path, budget: Budget, names: Sequence[str] = ()
) -> list[Listed]:
    """Read a file of events; ``names`` are the columns of one that has no header."""
    blocks = read_blocks(path, budget, lambda block: {"entries": block.count(b"\n")})
    lines = b"".join(blocks).split(b"\n")
    separator = "\t" if names else max(",;\t", key=lines[0].decode().count)
    names = names or split(lines[0].decode(), separator)
    return _listed(lines, 1, names, separator)


def split_events(
    blocks: Iterator[bytes], header: str, separator: str, layout: Layout, budget: Budget
) -> Iterator[tuple[bytes, list[Listed]]]:
    """Yield each block with the rows of tables of events blank, and those events."""
    own = re.escape(header.encode()) or b"time"
    headers = re.compile(rb"(?i)\n(%s|[^\d\n]*(?:time|onset)[^\d\n]*)(?=\n)" % own)
    gaze = layout.names[layout.gaze[0]].lower()
    names: list[str] = []
    row = 0
    for block in blocks:
        parts = headers.split(b"\n" + block)
        events: list[Listed] = []
        for number, part in enumerate(parts):
            if number % 2:
                names = [name.strip() for name in split(part.decode(), separator)]
                budget.spend(entries=len(names))
                is_own = gaze in map(str.lower, names) or not event_columns(names)
                names, parts[number] = [] if is_own else names, b"\n" + part
            elif names:
                budget.spend(entries=len(lines := part.split(b"\n")))
                for event in (found := _listed(lines, row, names, separator)):
                    lines[event.row - row] = b""
                parts[number], events = b"\n".join(lines), events + found
            row += parts[number].count(b"\n")
        row -= 1
        yield b"".join(parts)[1:], events


def use_their_clock(layout: Layout, events: Sequence[Listed]) -> None:
    """Keep only the clock that times the events, if the samples have it."""
    names, clocks = {event.clock for event in events}, layout.roles["time"]
    clocks[:] = [c for c in clocks if layout.names[c.position] in names] or clocks


def add_events(samples: Samples, events: Sequence[Listed], layout: Layout) -> Samples:
    """Add events in their own unit, or else in that of the samples."""
    assert samples.rows is not None and samples.event_rows is not None
    used, found = samples.notes["columns"].get("time"), []
    for _, clock, unit, stamp, code in events:
        if not used or (clock in layout.names and clock not in used):
            mne.utils.warn(f"Left out the events: {clock!r} does not time the samples.")
            return samples
        ticks = None if clock in used else PER_SECOND.get(unit or "")
        found.append((stamp / (ticks or samples.ticks_per_second), code))
    # They belong to the samples above them, unless the file starts with events.
    places = np.searchsorted(samples.rows, [event.row for event in events])
    rows = samples.rows.take(places + (1 if 0 in places else -1), mode="clip")
    return replace(
        samples.with_events(found), event_rows=np.r_[samples.event_rows, rows]
    )


def _listed(
    lines: list[bytes], first: int, names: Sequence[str], separator: str
) -> list[Listed]:
    """Take the lines that have a time and a text, and no more cells than names."""
    if not (columns := event_columns(names)):
        return []
    time, text = (column.position for column in columns)
    rows = {
        number: (row[time], as_code(row[text]))
        for number, line in enumerate(lines, first)
        if len(row := split(line.decode(), separator)) > max(time, text)
        and re.match(r"[-+.]?\d", row[time])
        and not any(row[len(names) :])
    }
    cells = pd.Series(
        {n: row[0] for n, row in rows.items()}, dtype=object, name=names[time]
    )
    dates = clock_seconds(cells)
    stamps = to_numbers(cells) if dates is None else dates
    return [
        Listed(number, names[time].strip(), columns[0].unit, stamp, rows[number][1])
        for number, stamp in zip(rows, stamps.tolist(), strict=True)
        if np.isfinite(stamp) and rows[number][1] not in ("", "n/a")
    ]
