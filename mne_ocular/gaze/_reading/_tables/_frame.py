"""Turn a table whose layout is known into samples and events."""

import numpy as np
import pandas as pd

from ...._utils import Array
from .._options import Options
from .._samples import Samples
from . import _rows
from ._columns import DIRECTION, SIGNALS, Layout, Table, find_layout, no_layout
from ._events import find_events
from ._signals import read_eyes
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


def read_frame(frame: pd.DataFrame, layout: Layout, options: Options) -> Samples:
    """Read a table that is indexed by row number and by position."""
    if not layout.roles["time"] and layout.format.name != "BIDS":  # all its rows count
        frame = frame.loc[: frame.last_valid_index()]
    table, note = _rows.one_recording(Table(frame, layout), options)
    is_sample, blank = _rows.marked_samples(table), _rows.are_blank(table)
    if is_sample.sum() < 2:
        raise ValueError("There are fewer than two samples.")
    # Rows of events may be out of order, so the clock is judged without them.
    judged = is_sample & ~blank
    judged = judged if judged.sum() > 1 and layout.roles["time"] else is_sample
    try:
        clock = find_clock(table, judged, options)
    except ValueError:
        _rows.refuse_fixations(table, np.arange(judged.sum()))  # with slow "samples"
        raise
    timed = ~_rows.untimed_rows(table, clock.times, is_sample)
    table, times = table.keep(timed), _kept(clock.times, timed)
    is_sample, blank = is_sample[timed], blank[timed]
    stray = _rows.stray_ends(table, times, is_sample & ~blank)
    is_sample &= ~stray
    index, codes = find_events(table, is_sample, options.budget)
    left_out = {"far from all others": stray.sum()}
    if clock.column is not None:
        left_out["repeated"] = _unmark_extra(table, times, is_sample, blank, index)
    left_out["of events or other sensors"] = np.sum(~is_sample) - sum(left_out.values())

    samples = table.keep(is_sample)
    _rows.refuse_fixations(samples, _kept(times, is_sample))
    eyes, unit, rules = read_eyes(samples)
    used = _used_columns(layout, clock.column)
    notes = {"format": layout.format.name, **note, "columns": used, "clock": clock.note}
    counts = [f"{n} row{'s' * int(n > 1)} {why}" for why, n in left_out.items() if n]
    return Samples(
        _kept(times, is_sample),
        eyes,
        notes | {"loss": rules, "left_out": counts},
        unit,
        list(zip(times[index].tolist(), codes, table.rows[index], strict=True)),
        rows=samples.rows,
        sides=_rows.eye_of_rows(samples),
        pupil_loss=_pupil_loss(layout),
        ticks_per_second=clock.ticks_per_second,
    )


def _kept(values: Array, mask: Array) -> Array:
    return values if mask.all() else values[mask]


def _unmark_extra(
    table: Table, times: Array, is_sample: Array, blank: Array, event_rows: Array
) -> int:
    """Unmark, in place, the rows that pass for samples, and count the repeated ones."""
    samples, has_event = table.keep(is_sample), np.zeros(times.size, bool)
    has_event[event_rows] = True
    times, blank, has_event = (_kept(v, is_sample) for v in (times, blank, has_event))
    same = _rows.same_gaze(samples)
    if _rows.eye_of_rows(samples) is not None:  # two rows share each step
        extra, repeated = has_event & blank, same & False
    else:
        suspect = has_event & (blank | same | np.roll(same, -1))
        if _rows.has_other_sensors(times, blank):
            suspect |= blank
        extra = _rows.surplus_rows(times, suspect, blank)
        repeated = _rows.repeated_rows(times, same) & ~extra & ~np.roll(extra, 1)
    is_sample[is_sample] = ~(extra | repeated)
    return repeated.sum()


def _used_columns(layout: Layout, time: str | None) -> dict[str, list[str]]:
    positions = {role: layout.positions(role) for role in (*SIGNALS, *DIRECTION)}
    positions |= {"valid": layout.validity, "events": list(layout.events)}
    used = {"time": [time]} if time else {}
    for role in filter(positions.get, positions):
        used[role] = [layout.names[i] for i in dict.fromkeys(positions[role])]
    return used


def _pupil_loss(layout: Layout) -> str:
    """Say which missing pupils mean lost gaze. A vendor's own validity decides."""
    own = layout.format.flags[0]
    if own.rule == "blink" or all(f.pattern and f != own for _, f in layout.flags):
        return "any"
    return "zero" if layout.format.name in ("table", "BIDS") else "none"
