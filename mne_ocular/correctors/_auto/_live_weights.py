"""Give a stream's channels no weight while they fail, by the search used offline.

What a whole recording learns of itself comes from the fit here.
"""

from collections.abc import Sequence

import numpy as np

from ..._utils import Array, abridged, logger
from ...numerics.causal import Delay, Since
from ...numerics.faults import RATE, FaultTracker, Predictor

_BURST = 75.0  # times any channel's usual change: more than the eyes give
_MANY = (3, 1 / 8)  # channels, and their share, that are too many to be predicted
_PATIENCE = 5.0  # s of failure in all, after which a channel is named
_FLAT = 1e-3  # of a typical channel's changes, below which a channel stands still


class LiveWeights:
    """Estimates the channels that fail from the others.

    ``precision`` is the inverse of ``covariance``, that of the channels' changes.
    ``eyes`` has a column for the largest change that the eyes make on each axis; no
    error that they could cause is a fault.
    """

    def __init__(
        self,
        names: Sequence[str],
        precision: Array,
        covariance: Array,
        eyes: Array,
        sfreq: float,
        delay: int,
    ) -> None:
        n, self._predictor = len(precision), Predictor(precision)
        usual = np.sqrt(np.diag(covariance).clip(0))
        typical = np.median(usual[usual > 0]) if usual.any() else 0.0
        ocular = abs(self._predictor.weights @ eyes).sum(axis=1)
        self._tracker = FaultTracker(
            self._predictor, self._predictor.noise, typical, ocular, sfreq
        )
        self._burst, self._many = _BURST * usual.max(), max(_MANY[0], _MANY[1] * n)
        self._still, self._delay = _FLAT * typical, delay
        self._recent, self._earlier = Delay(delay), Delay(max(round(sfreq / RATE), 1))
        self._flat, self._sparing = Since(n), False
        self._names, self._patience = names, _PATIENCE * sfreq
        self._failed = np.zeros(n)  # the samples for which each has, until it is named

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
            self._tell(flat & (self._predictor.noise > 0)[:, None])
            data = self._predictor.estimate(data, flat)
        change = data - self._earlier(data)
        burst = abs(change) > self._burst
        found = self._tracker(change, data, burst if np.count_nonzero(burst) else None)
        if found is None:
            return data, None
        failed, restless = found[0], found[1].sum(axis=0)
        self._tell(failed)
        beyond_repair = (restless >= self._many) | (burst.sum(axis=0) > 1)
        failed = failed if flat is None else failed | flat
        marks = np.array([restless > 0, beyond_repair])
        return self._predictor.estimate(data, failed), marks

    def _tell(self, failed: Array) -> None:
        self._failed += np.count_nonzero(failed, axis=1)
        if (due := self._failed > self._patience).any():
            self._failed[due] = -np.inf
            logger.warning(
                f"Not relying on {abridged(np.compress(due, self._names).tolist())}, "
                "for pops, noise or lost contact. While several channels fail at once, "
                "nothing is removed."
            )
