"""Estimate an electrode from the others where it alone is marked bad.

A method then needs no notion of a channel that is missing for a while. It learns
nothing of the fault, and since the estimate holds the eyes' signal, its weights stay
true.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..numerics.timeline import Timeline

_STRETCH = 2.0  # s; each is centred, so that drift does not decide the estimate
_STRETCHES = 60  # from all over the recording, that give the covariance
_RIDGE = 1e-3  # of each channel's variance
_LONGEST = 10.0  # s that are estimated at once
_ANCHOR = 0.02  # s beside a span over which the estimate is made to meet the channel

Read = Callable[[Sequence[str], int, int], Array]


@dataclass(frozen=True, eq=False)
class Patch:
    """The ``values`` that stand in for one channel at some sorted ``samples``."""

    samples: Array
    values: Array

    def apply(self, row: Array, start: int) -> None:
        """Put the values into a stretch of the channel that begins at ``start``."""
        part = slice(*self.samples.searchsorted([start, start + len(row)]))
        row[self.samples[part] - start] = self.values[part]


def make_patches(
    read: Read, timeline: Timeline, names: Sequence[str], spans: Mapping[str, Array]
) -> dict[str, Patch]:
    """Estimate electrodes within their spans, which are sorted and do not overlap."""
    if not spans:
        return {}
    samples = {
        name: np.concatenate([np.arange(*span) for span in own])
        for name, own in spans.items()
    }
    holes = {
        names.index(name): Patch(own, np.broadcast_to(np.nan, own.shape))
        for name, own in samples.items()
    }

    def read_known(start: int, stop: int) -> Array:
        data = read(names, start, stop)
        for row, hole in holes.items():
            hole.apply(data[row], start)
        return data

    cov = _covariance(read_known, timeline)
    longest, anchor = timeline.samples(_LONGEST), timeline.samples(_ANCHOR)
    patches = {}
    for name, own in spans.items():
        parts = []
        for start, stop in own.tolist():
            first, last = timeline.segment_at(start)
            a, b = max(start - anchor, first), min(stop + anchor, last)
            row, stretches = names.index(name), range(a, b, longest)
            known = np.logical_and.reduce(
                [_is_finite(read_known(i, min(i + longest, b))) for i in stretches]
            )
            weights = _weights(cov, row, known)
            estimate, seen = np.hstack(
                [
                    (weights @ data[known], data[row])
                    for data in (read_known(i, min(i + longest, b)) for i in stretches)
                ]
            )
            estimate += _offset(seen - estimate, start - a, stop - a)
            parts.append(estimate[start - a : stop - a])
        patches[name] = Patch(samples[name], np.concatenate(parts))
    return patches


def _is_finite(data: Array) -> Array:
    return np.asarray(np.isfinite(data).all(axis=1))


def _covariance(read: Callable[[int, int], Array], timeline: Timeline) -> Array:
    """Estimate the covariance of the electrodes from data with holes."""
    blocks = list(timeline.blocks(timeline.samples(_STRETCH)))
    gram, counts = 0.0, 0.0
    for start, stop in blocks[:: max(len(blocks) // _STRETCHES, 1)]:
        data = read(start, stop)
        whole = _is_finite(data)
        data[~whole] = 0
        data -= data.mean(axis=1, keepdims=True)
        gram, counts = gram + data @ data.T, counts + whole * (stop - start)
    root = np.sqrt(np.maximum(counts, 1))
    return np.asarray(gram / np.outer(root, root))


def _weights(cov: Array, row: int, known: Array) -> Array:
    """Regress one electrode on those that are known."""
    size = np.sqrt(np.diag(cov))[known]
    size[size == 0] = 1
    gram = cov[np.ix_(known, known)] / np.outer(size, size) + _RIDGE * np.eye(len(size))
    return np.linalg.solve(gram, cov[known, row] / size) / size


def _offset(error: Array, start: int, stop: int) -> Array | float:
    """Return the line that joins the errors seen on either side of a span."""
    sides = ((start, error[:start]), (stop, error[stop:]))
    ends = [(at, np.nanmean(side)) for at, side in sides if np.isfinite(side).any()]
    return np.interp(np.arange(len(error)), *np.array(ends).T) if ends else 0.0
