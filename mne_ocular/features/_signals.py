"""A copy of some electrodes in the band of the eyes, free of hum and of faults."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline
from ..recording import Recording

RATE = 80.0  # Hz: that of the detector, and the least of the signals
_BAND = (31.0, 47.0)  # Hz: blinks and steps lie below the first, mains above the second
_IN_MEMORY = 2**25  # values; a longer copy is kept in a temporary file


@dataclass(frozen=True, eq=False)
class Signals:
    """The channels ``names`` on ``decimator.coarse``, each divided by its ``scales``.

    Each had its level at the ``start`` taken off first, and in a Raw at each join.
    ``usable`` marks what is neither annotated as bad nor junk, and ``sound`` those of
    its samples in which no channel is estimated from the others.
    """

    names: tuple[str, ...]
    data: Array
    scales: Array
    start: Array
    decimator: Decimator
    usable: Array
    sound: Array

    @property
    def timeline(self) -> Timeline:
        """The time axis of the copy."""
        return self.decimator.coarse

    def rows(self, names: Sequence[str]) -> list[int]:
        """Return the rows that hold these channels."""
        return [self.names.index(name) for name in names]


def read_signals(recording: Recording, names: Sequence[str]) -> Signals:
    """Copy channels of a recording that has been weighed."""
    decimator = Decimator(recording.timeline, RATE, _BAND)
    timeline, survey = decimator.coarse, recording.survey
    scales, rows = recording.scales(names), survey.rows(names)
    # Single precision could not hold an amplifier's offset and the signal on it.
    levels = survey.downsampled[:, survey.timeline.edges[:-1]][rows]

    def read(start: int, stop: int) -> Array:
        segment = recording.timeline.edges.searchsorted(start, "right") - 1
        block = recording.read(names, start, stop)
        level = levels[:, [segment * (recording.kind == "raw")]]
        return np.subtract(block, level, out=np.empty(block.shape, np.float32))

    data = decimator.down(read, np.float32, _empty(len(names), timeline.n_times))
    data /= scales.astype(np.float32)
    usable = ~decimator.any(~recording.unmarked() | recording.junk())
    sound = usable & ~decimator.any(recording.estimated(names))
    return Signals(tuple(names), data, scales, levels[:, :1], decimator, usable, sound)


def _empty(n_rows: int, n_times: int) -> Array:
    if n_rows * n_times < _IN_MEMORY:
        return np.empty((n_rows, n_times), np.float32)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.float32, "w+", shape=(n_rows, n_times)))
