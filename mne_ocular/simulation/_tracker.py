"""What a video eye tracker reports of the true gaze."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ._signals import Streams, renewal, wander, within


@dataclass(frozen=True, kw_only=True)
class Tracker:
    """The settings of a simulated eye tracker.

    The defaults are those of an ordinary video tracker for research.

    Parameters
    ----------
    sfreq : float | None
        Samples a second. None takes the EEG's rate.
    noise : float
        The RMS of the white noise on each axis, in degrees. The eyelid opening, which
        is 1 at rest, gets 0.4 times this number.
    slow_error : float
        The RMS of an error on each axis that changes over about 20 s, in degrees.
    latency : float
        Seconds by which the reported gaze trails the eyes.
    lost : float
        The share of time without track while the eyes are open, in spells of about half
        a second.
    blind_in_blinks : bool
        Whether the lid hides the pupil. If so, gaze seems to drop while the pupil is
        partly covered, and is lost once the lid is half closed.
    """

    sfreq: float | None = 500.0
    noise: float = 0.05
    slow_error: float = 0.3
    latency: float = 0.01
    lost: float = 0.02
    blind_in_blinks: bool = True

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < np.inf:
            raise ValueError(f"sfreq must be positive or None; got {self.sfreq}.")
        for name in ("noise", "slow_error"):
            if not 0 <= getattr(self, name) < np.inf:
                raise ValueError(
                    f"{name} must be 0 or more; got {getattr(self, name)}."
                )
        if not np.isfinite(self.latency):
            raise ValueError(f"latency must be finite; got {self.latency}.")
        if not 0 <= self.lost < 1:
            raise ValueError(f"lost must be from 0 to below 1; got {self.lost}.")


PERFECT = Tracker(
    sfreq=None, noise=0, slow_error=0, latency=0, lost=0, blind_in_blinks=False
)


def lost_spans(rng: np.random.Generator, duration: float, share: float) -> Array:
    """Draw the spells without track, with shape (n_spells, 2)."""
    if share == 0:
        return np.empty((0, 2))
    starts = renewal(rng, duration, 0.5 / share, 0.5, 2.0)
    lengths = 0.05 + rng.gamma(2.0, 0.225, len(starts))
    stops = np.minimum(starts + lengths, np.r_[starts[1:], duration])
    return np.column_stack([starts, stops])


def measure(
    tracker: Tracker,
    stream: Streams,
    stamps: Array,
    times: Array,
    truth: Array,
    lost: Array,
) -> Array:
    """Give x, y and eyelid opening at `stamps`, from those and closure at `times`."""
    *rows, closure = (np.interp(stamps - tracker.latency, times, row) for row in truth)
    seen = np.array(rows)
    noise = stream("tracker noise").standard_normal(seen.shape)
    seen += tracker.noise * np.array([[1], [1], [0.4]]) * noise
    for axis, name in zip(seen, "xy", strict=False):
        axis += tracker.slow_error * wander(stream(f"tracker {name}"), stamps, 20.0)
    if tracker.blind_in_blinks:
        # The visible part of a half-covered pupil has its centre some degrees too low.
        seen[1] -= 20 * np.maximum(closure - 0.25, 0)
        seen[:2, closure > 0.5] = np.nan
    seen[:, within(stamps, lost)] = np.nan
    return seen
