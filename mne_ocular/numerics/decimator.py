"""Move signals between a timeline and one with a lower rate."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from .._utils import Array
from .correlation import Padding, correlate, pad
from .timeline import Timeline

Reader = Callable[[int, int], Array]

_LOBES = 3  # of the Lanczos kernel that changes the sampling rate
_READ, _VALUES = 4096, 2**18  # samples that are read, and values filtered, at once
_STOPPED = 50.0  # dB; it leaves 1 microvolt of 300


class Decimator:
    """Moves signals between a timeline and one with a whole fraction of its rate.

    Coarse sample ``j`` of a segment lies on its fine sample ``j * factor``. The
    coarse rate is the lowest possible that is at least ``rate``. With ``band``, going
    down passes what is below its first frequency and stops what is above its second.
    """

    def __init__(
        self, fine: Timeline, rate: float, band: tuple[float, float] | None = None
    ) -> None:
        self.fine = fine
        self.factor = factor = max(int(fine.sfreq / rate + 1e-6), 1)
        lengths = -(-np.diff(fine.edges) // factor)
        self.coarse = Timeline(fine.sfreq / factor, np.r_[0, np.cumsum(lengths)])
        self._band = band
        self._kernel, self._taps = _design(fine.sfreq, factor, band)

    @property
    def starts(self) -> Array:
        """The fine sample on which each coarse one lies."""
        shifts = (self.fine.edges - self.coarse.edges * self.factor)[:-1]
        shifts = np.repeat(shifts, np.diff(self.coarse.edges))
        return np.arange(0, len(shifts) * self.factor, self.factor) + shifts

    def to_fine(self, samples: Array) -> Array:
        """Convert coarse sample numbers to fine ones."""
        segment = self.coarse.edges.searchsorted(samples, "right") - 1
        offset = (samples - self.coarse.edges[segment]) * self.factor
        return self.fine.edges[segment] + offset

    def to_coarse(self, samples: Array) -> Array:
        """Convert fine sample numbers to the coarse ones at or before them."""
        segment = self.fine.edges.searchsorted(samples, "right") - 1
        offset = (samples - self.fine.edges[segment]) // self.factor
        return self.coarse.edges[segment] + offset

    def hold(self, data: Array) -> Array:
        """Give each fine sample the value of the coarse one at or before it."""
        return np.repeat(data, np.diff(self.starts, append=self.fine.n_times), axis=-1)

    def any(self, mask: Array) -> Array:
        """Mark each coarse sample whose stretch holds a marked fine one."""
        return np.logical_or.reduceat(mask, self.starts)

    def down(
        self, data: Array | Reader, dtype: type = np.float64, out: Array | None = None
    ) -> Array:
        """Low-pass and decimate an array, or whatever ``data(start, stop)`` reads."""
        count = len(self.fine.segments)
        if count > 1 and not callable(data) and len(set(np.diff(self.fine.edges))) == 1:
            first = Timeline(self.fine.sfreq, self.fine.edges[:2])
            stacked = Decimator(first, self.coarse.sfreq, self._band).down(
                data.reshape(len(data) * count, self.fine.edges[1]), dtype
            )
            return stacked.reshape(len(data), self.coarse.n_times)
        read = data if callable(data) else lambda a, b: data[:, a:b]
        factor, reach = self.factor, len(self._taps) // 2
        if out is None:
            out = np.empty((len(read(0, 1)), self.coarse.n_times), dtype)
        # What a reader gives may have been mixed from many more rows.
        fine = _READ if callable(data) else max(_VALUES // max(len(data), 1), _READ)
        length = max(fine // factor, 256)
        for start, stop in self.coarse.blocks(length):
            begin = int(self.to_fine(np.array(start)))
            if not reach:
                out[:, start:stop] = read(start, stop)
                continue
            a, b = begin - reach, begin + (stop - start - 1) * factor + reach + 1
            # Holding the last value would turn mains hum into a step.
            mode: Padding = "symmetric" if self._band else "edge"
            block = _padded(read, a, b, *self.fine.segment_at(begin), mode)
            out[:, start:stop] = correlate(
                block.astype(dtype, copy=False), self._taps[:, None], factor
            )
        return out

    def up(self, data: Array, start: int | None = None, stop: int = 0) -> Array:
        """Interpolate to the fine rate: all of it, or a stretch within one segment."""
        if start is None:
            if len(set(np.diff(self.fine.edges))) > 1:
                return np.hstack([self.up(data, a, b) for a, b in self.fine.segments])
            length, count = self.fine.edges[1], len(self.fine.segments)
            stacked = data.reshape(len(data) * count, self.coarse.edges[1])
            return self.up(stacked, 0, length).reshape(len(data), self.fine.n_times)
        if self.factor == 1:
            return data[:, start:stop]
        a, b = self.to_coarse(np.array([start, stop - 1])).tolist()
        block = _padded(
            lambda i, j: data[:, i:j],
            a - _LOBES + 1,
            b + _LOBES + 1,
            *self.coarse.segment_at(a),
        )
        fine = correlate(block, self._kernel, 1)
        skip = start - int(self.to_fine(np.array(a)))
        return fine[:, skip : skip + stop - start]


@lru_cache(maxsize=64)
def _design(
    sfreq: float, factor: int, band: tuple[float, float] | None
) -> tuple[Array, Array]:
    """Give the kernel that interpolates, and the low-pass that decimates."""
    # Row k weighs coarse sample j + k - _LOBES + 1 into the fine ones after j.
    lag = np.arange(factor) / factor - np.arange(1 - _LOBES, _LOBES + 1)[:, None]
    kernel = np.sinc(lag) * np.sinc(lag / _LOBES)
    kernel /= kernel.sum(axis=0)
    if band and band[1] <= sfreq / 2:
        width = (band[1] - band[0]) / (sfreq / 2)
        length, beta = scipy.signal.kaiserord(_STOPPED, width)
        window = ("kaiser", beta)
        taps = scipy.signal.firwin(length | 1, np.mean(band), window=window, fs=sfreq)
        return kernel, taps
    return kernel, np.r_[kernel[::-1].ravel(), 0] / factor if factor > 1 else np.ones(1)


def _padded(
    read: Reader, start: int, stop: int, first: int, last: int, mode: Padding = "edge"
) -> Array:
    """Read from start to stop, extending what lies from first to last."""
    block = read(max(start, first), min(stop, last))
    if start < first or stop > last:
        block = pad(block, max(first - start, 0), max(stop - last, 0), mode)
    return block
