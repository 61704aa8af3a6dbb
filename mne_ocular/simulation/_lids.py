"""When and how the eyelids close."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ._signals import between, renewal, within

#: The least time from one blink's onset to the next, in seconds.
REFRACTORY = 0.45


@dataclass
class Lids:
    """What blinks and long closures do to the lids and the eyes."""

    closure: Array  # (2, n_times): left and right, 0 open and 1 closed
    roll: Array  # (2, n_times): degrees that both eyes turn inwards and upwards
    blinks: Array  # (n_blinks, 2): start, stop


def blink_onsets(
    rng: np.random.Generator, duration: float, rate: float, stimuli: Array
) -> Array:
    """Draw skewed intervals; where there are stimuli, most blinks follow one."""
    if rate == 0:
        return np.empty(0)
    onsets = renewal(rng, duration, 1 / rate, REFRACTORY, 1.5)
    if len(stimuli):
        # People hold a blink back until they have taken a stimulus in.
        latest = np.maximum(stimuli.searchsorted(onsets) - 1, 0)
        deferred = stimuli[latest] + 0.25 + rng.gamma(3.0, 0.08, len(onsets))
        first = np.diff(latest, prepend=-1) > 0
        onsets = np.where(first & (rng.random(len(onsets)) < 0.7), deferred, onsets)
        onsets.sort()
        for index in range(1, len(onsets)):
            onsets[index] = max(onsets[index], onsets[index - 1] + REFRACTORY)
    return onsets[onsets < duration]


def closure_spans(rng: np.random.Generator, duration: float, count: int) -> Array:
    """Draw closures of 2 to 6 s, one in each equal share of the recording."""
    if count * 8 > duration:
        raise ValueError(
            f"n_closures={count} needs at least {count * 8} s; got {duration:.1f} s."
        )
    share = duration / max(count, 1)
    lengths = rng.uniform(2, 6, count)
    starts = share * np.arange(count) + 1 + rng.random(count) * (share - lengths - 2)
    return np.column_stack([starts, starts + lengths])


def _ease(progress: Array) -> Array:
    """Rise from 0 to 1 with no jump in velocity."""
    return np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2


def _stroke(times: Array, down: float, hold: float, up: float, tail: float) -> Array:
    """Close, stay closed, and open with a velocity that peaks early and trails off."""
    opening = np.clip((times - down - hold) / up, 0, 1)
    return _ease(times / down) * (1 - opening) ** tail * (1 + tail * opening)


def natural_lids(
    rng: np.random.Generator, times: Array, onsets: Array, closed: Array
) -> Lids:
    """Make blinks that each have their own depth, timing and eye movement.

    The lid falls in about 90 ms and rises in about 250 ms (VanderWerf et al. 2003), and
    many spontaneous blinks are incomplete. The eyes dip 1 to 5 degrees down and inwards
    in a blink, and roll slowly upwards in a long closure (Collewijn et al. 1985).
    """
    closure, roll = np.zeros((2, 2, len(times)))
    pace = rng.lognormal(0, 0.1)  # this person's
    blinks = []
    for onset in onsets:
        down, up = pace * np.array([0.09, 0.25]) * rng.lognormal(0, (0.15, 0.2))
        hold, tail = rng.exponential(0.015), rng.uniform(2.5, 4.0)
        depth = min(rng.normal(0.9, 0.15), 1.0) * rng.normal(1, 0.02, (2, 1))
        dip = rng.uniform((1, -5), (3, -1))[:, None]
        stop = onset + down + hold + up
        if within(np.array([onset, stop]), closed).any():
            continue
        span = between(times, onset, stop)
        since = times[span] - onset
        closure[:, span] += depth * _stroke(since, down, hold, up, tail)
        # The eye is back in place before the lid is.
        roll[:, span] += dip * _stroke(since, 0.8 * down, hold, 0.6 * up, tail)
        blinks.append((onset, stop))
    for start, stop in closed:
        span = between(times, start, stop)
        since, left = times[span] - start, stop - times[span]
        closure[:, span] = _stroke(since, 0.2, stop - start - 0.55, 0.35, 3.0)
        roll[1, span] = rng.uniform(5, 20) * _ease(since / 1.5) * _ease(left / 0.4)
    return Lids(np.clip(closure, 0, 1), roll, np.reshape(blinks, (-1, 2)))


def thesis_lids(
    rng: np.random.Generator, times: Array, onsets: Array, closed: Array
) -> Lids:
    """Make the asymmetric peaks of the thesis's equation 4.5, about 1 high.

    The time constants are those of its Figure 4.1. It does not print their spread, so
    they vary by 10% between people and between blinks, and the height by 15%.
    """
    lids = natural_lids(rng, times, np.empty(0), closed)
    person = np.array([0.09, 0.03]) * rng.lognormal(0, 0.1, 2)
    blinks = []
    for onset in onsets[~within(onsets, closed)]:
        fall, rise = person * rng.lognormal(0, 0.1, 2)
        span = between(times, onset - 0.2, onset + 1.5)
        before = onset + 0.1 - times[span]
        peak = np.exp(before / fall - 2 * np.logaddexp(0, before / rise))
        # The greatest value of the expression above, found by setting its slope to 0.
        share = rise / (2 * fall)
        peak /= (share / (1 - share)) ** (2 * share) * (1 - share) ** 2
        lids.closure[:, span] += rng.lognormal(0, 0.15) * peak
        blinks.append(times[span][peak >= min(0.05, peak.max())][[0, -1]])
    lids.blinks = np.reshape(blinks, (-1, 2))
    return lids
