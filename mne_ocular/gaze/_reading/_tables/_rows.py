"""Tell a table's samples from its other rows, and one recording from another."""

import mne
import numpy as np
import pandas as pd

from ...._utils import Array
from ....numerics.timeline import runs
from ..._clock import usual_step
from .._options import Options
from ._cells import is_filled, matches, to_words
from ._columns import DIRECTION, FIXATION_LIST, SIGNALS, Table

FEWEST_ROWS = 20  # from which a pattern among rows can be told
_UNEVEN = 0.2  # interquartile range of steps over their median; samples are steadier
_MOST_RECORDINGS = 1000
_ON_TIME = 0.25  # of a step


def marked_samples(table: Table) -> Array:
    """Tell which rows are samples, as far as the table says so."""
    is_sample = np.ones(len(table.frame), bool)
    for positions, content in table.layout.samples:
        columns = map(table.cells, positions)
        marks = [matches(c, content) if content else is_filled(c) for c in columns]
        if marks := list(filter(np.any, marks)):
            is_sample &= np.all(marks, axis=0) if content else np.any(marks, axis=0)
    return is_sample


def are_blank(table: Table) -> Array:
    """Tell which rows have neither a signal nor a flag."""
    blank, layout = np.ones(len(table.frame), bool), table.layout
    for position in layout.positions(*SIGNALS, *DIRECTION) + layout.validity:
        if blank.any():
            blank &= ~is_filled(table.cells(position))
    return blank


def one_recording(table: Table, options: Options) -> tuple[Table, dict[str, str]]:
    """Keep the rows of the only recording, or of the one that the user has chosen."""
    labels, columns = [], table.role("recording")
    has_data = ~are_blank(table) if columns else None
    for cells in columns:
        # Notes and messages may put anything in this column.
        is_name = is_filled(cells) & cells.isin(cells[has_data].unique())
        if (cells := cells.where(is_name & (cells != cells.name))).notna().any():
            labels.append(to_words(cells.ffill().bfill()))
    varying = [pair for pair in labels if len(pair[1]) > 2]
    if not varying and not (labels and isinstance(options.recording, str)):
        return table, {}
    labels = varying or labels
    index = np.transpose([own for own, _ in labels])
    firsts = pd.DataFrame(index).drop_duplicates().index[:_MOST_RECORDINGS]
    names = [" / ".join(words[own[row]] for own, words in labels) for row in firsts]
    position, note = options.choose(names)
    return table.keep((index == index[firsts[position]]).all(axis=1)), note


def eye_of_rows(table: Table) -> Array | None:
    """Give each sample's eye, if the eyes have rows of their own."""
    is_sided = any(c.eye for role in SIGNALS[:3] for c in table.layout.roles[role])
    for index, words in map(to_words, table.role("eye")[:1]):
        if 3 <= len(words) <= 4 and not is_sided:
            return np.array(words)[index]
    return None


def refuse_fixations(table: Table, times: Array) -> None:
    """Refuse rows that come at uneven times, each with a fixation of its own."""
    if "x" in table.layout.chosen or times.size < 5:
        return
    low, middle, high = np.quantile(np.diff(times[:10_000]), [0.25, 0.5, 0.75])
    is_uneven = high - low > _UNEVEN * middle or middle > 0.1
    for index, _ in map(to_words, table.role("fixation")):
        if is_uneven and np.mean(np.diff(index) != 0) > 0.8:
            raise ValueError(FIXATION_LIST)


def untimed_rows(table: Table, times: Array, is_sample: Array) -> Array:
    """Mark blank rows, notes and repeats of the header, and warn if any had gaze."""
    untimed = np.isnan(times)
    cells = table.cells(table.layout.gaze[0])[untimed & is_sample]
    if len(cells := cells[matches(cells, r"-?\d[\d.,]*(e[-+]?\d+)?")]):
        mne.utils.warn(
            f"Left out {len(cells)} gaze samples that have no readable time, the first "
            f"in row {cells.index[0]}."
        )
    return untimed


def stray_ends(table: Table, times: Array, is_sample: Array) -> Array:
    """Mark a first or last row far from all others: zeros, or a row of totals."""
    stray, rows = np.zeros(times.size, bool), np.flatnonzero(is_sample)
    if rows.size < FEWEST_ROWS:
        return stray
    span = max(np.ptp(times[rows[1:-1]]), 1.0)
    for row, neighbour in (rows[:2], rows[:-3:-1]):
        if abs(times[row] - times[neighbour]) > 10 * span:
            stray[row] = True
            mne.utils.warn(
                f"Left out row {table.rows[row]}, whose time is far from that of every "
                "other gaze sample."
            )
    return stray


def same_gaze(table: Table) -> Array:
    """Tell which rows repeat the gaze of the row above."""
    same = np.ones(len(table.frame), bool)
    for cells in map(table.cells, table.layout.gaze):
        above = cells.shift()
        same &= ((cells == above) | (cells.isna() & above.isna())).to_numpy(bool)
    same[:1] = False
    return same


def repeated_rows(times: Array, same: Array) -> Array:
    """Mark copies of a sample, as a program writes that polls faster than the tracker.

    A fast tracker with a coarse clock repeats its stamps too, but not its gaze.
    """
    repeats = np.r_[False, np.diff(times) == 0]
    return repeats & same & (same[repeats].sum() > 0.9 * repeats.sum())


def surplus_rows(times: Array, suspect: Array, blank: Array) -> Array:
    """Mark the suspect rows for which the tracker's rate leaves no room.

    A row that was put in for an event, or by another sensor, lies between two samples
    or out of order. A lost sample lies where a sample is due.
    """
    surplus, sure = np.zeros(times.size, bool), np.flatnonzero(~suspect)
    if sure.size < 2 or not suspect.any():
        return surplus
    step = _steady_step(times[sure])
    for start, stop in runs(suspect):
        own, number = np.arange(start, stop), np.searchsorted(sure, start)
        places = (times[own] - times[sure[max(number - 1, 0)]]) / step
        error = abs(places - places.round())
        if 0 < number < sure.size:
            due = round((times[sure[number]] - times[sure[number - 1]]) / step) - 1
            error[(places < 0.5) | (places > due + 0.5)] = np.inf
        else:  # at either end, only rows that are on time show that a sample was due
            away = places if number else -places
            error[(away < 0.5) | (away > own.size + 0.5)] = np.inf
            due = np.unique(places[error < _ON_TIME].round()).size
        if due > own.size:  # a pause, which does not show where samples are due
            surplus[own] = blank[own]
        else:
            surplus[own[np.argsort(error, kind="stable")[max(due, 0) :]]] = True
            surplus[own[np.isinf(error) & blank[own]]] = True
    return surplus


def has_other_sensors(times: Array, blank: Array) -> bool:
    """Tell whether blank rows keep turning up between consecutive samples."""
    filled = np.flatnonzero(~blank)
    if filled.size < FEWEST_ROWS or blank.mean() < 0.1:
        return False
    is_next = np.diff(times[filled]) < 1.5 * _steady_step(times[filled])
    return np.sum(np.diff(filled)[is_next] > 1) > 0.1 * is_next.sum()


def _steady_step(times: Array) -> float:
    """Give the step between neighbouring samples, however many others are missing."""
    steps = np.diff(times[:100_000])
    if not (median := np.median(steps)) > 0 or np.mean(steps == 0) > 0.1:
        return usual_step(times)
    return float(steps[(steps > 0) & (steps < 1.6 * median)].mean())
