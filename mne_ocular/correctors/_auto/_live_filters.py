"""Causal filters for short blocks, each of which costs a call or two.

On chunks of a few samples the time goes into calls, not into arithmetic. All take
blocks of shape (n_rows, n_times), with at most ``BLOCK`` samples.
"""

import numpy as np
import scipy

from ..._utils import MAINS, Array
from ...numerics.causal import BLOCK, Average

_PASSED = 25.0  # Hz, up to which the filter against hum is to change little
_FILLED = 1e-20  # the empty share of an average that is as good as none
_NOTCH = (30.0, 1.2)  # the quality of a notch, and the seconds for which it rings
_EXACT = 1e3  # the weight, in that filter's design, of the gains that must be met


class Window:
    """Weighs the latest samples by ``taps``, the last of which is for the newest."""

    def __init__(self, taps: Array) -> None:
        self._weights = self._cut = scipy.linalg.convolution_matrix(taps, BLOCK)
        self._reach = len(taps) - 1
        self._history: Array | None = None

    def __call__(self, data: Array) -> Array:
        """Filter the next block, as if the first value had always held."""
        n_times = data.shape[1]
        if self._history is None:
            self._history = np.repeat(data[:, :1], self._reach, axis=1)
        if n_times != self._cut.shape[1]:
            self._cut = self._weights[: self._reach + n_times, :n_times].copy()
        line = np.concatenate((self._history, data), 1)
        self._history = line[:, n_times:]
        return line.dot(self._cut)


class Mean(Average):
    """An ``Average`` that is the mean of what there is until it has filled."""

    def __init__(self, samples: float, n_rows: int) -> None:
        super().__init__(samples, n_rows)
        self._empty, self._kept = 1.0, np.exp(-np.arange(1, BLOCK + 1) / samples)

    def __call__(self, data: Array) -> Array:
        """Average the next block."""
        empty = self._empty * self._kept[: data.shape[1]]
        self._empty = empty[-1] * (empty[-1] > _FILLED)
        return super().__call__(data) / (1 - empty)


class Sections:
    """Filters by second-order sections, as if the first value had always held."""

    def __init__(self, sos: Array | None) -> None:
        self._sos = np.empty((0, 6)) if sos is None else sos
        self._states: list[Array] = []

    def __call__(self, data: Array) -> Array:
        """Filter the next block; ``sosfilt`` takes five times as long to start."""
        if len(self._states) < len(self._sos):
            self._states = [*scipy.signal.sosfilt_zi(self._sos)[:, None] * data[:, :1]]
        for rank, section in enumerate(self._sos):
            data, self._states[rank] = scipy.signal.lfilter(
                section[:3], section[3:], data, zi=self._states[rank]
            )
        return data


def hum_filter(sfreq: float, reach: int) -> Array:
    """Design a symmetric low-pass with zeros at the mains and their doubles."""
    nyquist = sfreq / 2
    if nyquist < MAINS[0]:
        return np.eye(2 * reach + 1)[reach]
    exact = np.array([0, *MAINS, *np.multiply(MAINS, 2)])
    exact = exact[exact <= nyquist][: reach + 1]
    freqs = np.linspace(0, nyquist, round(nyquist))
    # The eyes' spectrum falls steeply, so errors count most at low frequencies.
    weights = np.where(freqs < _PASSED, 1 / (freqs + 1), (freqs >= MAINS[0]) / MAINS[0])
    freqs, weights = np.r_[freqs, exact], np.r_[weights, np.full(len(exact), _EXACT)]
    cosines = np.cos(np.pi * np.outer(freqs / nyquist, np.arange(reach + 1)))
    wanted = weights * (freqs < _PASSED)
    half = np.linalg.lstsq(cosines * weights[:, None], wanted, None)[0]
    return np.r_[half[:0:-1] / 2, half[0], half[1:] / 2]


def notches(sfreq: float) -> Array:
    """Give the causal response, oldest tap first, of a narrow notch at each mains."""
    response = scipy.signal.unit_impulse(round(_NOTCH[1] * sfreq))
    for freq in 2 * MAINS:  # twice, as the mains stray by a twentieth of a hertz
        if freq < sfreq / 2:
            design = scipy.signal.iirnotch(freq, _NOTCH[0], fs=sfreq)
            response = scipy.signal.lfilter(*design, response)
    return response[::-1]


def gaussian(width: float, reach: int) -> Array:
    """Give the taps of a Gaussian, ``width`` samples wide and cut off at ``reach``."""
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return taps / taps.sum()
