"""Read tables of nothing but events, in a file of their own or beside the samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._options import PER_SECOND
from .._samples import Samples
from .._text import Budget, read_blocks
from ._cells import clock_seconds, split, to_numbers
from ._columns import Header, Layout, Names
from ._formats import EVENT_TEXT, EVENT_TIME

_HEADER = rb"(?!\d)(?=[^\d\n]*(?i:time|onset))[^\d\n]*+"
_SLOWER = 8  # than other events, as these cannot be counted before they are parsed


class Listed(NamedTuple):
    """An event as its table gives it."""

    row: int  # 0 in a file of its own
    clock: str
    unit: str | None
    stamp: float
    code: str


def read_event_file(
    path: Path, budget: Budget, names: Sequence[str] = ()
) -> list[Listed]:
    """Read a file of events; ``names`` are the columns of one that has no header."""
    blocks = read_blocks(path, budget, lambda block: {"events": block.count(b"\n")})
    lines = b"".join(blocks).split(b"\n")
    separator = "\t" if names else max(",;\t", key=lines[0].decode().count)
    names = names or split(lines[0].decode(), separator)
    return [event._replace(row=0) for event in _listed(lines, 1, names, separator)]


def split_events(
    blocks: Iterator[bytes], header: Header, budget: Budget
) -> Iterator[tuple[bytes, list[Listed]]]:
    """Yield each block with the rows of tables of events blank, and those events."""
    lines, skip, separator, layout = header
    own = re.escape(lines[skip - 1].encode()) or b"time"
    headers = re.compile(rb"\n(%s|%s)(?=\n)" % (own, _HEADER))
    gaze, row = layout.names[layout.gaze[0]].lower(), 0
    names: list[str] = []
    for block in blocks:
        parts, events = headers.split(b"\n" + block), list[Listed]()
        for number, part in enumerate(parts):
            if number % 2:
                names, parts[number] = split(part.decode(), separator), b"\n" + part
                budget.spend(events=len(names))
            elif names and gaze not in (name.strip().lower() for name in names):
                rows = part.split(b"\n")
                for event in (found := _listed(rows, row, names, separator)):
                    rows[event.row - row] = b""
                budget.spend(events=_SLOWER * len(rows))
                parts[number] = b"\n".join(rows)
                events += found
            row += parts[number].count(b"\n")
        row -= 1
        yield b"".join(parts)[1:], events


def add_events(samples: Samples, events: Sequence[Listed], layout: Layout) -> Samples:
    """Add events in their own unit, or else in that of the samples."""
    assert samples.rows is not None
    # They belong to the samples above them, unless the file starts with events.
    places = np.searchsorted(samples.rows, [event.row for event in events])
    rows = samples.rows.take(places + (1 if 0 in places else -1), mode="clip")
    used, found = samples.notes["columns"].get("time"), list(samples.events)
    for (own, clock, unit, stamp, code), row in zip(events, rows, strict=True):
        if not used or (clock in layout.names and clock not in used):
            mne.utils.warn(f"Left out the events: {clock!r} does not time the samples.")
            return samples
        ticks = None if clock in used else PER_SECOND.get(unit or "")
        found.append((stamp / (ticks or samples.ticks_per_second), code, own and row))
    return replace(samples, events=found)


def _listed(
    lines: list[bytes], first: int, names: Sequence[str], separator: str
) -> list[Listed]:
    """Take the lines that have a time and a text, and no more cells than names."""
    times, texts = map(Names(names).best, (EVENT_TIME, EVENT_TEXT))
    if not (times and texts):
        return []
    (time, _, unit), text = times[0], texts[0].position
    cells, codes = {}, []
    for number, line in enumerate(lines, first):
        row = split(line.decode(), separator)
        is_event = len(row) > max(time, text) and not any(row[len(names) :])
        if is_event and re.match(r"[-+.]?\d", row[time]):
            cells[number] = row[time]
            codes.append(row[text].strip())
    column = pd.Series(cells, dtype=object, name=(clock := names[time].strip()))
    stamps = to_numbers(column) if (dates := clock_seconds(column)) is None else dates
    return [
        Listed(number, clock, unit, stamp, code)
        for number, stamp, code in zip(cells, stamps.tolist(), codes, strict=True)
        if np.isfinite(stamp) and code not in ("", "n/a")
    ]
