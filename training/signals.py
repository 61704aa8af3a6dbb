"""The time axis of an example, and random signals and filters on it."""

from functools import cache

import numpy as np
import scipy

from mne_ocular.features._detector import RATE

N_TIMES = 3072
TIMES = np.arange(N_TIMES) / RATE
SECONDS = N_TIMES / RATE
FREQS = np.fft.rfftfreq(N_TIMES, 1 / RATE)


def between(rng, low, high, size=None):
    """Draw a number whose logarithm is uniform."""
    return low * (high / low) ** rng.random(size)


def noise(rng, amplitudes, count=1):
    """Draw Gaussian signals of unit variance with an amplitude spectrum."""
    spectra = rng.standard_normal((count, 2 * len(FREQS)), np.float32)
    spectra = spectra.view(np.complex64) * amplitudes.astype(np.float32)
    signals = scipy.fft.irfft(spectra)
    return signals / signals.std(axis=1, keepdims=True)


def wander(rng, seconds, count=1):
    """Draw smooth signals of unit variance that forget in some seconds."""
    return noise(rng, np.exp(-((2 * FREQS * seconds) ** 2).clip(0, 40)), count)


def onsets(rng, rate, irregularity, least=0.0):
    """Draw times whose intervals have this coefficient of variation."""
    shape = irregularity**-2
    gaps = rng.gamma(shape, max(1 / rate - least, 0.02) / shape, int(80 * rate) + 8)
    times = np.cumsum(gaps + least) - rng.random() * (gaps[0] + least)
    return times[times < SECONDS]


def active(rng, share, seconds):
    """Draw an envelope from 0 to 1 that is on for about a share of the time."""
    signal = wander(rng, seconds)[0]
    return ((signal - np.quantile(signal, 1 - share)) * 4).clip(0, 1)


def filtered(data, response):
    """Filter signals; a straight line first makes their ends meet."""
    line = (data[..., -1:] - data[..., :1]) * (TIMES / TIMES[-1])
    spectra = scipy.fft.rfft((data - line).astype(np.float32))
    return scipy.fft.irfft(spectra * response.astype(np.complex64))


def amplifier(rng, chance):
    """Draw the response of a causal high-pass, which there is with some chance."""
    if rng.random() > chance:
        return np.ones(len(FREQS))
    design = _butterworth(rng.choice([1, 1, 2, 2, 4]))
    s = 1j * FREQS / between(rng, 0.1, 2.2)
    return np.polyval(design[0], s) / np.polyval(design[1], s)


@cache
def _butterworth(order):
    return scipy.signal.butter(order, 1, "highpass", analog=True)


def user_filter(rng):
    """Draw the response of the filters that a researcher applies."""
    low = rng.choice([0, 0.1, 0.5, 1, 2, 4], p=[0.2, 0.15, 0.37, 0.18, 0.04, 0.06])
    response = np.ones(len(FREQS))
    if low:
        width = min(max(low / 4, 2), low)
        response = np.sin(np.pi / 2 * ((FREQS - low) / width + 1).clip(0, 1)) ** 2
    high = rng.uniform(28, 45) if rng.random() < 0.85 else rng.uniform(10, 25)
    return response / (1 + (FREQS / high) ** 8)
