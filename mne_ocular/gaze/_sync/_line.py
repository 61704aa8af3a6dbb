"""The straight line that relates two clocks, and its fit to matched moments."""

from typing import NamedTuple

import numpy as np

from ..._utils import Array

#: The largest difference in rate that is searched. Quartz clocks differ by under
#: 100 ppm; a camera that runs at 59.94 Hz and counts 60 is off by 1,000.
MAX_DRIFT = 2e-3
#: Seconds within which two times are the same; a 30 Hz tracker stamps this coarsely.
TOLERANCE = 0.03
#: Seconds by which a tracker's samples may trail its triggers.
LATENCY = 0.2
_DRIFTS = np.linspace(-MAX_DRIFT, MAX_DRIFT, 801)


class SynchronizationError(ValueError):
    """There is no convincing match between the tracker's data and the EEG."""


class Line(NamedTuple):
    """Seconds in the Raw as ``offset + rate * seconds since the first gaze sample``."""

    offset: float
    rate: float = 1.0

    def __call__(self, times: Array | float) -> Array:
        """Convert the tracker's times to the Raw's."""
        return self.offset + self.rate * np.asarray(times)

    def inverse(self, times: Array | float) -> Array:
        """Convert the Raw's times to the tracker's."""
        return (np.asarray(times) - self.offset) / self.rate

    def later(self, seconds: float) -> "Line":
        """Give the line that puts the gaze this much later."""
        return Line(self.offset + seconds, self.rate)

    def residuals(self, pairs: Array) -> Array:
        """Give how much later in the Raw each row of (tracker, Raw) times lies."""
        return pairs[:, 1] - self(pairs[:, 0])


def fit_lines(groups: list[Array], resolution: float, rate: float = 1.0) -> list[Line]:
    """Fit parallel lines to groups of pairs, by least squares without the outliers.

    A third column weighs the pairs. No residual within ``resolution`` seconds is an
    outlier, and ``rate`` stands unless the pairs lie some seconds apart.
    """
    pairs = np.vstack(groups)
    group = np.repeat(np.arange(len(groups)), [len(own) for own in groups])
    times, gaps = pairs[:, 0], Line(0, rate).residuals(pairs)
    used = weights = pairs[:, 2] if pairs.shape[1] > 2 else np.ones(len(pairs))
    prior = weights.mean() * (2 * resolution / MAX_DRIFT) ** 2  # as of a usual drift
    for _ in range(4):
        total = np.bincount(group, used)
        centre, level = (np.bincount(group, used * v) / total for v in (times, gaps))
        away, rest = times - centre[group], gaps - level[group]
        slope = (used * away) @ rest / ((used * away) @ away + prior)
        slope = min(max(slope, 1 - MAX_DRIFT - rate), 1 + MAX_DRIFT - rate)
        error = np.abs(rest - slope * away)
        if error.max() <= resolution:
            break
        is_close = error <= max(5 * np.median(error), resolution)
        used = weights * np.where(is_close, 1, 1e-9)  # so that no group is empty
    return [Line(float(at), float(rate + slope)) for at in level - slope * centre]


def on_main_lines(groups: list[Array], jitter: float) -> list[Array]:
    """Keep in each group the pairs of its fullest line, all lines being parallel.

    Least squares would take a small jump for drift. The drift is therefore the one that
    most couples of pairs agree on, and near couples are more than distant ones.
    """

    def closeness(distances: Array) -> Array:
        return np.exp(-((distances / (2 * jitter)) ** 2))

    couples = [own[k:] - own[:-k] for own in groups for k in 2 ** np.arange(9)]
    apart, later = np.vstack(couples)[:, :2].T
    votes = [closeness(later - (1 + drift) * apart).sum() for drift in _DRIFTS]
    slanted = Line(0, 1 + _DRIFTS[np.argmax(votes)])
    kept = []
    for own in groups:
        distances = np.subtract.outer(*[slanted.residuals(own)] * 2)
        fullest = distances[closeness(distances).sum(axis=1).argmax()]
        kept.append(own[np.abs(fullest) <= 4 * jitter])
    return kept
