"""Keep failing channels out of a live estimate.

As offline, a fault is what one channel shows and the others cannot predict. A channel
is replaced by that prediction from the fault's start until it agrees with them again.
"""

import numpy as np

from ..._utils import Array
from ...numerics.causal import Delay
from ._live_filters import Since

_LAG = 1 / 16  # s; the fit's precision is that of changes over this long
_ONSET = 8.0  # standard deviations of the error in a change, from which a fault starts
_CREEPING = 5.0  # times as large an error in the level starts one too
_LEAST = 4.0  # times a typical channel's changes; smaller errors do no harm
_UNSHARED = 2.0  # times the prediction that the error must be
_BURST = 75.0  # times any channel's usual change: more than the eyes give
_MANY = (3, 1 / 8)  # channels, and their share, that are too many to be repaired
_AGREES = 0.5  # of the error that starts a fault; below it the fault has ended
_MARGIN = 0.15  # s for which a channel must agree before it counts again
_FLAT = 1e-3  # of a typical channel's changes, below which a channel stands still
_EMPTY = 1e-9  # of the median precision: a channel that was flat in the fit
_LOAD = 1e-3  # of each precision, added to steady the prediction


class LiveFaults:
    """Follows which channels fail.

    ``precision`` is the inverse of ``covariance``, that of the channels' changes.
    ``eyes`` has a column for the largest change that the eyes make on each axis; no
    error that they could cause is a fault.
    """

    def __init__(
        self, precision: Array, covariance: Array, eyes: Array, sfreq: float, delay: int
    ) -> None:
        n, size = len(precision), np.diag(precision)[:, None]
        size = np.where(size > _EMPTY * np.median(size), size, np.inf)
        self._weights = precision / size
        self._inverse_noise = np.sqrt(np.where(np.isfinite(size), size, 0))
        usual = np.sqrt(np.diag(covariance).clip(0))
        typical = np.median(usual[usual > 0]) if usual.any() else 0.0
        noise = np.maximum(_ONSET / np.sqrt(size), _LEAST * typical)
        ocular = abs(self._weights @ eyes).sum(axis=1, keepdims=True)
        self._limit, self._agrees = np.maximum(noise, ocular), _AGREES * noise
        self._burst, self._many = _BURST * usual.max(), max(_MANY[0], _MANY[1] * n)
        self._still, self._delay = _FLAT * typical, delay
        self._margin = round(_MARGIN * sfreq)
        self._recent, self._earlier = Delay(delay), Delay(max(round(_LAG * sfreq), 1))
        self._flat = Since(n)
        self._started, self._differed, self._ended = Since(n), Since(n), Since(n, 0)
        self._failing = self._sparing = False

    def flat(self, data: Array) -> tuple[Array, Array] | None:
        """Mark what has stood still for ``delay`` samples: now, and that long ago.

        None stands for no marks at all.
        """
        line, n_times = self._recent.extend(data), data.shape[1]
        moved = abs(data - line[:, :n_times]) + abs(data - line[:, -n_times - 1 : -1])
        if not self._sparing and moved.min() > 2 * self._still:
            return None
        rows = np.flatnonzero(moved.min(axis=1) <= 2 * self._still)
        windows = np.lib.stride_tricks.sliding_window_view(
            line[rows], self._delay + 1, axis=1
        )
        flat = np.zeros(data.shape, bool)
        flat[rows] = np.ptp(windows, axis=2) <= self._still
        spared = self._flat(flat) <= self._delay
        self._sparing = bool(spared[:, -1].any())
        return flat, spared

    def repair(self, data: Array, flat: Array | None) -> tuple[Array, Array | None]:
        """Replace the failing channels of centred data that are free of hum.

        Also returns None or two rows of marks: where a failing channel changes much,
        and where the repair cannot be trusted, as in a seizure or a jolt of the cap.
        """
        if flat is not None:
            data = self._predicted(data, flat)
        n_times = data.shape[1]
        changes, levels = np.s_[:, :n_times], np.s_[:, n_times:]
        both = np.concatenate([data - self._earlier(data), data], axis=1)
        errors = self._weights.dot(both)
        errors[levels] /= _CREEPING
        large, burst = abs(errors) > self._limit, abs(both[changes]) > self._burst
        if not (self._failing or np.count_nonzero(large) or np.count_nonzero(burst)):
            return data, None
        errors[levels] *= _CREEPING
        errors = self._explained(errors)
        sizes = abs(errors)
        large &= sizes > np.maximum(self._limit, _UNSHARED * abs(both - errors))
        onsets = large[changes] | large[levels] | burst
        differs = np.minimum(sizes[levels], _UNSHARED * abs(data)) > self._agrees
        agrees = self._differed(onsets | differs) > self._margin
        failed = self._started(onsets) < self._ended(agrees)
        self._failing = bool(failed[:, -1].any())
        restless = np.sum(failed & (sizes[changes] > self._agrees), axis=0)
        beyond_repair = (restless >= self._many) | (burst.sum(axis=0) > 1)
        marks = np.array([restless > 0, beyond_repair])
        return self._predicted(data, failed if flat is None else failed | flat), marks

    def _explained(self, errors: Array) -> Array:
        """Take off the other channels' errors what the worst one puts into them."""
        worst = abs(errors * self._inverse_noise).argmax(axis=0)
        at_worst = worst, np.arange(len(worst))
        rest = errors - self._weights[:, worst] * errors[at_worst]
        rest[at_worst] = errors[at_worst]
        return rest

    def _predicted(self, data: Array, failed: Array) -> Array:
        """Replace failed values by their conditional mean."""
        if not failed.any():
            return data
        data = np.where(failed, 0.0, data)
        starts = np.flatnonzero((failed[:, 1:] != failed[:, :-1]).any(axis=0)) + 1
        for start, stop in zip([0, *starts], [*starts, None], strict=True):
            rows, part = np.flatnonzero(failed[:, start]), data[:, start:stop]
            weights = self._weights[rows]
            inner = weights[:, rows] + _LOAD * np.eye(len(rows))
            part[rows] = -np.linalg.solve(inner, weights @ part)
        return data
