"""The straight line that relates two clocks, and its fit to matched moments."""

from typing import NamedTuple

import numpy as np

from ..._utils import Array

#: The largest difference in rate that is searched. Quartz clocks differ by under
#: 100 ppm; a camera that runs at 59.94 Hz and counts 60 is off by 1,000.
MAX_DRIFT = 2e-3
_CLOSE = 0.04  # s; true pairs lie this near their line, and most chance ones do not
_SPARSE = 2.5  # times the usual span of three pairs


class SynchronizationError(ValueError):
    """There is no convincing match between the tracker's data and the EEG."""


class MismatchError(SynchronizationError):
    """The triggers match, but the eyes in the two recordings are not the same."""


class ClockJumpError(SynchronizationError):
    """Two parts of the recording match at different offsets.

    ``line`` fits one of them, which lasts for the ``matched`` seconds of the Raw.
    """

    def __init__(
        self,
        size: float,
        time: float,
        line: "Line",
        matched: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(size, time, line, matched)
        self.size, self.time, self.line, self.matched = size, time, line, matched

    def __str__(self) -> str:
        return (
            f"One of the clocks jumps: the part near {self.time:.0f} s in the Raw is "
            f"{abs(self.size):.3f} s out of step with the rest, and no part can be "
            "matched by itself. A recording was paused, joined or lost samples."
        )


class Line(NamedTuple):
    """Seconds in the Raw as ``offset + rate * seconds since the first gaze sample``."""

    offset: float
    rate: float = 1.0

    def __call__(self, times: Array | float) -> Array:
        """Convert the tracker's times to the Raw's."""
        return self.offset + self.rate * np.asarray(times)

    def inverse(self, times: Array) -> Array:
        """Convert the Raw's times to the tracker's."""
        return (times - self.offset) / self.rate


class Match(NamedTuple):
    """A line, and the moments that bear it out as rows of (tracker, Raw) times."""

    line: Line
    pairs: Array

    @property
    def residuals(self) -> Array:
        """Seconds by which each moment is later in the Raw than the line says."""
        return self.pairs[:, 1] - self.line(self.pairs[:, 0])


def dense_pairs(match: Match) -> Array:
    """Leave out the lone pairs at either end, which chance gives beyond a jump."""
    pairs = match.pairs[np.abs(match.residuals) < _CLOSE]
    if len(pairs) < 4:
        return pairs
    times = pairs[:, 1]
    steps = times[2:] - times[:-2]
    dense = np.flatnonzero(steps <= _SPARSE * np.median(steps))
    return pairs[dense[0] : dense[-1] + 3]


def fit_line(pairs: Array, resolution: float, weights: Array | None = None) -> Line:
    """Fit by least squares, leaving out outliers beyond ``resolution`` seconds."""
    times, gaps = pairs[:, 0], pairs[:, 1] - pairs[:, 0]
    weights = np.ones(len(pairs)) if weights is None else weights
    used = weights
    for _ in range(4):
        centre, level = used @ times / used.sum(), used @ gaps / used.sum()
        weighted = used * (times - centre)
        slope = weighted @ (gaps - level) / max(weighted @ (times - centre), 1e-12)
        slope = min(max(slope, -MAX_DRIFT), MAX_DRIFT)
        error = np.abs(gaps - level - slope * (times - centre))
        if error.max() <= resolution:
            break
        used = weights * (error <= max(5 * np.median(error), resolution))
    return Line(float(level - slope * centre), float(1 + slope))
