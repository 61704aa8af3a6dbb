"""The slow part and the roughness of the electrodes as stored, free of mains hum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import MAINS, Array
from ..numerics.correlation import pad
from ..numerics.timeline import Bins
from ._survey import BLOCK_VALUES

_CYCLES = 3  # of the wave that measures roughness, in two bins: 24 Hz at 16 Hz bins
_OVERFLOWS = 1e15  # a value whose square single precision can hardly hold


@dataclass(frozen=True, eq=False)
class Profile:
    """Two values for each channel and bin, of shape (n_names, n_bins).

    ``levels`` is the signal below about 6 Hz. ``roughness`` is the magnitude of that
    near 24 Hz, where the eyes give next to nothing. Both are NaN near a sample that is
    not finite.
    """

    names: tuple[str, ...]
    bins: Bins
    levels: Array
    roughness: Array

    @classmethod
    def of(
        cls,
        read: Callable[[Sequence[str], int, int], Array],
        names: Sequence[str],
        bins: Bins,
    ) -> "Profile":
        """Go through the channels, with a window of two bins around each bin."""
        step, fine = bins.step, bins.fine
        kernels = _kernels(step, fine.sfreq)
        halves = np.hstack(np.split(kernels, 2))
        levels = np.empty((len(names), bins.timeline.n_times))
        roughness = np.empty(levels.shape, np.float32)
        for start, stop in fine.blocks(
            max(BLOCK_VALUES // len(names) // step, 8) * step
        ):
            own, (first, last) = bins.between(start, stop), fine.segment_at(start)
            a = start - step // 2
            b = a + (own.stop - own.start + 1) * step
            data = read(names, max(a, first), min(b, last))
            if a < first or b > last:
                data = pad(data, max(first - a, 0), max(b - last, 0), "symmetric")
            with np.errstate(all="ignore"):
                parts = (data.reshape(-1, step) @ halves).reshape(len(names), -1, 4)
                levels[:, own] = parts[:, :-1, 0] + parts[:, 1:, 2]
                roughness[:, own] = abs(parts[:, :-1, 1] + parts[:, 1:, 3])
        broken = ~((abs(levels) < _OVERFLOWS) & np.isfinite(roughness))
        levels[broken], roughness[broken] = np.nan, np.nan
        return cls(tuple(names), bins, levels, roughness)

    def changes(self, index: Array, lag: int = 1) -> Array:
        """Give the levels in some bins, less those ``lag`` before in their segments."""
        edges = self.bins.timeline.edges
        earlier = np.maximum(index - lag, edges[edges.searchsorted(index, "right") - 1])
        change = np.empty((len(self.levels), len(index)), np.float32)
        for row, levels in zip(change, self.levels, strict=True):
            row[:] = levels.take(index) - levels.take(earlier)
        return change


def _kernels(step: int, sfreq: float) -> Array:
    """Give a Hann window, and a wave under it, both with zeros at the mains."""
    place = (np.arange(2 * step) + 0.5) / (2 * step) - 0.5
    window = np.cos(np.pi * place) ** 2
    wave = np.cos(2 * np.pi * min(_CYCLES, step / 2) * place + (step < 4) * np.pi / 4)
    mains = [freq for freq in MAINS if freq < sfreq / 2]
    shapes = np.cos(2 * np.pi * np.outer(place * 2 * step / sfreq, [0, *mains]))
    weighted = window[:, None] * shapes
    inverse = weighted @ np.linalg.pinv(shapes.T @ weighted)
    rough = window * wave - inverse @ (shapes.T @ (window * wave))
    return np.column_stack([inverse[:, 0], 2 * rough / window.sum()])
