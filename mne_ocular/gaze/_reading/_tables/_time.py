"""Choose a table's clock, and find its unit."""

import re
from typing import NamedTuple

import numpy as np

from ...._utils import Array
from ..._clock import find_resets, usual_step
from .._options import PER_SECOND, Options
from ._cells import clock_seconds, to_numbers
from ._columns import Column, Table, list_columns

# In Hz. Less than a factor of 1000 apart, so that at most one usual unit fits.
_TRACKER_RATES = (12.0, 2600.0)
_POSSIBLE_RATES = (1.0, 20_000.0)  # that a unit stated by the file may give
_RATE_TOLERANCE = 0.25  # by which timestamps may differ from a stated rate to agree
_UNIX_TIME = (1.0e9, 2.5e9)  # s; the years 2001 to 2049
# The same years in the ticks of Windows, which count from 1601, and of .NET, from 1.
_TICKS = ((1.26e17, 1.42e17), (6.31e17, 6.47e17))
_DAY = 86_400.0  # s
_DATED = "which gives a date of our time"
_TIMESTAMP = r"[^a-df-su-yA-DF-SU-Y#]*\d[^#]{0,3}"


class Clock(NamedTuple):
    """The seconds of every row, NaN where it has none, and how they were found."""

    times: Array
    ticks_per_second: float
    column: str | None
    note: str


def find_clock(table: Table, is_sample: Array, options: Options) -> Clock:
    """Take the first column that runs steadily, and times the most rows."""
    if not (columns := table.layout.roles["time"]):
        rate = options.sfreq or np.nan
        times = (np.cumsum(is_sample) - 1) / rate
        return Clock(times, rate, None, f"rows counted at {rate:g} Hz")
    found, errors = [], []
    for column in columns[: 1 if options.time_unit else None]:
        try:
            clock = _clock(table, column, is_sample, options)
        except ValueError as error:
            errors.append(error)
            continue
        timed = ~np.isnan(clock.times)
        restarts = bool(find_resets(clock.times[timed & is_sample], 1))
        found.append((restarts, -timed.sum(), clock))
        if timed.all() and not restarts:
            break
    if not found:
        raise errors[0]
    return min(found, key=lambda item: item[:2])[-1]


def _clock(table: Table, column: Column, is_sample: Array, options: Options) -> Clock:
    cells = table.cells(column.position)
    for shifted in table.role("message_time"):
        cells = cells.astype(object).where(is_sample, shifted)
    if cells.dtype.kind not in "iufmM":  # there are notes, or repeats of the header
        is_time = cells.astype(str).str.fullmatch(_TIMESTAMP)
        cells = cells.where(is_time.to_numpy(dtype=bool, na_value=False))
    name, dates = str(cells.name), clock_seconds(cells)
    times = to_numbers(cells, table.layout.decimal) if dates is None else dates.copy()
    times[np.isinf(times)] = np.nan
    stamps = times[is_sample & ~np.isnan(times)]
    if stamps.size < 2:
        raise ValueError(f"There are fewer than two samples with a time in {name!r}.")
    if dates is not None:
        if times[known := ~np.isnan(times)].max() < _DAY:  # it may cross midnight
            times[known] = np.unwrap(times[known], discont=0.99 * _DAY, period=_DAY)
        return Clock(times, 1.0, name, f"{name!r} as times of day")
    ticks, reason = _ticks_per_second(table, column, stamps, options)
    units = {count: f"in {unit}" for unit, count in PER_SECOND.items()}
    unit = units.get(ticks, f"at {ticks:g} a second")
    times /= ticks
    return Clock(times, ticks, name, f"{name!r} {unit}, {reason}")


def _ticks_per_second(
    table: Table, column: Column, stamps: Array, options: Options
) -> tuple[float, str]:
    """Give the unit of some timestamps, and what shows it."""
    if options.time_unit:
        return PER_SECOND[options.time_unit], "as given"
    name = table.layout.names[column.position]
    if stated := re.search(r"\(f=([1-9]\d{0,12})\)", name, re.IGNORECASE):
        return float(stated[1]), "as its name says"
    step, middle = usual_step(stamps), stamps[stamps.size // 2]
    unit, rate = PER_SECOND.get(column.unit or ""), options.sfreq or 0

    def giving(units: list[float], rates: tuple[float, float]) -> list[float]:
        return [ticks for ticks in units if rates[0] <= ticks / step <= rates[1]]

    if unit and giving([unit], _POSSIBLE_RATES):
        return unit, "as the file or its format says"
    for ticks in PER_SECOND.values():
        if abs(ticks / step - rate) <= _RATE_TOLERANCE * rate:
            return ticks, "which agrees with the stated rate"
    is_count = step == 1 and stamps[0] in (0, 1)  # or are they milliseconds?
    if is_count and rate and not unit:
        return rate, "as it counts samples"
    if not (is_count or unit):
        if any(low < middle < high for low, high in _TICKS):
            return PER_SECOND["100ns"], _DATED
        usual = [ticks for name, ticks in PER_SECOND.items() if name != "100ns"]
        dated = [t for t in usual if _UNIX_TIME[0] < middle / t < _UNIX_TIME[1]]
        for ticks in giving(usual, _TRACKER_RATES):
            return ticks, "the only unit that gives a tracker's rate"
        for ticks in giving(dated, _POSSIBLE_RATES):
            return ticks, _DATED
    raise ValueError(
        f"The unit of the time column {name!r} is ambiguous: it advances by "
        f"{step:g} a sample. {list_columns(table.layout.names)} Pass read_gaze "
        "time_unit='s', 'ms', 'us' or 'ns', or columns=dict(time=None) and sfreq= "
        "if it counts samples."
    )
