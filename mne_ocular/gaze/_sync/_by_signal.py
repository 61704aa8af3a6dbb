"""Synchronise by what both recordings see: saccades and blinks."""

from typing import NamedTuple

import numpy as np

from ..._utils import Array, logger
from ...numerics.robust import covariance
from ._line import (
    ClockJumpError,
    Line,
    Match,
    SynchronizationError,
    dense_pairs,
    fit_line,
)
from ._search import Search
from ._traces import RATE, STEP, Electrodes, Tracker, fast_velocity

#: Seconds by which a tracker's samples may trail its triggers.
LATENCY = 0.2
_WINDOW = 10.0  # s that give one pair of times
_SMOOTHING = (0.03, 0.012, 0.012)  # s in each pass
_CLEAR = 3.5  # standard errors at which a window's correlation counts
_FEWEST_PAIRS = 3
_BEFORE_BLINK = 0.3  # s
# Counts of events that always show in the correlation, if both sides saw the same eyes.
_MANY_BLINKS, _MANY_EVENTS = 10, 50


class _Timing(NamedTuple):
    """The share of a trace that the electrodes explain, and weighted pairs of times."""

    explained: float
    pairs: Array
    weights: Array


class Signals:
    """The eye activity of a Raw and of a tracker."""

    def __init__(self, electrodes: Electrodes, tracker: Tracker) -> None:
        self._electrodes, self._tracker = electrodes, tracker
        self._search = Search(
            tracker.coarse_velocity, electrodes.coarse_velocity, RATE / STEP
        )

    def search(self) -> Match:
        """Find the offset and drift, or raise SynchronizationError."""
        try:
            match = self._refine(self._search.run())
        except ClockJumpError as jump:
            match = self._refine(jump.line)
            times = dense_pairs(match)[:, 1] if match else np.empty(0)
            raise ClockJumpError(
                jump.size,
                jump.time + self._electrodes.start,
                match.line if match else jump.line,
                (times[0], times[-1]) if len(times) else None,
            ) from None
        if match:
            return match
        raise SynchronizationError(
            "The gaze shows too faintly in the electrodes to time it."
        )

    def near(self, line: Line) -> Match | None:
        """Give the match close to a line, if there is one."""
        line = self._in_part(line)
        return self._refine(line) if self._search.holds_at(line, LATENCY) else None

    def _in_part(self, line: Line) -> Line:
        return line._replace(offset=line.offset - self._electrodes.start)

    def should_match(self, line: Line) -> bool:
        """Tell whether both sides show so much that they cannot fail to correlate."""
        line = self._in_part(line)
        # The lid hides the pupil in a blink, so ask about the moment before.
        times = line.inverse(self._electrodes.transients()) - _BEFORE_BLINK
        seen = self._tracker.is_tracking(times).sum()
        losses = line(self._tracker.blinks[:, 0] / RATE)
        blinks = np.sum((losses > 0) & (losses < self._electrodes.valid.size / RATE))
        has_gaze = "horizontal gaze" in self._tracker.names
        return min(seen, blinks) >= _MANY_BLINKS or (has_gaze and seen >= _MANY_EVENTS)

    def _refine(self, line: Line) -> Match | None:
        """Time each window by its own correlation, and fit the line to those times.

        It takes a line in the seconds of the electrodes, and gives one in the Raw's.
        """
        electrodes, tracker = self._electrodes, self._tracker
        rows = list(range(len(tracker.names)))
        for sigma in _SMOOTHING:
            seen = fast_velocity(electrodes.data, electrodes.valid, sigma)
            timings = {row: self._time(seen, row, sigma, line) for row in rows}
            timed = {r: t for r, t in timings.items() if len(t.pairs) >= _FEWEST_PAIRS}
            if not timed:
                return None
            # Of the traces that show clearly, the first has the least delay.
            enough = max(timing.explained for timing in timed.values()) / 4
            rows = [row for row in timed if timed[row].explained >= enough]
            _, pairs, weights = timed[rows[0]]
            line = fit_line(pairs, 0.5 / RATE, weights)
        logger.info(f"Timed {len(pairs)} stretches by {tracker.names[rows[0]]}")
        start = electrodes.start
        return Match(Line(line.offset + start, line.rate), pairs + np.array([0, start]))

    def _time(self, seen: Array, row: int, sigma: float, line: Line) -> _Timing:
        """Time one of the tracker's traces against its best mixture of electrodes."""
        tracker = self._tracker
        change = fast_velocity(tracker.data[row], tracker.valid[row], sigma)
        places = line.inverse(np.arange(seen.shape[1]) / RATE) * RATE
        trace = np.interp(places, np.arange(change.size), change, left=0, right=0)
        trace *= self._electrodes.valid
        active = np.flatnonzero(trace)
        if active.size < RATE:
            return _Timing(0.0, np.empty((0, 2)), np.empty(0))
        # As in the coarse search, a glitch must not outweigh all the saccades.
        trace = np.tanh(trace / (3 * np.quantile(np.abs(trace[active]), 0.99)))
        overlap = slice(active[0], active[-1] + 1)
        trace, seen = trace[overlap], seen[:, overlap]
        shared = seen @ trace / trace.size
        predicted = np.linalg.lstsq(covariance(seen), shared, rcond=1e-8)[0] @ seen
        middles, lags, weights = _lags(trace, predicted, sigma)
        middles += active[0] / RATE
        pairs = np.column_stack([line.inverse(middles), middles + lags])
        return _Timing(predicted @ predicted / (trace @ trace), pairs, weights)


def _lags(trace: Array, predicted: Array, sigma: float) -> tuple[Array, Array, Array]:
    """Give the time, delay and weight of each window whose correlation has a peak."""
    length = int(np.clip(trace.size / 6, RATE, _WINDOW * RATE))
    starts = np.arange(0, trace.size, length)
    reach = round(LATENCY * RATE) + 2
    padded = np.pad(predicted, reach)
    sums = np.array(
        [
            np.add.reduceat(trace * padded[lag : lag + trace.size], starts)
            for lag in range(2 * reach + 1)
        ]
    )
    windows, best = np.arange(len(starts)), sums[1:-1].argmax(axis=0) + 1
    before, top, after = (sums[best + step, windows] for step in (-1, 0, 1))
    power = np.add.reduceat(trace**2, starts)
    # Smoothing leaves one independent sample in about 2 sigma.
    error = np.sqrt(power * np.mean(predicted**2) * 2 * sigma * RATE)
    clear = (top > _CLEAR * error) & (top > before) & (top > after)
    before, top, after = before[clear], top[clear], after[clear]
    lags = best[clear] - reach + (before - after) / (2 * (before + after) - 4 * top)
    middles = np.add.reduceat(trace**2 * np.arange(trace.size), starts)[clear]
    weights = (top / error[clear]) ** 2
    weights = weights.clip(0, np.median(weights) if clear.any() else 0)
    return middles / power[clear] / RATE, lags / RATE, weights
