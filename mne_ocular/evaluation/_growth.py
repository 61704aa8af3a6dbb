"""Where a correction added signal, channel by channel and second by second."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..recording import Recording
from ._inputs import read_finite

#: Of its type's usual size, below which a channel is flat and its changes are rounding.
FLAT = 0.05


@dataclass(frozen=True)
class Growth:
    """The standard deviation of the targets before and after, in their usual size."""

    overall: Array  # (2, n_targets)
    seconds: Array  # (2, n_targets, n_seconds); a shorter epoch counts as one

    def grown(self, factor: float) -> Array:
        """Mark the seconds of each channel that grew by more than a factor."""
        was, now = self.seconds
        return now > factor * np.maximum(was, FLAT)

    def grown_overall(self, factor: float) -> Array:
        """Mark the channels that grew by more than a factor."""
        was, now = self.overall
        return now > factor * np.maximum(was, FLAT)


def measure_growth(before: Recording, after: Recording) -> Growth:
    """Measure one channel at a time, so that little memory is needed."""
    timeline, names = before.timeline, before.roles.targets
    starts = np.array([start for start, _ in timeline.blocks(timeline.samples(1.0))])
    counts = np.diff(starts, append=before.n_times)
    whole = counts >= counts.max() / 2
    overall = np.empty((2, len(names)))
    seconds = np.empty((2, len(names), whole.sum()))
    for row, (name, scale) in enumerate(zip(names, before.scales(names), strict=True)):
        for side, recording in enumerate((before, after)):
            data = read_finite(recording, [name])[0] / scale
            overall[side, row] = data.std()
            data -= np.repeat(np.add.reduceat(data, starts) / counts, counts)
            seconds[side, row] = np.sqrt(np.add.reduceat(data**2, starts) / counts)[
                whole
            ]
    return Growth(overall, seconds)
