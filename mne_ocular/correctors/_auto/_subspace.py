"""The ocular subspace, and spatial filters that pass it and little else."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..._utils import Array
from ...numerics.robust import covariance
from ...numerics.rows import groups
from ...numerics.timeline import Timeline
from ._timing import Timing

CROSSOVERS = (0.05, 0.013)  # s, of the Gaussians that part the bands near 4 and 14 Hz
_STUDIED = 240.0  # s of data that suffice
_STRETCH = 20.0  # s, of each of the stretches that make them up
_WHOLE = 0.7  # the share of full stretches from which the shorter ones are left out
_EMPTY = 1e-9  # the relative variance of a direction that a reference has taken out


@dataclass(frozen=True, eq=False)
class Subspace:
    """The directions, or axes, in which the eyes show at the electrodes.

    ``filters`` has a spatial filter for each of three bands and each axis, which
    passes that axis's ``patterns`` whole and none of the others. The ``blind`` filters
    pass none. The background has unit variance in the steps of all of them. Blinks lie
    on the first axis, and ``horizontal`` marks the axis of sideways movement. If that
    is too small to see singly, the filter ``outright`` gives it, with whatever else is
    slow in its pattern.
    """

    patterns: Annotated[Array, "electrodes", "k"]
    filters: Annotated[Array, 3, "k", "electrodes"]
    blind: Annotated[Array, "blind", "electrodes"]
    horizontal: Annotated[Array, "k"]
    outright: Annotated[Array, "electrodes"] | None = None

    def scaled(self, scales: Array) -> "Subspace":
        """Give the subspace for electrodes that are multiplied by scales."""
        return Subspace(
            self.patterns * scales,
            self.filters / scales.T,
            self.blind / scales.T,
            self.horizontal,
            None if self.outright is None else self.outright / scales[:, 0],
        )

    def project(self, data: Array, timeline: Timeline) -> Array:
        """Pass each band of the electrodes through its filters, shape (k, n_times)."""
        slow, middle, fast = self.filters.astype(data.dtype)
        parts = np.split(np.vstack([slow - middle, middle - fast, fast]) @ data, 3)
        for part, width in zip(parts, CROSSOVERS, strict=False):
            parts[-1] += timeline.smooth(part, width)
        return parts[-1].copy()


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some stretches of a recording, laid end to end."""

    index: Array
    timeline: Timeline

    @classmethod
    def of(cls, timing: Timing) -> "Excerpt":
        """Take stretches from all over the recording, and those with most blinks."""
        timeline = timing.timeline
        blocks = np.array(list(timeline.blocks(timeline.samples(_STRETCH))))
        count = round(len(blocks) * _STUDIED * timeline.sfreq / timeline.n_times)
        if count >= len(blocks):
            return cls(np.arange(timeline.n_times), timeline)
        active = np.add.reduceat((timing.blinks | timing.saccades) * 1, blocks[:, 0])
        even = np.linspace(0, len(blocks) - 1, count - count // 3).astype(int)
        blocks = blocks[np.union1d(even, np.argsort(-active)[: count // 3])]
        # Stretches of one length are filtered all at once, which is much quicker.
        whole = np.diff(blocks)[:, 0] == np.diff(blocks).max()
        if whole.mean() > _WHOLE:
            blocks = blocks[whole]
        edges = np.r_[0, np.cumsum(np.diff(blocks))]
        return cls(
            np.flatnonzero(timeline.mask(blocks)), Timeline(timeline.sfreq, edges)
        )

    def __call__(self, data: Array) -> Array:
        """Cut the stretches out of signals."""
        return data if data.shape[-1] == len(self.index) else data.take(self.index, -1)


def whitening(samples: Array) -> Array:
    """Whiten samples within their rank; less so for many electrodes or few samples."""
    variances, axes = np.linalg.eigh(covariance(samples))
    kept = variances > _EMPTY * variances[-1]
    if not kept.any():
        return np.empty((0, len(samples)))
    n, count = samples.shape
    load = 0.3 * np.sqrt(2 * n / count) * min(n / 16, 1) * np.median(variances[kept])
    return axes[:, kept].T / np.sqrt(variances[kept] + load)[:, None]


def quiet_samples(data: Array, timeline: Timeline, busy: Array, reach: float) -> Array:
    """Take samples that lie further than some seconds from busy ones and from joins."""
    busy = busy.copy()
    busy[np.r_[timeline.edges[:-1], timeline.edges[1:] - 1]] = True
    for mask in (timeline.widen(busy, reach), busy, np.zeros_like(busy)):
        if len(index := np.flatnonzero(~mask)) > 0.05 * len(mask):
            break
    return data.take(index[:: max(len(index) // 8000, 1)], axis=1)


def band_whitening(data: Array, timeline: Timeline, busy: Array) -> list[Array]:
    """Whiten the background of the middle and of the fast band."""
    smooth = timeline.smooth(data, CROSSOVERS[1])
    fast = quiet_samples(data, timeline, busy, CROSSOVERS[1])
    fast -= quiet_samples(smooth, timeline, busy, CROSSOVERS[1])
    for rows in groups(len(data)):
        smooth[rows] -= timeline.smooth(data[rows], CROSSOVERS[0])
    middle = quiet_samples(smooth, timeline, busy, CROSSOVERS[0])
    return [whitening(middle), whitening(fast)]


def make_subspace(
    patterns: Array, horizontal: Array, whites: list[Array], steps: Array, quiet: Array
) -> Subspace:
    """Make the patterns orthogonal, in their order, and find their filters.

    The horizontal one stays as it is, so that sideways movement shows on no other axis.
    ``whites`` whiten the three bands, and ``steps`` the ``quiet`` step sizes.
    """
    k = patterns.shape[1]
    triangle = np.linalg.qr(whites[0] @ patterns)[1]
    triangle[:, horizontal] *= horizontal[:, None]
    patterns = patterns @ np.linalg.pinv(triangle * np.sign(np.diag(triangle))[:, None])
    filters = np.array([np.linalg.pinv(white @ patterns) @ white for white in whites])
    size = (filters[0] @ quiet).std(axis=1) + 1e-30
    blind = np.linalg.svd(steps @ patterns)[0][:, k:].T @ steps
    blind /= (blind @ quiet).std(axis=1, keepdims=True) + 1e-30
    return Subspace(patterns * size, filters / size[:, None], blind, horizontal)
