"""Turn a table whose layout is known into the contents of a Gaze."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._utils import Array, check_option, logger
from .._clock import check_clock
from .._gaze import Event, as_code
from ._cells import clock_seconds, is_filled, matches, to_numbers, to_words
from ._columns import SIGNALS, Column, Layout, find_layout, list_columns, no_layout
from ._eyes import Signals, combine_eyes

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# Less than a factor of 1000 apart, so that at most one unit fits.
_TRACKER_RATES = (12.0, 2600.0)
_LOWEST_CONFIDENCE = 0.6
_PAIR = r"^\s*[(\[]\s*([^\s,;]+)[\s,;]+([^\s,;)\]]+)"
_YES = "true|valid|yes|y|ok|wahr|vrai|verdadero"
_NO = "false|invalid|no|n|lost|falsch|faux|falso"


@dataclass(frozen=True)
class Options:
    """What the user has said about a table."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    time_unit: str | None = None
    sfreq: float | None = None
    eye: str = "both"

    def __post_init__(self) -> None:
        check_option("time_unit", self.time_unit, (None, *PER_SECOND))
        check_option("eye", self.eye, ("both", "left", "right"))
        if not isinstance(self.columns, Mapping):
            raise TypeError("columns must be a dict such as dict(time='t', x='gx').")
        if self.sfreq is not None and not 0 < self.sfreq < np.inf:
            raise ValueError(f"sfreq must be positive; got {self.sfreq}.")


def dataframe_contents(frame: pd.DataFrame, options: Options) -> dict[str, Any]:
    """Give the arguments of Gaze for a user's DataFrame."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"Expected a pandas DataFrame; got {type(frame).__name__}.")
    is_time = frame.index.dtype.kind in "mM"
    if (frame.index.name or is_time) and frame.index.name not in frame.columns:
        frame = frame.copy(deep=False)
        frame[frame.index.name or "datetime"] = frame.index
    names = [str(name) for name in frame.columns]
    layout = find_layout(names, options.columns, need_time=options.sfreq is None)
    if layout is None:
        raise no_layout(names, options.columns)
    table = frame.iloc[:, layout.used].set_axis(layout.used, axis=1)
    return table_contents(table.set_axis(range(1, len(table) + 1)), layout, options)


def table_contents(
    table: pd.DataFrame, layout: Layout, options: Options, decimal: str | None = None
) -> dict[str, Any]:
    """Give the arguments of Gaze for a table indexed by row number and position."""
    return _Table(table, layout, options, decimal).contents()


class _Table:
    def __init__(
        self, table: pd.DataFrame, layout: Layout, options: Options, decimal: str | None
    ) -> None:
        self._table, self._layout = table, layout
        self._options, self._decimal = options, decimal
        self._roles: dict[str, list[Column]] = defaultdict(list, layout.roles)

    def contents(self) -> dict[str, Any]:
        self._drop_untimed_rows()
        is_sample = np.ones(len(self._table), dtype=bool)
        for position, content in self._layout.samples:
            column = self._table[position]
            marked = matches(column, content) if content else is_filled(column)
            if marked.any():
                is_sample &= marked
        if is_sample.sum() < 2:
            raise ValueError("There are fewer than two samples.")
        self._refuse_interleaved_eyes(is_sample)

        times = self._times(is_sample)
        self._drop_stray_ends(times, is_sample)
        rows, codes = self._events(is_sample)
        eyes = self._eyes(is_sample)
        sample_times = times[is_sample]
        step = _mean_step(sample_times)
        signals = combine_eyes(eyes, self._options.eye, 1 / step)
        if not self._layout.samples:
            extra = _event_rows(times, rows, next(iter(signals.values())), step)
            if extra.size:
                sample_times = np.delete(sample_times, extra)
                signals = {k: np.delete(v, extra) for k, v in signals.items()}
        events: list[Event] = list(zip(times[rows].tolist(), codes, strict=True))
        gaze = self._roles["x"] or self._roles["y"]
        unit = (gaze[0].unit or self._layout.format.unit) if gaze else None
        return dict(times=sample_times, events=events, unit=unit, **signals)

    def _cells(self, column: Column, rows: Array | None = None) -> pd.Series:
        cells = self._table[column.position].rename(self._layout.names[column.position])
        return cells if rows is None or rows.all() else cells[rows]

    def _drop_untimed_rows(self) -> None:
        """Drop blank rows, notes, and repeats of the header."""
        signals = [column for role in SIGNALS for column in self._roles[role]]
        if not self._roles["time"]:
            self._table = self._table.loc[: self._table.last_valid_index()]
            return
        time = self._cells(self._roles["time"][0])
        timed = (time.notna() & ~time.isin([np.inf, -np.inf])).to_numpy()
        if time.dtype.kind not in "iufmM":
            timed = time.astype(str).str.fullmatch(
                r"[^a-df-su-yA-DF-SU-Y#]*\d[^#]{0,3}"
            )
            timed = timed.to_numpy(dtype=bool, na_value=False)
        if timed.all():
            return
        skipped = self._cells(signals[0], ~timed).astype(str)
        skipped = skipped[skipped.str.fullmatch(r"\s*-?\d[\d.,]*\s*", na=False)]
        if len(skipped):
            mne.utils.warn(
                f"Left out {len(skipped)} gaze samples that have no readable time, the "
                f"first in row {skipped.index[0]}."
            )
        self._table = self._table[timed]

    def _drop_stray_ends(self, times: Array, is_sample: Array) -> None:
        """Unmark a first or last row far from all others: zeros, or a row of totals."""
        rows = np.flatnonzero(is_sample)
        if rows.size < 20:
            return
        span = max(times[rows[-2]] - times[rows[1]], 1.0)
        for row, neighbour in (rows[:2], rows[:-3:-1]):
            if abs(times[row] - times[neighbour]) > 10 * span:
                is_sample[row] = False
                mne.utils.warn(
                    f"Left out row {self._table.index[row]}, whose time is far from "
                    "that of every other gaze sample."
                )

    def _refuse_interleaved_eyes(self, is_sample: Array) -> None:
        for column in self._roles["eye"]:
            index, words = to_words(self._cells(column, is_sample))
            if len(words) <= 4 and np.mean(np.diff(index) != 0) > 0.25:
                raise ValueError(
                    f"Column {self._layout.names[column.position]!r} shows that the "
                    "rows alternate between the eyes. Keep the rows of one eye and use "
                    "Gaze.from_dataframe; from Pupil Core, read gaze_positions.csv."
                )

    def _times(self, is_sample: Array) -> Array:
        if not self._roles["time"]:
            return (np.cumsum(is_sample) - 1) / self._options.sfreq
        try:
            return self._seconds(self._roles["time"][0], is_sample)
        except ValueError:
            if not self._roles["fallback_time"]:
                raise
            return self._seconds(self._roles["fallback_time"][0], is_sample)

    def _seconds(self, column: Column, is_sample: Array) -> Array:
        cells = self._cells(column)
        times = clock_seconds(cells)
        if times is None:
            times = to_numbers(cells, self._decimal)
            times /= self._ticks_per_second(column, times[is_sample])
        check_clock(times[is_sample], cells.index.to_numpy()[is_sample])
        return times

    def _ticks_per_second(self, column: Column, stamps: Array) -> float:
        if self._options.time_unit:
            return PER_SECOND[self._options.time_unit]
        name = self._layout.names[column.position]
        if stated := re.search(r"\(f=(\d+)\)", name, re.IGNORECASE):
            return float(stated[1])
        step = _mean_step(stamps)
        lowest, highest = _TRACKER_RATES
        if column.unit in PER_SECOND:
            if 1 <= PER_SECOND[column.unit] / step <= 20_000:
                return PER_SECOND[column.unit]
        elif step == 1 and stamps[0] in (0, 1):  # milliseconds, or a count of samples?
            if self._options.sfreq:
                return self._options.sfreq
        else:
            for unit, ticks in PER_SECOND.items():
                if lowest <= ticks / step <= highest:
                    logger.info(
                        f"Taking {name!r} to be in {unit}, which gives "
                        f"{ticks / step:.0f} Hz. If it is not, pass time_unit=."
                    )
                    return ticks
        raise ValueError(
            f"The unit of the time column {name!r} is ambiguous: it advances by "
            f"{step:g} a sample. {list_columns(self._layout.names)} Pass read_gaze "
            "time_unit='s', 'ms', 'us' or 'ns', or columns=dict(time=None) and sfreq= "
            "if it counts samples."
        )

    def _events(self, is_sample: Array) -> tuple[list[int], list[int | str]]:
        found: list[tuple[int, int | str]] = []
        for position, value_position in self._layout.events:
            index, words = to_words(self._table[position])
            if value_position is not None:
                value_index, values = to_words(self._table[value_position])
                size = len(values)
                index, pairs = pd.factorize(
                    index % len(words) * size + value_index % size
                )
                words = [_join(words[p // size], values[p % size]) for p in pairs]
            codes = [as_code(word) for word in words]
            # A port's value is repeated in each sample, and blank in other rows.
            filled = np.array([code != "" for code in codes])[index]
            rows = np.flatnonzero(filled | is_sample)
            changed = np.diff(index[rows], prepend=-2) != 0
            rows = rows[(changed | ~is_sample[rows]) & filled[rows]]
            found += [(row, codes[index[row]]) for row in rows.tolist()]
        for column in self._roles["message"]:
            cells = self._table[column.position].to_numpy()
            for row in np.flatnonzero(~is_sample).tolist():
                if pd.notna(cells[row]):
                    text = re.sub(r"(?i)^\s*#\s*message:", "", str(cells[row]))
                    found.append((row, as_code(text)))
        found = [(row, code) for row, code in found if code not in (0, "", ".", "-")]
        return [row for row, _ in found], [code for _, code in found]

    def _eyes(self, is_sample: Array) -> dict[str, Signals]:
        eyes: dict[str, Signals] = defaultdict(dict)
        for role in SIGNALS:
            for column in self._roles[role]:
                cells = self._cells(column, is_sample)
                signals = eyes[column.eye]
                if role in "xy" and _holds_pairs(cells):
                    pairs = cells.astype(str).str.replace(
                        r"np\.float\d+\(|\)", "", regex=True
                    )
                    pairs = pairs.str.extract(_PAIR)
                    signals["x"], signals["y"] = (to_numbers(pairs[i]) for i in (0, 1))
                else:
                    signals[role] = to_numbers(cells, self._decimal)
        invalidates = {
            "valid": "x y pupil",
            "lost": "x y pupil",
            "pupil_valid": "pupil",
        }
        for role, names in invalidates.items():
            flags = {
                column: self._is_lost(self._cells(column, is_sample), role)
                for column in self._roles[role]
            }
            for eye, signals in eyes.items():
                own = [lost for c, lost in flags.items() if c.eye in (eye, "")]
                if not own and not eye and flags:  # an average lasts while one eye does
                    own = [np.logical_and.reduce(list(flags.values()))]
                for lost in own:
                    for name in set(names.split()) & set(signals):
                        signals[name][lost] = np.nan
        return eyes

    def _is_lost(self, cells: pd.Series, role: str) -> Array:
        values = to_numbers(cells, self._decimal)
        if not pd.api.types.is_numeric_dtype(cells):
            values[matches(cells, _YES)] = 1
            values[matches(cells, _NO)] = 0
            if np.isin(values[~np.isnan(values)], (0, 1)).all() and role != "lost":
                return values == 0
        name = str(cells.name).lower()
        if role == "lost":
            return values >= 0 if re.search(r"\bid|_id", name) else values > 0
        highest = np.nanmax(values, initial=0)
        if "validity" in name and (self._layout.format.tobii_codes or highest != 1):
            return values >= 2
        if "conf" in name and highest > 1:  # a percentage, or a scale of the vendor's
            return values < (100 * _LOWEST_CONFIDENCE if highest > 10 else 1)
        return values < _LOWEST_CONFIDENCE


def _mean_step(stamps: Array) -> float:
    """Give the usual step of a clock that may have repeats, swaps and pauses."""
    stamps = stamps[:100_000]
    lag = max(1, min(16, stamps.size // 4))
    step = float(np.nanmedian(np.abs(stamps[lag:] - stamps[:-lag]))) / lag
    if not step > 0:
        raise ValueError(
            "The timestamps hardly ever change. A spreadsheet may have rounded them: "
            "use the tracker's own export."
        )
    return step


def _event_rows(times: Array, rows: list[int], signal: Array, step: float) -> Array:
    """Tell rows put in for an event from lost samples that happen to carry one."""
    empty = np.unique([row for row in rows if np.isnan(signal[row])]).astype(int)
    before = np.where(empty > 0, times[empty - 1], times[empty] - step)
    after = np.append(times, times[-1] + step)[empty + 1]
    return empty[np.abs(after - before - 2 * step) > 0.5 * step]


def _join(name: str, value: str) -> str:
    is_trigger = isinstance(as_code(value), int)
    return value if is_trigger else f"{name} {value}".strip()


def _holds_pairs(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    return any(re.match(_PAIR, str(cell)) for cell in cells.dropna().iloc[:20])
