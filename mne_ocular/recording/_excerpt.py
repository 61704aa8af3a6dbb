"""View some spans of a recording as if there were no more of it."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from .._utils import Array
from ..numerics.timeline import Timeline
from ._blocks import Block, Blocks, repeatable
from ._recording import Recording


class Excerpt(Recording):
    """Spans of a recording laid end to end, each as a segment of its own.

    What lies between them enters no statistic, since nothing can read it. The spans
    are sorted and lie within segments; of Epochs, they are whole trials.
    """

    _whole: Recording
    _spans: Array

    def __init__(self, whole: Recording, spans: Array) -> None:
        edges = np.r_[0, np.cumsum(np.diff(spans))]
        vars(self).update(
            vars(whole._unsurveyed()),
            timeline=Timeline(whole.sfreq, edges),
            n_times=int(edges[-1]),
            weights=whole.weights,
            _whole=whole,
            _spans=spans,
        )

    def in_whole(self, samples: Array) -> Array:
        """Convert sample numbers to those of the whole recording."""
        segment = self.timeline.edges.searchsorted(samples, "right") - 1
        return self._spans[segment, 0] + samples - self.timeline.edges[segment]

    @repeatable
    def placed(self, blocks: Blocks) -> Iterator[Block]:
        """Give blocks their places in the whole recording."""
        for start, block in blocks:
            yield int(self.in_whole(np.array(start))), block

    def mask_in_whole(self, mask: Array) -> Array:
        """Give marks their places in the whole recording."""
        result = np.zeros(self._whole.n_times, bool)
        result[self._inside] = mask
        return result

    def read(
        self, names: Sequence[str], start: int = 0, stop: int | None = None
    ) -> Array:
        """Copy out channels, as the whole recording reads them."""
        stop = self.n_times if stop is None else stop
        return self._joined(self._whole.read, names, start, stop)

    def read_stored(self, names: Sequence[str], start: int, stop: int) -> Array:
        """Copy out channels exactly as they are stored."""
        return self._joined(self._whole.read_stored, names, start, stop)

    def unmarked(self) -> Array:
        """Mark the samples outside bad spans."""
        return self._whole.unmarked()[self._inside]

    def junk(self) -> Array:
        """Mark the samples at which too few electrodes are sound."""
        return self._whole.junk()[self._inside]

    def estimated(self, names: Sequence[str] | None = None) -> Array:
        """Mark the samples at which some electrode is estimated from the others."""
        return self._whole.estimated(names)[self._inside]

    @cached_property
    def _inside(self) -> Array:
        return self._whole.timeline.mask(self._spans)

    def _joined(
        self,
        read: Callable[[Sequence[str], int, int], Array],
        names: Sequence[str],
        start: int,
        stop: int,
    ) -> Array:
        edges, parts = self.timeline.edges, []
        for index in range(
            edges.searchsorted(start, "right") - 1, edges.searchsorted(stop)
        ):
            shift = int(self._spans[index, 0] - edges[index])
            a, b = self.timeline.segments[index]
            parts.append(read(names, max(a, start) + shift, min(b, stop) + shift))
        if len(parts) == 1:
            return parts[0]
        return np.hstack([np.empty((len(names), 0)), *parts])
