"""The default EYE on live data, with no delay."""

from collections.abc import Callable

import numpy as np

from ..._utils import Array
from ...features import Adaptation, second_order
from ...live import DRIFT_FILTER, Chunk, LiveGaze
from ...numerics.causal import CausalFilter, Delay
from ...numerics.kalman import KalmanFilter
from ._lid import Lid, LiveLid
from ._terms import Scaling

_BIN = 1 / 16  # s, as in the downsampled copy that the fit was made on
_BINS = 8  # between updates of the weights
_MEMORY = 300.0  # s, where the fit saw no change to follow
_OUTLIER = 6.0  # standard deviations of the background, beyond which nothing is learnt


class LiveEye:
    """The state of one live run of the default EYE.

    The weights of gaze go on adapting, on whitened bin means as in the fit.
    """

    delay = 0

    def __init__(
        self,
        weights: Array,
        used: Array,
        scaling: Scaling,
        lid: Lid,
        adaptation: Adaptation,
        *,
        memory: float | None,
        duration: float,
        sfreq: float,
    ) -> None:
        """Start from the last weights of a fit that lasted ``duration`` seconds."""
        self._weights = weights.copy()
        self._n_targets = weights.shape[1]
        self._gaze: Callable[[Array], Array] = (
            LiveGaze(scaling.frame, sfreq) if scaling.frame else np.copy
        )
        self._level = scaling.gaze_level[:, None]
        sections = scaling.filter.causal(sfreq)
        self._filter, self._lid_filter = CausalFilter(sections), CausalFilter(sections)
        self._lid = LiveLid(lid, scaling.lid_size, sfreq)

        self._used = used[used < len(self._level)]
        count = len(self._used)
        self._noise = adaptation.noise[:, None]
        self._bin = max(round(_BIN * sfreq), 1)
        self._whitening = np.r_[-adaptation.autoregression[::-1], 1.0]
        self._past = Delay(len(adaptation.autoregression))
        self._steady = CausalFilter(DRIFT_FILTER.causal(sfreq / self._bin))
        self._waiting = np.empty((count + self._n_targets + 1, 0))
        # In these coordinates one second of data has unit precision.
        self._root = np.linalg.cholesky(
            adaptation.information[:count, :count] + 1e-12 * np.eye(count)
        )
        memory = memory or _MEMORY
        self._start = self._weights[self._used]
        self.kalman = KalmanFilter(
            np.zeros((count, self._n_targets)),
            np.eye(count) / min(memory, duration + 1),
            np.full(count, _BIN / memory**2),
            1.0,
        )

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact of these samples."""
        terms = second_order(self._gaze(chunk.gaze))[0]
        if len(terms):
            terms = self._filter(terms - self._level)
        lid = self._lid(chunk, terms)
        blind = ~chunk.valid | np.isnan(chunk.gaze).any(axis=0) | (lid[0] != 0)
        if len(chunk.eyelid):  # what comes from the electrodes has had their filter
            lid = self._lid_filter(lid)
        terms = np.vstack([terms, lid])
        result = np.empty((self._n_targets, len(blind)))
        period, start = _BINS * self._bin, 0
        while start < len(blind):
            part = slice(start, start + period - self._waiting.shape[1])
            result[:, part] = self._weights[: len(terms)].T @ terms[:, part]
            data = chunk.electrodes[: self._n_targets, part]
            new = np.vstack([terms[self._used, part], data, blind[part]])
            self._waiting = np.hstack([self._waiting, new])
            if self._waiting.shape[1] == period:
                self._adapt(self._waiting.reshape(-1, _BINS, self._bin).mean(axis=-1))
                self._waiting = self._waiting[:, :0].copy()
            start = part.stop
        return result

    def _adapt(self, bins: Array) -> None:
        if not (count := len(self._used)):
            return
        windows = np.lib.stride_tricks.sliding_window_view(
            self._past.extend(bins), len(self._whitening), axis=1
        )
        x, y = np.vsplit(self._steady(windows[:-1] @ self._whitening), [count])
        calm = abs(y - self._weights[self._used].T @ x) < _OUTLIER * self._noise
        adapt = calm.all(axis=0) & ~windows[-1].any(axis=-1)
        self.kalman.run(np.linalg.solve(self._root, x), y - self._start.T @ x, adapt)
        change = np.linalg.solve(self._root.T, self.kalman.weights)
        self._weights[self._used] = self._start + change
