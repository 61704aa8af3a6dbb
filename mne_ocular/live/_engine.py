"""What a method gives :class:`Stream` in order to run live, and what it is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._utils import Array
from ..numerics.causal import hold
from ..recording import LOST, THRESHOLDS, Derivation, Filter, Roles, marked_lost

# Stands in, live, for taking the drift off a DC-coupled recording.
DRIFT_FILTER = Filter(0.05, "causal1")


@dataclass(frozen=True, eq=False)
class Chunk:
    """The next samples, at least one, to be read and not written.

    ``electrodes`` has the rows of ``Roles.electrodes``, targets first, and is always
    finite: a missing value repeats the last good one, and ``valid``, of shape
    (n_times,), is False there. ``gaze`` has a row for each axis, with the eyes merged,
    and ``eyelid`` one row or none; both are NaN where track is lost.
    """

    electrodes: Array
    gaze: Array
    eyelid: Array
    valid: Array
    rows: dict[str, int]

    def read(self, names: Sequence[str]) -> Array:
        """Copy out electrodes by name, shape (n_names, n_times)."""
        return self.electrodes[[self.rows[name] for name in names]]

    def derive(self, derivations: Sequence[Derivation]) -> Array:
        """Return derivations, shape (n, n_times)."""
        data = self.read([anode for anode, _ in derivations])
        for row, (_, cathode) in zip(data, derivations, strict=True):
            if cathode:
                row -= self.electrodes[self.rows[cathode]]
        return data


class Engine(Protocol):
    """The state of one live run of a method."""

    @property
    def delay(self) -> int:
        """The number of samples by which the artifact trails the input."""

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact ``delay`` samples ago, shape (n_targets, n_times)."""


class ChunkReader:
    """Turns arrays with named rows into chunks, filling in what is missing."""

    def __init__(self, roles: Roles, names: Sequence[str]) -> None:
        index = {name: row for row, name in enumerate(names)}
        self.electrodes = np.array([index[name] for name in roles.electrodes])
        self._rows = {name: row for row, name in enumerate(roles.electrodes)}
        self._axes = [[index[name] for name in axis] for axis in roles.gaze]
        eyelid = [index[roles.eyelid]] if roles.eyelid else []
        self._tracker = np.array([axis[0] for axis in self._axes] + eyelid, int)
        self._lost = index.get(LOST)
        self._filled = {index[n]: n for n in roles.tracker if n in THRESHOLDS}
        self._last = np.zeros(len(self.electrodes))
        # For each further eye, the sum and the count of its offsets from the first.
        self._offsets = {row: np.zeros(2) for axis in self._axes for row in axis[1:]}

    def __call__(self, data: Array) -> Chunk:
        electrodes = data.take(self.electrodes, 0)
        valid = np.asarray(np.isfinite(electrodes).all(axis=0))
        if not valid.all():
            electrodes = hold(electrodes, self._last)
        self._last = electrodes[:, -1].copy()
        if self._lost is not None and self._filled:
            data = data.copy()
            for row, name in self._filled.items():
                data[row, marked_lost(data[self._lost], name)] = np.nan
        tracker = _nan_where_lost(data.take(self._tracker, 0))
        gaze, eyelid = tracker[: len(self._axes)], tracker[len(self._axes) :]
        for axis, rows in zip(gaze, self._axes, strict=True):
            for row in rows[1:]:
                self._merge(axis, _nan_where_lost(data[row]), self._offsets[row])
        gaze += 0 * gaze.sum(axis=0)  # an axis that is lost takes the other with it
        return Chunk(electrodes, gaze, eyelid, valid, self._rows)

    @staticmethod
    def _merge(axis: Array, other: Array, totals: Array) -> None:
        """Average another eye in, less its mean offset so far, so no loss is a step."""
        both = ~np.isnan(offset := other - axis)
        sums = np.cumsum([np.where(both, offset, 0), both], axis=1) + totals[:, None]
        totals[:] = sums[:, -1]
        other = other - sums[0] / np.maximum(sums[1], 1)
        axis[both] = (axis[both] + other[both]) / 2
        np.copyto(axis, other, where=np.isnan(axis))


def _nan_where_lost(data: Array) -> Array:
    return np.where(np.isfinite(data), data, np.nan)
