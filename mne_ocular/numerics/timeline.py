"""A time axis made of separate segments, and filtering that respects their ends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from .._utils import Array
from .correlation import correlate_centred, pad


def runs(mask: Array) -> Array:
    """Return the start and stop of each run of True, shape (n_runs, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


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

    def same_segment(self, one: Array, other: Array) -> Array:
        """Tell which pairs of samples have neither a join nor an end between them."""
        first, last = self.edges.searchsorted([one, other], "right")
        return first == last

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
        if not len(spans):
            return np.zeros(self.n_times, bool)
        last = len(self.edges) - 1
        left = self.edges[self.edges.searchsorted(spans[:, 0], "right") - 1]
        right = self.edges[np.minimum(self.edges.searchsorted(spans[:, 1]), last)]
        starts = np.maximum(spans[:, 0] - round(before * self.sfreq), left)
        stops = np.minimum(spans[:, 1] + round(after * self.sfreq), right)
        # Trim each span to what no earlier one covers; runs then alternate.
        order = np.argsort(starts, kind="stable")
        starts = starts[order]
        stops = np.maximum.accumulate(np.maximum(stops[order], starts))
        starts[1:] = np.maximum(starts[1:], stops[:-1])
        bounds = np.r_[0, np.column_stack([starts, stops]).ravel(), self.n_times]
        return np.repeat(np.arange(len(bounds) - 1) % 2 == 1, np.diff(bounds))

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
            n_times, radius = part.shape[-1], int(4 * width + 0.5)
            if width <= 16:
                taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
                return correlate_centred(part, taps / taps.sum(), "symmetric")
            # The cosine transform implies the same mirrored ends, at any width.
            if n_times > 8 * radius:
                length = scipy.fft.next_fast_len(n_times + radius, real=True)
                part = pad(part, 0, length - n_times, "symmetric")
            freqs = np.arange(part.shape[-1]) / part.shape[-1]
            gain = np.exp(-0.5 * np.minimum(np.pi * width * freqs, 8) ** 2)
            spectrum = scipy.fft.dct(part) * gain.astype(part.dtype)
            return scipy.fft.idct(spectrum, overwrite_x=True)[..., :n_times]

        return self.map(convolve, data)

    def trend(self, data: Array, sigma: float) -> Array:
        """Smooth around a straight line, which the mirrored ends would bend."""
        straight = self.map(scipy.signal.detrend, data)
        return data - straight + self.smooth(straight, sigma)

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


@dataclass(frozen=True, eq=False)
class Bins:
    """Bins of about so many ``seconds``; the last in each segment may be shorter."""

    fine: Timeline
    seconds: float

    @property
    def step(self) -> int:
        """The samples in a whole bin."""
        return self.fine.samples(self.seconds)

    @cached_property
    def bounds(self) -> Array:
        """The first sample of each bin, and the end of the last."""
        starts = [np.arange(a, b, self.step) for a, b in self.fine.segments]
        return np.r_[np.concatenate(starts), self.fine.n_times]

    @cached_property
    def timeline(self) -> Timeline:
        """The time axis of the bins."""
        edges = self.bounds.searchsorted(self.fine.edges)
        return Timeline(self.fine.sfreq / self.step, edges)

    def between(self, start: int, stop: int) -> slice:
        """Give the bins that start from one sample up to another."""
        return slice(*self.bounds.searchsorted([start, stop]).tolist())

    def any(self, mask: Array) -> Array:
        """Mark the bins that hold a marked sample."""
        return np.logical_or.reduceat(mask, self.bounds[:-1], axis=-1)

    def spans(self, mask: Array) -> Array:
        """Give the runs of marked bins in samples, shape (n_runs, 2)."""
        return self.bounds[self.timeline.spans(mask)]


def missing(data: Array) -> Array:
    """Mark the samples at which any row is NaN or infinite."""
    return np.asarray(~np.isfinite(data).all(axis=0))
