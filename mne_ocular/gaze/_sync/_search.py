"""Find the offset and drift at which two sets of traces correlate, roughly.

Stretches of the shorter recording are slid along the whole of the longer. Each place
where one fits is followed through both recordings at every drift. The best line counts
only if it beats all others, which were found in the same way and so show what chance
and the task's own rhythm can do. The number of stretches is fixed, so the cost grows
with the length times its logarithm.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..._utils import Array
from ._line import MAX_DRIFT, ClockJumpError, Line, SynchronizationError

_TEMPLATES = (40.0, 160.0)  # s; drift blurs long ones, and short ones hold few blinks
_MOST_TEMPLATES = 12  # of each length
_LINES = 12
_WINDOW = 5.0  # s over which drift is negligible
_MOST_WINDOWS = 120
_DISTINCT = 0.6  # s; a correlation's side lobes lie closer to it than this
_PEAK_RATIO = 2.5  # how many times the best score must be the next
_FEWEST_WINDOWS = 4.0  # that share the correlation; one coincidence is no match


class Candidate(NamedTuple):
    """A line, its squared correlation times the overlap, and the windows behind it."""

    line: Line
    score: float
    support: float


class _Anchor(NamedTuple):
    """Where one stretch fits; ``ratio`` is its score over that of the next place."""

    score: float
    tracker: float
    raw: float
    ratio: float


class Search:
    """Compare a tracker's and the electrodes' velocities, both sampled at ``rate``."""

    def __init__(self, tracker: Array, electrodes: Array, rate: float) -> None:
        if not len(tracker):
            raise SynchronizationError("The gaze shows no movement and no blink.")
        if not len(electrodes):
            raise SynchronizationError("The electrodes are flat or marked bad.")
        if tracker.shape[1] < _FEWEST_WINDOWS * _WINDOW * rate:
            raise SynchronizationError("The gaze is too short to compare the signals.")
        self._tracker, self._electrodes, self._rate = tracker, electrodes, rate

    def run(self) -> Line:
        """Give the line, good to about a sample, or raise SynchronizationError."""
        anchors = self._anchors()
        best, *others = self._candidates(anchors)
        self._refuse_jump(best, anchors)
        ratio = best.score / max(others[0].score, 1e-9) if others else 0.0
        if ratio < _PEAK_RATIO:
            raise SynchronizationError(
                "The gaze matches the electrodes at no offset much better than at "
                f"others ({ratio:.1f} times the next best; {_PEAK_RATIO} is needed)."
            )
        if best.support < _FEWEST_WINDOWS:
            raise SynchronizationError(
                "The gaze and the electrodes share too few eye movements and blinks."
            )
        return best.line

    def holds_at(self, line: Line, reach: float) -> bool:
        """Tell whether the traces correlate within ``reach`` seconds of a line.

        One given offset needs less proof than the best of all.
        """
        starts, lags = self._windows(line)
        if not len(starts):
            return False
        far = round(10 * self._rate)
        score = np.sum(self._correlate(starts, lags, far).sum(axis=0) ** 2, axis=1)
        away = np.abs(np.arange(-far, far + 1)) / self._rate
        chance = np.quantile(score[away > reach + _DISTINCT], 0.9)
        return bool(score[away <= reach].max() > _PEAK_RATIO * chance)

    def _anchors(self) -> list[_Anchor]:
        flip = self._tracker.shape[1] > self._electrodes.shape[1]
        short, long = (self._tracker, self._electrodes)[:: -1 if flip else 1]
        anchors = []
        lengths = {min(round(s * self._rate), short.shape[1]) for s in _TEMPLATES}
        for length in sorted(lengths):
            size = scipy.fft.next_fast_len(long.shape[1] + length, real=True)
            spectra = scipy.fft.rfft(long, size)
            room = short.shape[1] - length
            count = min(-(-2 * room // length) + 1, _MOST_TEMPLATES)
            for start in np.linspace(0, room, count).astype(int):
                template = short[:, start : start + length]
                score = np.zeros(size, np.float32)
                for spectrum in scipy.fft.rfft(template[:, ::-1], size):
                    score += np.sum(scipy.fft.irfft(spectra * spectrum, size) ** 2, 0)
                score /= max(np.mean(template**2), 0.5) * length
                peaks = scipy.signal.find_peaks(score, distance=_DISTINCT * self._rate)
                peaks = peaks[0][np.argsort(-score[peaks[0]])[: _LINES + 1]]
                for peak in peaks[:-1]:
                    ends = np.array([start, peak - length + 1]) + length / 2
                    here, there = ends[:: -1 if flip else 1] / self._rate
                    ratio = score[peak] / score[peaks[1]]
                    anchors.append(_Anchor(score[peak], here, there, ratio))
        if not anchors:
            raise SynchronizationError("The gaze and the electrodes share no activity.")
        return sorted(anchors, reverse=True)

    def _candidates(self, anchors: list[_Anchor]) -> list[Candidate]:
        found: list[Candidate] = []
        for anchor in anchors:
            if all(abs(_miss(c.line, anchor)) > _DISTINCT for c in found):
                found.append(self._follow(anchor))
            if len(found) == _LINES:
                break
        best, *others = sorted(found, key=lambda candidate: -candidate.score)
        ends = np.array([0, self._tracker.shape[1] / self._rate])
        return [best] + [
            other
            for other in others
            if np.abs(other.line(ends) - best.line(ends)).max() > _DISTINCT
        ]

    def _windows(self, line: Line) -> tuple[Array, Array]:
        """Give the starts of the tracker's windows in the overlap, and their lags."""
        length = round(_WINDOW * self._rate)
        starts = np.arange(0, self._tracker.shape[1] - length + 1, length)
        middles = starts + length / 2
        places = line(middles / self._rate) * self._rate
        inside = np.flatnonzero((places > 0) & (places < self._electrodes.shape[1]))
        if len(inside) > _MOST_WINDOWS:
            inside = inside[np.linspace(0, len(inside) - 1, _MOST_WINDOWS).astype(int)]
        return starts[inside], np.round(places - middles).astype(int)[inside]

    def _correlate(self, starts: Array, lags: Array, reach: int) -> Array:
        """Correlate each pair of traces, shape (n_windows, 2 * reach + 1, n_pairs)."""
        length = round(_WINDOW * self._rate)
        ours = self._tracker[:, starts[:, None] + np.arange(length)]
        index = (starts + lags)[:, None] + np.arange(-reach, length + reach)
        inside = (index >= 0) & (index < self._electrodes.shape[1])
        theirs = self._electrodes.take(index, axis=1, mode="clip") * inside
        size = scipy.fft.next_fast_len(length + 2 * reach, real=True)
        products = scipy.fft.rfft(ours, size).conj()[:, None] * scipy.fft.rfft(
            theirs, size
        )
        sums = scipy.fft.irfft(products, size)[..., : 2 * reach + 1]
        return np.ascontiguousarray(
            sums.reshape(-1, *sums.shape[2:]).transpose(1, 2, 0)
        )

    def _follow(self, anchor: _Anchor) -> Candidate:
        """Find the best line that passes close to an anchor."""
        line = Line(anchor.raw - anchor.tracker)
        starts, lags = self._windows(line)
        if not len(starts):
            return Candidate(line, 0.0, 0.0)
        distances = starts + (_WINDOW / 2 - anchor.tracker) * self._rate
        steps = int(np.ceil(MAX_DRIFT * np.abs(distances).max()))
        shifts = np.arange(-3, 4)
        reach = steps + shifts[-1]
        sums = self._correlate(starts, lags, reach)
        rows = np.arange(len(starts))[:, None]

        def along(drift: float) -> Array:
            return sums[
                rows, np.round(drift * distances).astype(int)[:, None] + reach + shifts
            ]

        drifts = np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * steps + 1)
        scores = np.array([np.sum(along(d).sum(axis=0) ** 2, axis=1) for d in drifts])
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        parts = along(drifts[row])[:, column]
        shares = parts @ parts.sum(axis=0).astype(float)
        support = shares.sum() ** 2 / max(shares @ shares, 1e-30)
        offset = (
            line.offset + shifts[column] / self._rate - drifts[row] * anchor.tracker
        )
        # Chance correlations vary most over a short overlap, so it counts as longer.
        score = scores.max() / ((len(starts) + _FEWEST_WINDOWS) * _WINDOW * self._rate)
        return Candidate(Line(offset, 1 + drifts[row]), float(score), float(support))

    def _refuse_jump(self, best: Candidate, anchors: list[_Anchor]) -> None:
        """Refuse if some stretches clearly fit on the line, and others clearly off."""
        clear = [anchor for anchor in anchors if anchor.ratio >= _PEAK_RATIO]
        on = [anchor.score for anchor in clear if abs(_miss(best.line, anchor)) < 0.2]
        for anchor in clear:
            if (
                on
                and anchor.score > min(on) / 2
                and abs(_miss(best.line, anchor)) > 0.2
            ):
                raise ClockJumpError(_miss(best.line, anchor), anchor.raw, best.line)


def _miss(line: Line, anchor: _Anchor) -> float:
    return float(anchor.raw - line(anchor.tracker))
