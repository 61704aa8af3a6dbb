"""A time axis made of separate segments, and filtering that respects their ends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import Array

Reader = Callable[[int, int], Array]

_LOBES = 3  # of the Lanczos kernel that changes the sampling rate


def runs(mask: Array) -> Array:
    """Return the start and stop of each run of True, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Segments (runs or epochs) laid end to end. Nothing carries across a join.

    Segment ``i`` spans the samples from ``edges[i]`` up to ``edges[i + 1]``.
    """

    sfreq: float
    edges: Array

    @property
    def n_times(self) -> int:
        """The number of samples in all segments."""
        return int(self.edges[-1])

    @cached_property
    def segments(self) -> list[tuple[int, int]]:
        """The start and stop of each segment."""
        return list(pairwise(self.edges.tolist()))

    def samples(self, seconds: float) -> int:
        """Convert a duration to a number of samples, at least one."""
        return max(round(seconds * self.sfreq), 1)

    def segment_at(self, sample: int) -> tuple[int, int]:
        """Return the start and stop of the segment that holds a sample."""
        return self.segments[int(self.edges.searchsorted(sample, "right")) - 1]

    def blocks(self, length: int) -> Iterator[tuple[int, int]]:
        """Cut each segment into blocks of ``length`` samples and a shorter last one."""
        for first, last in self.segments:
            for start in range(first, last, length):
                yield start, min(start + length, last)

    def map(self, function: Callable[[Array], Array], data: Array) -> Array:
        """Apply a function that works along the last axis to each segment."""
        lengths = np.diff(self.edges)
        if (lengths == lengths[0]).all():
            stacked = data.reshape(*data.shape[:-1], len(lengths), lengths[0])
            result = function(stacked)
            return result.reshape(*result.shape[:-2], len(lengths) * result.shape[-1])
        return np.concatenate([function(data[..., a:b]) for a, b in self.segments], -1)

    def mask(self, spans: Array, before: float = 0.0, after: float = 0.0) -> Array:
        """Mark spans, widened by some seconds, shape (n_times,)."""
        spans = np.asarray(spans, int).reshape(-1, 2)
        last = len(self.edges) - 1
        left = self.edges[self.edges.searchsorted(spans[:, 0], "right") - 1]
        right = self.edges[np.minimum(self.edges.searchsorted(spans[:, 1]), last)]
        starts = np.maximum(spans[:, 0] - round(before * self.sfreq), left)
        stops = np.minimum(spans[:, 1] + round(after * self.sfreq), right)
        change = np.zeros(self.n_times + 1, np.int16)
        np.add.at(change, starts, 1)
        np.add.at(change, np.maximum(stops, starts), -1)
        return np.cumsum(change[:-1], dtype=np.int16) > 0

    def spans(self, mask: Array) -> Array:
        """Return the runs of True, cut at the joins, shape (n_runs, 2)."""
        inner = self.edges[1:-1]
        cuts = inner[mask[inner] & mask[inner - 1]]
        return np.sort(np.concatenate([runs(mask).ravel(), cuts, cuts])).reshape(-1, 2)

    def widen(self, mask: Array, before: float, after: float | None = None) -> Array:
        """Widen each run of True by some seconds."""
        return self.mask(self.spans(mask), before, before if after is None else after)

    def smooth(self, data: Array, sigma: float) -> Array:
        """Convolve with a Gaussian of ``sigma`` seconds."""
        width = sigma * self.sfreq

        def convolve(part: Array) -> Array:
            if width < 8:
                return scipy.ndimage.gaussian_filter1d(part, width, mode="reflect")
            # The cosine transform implies the same mirrored ends, at any width.
            n_times = part.shape[-1]
            gain = np.exp(-0.5 * (np.pi * width * np.arange(n_times) / n_times) ** 2)
            return scipy.fft.idct(scipy.fft.dct(part) * gain.astype(part.dtype))

        return self.map(convolve, data)

    def shift(self, data: Array, samples: float) -> Array:
        """Delay by a number of samples, whole or not, holding the end values."""
        whole = int(np.floor(samples))
        fraction = samples - whole

        def delay(part: Array) -> Array:
            index = np.arange(part.shape[-1]) - whole
            result = part.take(index, axis=-1, mode="clip")
            if fraction:
                result += fraction * (part.take(index - 1, -1, mode="clip") - result)
            return result

        return self.map(delay, data)

    def diff(self, data: Array) -> Array:
        """Return the change since the last sample, zero where a segment starts."""
        change = np.empty_like(data)
        np.subtract(data[..., 1:], data[..., :-1], out=change[..., 1:])
        change[..., self.edges[:-1]] = 0
        return change

    def bridge(self, data: Array, gaps: Array) -> Array:
        """Replace gaps by straight lines; hold at a segment's end, else give zero."""
        result = data.copy()
        spans = self.spans(gaps)
        before, after = spans[:, 0] - 1, spans[:, 1]
        open_start, open_stop = np.isin(spans, self.edges).T
        left = np.where(open_start, after, before).clip(0, self.n_times - 1)
        right = np.where(open_stop, left, after)
        which = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])
        index = np.flatnonzero(gaps)
        share = (index - before[which]) / (after - before)[which]
        first, last = data[..., left[which]], data[..., right[which]]
        line = first + share * (last - first)
        result[..., index] = np.where((open_start & open_stop)[which], 0, line)
        return result


class Decimator:
    """Moves signals between a timeline and one with a whole fraction of its rate.

    Coarse sample ``j`` of a segment lies on its fine sample ``j * factor``. The
    coarse rate is the lowest possible that is at least ``rate``.
    """

    def __init__(self, fine: Timeline, rate: float) -> None:
        self.fine = fine
        self.factor = factor = max(int(fine.sfreq / rate + 1e-6), 1)
        lengths = -(-np.diff(fine.edges) // factor)
        self.coarse = Timeline(fine.sfreq / factor, np.r_[0, np.cumsum(lengths)])
        # Row k weighs coarse sample j + k - _LOBES + 1 into the fine ones after j.
        lag = np.arange(factor) / factor - np.arange(1 - _LOBES, _LOBES + 1)[:, None]
        kernel = np.sinc(lag) * np.sinc(lag / _LOBES)
        self._kernel = kernel / kernel.sum(axis=0)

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

    def any(self, mask: Array) -> Array:
        """Mark each coarse sample whose stretch holds a marked fine one."""
        return np.logical_or.reduceat(
            mask, self.to_fine(np.arange(self.coarse.n_times))
        )

    def down(self, data: Array | Reader, dtype: type = np.float64) -> Array:
        """Low-pass and decimate an array, or whatever ``data(start, stop)`` reads."""
        read = data if callable(data) else lambda a, b: data[:, a:b]
        factor = self.factor
        result = np.empty((len(read(0, 1)), self.coarse.n_times), dtype)
        for start, stop in self.coarse.blocks(max(4096 // factor, 256)):
            begin = int(self.to_fine(np.array(start)))
            first, last = self.fine.segment_at(begin)
            if factor == 1:
                result[:, start:stop] = read(start, stop)
                continue
            a = begin - _LOBES * factor
            b = begin + (stop - start + _LOBES - 1) * factor
            block = _padded(read, a, b, first, last)
            kernel = (self._kernel.T / factor).astype(np.result_type(block, np.float32))
            parts = block.reshape(-1, factor) @ kernel
            parts = parts.reshape(len(block), -1, 2 * _LOBES)
            result[:, start:stop] = sum(
                parts[:, k : k + stop - start, -1 - k] for k in range(2 * _LOBES)
            )
        return result

    def up(self, data: Array, start: int | None = None, stop: int = 0) -> Array:
        """Interpolate to the fine rate: all of it, or a stretch within one segment."""
        if start is None:
            return np.hstack([self.up(data, a, b) for a, b in self.fine.segments])
        if self.factor == 1:
            return data[:, start:stop]
        a, b = self.to_coarse(np.array([start, stop - 1])).tolist()
        block = _padded(
            lambda i, j: data[:, i:j],
            a - _LOBES + 1,
            b + _LOBES + 1,
            *self.coarse.segment_at(a),
        )
        windows = sliding_window_view(block, 2 * _LOBES, axis=-1)
        fine = windows.reshape(-1, 2 * _LOBES) @ self._kernel.astype(block.dtype)
        skip = start - int(self.to_fine(np.array(a)))
        fine = fine.reshape(len(data), (b - a + 1) * self.factor)
        return fine[:, skip : skip + stop - start]


def _padded(read: Reader, start: int, stop: int, first: int, last: int) -> Array:
    """Read from start to stop, holding the end values outside first to last."""
    block = read(max(start, first), min(stop, last))
    if start < first or stop > last:
        padding = (max(first - start, 0), max(stop - last, 0))
        block = np.pad(block, ((0, 0), padding), mode="edge")
    return block
