"""What a tracker's saccades and blinks look like in the electrodes.

The electrodes' velocity is regressed on the tracker's, in a window around each event.
Every event is predicted by the regression on all the others, so that a wrong line
cannot fit itself. Its likelihood ratio is then divided by the mean of the ratios that
it reaches elsewhere in the Raw, for one saccade is much like another.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..._utils import Array
from ...numerics.robust import whitener
from ._line import LATENCY, Line
from ._pieces import Piece
from ._traces import RATE, WINDOW, Electrodes, Tracker

REACH = round(LATENCY * RATE) + 2  # samples from a line within which events are timed
_MOST_EVENTS = 1000  # that the regression learns from
_FAR = 60  # samples searched for a lag, so that no side lobe is taken for the peak
_SHARP = 3.0  # times its median that a correlation must peak; a sine's does not
_FREEDOM = 14  # independent values in a window, at the bandwidth of the velocity
_WEAKEST = 0.15  # of the strongest component; a weaker one adds only noise
_ELSEWHERE = 2000  # windows that show what chance does
_JITTER = (0.011, 0.05)  # s; the least and most SD of the lag from event to event
_MATCHED = 5.0  # the likelihood ratio of an event that clearly shows
_ABOVE_REST = 8.0  # times the electrodes' power at rest; the background stays below
_MOST_LACKING = 0.15  # if the tracker lacks more of their events, those are artifacts
_ABSENT = 0.02  # of their event's power, below which the tracker shows nothing of it
# Shares of a trace's events that may be missing in the electrodes, as false blinks are.
_MISSING = np.array([0.02, 0.04, 0.08, 0.15, 0.3, 0.5, 0.75, 1])


class Fit(NamedTuple):
    """Events at their ``times`` in the Raw, and how well they fit at some lags.

    ``shared`` is the product of prediction and data and ``misfit`` their squared
    distance. Both, and the likelihood ``ratios``, have shape (n_events, n_lags).
    """

    events: Array
    times: Array
    shared: Array
    misfit: Array
    ratios: Array


class SignalModel:
    """Learn along some pieces, whose lines put the gaze ``lag`` seconds too early.

    ``seen`` and ``predicted`` are the electrodes and the tracker in the same few
    components, and ``sizes`` is the energy that is predicted for each event.
    """

    def __init__(
        self, electrodes: Electrodes, tracker: Tracker, pieces: list[Piece]
    ) -> None:
        self._electrodes, self._tracker = electrodes, tracker
        placed = [self._placed(p.line, p.start, p.stop) for p in pieces]
        events, times = (np.concatenate(part) for part in zip(*placed, strict=True))
        events, first = np.unique(events, return_index=True)
        step = len(events) // _MOST_EVENTS + 1
        events, places = events[::step], RATE * times[first][::step]
        lags, lead, self.is_sharp = _lags(electrodes, tracker, events, places)
        self.lag, self.lead = float(lags[lead] / RATE), tracker.names[lead]
        places, lags = places + lags[lead], lags - lags[lead]

        grid = np.arange(tracker.velocity.shape[1])
        rows = zip(tracker.velocity, lags, strict=True)
        traces = np.array([np.interp(grid - lag, grid, row) for row, lag in rows], "f")
        ours = _windows(traces, tracker.events)
        theirs = _windows(electrodes.velocity, places)
        filters, patterns, unseen = _regress(ours[events], theirs)
        self.seen, self.predicted = filters @ electrodes.velocity, patterns @ traces
        self._expected = patterns @ ours
        self._expected[events] = unseen
        self.sizes, self._chance = _energy(self._expected), self._mean_ratios()

        fit = self._fit(events, places / RATE, REACH)
        self.jitter = _jitter(fit)
        ratios = self._blurred(fit.ratios)
        self._missing = _missing_shares(ours, self.sizes, events, ratios)
        self._shown = _power(self.predicted)
        self._own = self._own_events(places[ratios > _MATCHED])
        lacking = [self._lacking(p.line.later(self.lag), *p.span)[1] for p in pieces]
        share = np.hstack([*lacking, 0]).mean()
        self._lack = np.log(max(share, _MISSING[0])) * (share < _MOST_LACKING)

    def evidence(self, line: Line, start: float, stop: float) -> tuple[Array, Array]:
        """Give the events' times along a line, and the log odds that each gives it."""
        fit = self.fit(line, start, stop, round(2 * self.jitter * RATE))
        own, lacking = self._lacking(line, start, stop)
        times = np.r_[fit.times, own]
        odds = self.log_odds(fit.events, self._blurred(fit.ratios))
        order = np.argsort(times)
        return times[order], np.r_[odds, self._lack * lacking][order]

    def _blurred(self, ratios: Array) -> Array:
        """Average the ratios over the lags that an event on the line may have."""
        kernel = scipy.signal.windows.gaussian(ratios.shape[1], self.jitter * RATE)
        return ratios @ kernel / kernel.sum()

    def _own_events(self, matched: Array) -> Array:
        """Give the times and power of deflections as large as those that matched."""
        power = _power(self.seen) * self._electrodes.clear
        sizes = power.take(matched.astype(int), mode="clip")
        low, high = np.quantile(sizes, [0.1, 1]) if sizes.size else (0, 0)
        low = max(low, _ABOVE_REST * np.quantile(power[self._electrodes.clear], 0.2))
        found = scipy.signal.find_peaks(power, (low, 2 * high), distance=WINDOW)[0]
        return np.array([found / RATE, power[found]])

    def _lacking(self, line: Line, start: float, stop: float) -> tuple[Array, Array]:
        """Give the electrodes' events in a span, and which the tracker lacks."""
        times, sizes = self._own[:, slice(*self._own[0].searchsorted([start, stop]))]
        elapsed = line.inverse(times)
        shown = self._shown.take((RATE * elapsed).astype(int), mode="clip")
        return times, self._tracker.is_tracking(elapsed) & (shown < _ABSENT * sizes)

    def log_odds(self, events: Array, ratios: Array) -> Array:
        """Allow for the events that the electrodes lack even on the right line."""
        return np.log(self._missing[events] + (1 - self._missing[events]) * ratios)

    def fit(self, line: Line, start: float, stop: float, reach: int) -> Fit:
        """Compare the events in a span, at up to ``reach`` samples from a line."""
        return self._fit(*self._placed(line, start, stop), reach)

    def _placed(self, line: Line, start: float, stop: float) -> tuple[Array, Array]:
        ends = line.inverse(np.array([start, stop]))
        events = np.arange(*self._tracker.events.searchsorted(RATE * ends))
        times = line(self._tracker.events[events] / RATE)
        kept = self._electrodes.clear.take(np.int64(RATE * times), mode="clip")
        return events[kept], times[kept]

    def _fit(self, events: Array, times: Array, reach: int) -> Fit:
        seen = _windows(self.seen, RATE * times, reach)
        slid = sliding_window_view(seen, WINDOW, axis=2)
        shared = np.einsum("ncw,nclw->nl", self._expected[events], slid)
        power = sliding_window_view(np.sum(seen**2, axis=1), WINDOW, axis=1).sum(axis=2)
        ratios, misfit = _ratios(power, shared, self.sizes[events, None])
        relative = ratios / (self._chance[events, None] + ratios / _ELSEWHERE)
        # An event that fits, if no better than by chance, is no evidence either way.
        ratios = np.minimum(ratios, np.maximum(relative, 1))
        return Fit(events, times, shared, misfit, ratios)

    def _mean_ratios(self) -> Array:
        clear = np.flatnonzero(self._electrodes.clear)
        places = clear[np.linspace(0, clear.size - 1, _ELSEWHERE).astype(int)]
        seen = _windows(self.seen, places).reshape(_ELSEWHERE, -1)
        power, means = np.sum(seen**2, axis=1), []
        for part in np.array_split(self._expected, len(self._expected) // 256 + 1):
            shared = part.reshape(len(part), -1) @ seen.T
            means.append(_ratios(power, shared, _energy(part)[:, None])[0].mean(axis=1))
        return np.concatenate(means)


def _missing_shares(ours: Array, sizes: Array, events: Array, ratios: Array) -> Array:
    """Estimate for each event how often one of its trace and size is missing."""
    kinds = np.digitize(sizes, np.quantile(sizes, [0.5, 0.85]))
    kinds += 3 * np.sum(ours**2, axis=2).argmax(axis=1)
    odds = np.log(_MISSING + np.outer(ratios, 1 - _MISSING))
    by_kind = np.equal.outer(np.arange(kinds.max() + 1), kinds[events]) @ odds
    return np.exp(scipy.special.softmax(by_kind, axis=1) @ np.log(_MISSING))[kinds]


def _jitter(fit: Fit) -> float:
    """Estimate the lags' standard deviation from neighbours, which no jump parts."""
    lags = peaks(fit.shared[fit.ratios.max(axis=1) > _MATCHED**2]) / RATE
    steps = np.abs(np.diff(lags)) if lags.size > 3 else 0
    return float(np.clip(np.median(steps) / 0.95, *_JITTER))  # as in normal data


def _ratios(power: Array, shared: Array, expected: Array) -> tuple[Array, Array]:
    """Compare a window with its event and without, in noise of unknown size."""
    power = power + 1  # a fortieth of the noise in a window, so that none fits exactly
    misfit = np.maximum(power - 2 * shared + expected, power / 1e4)
    return np.exp(_FREEDOM / 2 * np.log(power / misfit)), misfit


def _windows(data: Array, centres: Array, reach: int = 0) -> Array:
    """Cut out windows at fractional samples, shape (n_windows, n_rows, n_samples)."""
    whole = np.floor(centres).astype(int)
    around = np.arange(WINDOW + 2 * reach + 1) - WINDOW // 2 - reach
    taken = data.take(whole[:, None] + around, axis=1, mode="clip").swapaxes(0, 1)
    share = (centres - whole).astype("f")[:, None, None]
    return taken[..., :-1] + share * np.diff(taken)


def _power(traces: Array) -> Array:
    return scipy.ndimage.gaussian_filter1d(np.sum(traces**2, axis=0), WINDOW / 5)


def _energy(windows: Array) -> Array:
    return np.sum(windows**2, axis=(1, 2))


def _weights(windows: Array) -> Array:
    """Count no window as much larger than nine in ten, or a glitch decides alone."""
    energy = _energy(windows) + 1e-12
    largest = 4 * np.quantile(energy, 0.9) if energy.size else 1
    return np.minimum(largest / energy, 1)[:, None, None]


def _lags(
    electrodes: Electrodes, tracker: Tracker, events: Array, places: Array
) -> tuple[Array, int, bool]:
    """Give the samples by which the electrodes trail each trace.

    Also gives the trace that sets the time, and whether its correlation has a peak.
    """
    ours = _windows(tracker.velocity, tracker.events[events])
    theirs = _windows(electrodes.velocity, places, _FAR)
    weights = np.minimum(_weights(ours), _weights(theirs))
    products = np.tensordot(weights * ours, theirs, (0, 0))
    lags = np.arange(-_FAR, _FAR + 1)
    shared = sum(products[:, k, :, k : k + lags.size] for k in range(WINDOW))
    power = np.sum(weights * ours**2, axis=(0, 2))[:, None] + 1e-12
    # Periodic movements fit as well a period away, so the nearer lag is preferred.
    explained = np.sum(shared**2, axis=1) / power * (1 - (lags / _FAR) ** 2 / 3)
    # The first trace has the least delay, and sets the time if it shows clearly.
    best = explained.max(axis=1)
    lead = 0 if best[0] >= best.max() / 4 else int(best.argmax())
    is_near = np.abs(lags - lags[explained[lead].argmax()]) <= LATENCY * RATE
    is_sharp = best[lead] > _SHARP * np.median(explained[lead])
    return peaks(explained * is_near) - _FAR, lead, bool(is_sharp)


def peaks(rows: Array) -> Array:
    """Give the place of each row's maximum, between samples by a parabola."""
    best = rows[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (rows[np.arange(len(rows)), best + k] for k in (-1, 0, 1))
    bend = np.minimum(before + after - 2 * top, -1e-30)
    return best + np.clip((before - after) / (2 * bend), -1, 1)


def _regress(ours: Array, theirs: Array) -> tuple[Array, Array, Array]:
    """Give filters, and in their components the patterns and each unseen window."""
    weights = np.minimum(_weights(ours), _weights(theirs)).astype(float)
    grams = weights * ours @ ours.swapaxes(1, 2)
    crosses = weights * ours @ theirs.swapaxes(1, 2)
    gram, cross = grams.sum(axis=0), crosses.sum(axis=0)
    gram += (1e-3 * np.diag(gram).max() + 1e-12) * np.eye(len(gram))
    patterns = np.linalg.solve(gram, cross).T
    unseen = np.linalg.solve(gram - grams, cross - crosses).swapaxes(1, 2) @ ours
    rest = np.sqrt(weights) * (theirs - unseen)
    noise = np.tensordot(rest, rest, ((0, 2), (0, 2))) / max(len(rest) * WINDOW, 1)
    white = whitener(noise + 1e-6 * np.eye(len(noise)))
    axes, sizes, _ = np.linalg.svd(white @ patterns, full_matrices=False)
    filters = axes[:, sizes >= _WEAKEST * sizes[0]].T @ white
    return filters.astype("f"), (filters @ patterns).astype("f"), filters @ unseen
