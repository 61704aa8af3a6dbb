"""The default method on live data: gaze, then two bands with causal Wiener gains."""

from typing import Any

import numpy as np
import scipy

from ..._utils import Array
from ...features import second_order
from ...live import Chunk, LiveGaze
from ...numerics.causal import CausalFilter, Delay
from ...numerics.robust import roots
from ...recording import Filter, Setup
from ._eyes import LID_LAGS, lid_lag
from ._subspace import Subspace

_DELAY = 0.05  # s, at most
_SPLIT = 0.018  # s, of the Gaussian that parts the two bands near 10 Hz
_MEMORIES = (0.25, 0.04)  # s over which the slow and the fast band's power is taken
_THRESHOLDS = (2.0, 5.0)  # times the background's power, below which nothing goes
_CUTOFFS = {False: 0.002, True: 0.05}  # Hz, to centre steady and drifting electrodes


class LiveAuto:
    """The state of one live run of a fitted ``AutoCorrector``."""

    def __init__(self, fit: Any, setup: Setup) -> None:
        sfreq, roles = setup.layout.sfreq, setup.roles
        self.delay = int(_DELAY * sfreq)
        subspace = fit.subspace
        self._k = k = len(subspace.strengths)
        self._beams = np.concatenate(subspace.beams[:2])
        self._level = fit.level[:, None]
        self._eog = [roles.electrodes.index(name) for name in roles.eog_channels]
        self._match = CausalFilter(setup.eog_filter.causal(sfreq))

        # Of the delay, as much as the tracker trails is spent on waiting for it.
        model, wait = fit.gaze, 0
        self._gaze = LiveGaze(model.track, sfreq) if model else None
        weights = model.weights if model else np.empty((0, len(self._level)))
        self._predict = subspace.beams[0] @ weights.T
        if model:
            wait = int(np.clip(round(model.track.lag * sfreq), 0, self.delay // 2))
            self._terms_level = model.level[:, None]
            self._terms_filter = CausalFilter(model.track.filter.causal(sfreq))
            lags = LID_LAGS * (len(roles.gaze) == 2)
            self._lags = [
                CausalFilter(scipy.signal.tf2sos(*lid_lag(sfreq, lag))) for lag in lags
            ]
        reach = self.delay - wait
        self._wait, self._terms_delay, self._fast_delay = (
            Delay(count) for count in (wait, reach, reach)
        )
        self._mixing = fit.mixing
        if not k:
            return

        drifts = fit.drifts
        centring = Filter(_CUTOFFS[drifts], "causal1").causal(sfreq)
        self._centre = CausalFilter(centring, at_rest=not drifts)
        taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (_SPLIT * sfreq)) ** 2)
        self._taps, self._history = taps / taps.sum(), Delay(2 * reach)
        freqs, noise = fit.noise
        self._bands = [
            _Band(noise[chosen].sum(axis=0), subspace, memory * sfreq, threshold)
            for chosen, memory, threshold in zip(
                (freqs < 8, freqs >= min(8, freqs.max())),
                _MEMORIES,
                _THRESHOLDS,
                strict=True,
            )
        ]

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact ``delay`` samples ago."""
        terms = self._terms(chunk)
        rows = [self._terms_delay(terms)]
        if self._k:
            data = chunk.electrodes - self._level
            if self._eog:
                data[self._eog] = self._match(data[self._eog])
            predicted = np.tile(self._predict @ terms, (2, 1))
            mixed = self._centre(self._wait(self._beams @ data) - predicted)
            windows = np.lib.stride_tricks.sliding_window_view(
                self._history.extend(mixed), len(self._taps), axis=1
            )
            smooth = windows @ self._taps
            slow, fast = self._bands
            k = self._k
            # The undelayed signal warns of a blink before the smooth one gets there.
            rows.append(slow(smooth[:k], mixed[:k]))
            detail = self._fast_delay(mixed[k:]) - smooth[k:]
            rows[-1] += fast(detail, detail) + self._predict @ rows[0]
        return self._mixing @ np.vstack(rows)

    def _terms(self, chunk: Chunk) -> Array:
        if self._gaze is None:
            return np.empty((0, len(chunk.valid)))
        position = self._gaze(chunk.gaze)
        lagged = [lag(position[1:]) for lag in self._lags]
        terms = np.vstack([second_order(position)[0], *lagged])
        return self._terms_filter(terms - self._terms_level)


class _Band:
    """Keeps what stands out from the background, in directions sorted by the eyes."""

    def __init__(
        self, noise: Array, subspace: Subspace, memory: float, threshold: float
    ) -> None:
        mix, white = roots(noise)
        axes = np.linalg.eigh((white * subspace.strengths) @ white.T)[1]
        self._mix, self._white, self._threshold = mix @ axes, axes.T @ white, threshold
        keep = np.exp(-1 / memory)
        self._power = CausalFilter(np.array([[1 - keep, 0, 0, 1, -keep, 0]]))

    def __call__(self, signal: Array, ahead: Array) -> Array:
        parts = self._white @ signal
        power = self._power(np.minimum((self._white @ ahead) ** 2, 1e3))
        power = np.maximum(power, parts**2 / 3)
        return self._mix @ (parts * (1 - self._threshold / (power + 1e-30)).clip(0))
