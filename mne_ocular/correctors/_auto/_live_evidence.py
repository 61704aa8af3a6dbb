"""Decide, a few hundredths of a second ahead, whether the eyes are moving.

They are when an axis steps by more than its background does, as far as the detector
takes what happens for the eyes. All powers are in units of the background's variance.
"""

from dataclasses import dataclass

import numpy as np

from ..._utils import TINY, Array
from ...numerics.causal import Average
from ._background import Background
from ._live_filters import Window

_STEP = (0.012, 0.04, 0.12)  # s: the rise, the decay and the length of a step's weights
_MOVING = 4.0  # the power of a step from which it is followed
_CLEAR = 16.0  # that from which it shows that the eyes are in use
_MEMORY = 0.06  # s over which that power is kept; it bridges the top of a blink
_SUDDEN = 0.7  # the share of a power that counts at once, before its average has risen
_SHARED = 0.2  # the share of the other axes' power that counts for an axis too
_IN_USE = (0.05, 6.0)  # s of clear steps that show it fully, and s for which they do
_LIKELY = 0.35  # the eyes' probability or share, from which a step is trusted fully
_LEAK = 10.0  # background variances on an axis, for even odds of other activity
_USUAL = 0.05  # what the detector gives for such activity when there is none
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
    """Weighs the steps that lie ``reach`` samples back."""

    def __init__(self, background: Background, sfreq: float, reach: int) -> None:
        rise, decay, length = _STEP
        times = (np.arange(-round(length * sfreq), reach + 1) + 0.5) / sfreq
        taps = np.tanh(times / rise) * np.exp(-abs(times) / decay)
        taps /= np.where(times > 0, taps[times > 0].sum(), -taps[times < 0].sum())
        gains = abs(np.exp(2j * np.pi * np.outer(_FREQS, times)) @ taps) ** 2
        self._steps, self._noise = Window(taps), background_through(background, gains)
        k = len(self._noise)
        self._power = Average(_MEMORY * sfreq, k)
        self._tracked_power = Average(_MEMORY * sfreq, k)
        self._tracked_steps, self._shared = Window(taps), _SHARED * (1 - np.eye(k))
        self._in_use = Average(_IN_USE[1] * sfreq, k)

    def __call__(self, axes: Array, tracked: Array | None, trust: Array) -> Evidence:
        """Weigh the axes less gaze as far as they have ``trust``, and gaze on them."""
        own = np.square(self._steps(axes)) / self._noise * trust
        own = np.maximum(self._power(own), _SUDDEN * own)
        whole = own = own + np.minimum(self._shared.dot(own), _MOVING)
        if tracked is not None:
            seen = np.square(self._tracked_steps(tracked)) / self._noise
            whole = own + np.maximum(self._tracked_power(seen), _SUDDEN * seen)
        clear = wiener_gain(whole, _CLEAR)
        in_use = self._in_use(clear) * (_IN_USE[1] / _IN_USE[0]) + clear
        return Evidence(
            wiener_gain(own, _MOVING),
            wiener_gain(whole.max(0), _MOVING),
            np.minimum(in_use, 1),
        )


def trust_in(found: Array) -> Array:
    """Give the factor by which the detector's probabilities lower a power."""
    blink, _, saccade, ocular, other = found
    eyes = np.minimum(np.maximum(ocular, blink + saccade) / _LIKELY, 1)
    return eyes * eyes / (1 + _LEAK * np.maximum(other - _USUAL, 0) / (1.001 - other))


def wiener_gain(power: Array, noise: Array | float) -> Array:
    """Give the share of a power that exceeds the noise."""
    return 1.0 - noise / np.maximum(power, noise + TINY)
