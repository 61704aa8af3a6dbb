"""Independent random streams, and the signals and spans that several parts need."""

import zlib
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from .._utils import Array

Seed: TypeAlias = int | np.random.Generator | None
Streams: TypeAlias = Callable[[str], np.random.Generator]


def make_streams(rng: Seed) -> Streams:
    """Spawn a generator by name, so that no part's draws depend on another's."""
    entropy = np.random.default_rng(rng).integers(2**63)

    def stream(name: str) -> np.random.Generator:
        key = [zlib.crc32(name.encode())]
        return np.random.default_rng(
            np.random.SeedSequence(int(entropy), spawn_key=key)
        )

    return stream


def wander(rng: np.random.Generator, times: Array, time_scale: float) -> Array:
    """Draw a smooth curve of about unit variance that forgets in `time_scale`."""
    n_knots = int(times[-1] / time_scale) + 5
    start = rng.random() + 1
    spline = CubicSpline(np.arange(n_knots), rng.standard_normal(n_knots))
    # Ten points between knots are smooth enough, and much cheaper than every sample.
    grid = np.arange(10 * n_knots) / 10
    return np.interp(times / time_scale + start, grid, spline(grid))


def frequencies(n_times: int, sfreq: float) -> Array:
    """Give the frequencies at which `coloured_noise` takes its spectrum."""
    return fft.rfftfreq(2 * fft.next_fast_len(n_times // 2 + 1, real=True), 1 / sfreq)


def coloured_noise(rng: np.random.Generator, power: Array, n_times: int) -> Array:
    """Draw Gaussian noise whose variance at each frequency is `power`."""
    spectrum = rng.standard_normal(2 * len(power), np.float32).view(np.complex64)
    spectrum *= np.sqrt(power / 4, dtype=np.float32)
    spectrum[0] = 0
    return fft.irfft(spectrum, norm="forward")[:n_times]


def renewal(
    rng: np.random.Generator, duration: float, mean: float, least: float, shape: float
) -> Array:
    """Draw event times whose intervals are `least` plus a gamma variate."""
    n_events = int(2 * duration / mean) + 20
    start = rng.random()
    intervals = least + rng.gamma(shape, (mean - least) / shape, n_events)
    intervals[0] *= start
    times = np.cumsum(intervals)
    return times[times < duration]


def between(times: Array, start: float, stop: float) -> slice:
    """Give the samples from `start` up to `stop`."""
    return slice(*times.searchsorted((start, stop)))


def runs(mask: Array, times: Array) -> Array:
    """Give the first and last time of each run of True, with shape (n_runs, 2)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return np.column_stack([times[edges[::2]], times[edges[1::2] - 1]])


def within(times: Array, spans: Array) -> Array:
    """Tell which times fall inside any of the (start, stop) spans."""
    started = np.sort(spans[:, 0]).searchsorted(times, "right")
    return started > np.sort(spans[:, 1]).searchsorted(times)
