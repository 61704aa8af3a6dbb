"""The coif2 scales A7 and D7 to D4, which are defined at 250 Hz."""

import warnings
from types import ModuleType

import numpy as np
from scipy.fft import dct, idct

from .._utils import Array, import_optional

SFREQ = 250.0
_WAVELET = "coif2"
_DEPTH = 7
_DROPPED = 3


def _pywt() -> ModuleType:
    return import_optional("pywt", "PyWavelets", "The wavelet decomposition of ERPs")


def stationary_scales(data: Array, sfreq: float, step: int = 1) -> Array:
    """Split (..., n_channels, n_times) into (..., 5, n_channels, n_times / step).

    This is the multiresolution analysis of the undecimated transform, with mirrored
    edges. Each of its approximations is a zero-phase filter, so it can be applied
    in the frequency domain with the same response at every sampling rate.
    """
    spectrum = dct(data)
    gains = np.diff(_approximation_gains(data.shape[-1], sfreq), axis=0, prepend=0)
    scales = [idct(spectrum * gain)[..., ::step].copy() for gain in gains]
    return np.stack(scales, axis=-3)


def drop_details(data: Array, sfreq: float) -> Array:
    """Remove D1 to D3 along the last axis; the sum of the stationary scales."""
    return idct(dct(data) * _approximation_gains(data.shape[-1], sfreq)[-1])


def _approximation_gains(n_times: int, sfreq: float) -> Array:
    """Give the gains of A7 down to A3 at the frequencies of the cosine transform."""
    low_pass = _pywt().Wavelet(_WAVELET).dec_lo
    angles = np.minimum(np.pi * np.arange(n_times) / n_times * sfreq / SFREQ, np.pi)
    octaves = np.exp(1j * np.outer(2 ** np.arange(_DEPTH), angles))
    gains = np.cumprod(np.abs(np.polyval(low_pass, octaves)) ** 2 / 2, axis=0)
    return gains[_DROPPED - 1 :][::-1]


def decompose(data: Array, times: Array, sfreq: float) -> list[tuple[Array, Array]]:
    """Give the decimated coefficients, coarsest first, each with their times.

    The depth follows the sampling rate to the nearest octave.
    """
    pywt = _pywt()
    depth = _DEPTH + round(np.log2(sfreq / SFREQ))
    if depth < _DEPTH - _DROPPED:
        raise ValueError(
            f"At {sfreq:g} Hz the data hold no D4 (8 to 16 Hz). Resample them to "
            "32 Hz or more, or use published=False."
        )
    with warnings.catch_warnings():  # The paper goes past PyWavelets' advised depth.
        warnings.filterwarnings("ignore", "Level value of")
        coefficients = pywt.wavedec(data, _WAVELET, level=depth)

    # Coefficient k lies at sample 2k + 1 of the level before, less the filter's delay.
    wavelet = pywt.Wavelet(_WAVELET)
    low, high = np.square([wavelet.dec_lo, wavelet.dec_hi]) @ range(wavelet.dec_len)
    levels = [(depth, low)] + [(level, high) for level in range(depth, 0, -1)]
    placed = []
    for values, (level, delay) in zip(coefficients, levels, strict=True):
        before = 2 ** (level - 1)
        samples = (2 * np.arange(values.shape[-1]) + 1 - delay) * before
        samples += (1 - low) * (before - 1)
        placed.append((values, times[0] + samples / sfreq))
    return placed


def reconstruct(coefficients: list[Array], n_times: int) -> Array:
    """Invert :func:`decompose`."""
    return _pywt().waverec(coefficients, _WAVELET)[..., :n_times]
