"""Learn again where the averages of an experiment still show sideways saccades."""

from dataclasses import replace

import numpy as np

from ..._utils import Array
from ...numerics.timeline import missing
from ...recording import FEWEST_TRIALS, Recording
from ._head import Head
from ._learning import Learnt, learn, with_sources
from ._messages import report_small_saccades
from ._observation import Observation
from ._small_saccades import SmallSaccades, find_small_saccades

# The variance of the horizontal source from trial to trial, over the background's, from
# which single saccades are clear enough to be removed one by one
_VARIED = 4.0
# That of all movements on the scalp, from which they give patterns of their own
_EXPLORING = 0.3


def with_small_saccades(
    seen: Observation, learnt: Learnt | None, given: Recording
) -> Learnt | None:
    """Remove the horizontal pattern outright if that is needed and safe, or else warn.

    The recording as it was ``given`` may have gaze that is of no other use.
    """
    if not seen.experiment.onsets or (head := Head.of(given)) is None:
        return learnt
    gaze = _horizontal_gaze(seen, given)
    small = find_small_saccades(seen, head, *_rest(seen, learnt, movements=False), gaze)
    moving = learnt if _shows_saccades(seen, learnt) else None
    if small and (small.safe or moving):
        seen = replace(seen, locked=True)
        # Trials that differ little give a noisy pattern, so start from the model's. The
        # weights of gaze have done so already.
        if not (moving and (seen.gaze or _explores(seen, moving, head))):
            learnt = learn(seen, _with_direction(small, head, moving))
        assert learnt is not None
        if moving and (not small.safe or _varies(seen, learnt)):
            rest = _rest(seen, learnt, movements=True)
            if not find_small_saccades(seen, head, *rest, gaze):
                return learnt
        if small.safe:
            subspace = learnt.subspace
            filters = np.linalg.pinv(small.white @ subspace.patterns) @ small.white
            outright = filters[subspace.horizontal][0]
            learnt = with_sources(seen, replace(subspace, outright=outright))
    if small:
        report_small_saccades(seen, small)
    return learnt


def _shows_saccades(seen: Observation, learnt: Learnt | None) -> bool:
    """Tell whether a horizontal pattern has been learnt from single saccades."""
    sideways = learnt is not None and bool(learnt.subspace.horizontal.any())
    return sideways and (seen.gaze is not None or len(seen.saccades) >= FEWEST_TRIALS)


def _horizontal_gaze(seen: Observation, recording: Recording) -> Array:
    """Give it at the slow rate, without the turn that the eyes make in a blink."""
    gaze, decimator = recording.gaze()[:1], seen.signals.decimator
    unseen = missing(gaze) | decimator.hold(seen.timing.blinks)
    samples = decimator.starts[seen.pyramid.starts(seen.slow_rank)]
    return recording.timeline.bridge(gaze, unseen)[:, samples]


def _with_direction(small: SmallSaccades, head: Head, learnt: Learnt | None) -> Array:
    """Give the average's pattern the vertical part that single saccades have shown."""
    if learnt is None:
        return small.pattern
    own = learnt.subspace.patterns[:, learnt.subspace.horizontal][:, 0]
    span = np.c_[small.pattern, head.eyes[:, 1:], np.eye(len(own))[:, ~head.placed]]
    return span @ np.linalg.pinv(small.white @ span) @ small.white @ own


def _explores(seen: Observation, learnt: Learnt, head: Head) -> bool:
    """Tell whether the movements apart from the events are large on the scalp."""
    sources = seen.pyramid.lower(learnt.sources.movements, seen.slow_rank)
    moved = learnt.subspace.patterns[head.placed] @ sources
    return _exceeds(seen, moved, seen.slow[head.placed] - moved, _EXPLORING)


def _varies(seen: Observation, learnt: Learnt) -> bool:
    """Tell whether sideways movement apart from the events stands out on its axis."""
    axis = learnt.subspace.horizontal
    source = seen.pyramid.lower(learnt.sources.movements[axis], seen.slow_rank)
    rest = learnt.subspace.filters[0, axis] @ seen.slow - source
    return _exceeds(seen, source, rest, _VARIED)


def _exceeds(seen: Observation, signals: Array, rest: Array, ratio: float) -> bool:
    """Compare the powers of slow signals less their averages, outside blinks."""
    timing, rank = seen.timing, seen.slow_rank
    counted = ~seen.pyramid.marked(timing.blinks | ~timing.usable)[rank]
    own, other = (
        np.sum(seen.unlocked(x, rank)[:, counted] ** 2) for x in (signals, rest)
    )
    return bool(own > ratio * other)


def _rest(
    seen: Observation, learnt: Learnt | None, *, movements: bool
) -> tuple[Array, Array]:
    """Give the slow signals less the blinks, and the blinks' pattern if there is one.

    The ``movements`` are taken out too, if asked.
    """
    if not learnt:
        return seen.slow, np.empty((len(seen.slow), 0))
    patterns, horizontal = learnt.subspace.patterns, learnt.subspace.horizontal
    sources = learnt.sources.blinks + movements * learnt.sources.movements
    sources = seen.pyramid.lower(sources, seen.slow_rank)
    rest = seen.slow - patterns.astype(np.float32) @ sources
    return rest, patterns[:, :1][:, ~horizontal[:1]]
