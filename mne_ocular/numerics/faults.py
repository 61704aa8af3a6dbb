"""Find where a channel shows what no other does, and predict it from the others there.

Volume conduction spreads every source, ocular or cortical, over several electrodes. A
pop, a glitch or a loose contact stays in one, and so cannot be predicted from the rest.
The search is causal, so that it serves a stream as it does a whole recording. Channels
are in units in which their usual sizes are alike.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .._utils import TINY, Array
from .causal import Since
from .robust import covariance, median

RATE = 16.0  # Hz; the changes over one period of this rate are judged
MARGIN = 0.15  # s for which a channel must agree with the others before it counts again
_ONSET = 8.0  # standard deviations of the error in a change, from which a fault starts
_CREEPING = 5.0  # times as large an error that lasts starts one too
_LEAST = 4.0  # times a typical channel's changes; smaller errors do no harm
_UNSHARED = 2.0  # times the prediction that the error must be
_AGREES = 0.5  # of the error that starts a fault; below it the fault has ended
_OUTLIER = 30.0  # times the median change of all channels; larger ones count as this
_COMPLETE = 0.25  # the share of the time with no channel missing that is enough
_LOAD = 1e-3  # of the median variance, or of each precision, that steadies an inverse
_EMPTY = 1e-7  # of the median: a direction or a channel in which there is nothing


def precision_of(change: Array, sound: Array) -> Array:
    """Invert the covariance of the ``sound`` changes, both of shape (n, n_times).

    A direction without variance, as an average reference leaves one, gets no precision
    rather than an infinite one. So does a channel that is never sound.
    """
    shown = sound.any(axis=0)
    change, sound = np.where(sound, change, 0)[:, shown], sound[:, shown]
    if not change.any():
        return np.zeros((len(change), len(change)))
    complete = sound[sound.any(axis=1)].all(axis=0)
    if complete.mean() > _COMPLETE:
        change, sound = change[:, complete], sound[:, complete]
    size = np.linalg.norm(change, axis=0)
    change = change * np.minimum(_OUTLIER * _positive_median(size) / (size + TINY), 1)
    share = np.sqrt(sound.mean(axis=1)) + TINY
    variances, axes = np.linalg.eigh(covariance(change) / np.outer(share, share))
    level = _positive_median(variances * (variances > _EMPTY**2 * variances[-1]))
    kept = variances > _EMPTY * level
    return axes[:, kept] / (variances[kept] + _LOAD * level) @ axes[:, kept].T


class Predictor:
    """Predicts some channels from the others, by the ``precision`` of their changes.

    ``weights`` turn the channels into each one's error given all others, and ``noise``
    is the standard deviation of that error. Both are zero for a channel of which
    nothing is known, which is predicted to stay as it is and helps predict no other.
    Every system that is solved has a bounded condition number, whichever channels fail.
    """

    def __init__(self, precision: Array) -> None:
        diagonal = np.diag(precision)
        known = diagonal > _EMPTY * _positive_median(diagonal)
        # A direction with no precision is taken to vary as much as any other does.
        values, axes = np.linalg.eigh(precision)
        seen = values > _EMPTY * values[-1]
        values[~seen] = values[seen].min() if seen.any() else 0
        precision = axes * values @ axes.T
        inverse = known / np.where(known, np.diag(precision), 1)
        self.weights = precision * known * inverse[:, None]
        self.noise = np.sqrt(inverse)
        self._gains = lru_cache(maxsize=256)(self._solve)

    def gains(self, rows: Array) -> Array:
        """Give the weights that predict some rows, which are zero for those rows."""
        return self._gains(tuple(rows.tolist()))

    def estimate(self, data: Array, failed: Array) -> Array:
        """Replace failed values by their conditional mean."""
        if not failed.any():
            return data
        data = np.where(failed, 0, data)
        for start, stop, rows in alike_runs(failed):
            data[rows, start:stop] = self.gains(rows) @ data[:, start:stop]
        return data

    def _solve(self, rows: tuple[int, ...]) -> Array:
        weights = self.weights[list(rows)]
        inner = weights[:, rows] + _LOAD * np.eye(len(rows))
        weights[:, rows] = 0
        return -np.linalg.solve(inner, weights)


class FaultTracker:
    """Follows which channels fail, from a fault's start until they agree again.

    ``noise`` is the usual error of each channel's changes, and ``typical`` the usual
    change itself. An error of up to ``ocular`` may be the eyes' doing, and is no fault.
    """

    def __init__(
        self,
        predictor: Predictor,
        noise: Array,
        typical: Array | float,
        ocular: Array,
        sfreq: float,
    ) -> None:
        self._weights = predictor.weights
        self._inverse_noise = (noise > 0)[:, None] / (noise[:, None] + TINY)
        least = np.maximum(_ONSET * noise, _LEAST * typical)[:, None]
        self._limit, self._agrees = np.maximum(least, ocular[:, None]), _AGREES * least
        self._margin, n = round(MARGIN * sfreq), len(noise)
        self._started, self._differed, self._ended = Since(n), Since(n), Since(n, 0)
        self._failing = False

    def __call__(
        self, change: Array, lasting: Array, struck: Array | None = None
    ) -> tuple[Array, Array] | None:
        """Take the next changes, and what has lasted of them, shape (n, n_times).

        A fault also starts where a channel is ``struck``. Gives marks where each fails,
        and where it is still changing unlike the others, or None for no marks at all.
        """
        n_times = change.shape[1]
        changes, levels = np.s_[:, :n_times], np.s_[:, n_times:]
        both = np.concatenate([change, lasting], axis=1)
        errors = self._weights.dot(both)
        large = abs(errors)
        large[levels] /= _CREEPING
        large = large > self._limit
        if not (self._failing or np.count_nonzero(large) or struck is not None):
            return None
        errors = self._explained(errors)
        sizes = abs(errors)
        large &= sizes > np.maximum(self._limit, _UNSHARED * abs(both - errors))
        onsets = large[changes] | large[levels]
        if struck is not None:
            onsets |= struck
        differs = np.minimum(sizes[levels], _UNSHARED * abs(lasting)) > self._agrees
        agrees = self._differed(onsets | differs) > self._margin
        failed = self._started(onsets) < self._ended(agrees)
        self._failing = bool(failed[:, -1].any())
        return failed, failed & (sizes[changes] > self._agrees)

    def _explained(self, errors: Array) -> Array:
        """Take off the other channels' errors what the worst one puts into them."""
        worst = abs(errors * self._inverse_noise).argmax(axis=0)
        at_worst = worst, np.arange(len(worst))
        rest = errors - self._weights[:, worst] * errors[at_worst]
        rest[at_worst] = errors[at_worst]
        return rest


def alike_runs(
    failed: Array, cuts: Array | None = None
) -> Iterator[tuple[int, int, Array]]:
    """Yield each start and stop between which the same rows fail, and those rows."""
    starts = np.flatnonzero((failed[:, 1:] != failed[:, :-1]).any(axis=0)) + 1
    starts = (starts if cuts is None else np.union1d(starts, cuts)).tolist()
    for start, stop in zip([0, *starts], [*starts, failed.shape[1]], strict=True):
        if len(rows := np.flatnonzero(failed[:, start])):
            yield start, stop, rows


def _positive_median(values: Array) -> float:
    return float(median(values[values > 0])) if (values > 0).any() else 0.0
