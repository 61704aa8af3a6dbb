"""Decide, a few hundredths of a second ahead, whether the eyes are moving.

They are when an axis steps by more than its background does. Brain signal that leaks
into the axes also shows in the eye-blind filters, and raises what counts as background.
All powers are in units of the background's variance.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..._utils import TINY, Array
from ...numerics.causal import Average
from ._background import Background
from ._live_filters import Window
from ._subspace import Subspace

_STEP = (0.012, 0.04, 0.12)  # s: the rise, the decay and the length of a step's weights
_MOVING = 4.0  # the power of a step from which it is followed
_CLEAR = 16.0  # that from which it shows that the eyes are in use
_MEMORY = 0.06  # s over which that power is kept; it bridges the top of a blink
_SUDDEN = 0.7  # the share of a power that counts at once, before its average has risen
_SHARED = 0.2  # the share of the other axes' power that counts for an axis too
_IN_USE = (0.05, 6.0)  # s of clear steps that show it fully, and s for which they do
_USUAL = (2.5, 3.0)  # blind power for each filter, and in all, that is no excess
_TYPICAL = 0.6  # their typical power, over the fit's mean, which discharges may raise
_OWN = 0.01  # the most that the eyes put in a blind filter, over that on the axes
_LEAK = 12.0  # the most that cortex puts on an axis, over the mean in the blind filters
_EXCESS_MEMORY = 0.15  # s
_FREQS = np.geomspace(0.05, 30, 75)  # Hz, over which the background is summed


@dataclass(frozen=True, eq=False)
class Evidence:
    """Weights from 0 to 1 for each axis and sample.

    ``moving`` is for steps that gaze does not explain, and ``active`` (one row for all
    axes) for any.
    ``in_use`` stays high for some seconds after clear ones.
    """

    moving: Array
    active: Array
    in_use: Array


def background_through(background: Background, gains: Array) -> Array:
    """Give each axis's variance, shape (k, 1), after a filter's power gains."""
    return (gains @ background.at(_FREQS) * np.log2(_FREQS[1] / _FREQS[0]))[:, None]


def background_below(background: Background, cutoff: float) -> Array:
    """Give each axis's variance after a first-order low-pass at ``cutoff`` Hz."""
    return background_through(background, 1 / (1 + (_FREQS / cutoff) ** 2))


class LiveEvidence:
    """Weighs the steps that lie ``reach`` samples back.

    ``covariance`` is that of the electrodes' changes in the fit.
    """

    def __init__(
        self,
        subspace: Subspace,
        background: Background,
        covariance: Array,
        sfreq: float,
        reach: int,
    ) -> None:
        patterns, filters, blind = (
            subspace.patterns,
            subspace.filters[0],
            subspace.blind,
        )
        (n, k), n_blind = patterns.shape, max(len(blind), 1)
        rise, decay, length = _STEP
        times = (np.arange(-round(length * sfreq), reach + 1) + 0.5) / sfreq
        taps = np.tanh(times / rise) * np.exp(-abs(times) / decay)
        taps /= np.where(times > 0, taps[times > 0].sum(), -taps[times < 0].sum())
        gains = abs(np.exp(2j * np.pi * np.outer(_FREQS, times)) @ taps) ** 2
        self._steps, self._noise = Window(taps), background_through(background, gains)
        level = max(
            np.median(self._noise) * n_blind,
            _TYPICAL * np.sum(blind @ covariance * blind),
        )
        parts = [
            filters / np.sqrt(self._noise),
            blind / np.sqrt(level),
            np.linalg.qr(patterns)[1] @ filters,  # the axes' part of the electrodes
            np.eye(n) - patterns @ filters,  # and the rest of them
        ]
        self._k, self._parts = k, np.vstack(parts)
        self._sums = scipy.linalg.block_diag(*(np.ones((1, len(p))) for p in parts))
        self._usual = _USUAL[0] + _USUAL[1] / n_blind
        self._excess = Average(_EXCESS_MEMORY * sfreq, 1)
        self._power = Average(_MEMORY * sfreq, k)
        self._tracked_power = Average(_MEMORY * sfreq, k)
        self._tracked_steps, self._shared = Window(taps), _SHARED * (1 - np.eye(k))
        self._in_use = Average(_IN_USE[1] * sfreq, k)

    def __call__(self, data: Array, tracked: Array | None, sound: Array) -> Evidence:
        """Weigh the electrodes less gaze where ``sound``, and gaze on the axes."""
        k = self._k
        powers = np.square(self._parts.dot(self._steps(data)))
        on_axes, blind, ocular, rest = self._sums.dot(powers)
        # Real blinks vary, and get into blind filters while leaving little else.
        excess = np.maximum(blind - _OWN * on_axes, 0) * rest / (rest + ocular + TINY)
        excess = np.maximum(self._excess(excess[None]), _SUDDEN * excess)
        trust = sound / (1 + _LEAK * np.maximum(excess - self._usual, 0))
        own = powers[:k] * trust
        own = np.maximum(self._power(own), _SUDDEN * own)
        whole = own = own + np.minimum(self._shared.dot(own), _MOVING)
        if tracked is not None:
            seen = np.square(self._tracked_steps(tracked)) / self._noise
            whole = own + np.maximum(self._tracked_power(seen), _SUDDEN * seen)
        clear = wiener_gain(whole, _CLEAR)
        in_use = self._in_use(clear) * (_IN_USE[1] / _IN_USE[0]) + clear
        return Evidence(
            wiener_gain(own, _MOVING) * sound,
            wiener_gain(whole.max(0), _MOVING),
            np.minimum(in_use, 1),
        )


def wiener_gain(power: Array, noise: Array | float) -> Array:
    """Give the share of a power that exceeds the noise."""
    return 1.0 - noise / np.maximum(power, noise + TINY)
