"""Octave bands that add up to the signal exactly, each at its own rate."""

from collections.abc import Sequence

import numpy as np

from .._utils import Array
from .decimator import Decimator
from .timeline import Timeline


class Pyramid:
    """The Laplacian pyramid of Burt and Adelson (1983), on a timeline.

    Band ``j`` lies on ``timelines[j]`` and holds its upper octave. The last band
    holds all that is slower than ``lowest`` Hz, or too slow for the segments.
    """

    def __init__(self, timeline: Timeline, lowest: float) -> None:
        self.timelines = [timeline]
        self._steps: list[Decimator] = []
        while timeline.sfreq / 2 > lowest and np.diff(timeline.edges).max() > 2:
            self._steps.append(Decimator(timeline, timeline.sfreq / 2))
            self.timelines.append(timeline := self._steps[-1].coarse)
        self.freqs = np.array([0.35 * line.sfreq for line in self.timelines])

    def split(self, data: Array, first: int = 0) -> list[Array]:
        """Split signals on ``timelines[first]`` into bands, the fastest first."""
        bands = []
        for step in self._steps[first:]:
            coarse = step.down(data, data.dtype.type)
            smooth = step.up(coarse)
            bands.append(np.subtract(data, smooth, out=smooth))
            data = coarse
        return [*bands, data.copy()]

    def join(self, bands: Sequence[Array]) -> Array:
        """Add bands up again."""
        data = bands[-1]
        for step, band in zip(self._steps[::-1], bands[-2::-1], strict=True):
            data = band + step.up(data)
        return data

    def marked(self, mask: Array) -> list[Array]:
        """Mark, in each band, the samples whose stretch holds a marked one."""
        masks = [mask]
        for step in self._steps:
            masks.append(step.any(masks[-1]))
        return masks

    def hold(self, data: Array, rank: int) -> Array:
        """Carry signals from the next slower timeline to ``timelines[rank]``."""
        return self._steps[rank].hold(data)

    def highest(self, data: Array, rank: int) -> Array:
        """Carry the maximum from ``timelines[rank]`` to the next slower one, if any."""
        if rank == len(self._steps):
            return data
        return np.maximum.reduceat(data, self._steps[rank].starts)

    def starts(self, rank: int) -> Array:
        """Give the sample of the first timeline on which each of another's lies."""
        samples = np.arange(self.timelines[0].n_times)
        for step in self._steps[:rank]:
            samples = samples[step.starts]
        return samples

    def lower(self, data: Array, rank: int) -> Array:
        """Low-pass signals and carry them to ``timelines[rank]``."""
        if not rank:
            return data
        return Decimator(self.timelines[0], self.timelines[rank].sfreq).down(
            data, data.dtype.type
        )
