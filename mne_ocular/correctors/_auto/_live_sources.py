"""The time course of the eyes on each axis, from the past and a few samples ahead."""

import numpy as np

from ..._utils import Array
from ...numerics.causal import Average, Delay
from ._background import Background
from ._live_evidence import Evidence, background_below, wiener_gain
from ._live_filters import Mean, Window, notches
from ._subspace import Subspace

# These two depend on whether there is EOG, which lets far less brain signal through.
_AT_REST = {True: 3.3, False: 0.5}  # Hz, up to which an axis is followed between steps
_IN_USE = {True: 0.25, False: 0.5}  # the power, over the background's, that stays
# Where the eyes only blink, more stays; most with few channels, which cancel no brain.
_BETWEEN_BLINKS = (1.5, 5.0)
_OVERWHELMING = 10.0  # the power that stays until steps show the eyes to be in use
_IN_STEPS = 5.0  # Hz, by which following quickens during a step
_MEMORY = (0.25, 300.0)  # s over which the power is taken, and the most that is kept
_SUDDEN = 0.5  # the share of that power that counts at once
_BEYOND = 3.0  # background deviations by which the estimate may exceed its axis
_FAST_MEMORY = (0.015, 1.0)  # s over which fast power, and its usual size, are taken
_FAST_NOISE = 5.0  # times the mean root of the fast signal's size, to the fourth power:
# 2.3 variances of a Gaussian signal, and little more when it holds spike potentials


class SlowSources:
    """Follows each step of an axis, and between steps only its slowest change.

    The eyes hold still between their movements, so what changes then is brain signal.
    """

    def __init__(
        self,
        subspace: Subspace,
        background: Background,
        sfreq: float,
        smoothing: Array,
        *,
        has_eog: bool,
        only_blinks: bool,
    ) -> None:
        k = len(subspace.horizontal)
        self._smooth, self._previous = Window(smoothing), Delay(1)
        self._at_rest, self._in_steps = (
            -2 * np.pi * cutoff / sfreq for cutoff in (_AT_REST[has_eog], _IN_STEPS)
        )
        self._noise = background_below(background, _AT_REST[has_eog])
        self._beyond = _BEYOND * np.sqrt(background_below(background, np.inf))
        stays = _IN_USE[has_eog]
        if only_blinks:
            stays = _BETWEEN_BLINKS[0] + _BETWEEN_BLINKS[1] / (1 + len(subspace.blind))
        self._lowering = _OVERWHELMING - stays
        self._power = Average(_MEMORY[0] * sfreq, k)
        self._last = np.zeros((k, 1))

    def __call__(self, axes: Array, evidence: Evidence, trust: Array) -> Array:
        """Estimate the sources from the axes, which are free of hum and faults."""
        shown, moving = self._smooth(axes), evidence.moving
        # x[t] = kept * (x[t - 1] + moving * change) + (1 - kept) * shown, unrolled
        kept = np.exp(self._at_rest + self._in_steps * moving * moving)
        drive = kept * (moving * (shown - self._previous(shown)) - shown) + shown
        decay = kept.cumprod(axis=1)
        sources = decay * (self._last + (drive / decay).cumsum(axis=1))
        self._last = sources[:, -1:]

        power = sources * sources / self._noise * trust
        power = np.maximum(self._power(np.minimum(power, _MEMORY[1])), _SUDDEN * power)
        gain = wiener_gain(power, _OVERWHELMING - self._lowering * evidence.in_use)
        sources = sources * np.maximum(gain, moving * evidence.in_use)
        # A step whose return was doubted must not leave a false signal behind.
        limit = abs(shown) + self._beyond
        return np.minimum(np.maximum(sources, -limit), limit)


class FastSources:
    """Takes what stands out above the band of the symmetric filter ``lowpass``.

    That is the edge of a saccade on each axis, and in the last row the spike potential,
    of which the axes show ``overlap``. The fit has not measured the background up
    there, so it is followed as the data come.
    """

    def __init__(
        self, lowpass: Array, overlap: Array, sfreq: float, delay: int
    ) -> None:
        taps = np.pad(lowpass, delay)[len(lowpass) // 2 :][: 2 * delay + 1]
        highpass = (np.arange(len(taps)) == delay) - taps / taps.sum()
        self._filter = Window(np.convolve(highpass, notches(sfreq)))
        self._overlap = np.r_[overlap, 0][:, None]
        self._power = Average(_FAST_MEMORY[0] * sfreq, len(self._overlap))
        self._usual = Mean(_FAST_MEMORY[1] * sfreq, len(self._overlap))

    def __call__(self, rows: Array, allowed: Array) -> Array:
        """Estimate the fast part of spatially filtered rows, ``delay`` samples ago."""
        fast = self._filter(rows)
        power = fast * fast
        usual = self._usual(np.sqrt(abs(fast)))
        power = np.maximum(self._power(power), power)
        gain = wiener_gain(power, _FAST_NOISE * np.square(usual * usual))
        return (fast - self._overlap * (fast[-1] * gain[-1])) * gain * allowed
