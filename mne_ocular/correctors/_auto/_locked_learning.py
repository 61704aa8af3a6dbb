"""Learn again where the averages of an experiment still show sideways saccades."""

from dataclasses import replace

import numpy as np

from ..._utils import Array
from ...recording import Recording
from ._learning import Learnt, learn, with_sources
from ._messages import report_small_saccades
from ._observation import Observation
from ._small_saccades import SmallSaccades, Witnesses, find_small_saccades

# The variance of the horizontal source from trial to trial, over the background's, from
# which single saccades are clear enough to be removed one by one
_VARIED = 4.0


def with_small_saccades(
    seen: Observation, learnt: Learnt | None, given: Recording
) -> tuple[Observation, Learnt | None]:
    """Remove the horizontal pattern outright if that is needed and safe, or else warn.

    The recording as it was ``given`` may have gaze that is of no other use.
    """
    if not seen.experiment.onsets or (known := Witnesses.of(seen, given)) is None:
        return seen, learnt
    small = find_small_saccades(seen, known, *_rest(seen, learnt, movements=False))
    moves = bool(learnt and learnt.subspace.horizontal.any())
    if small and (small.safe or moves):
        # Trials that differ little give a noisy pattern, so start from the model's.
        seen = _with_gaze_along(seen, small)
        learnt = learn(seen, small.pattern)
        assert learnt is not None
        if not small.safe or _varies(seen, learnt):
            rest = _rest(seen, learnt, movements=True)
            if not find_small_saccades(seen, known, *rest):
                return seen, learnt
        if small.safe:
            subspace = learnt.subspace
            filters = np.linalg.pinv(small.white @ subspace.patterns) @ small.white
            outright = filters[subspace.horizontal][0]
            learnt = with_sources(seen, replace(subspace, outright=outright))
    if small:
        report_small_saccades(seen, small)
    return seen, learnt


def _with_gaze_along(seen: Observation, small: SmallSaccades) -> Observation:
    """Keep of horizontal gaze's weights only what has the saccades' pattern."""
    if not (gaze := seen.gaze):
        return seen
    scales, weights = seen.signals.scales[:, 0], gaze.fit.weights.copy()
    passing = np.linalg.pinv(small.white @ small.pattern[:, None])[0] @ small.white
    sizes = weights[gaze.fit.horizontal] / scales @ passing
    weights[gaze.fit.horizontal] = np.outer(sizes, small.pattern * scales)
    return replace(seen, gaze=replace(gaze, fit=replace(gaze.fit, weights=weights)))


def _varies(seen: Observation, learnt: Learnt) -> bool:
    """Tell whether the eyes move sideways a good deal, apart from the events."""
    axis, rank = learnt.subspace.horizontal, seen.slow_rank
    source = seen.pyramid.lower(learnt.sources.movements[axis], rank)
    rest = learnt.subspace.filters[0, axis] @ seen.slow - source
    usable = ~seen.pyramid.marked(~seen.timing.usable)[rank]
    source, rest = (
        np.sum(seen.unlocked(x, rank)[:, usable] ** 2) for x in (source, rest)
    )
    return bool(source > _VARIED * rest)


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
