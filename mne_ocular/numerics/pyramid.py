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

    def split(self, data: Array) -> list[Array]:
        """Split signals of shape (n, n_times) into bands, the fastest first."""
        bands = []
        for step in self._steps:
            coarse = step.down(data, data.dtype.type)
            bands.append(data - step.up(coarse))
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


def inpaint(
    data: Array, gaps: Array, timeline: Timeline, sigmas: Sequence[float]
) -> Array:
    """Predict a 1/f signal in gaps of any length from what lies around them.

    Each scale, the widest first, adds the local mean of what is still unexplained.
    Far from known samples only the wide scales count.
    """
    known = (~gaps).astype(data.dtype)
    result = np.zeros_like(data)
    for rank, sigma in enumerate(sigmas):
        sums = timeline.smooth(np.vstack([(data - result) * known, known]), sigma)
        result += sums[:-1] / (sums[-1] + (0.1 if rank else 1e-3))
    return result
