"""Take event-locked averages out of signals, and test whether there are any."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import scipy

from .._utils import TINY, Array
from .timeline import Timeline

_SWEEPS = 3  # over conditions whose trials overlap, as a stimulus and its response do
_LEVEL = 1.0  # s, of the Gaussian that gives a signal's level
_BIN, _BINS = 0.05, 3  # s of a bin of latency, and the bins that a response lasts
_ROUNDING = 1e-5  # of a signal's size
_FEWEST = 4  # samples that an average needs; of fewer it would be mostly their own


class Locking:
    """The averages of several conditions, fitted together by least squares.

    Each condition lists the samples that lie in its trials, and their latencies. Events
    fall between samples, so an average is a line within each ``step`` of latency. Only
    the ``usable`` samples count in it.
    """

    def __init__(
        self, latencies: Iterable[tuple[Array, Array]], step: int, usable: Array
    ) -> None:
        self._conditions = []
        covered = np.zeros(len(usable), int)
        for index, latency in latencies:
            cells, offsets = np.divmod(latency, step)
            counts = np.bincount(cells, usable[index])
            counted = usable[index] * (counts[cells] >= _FEWEST)
            means = np.bincount(cells, counted * offsets) / counts.clip(1)
            values = np.r_[np.ones(len(index)), offsets - means[cells]]
            places = np.r_[cells, cells + len(counts)], np.tile(index, 2)
            weights = values * np.tile(counted, 2)
            weights /= np.bincount(places[0], weights * values).clip(1)[places[0]]
            fit, basis = (
                scipy.sparse.csr_array(
                    (x.astype(np.float32), places), (2 * len(counts), len(usable))
                )
                for x in (weights, values)
            )
            self._conditions.append((fit, index, basis.T.tocsr()[index]))
            covered[index] += 1
        self._sweeps = _SWEEPS if covered.max(initial=0) > 1 else 1

    def residual(self, data: Array, timeline: Timeline) -> Array:
        """Give signals of shape (n, n_times) less the averages, and less their level.

        The averages are those of the changes, so that drift does not enter them. A
        high-pass spreads a response over the trials around it, where no average has it;
        that part is slow, and goes with the level.
        """
        if not self._conditions:
            return data
        rest = timeline.diff(data).T.copy()
        for fit, index, basis in self._sweeps * self._conditions:
            rest[index] -= basis @ (fit @ rest)
        rest = timeline.map(partial(np.cumsum, axis=-1), np.ascontiguousarray(rest.T))
        return rest - timeline.smooth(rest, _LEVEL)


def locked_scores(
    signal: Array, latencies: list[tuple[Array, Array]], sfreq: float
) -> Array:
    """Give a signal's mean in standard errors, by latency, in each condition and all.

    The latencies count samples at ``sfreq``, whatever the rate of the signal.
    """
    step, scores = max(round(_BIN * sfreq), 1), [np.zeros(1)]
    for index, since in [*latencies, map(np.concatenate, zip(*latencies, strict=True))]:
        # Neighbouring samples are alike, so the error comes from each trial's bins.
        starts = np.flatnonzero(np.diff(since // step, prepend=-1))
        if len(starts) > _BINS:
            sums = np.add.reduceat(signal[index] - signal[index].mean(), starts)
            total, counts = (
                np.convolve(np.bincount(since[starts] // step, x), np.ones(_BINS))
                for x in (sums, None)
            )
            error = np.convolve(sums, np.ones(_BINS)).std() * np.sqrt(counts / _BINS)
            error += _ROUNDING * abs(signal).max() * counts  # of a constant signal
            scores.append((total / (error + TINY))[counts >= _BINS * _FEWEST])
    return np.concatenate(scores)
