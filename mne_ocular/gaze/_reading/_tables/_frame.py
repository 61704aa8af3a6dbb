"""Turn a table whose layout is known into samples and events."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...._utils import Array
from .._options import PER_SECOND, Options
from .._samples import Samples
from . import _rows
from ._columns import DIRECTION, SIGNALS, Layout, find_layout, no_layout
from ._event_tables import Listed
from ._events import find_events
from ._signals import read_eyes
from ._table import Table
from ._time import find_clock


def read_dataframe(frame: pd.DataFrame, options: Options) -> Samples:
    """Read a DataFrame whose columns have their names."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"Expected a pandas DataFrame; got {type(frame).__name__}.")
    is_time = frame.index.dtype.kind in "mM"
    if (frame.index.name or is_time) and frame.index.name not in frame.columns:
        frame = frame.copy(deep=False)
        frame[frame.index.name or "datetime"] = frame.index
    names = [str(name) for name in frame.columns]
    if (layout := find_layout(names, options, options.sfreq is None)) is None:
        raise no_layout(names, options)
    table = frame.iloc[:, layout.used].set_axis(layout.used, axis=1)
    return read_frame(table.set_axis(range(1, len(table) + 1)), layout, options)


def read_frame(
    frame: pd.DataFrame,
    layout: Layout,
    options: Options,
    decimal: str | None = None,
    within: Sequence[Listed] = (),
    beside: Sequence[Listed] = (),
) -> Samples:
    """Read a table that is indexed by row number and by position.

    Tables of events, ``within`` its file or ``beside`` it, say which clock to use.
    """
    listed, clocks = [*within, *beside], layout.roles["time"]
    named = {event.clock for event in listed} & set(layout.names)
    clocks[:] = [c for c in clocks if layout.names[c.position] in named] or clocks
    if listed and (
        not clocks or (named and layout.names[clocks[0].position] not in named)
    ):
        mne.utils.warn(f"Left out the events that are timed by {listed[0].clock!r}.")
        listed, within, beside = [], [], []
    if not (layout.roles["time"] or layout.format.empty_rows_are_samples):
        frame = frame.loc[: frame.last_valid_index()]
    table, notes = _rows.one_recording(Table(frame, layout, decimal), options)
    is_sample, blank = _rows.marked_samples(table), _rows.are_blank(table)
    if is_sample.sum() < 2:
        raise ValueError("There are fewer than two samples.")
    # Rows of events may be out of order, so the clock is judged without them.
    judged = is_sample & ~blank if np.sum(is_sample & ~blank) > 1 else is_sample
    try:
        clock = find_clock(table, judged if table.roles["time"] else is_sample, options)
    except ValueError:
        _rows.refuse_fixations(table, np.arange(judged.sum()))  # with slow "samples"
        raise
    timed = ~_rows.untimed_rows(table, clock.times, is_sample)
    table, times = table.keep(timed), _kept(clock.times, timed)
    is_sample, blank = is_sample[timed], blank[timed]
    stray = _rows.stray_ends(table, times, is_sample & ~blank)
    is_sample &= ~stray
    event_rows, codes = find_events(table, is_sample, options.budget)
    left_out = {"far from all others": stray.sum()}
    if table.roles["time"]:
        left_out |= _unmark_extra_rows(table, times, is_sample, blank, event_rows)
    left_out["of events or other sensors"] = (
        np.sum(~is_sample)
        - left_out["far from all others"]
        - left_out.get("repeated", 0)
    )

    samples = table.keep(is_sample)
    _rows.refuse_fixations(samples, _kept(times, is_sample))
    eyes, unit, rules = read_eyes(samples)
    events = list(zip(times[event_rows].tolist(), codes, strict=True))
    for _, name, own_unit, stamp, code in listed:
        own = None if name in named else PER_SECOND.get(own_unit or "")
        events.append((stamp / (own or clock.ticks_per_second), code))
    # They belong to the samples above them, unless the file starts with events.
    places = np.searchsorted(samples.rows, [event.row for event in within])
    places += 1 if 0 in places else -1
    lines = np.r_[table.rows[event_rows], samples.rows.take(places, mode="clip")]
    return Samples(
        _kept(times, is_sample),
        eyes,
        {
            "format": layout.format.name,
            **notes,
            "columns": _used_columns(table, clock.column),
            "clock": clock.note,
            "loss": rules,
            "left_out": [
                f"{n} row{'s' * int(n > 1)} {why}" for why, n in left_out.items() if n
            ],
        },
        unit,
        events,
        rows=samples.rows,
        event_rows=None if beside else lines,
        sides=_rows.eye_of_rows(samples),
        pupil_loss=_pupil_loss(layout),
        ticks_per_second=clock.ticks_per_second,
    )


def _kept(values: Array, mask: Array) -> Array:
    return values if mask.all() else values[mask]


def _unmark_extra_rows(
    table: Table, times: Array, is_sample: Array, blank: Array, event_rows: Array
) -> dict[str, Any]:
    """Unmark, in place, the rows that the table does not tell from its samples."""
    has_event = np.zeros(times.size, bool)
    has_event[event_rows] = True
    samples = table.keep(is_sample)
    sides = _rows.eye_of_rows(samples)
    times, blank, has_event = (_kept(v, is_sample) for v in (times, blank, has_event))
    same = _rows.same_gaze(samples)
    if sides is not None:  # two rows share each step
        extra, repeated = has_event & blank, same & False
    else:
        suspect = has_event & (blank | same | np.roll(same, -1))
        if _rows.has_other_sensors(times, blank):
            suspect |= blank
        extra = _rows.surplus_rows(times, suspect, blank)
        repeated = _rows.repeated_rows(times, same) & ~extra & ~np.roll(extra, 1)
    is_sample[is_sample] = ~(extra | repeated)
    return {"repeated": repeated.sum()}


def _used_columns(table: Table, time: str | None) -> dict[str, list[str]]:
    layout = table.layout
    positions = {
        role: [column.position for column in table.roles[role]]
        for role in (*SIGNALS, *DIRECTION)
    }
    positions["valid"] = [
        c.position for c, flag in layout.flags if flag.rule != "blink"
    ]
    positions["events"] = [position for position, _ in layout.events]
    return ({"time": [time]} if time else {}) | {
        role: [layout.names[position] for position in dict.fromkeys(own)]
        for role, own in positions.items()
        if own
    }


def _pupil_loss(layout: Layout) -> str:
    """Say which missing pupils mean lost gaze. A vendor's own validity decides."""
    validity = layout.format.flags[0]
    flags = [flag for _, flag in layout.flags if flag == validity or not flag.pattern]
    if not flags or validity.rule == "blink":
        return "any"
    return "zero" if layout.format.name in ("table", "BIDS") else "none"
