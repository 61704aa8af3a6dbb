"""Find saccades that are too small to see singly, in the averages of an experiment.

An average also holds the brain's response, which may be just as lateralised and just as
lasting. So the pattern comes mostly from the head model, and not from the average.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from ..._utils import TINY, Array
from ...numerics.robust import median
from ...recording import FEWEST_TRIALS
from ._head import Head
from ._observation import Observation
from ._subspace import whitening

_SIDE = 0.2  # s on each side of a latency, between whose means a step is taken
_TRIALS = 400  # of one condition, which suffice
_OUTLYING = 3.0  # times the median power, from which a trial's step counts for less
_CLEAR = 4.5  # standard errors of a step; there are some hundreds to choose from
_LIKELY = 12.0  # its power in the eyes' pattern over that in others, at least
_AGREES = 2.0  # standard errors that suffice on the scalp, if EOG or gaze shows it
_CORTEX = 6.0  # the size of the model's cortex, over that of the background
_IN_EOG = 1.4  # the least range of the eyes in the EOG, over that across the temples
# The model's error, over a channel's own value and over the largest
_MISMATCH = (0.15, 0.015)
_AT_REFERENCE, _UNKNOWN = 0.2, 5.0  # over the largest: a reference's and an EOG's value


@dataclass(frozen=True, eq=False)
class SmallSaccades:
    """A sideways step in the average of ``conditions``, or in their difference.

    ``pattern`` is that step in the signals' units, and ``latency`` its seconds after
    the event. It is ``safe`` to remove if EOG or gaze vouches for it: on the scalp,
    cortex under the temples looks the same. ``white`` whitens the background together
    with whatever the cortex may add to it. The ``score`` is the step's power in the
    eyes' pattern over that in others.
    """

    pattern: Array
    white: Array
    conditions: tuple[str, ...]
    latency: float
    score: float
    safe: bool


def find_small_saccades(
    seen: Observation, head: Head, rest: Array, blink: Array, gaze: Array
) -> SmallSaccades | None:
    """Search the ``rest`` of the slow signals, but not the pattern of the ``blink``.

    ``gaze`` is the horizontal gaze on the same timeline, in one row or none.
    """
    latencies, trials = _trial_steps(seen, rest)
    if not trials:
        return None
    pairs, steps, errors, samples = _contrasts(trials)
    watched = np.zeros(steps[:, 0].shape, bool)
    if len(gaze):
        _, looks, _, scatter = _contrasts(_trial_steps(seen, gaze)[1])
        watched = abs(looks[:, 0]) > _CLEAR * errors[:, None] * scatter.std()
    unknown = np.eye(len(rest))[:, ~(head.placed | head.eog)]
    unknown = np.hstack([blink, unknown])
    white = _blind_to(
        whitening(samples), np.c_[unknown, head.reference, head.eyes[:, 1]]
    )
    scores, noise, vouched = _evidence(
        steps / errors[:, None, None], white, head, watched
    )
    pair, moment = best = np.unravel_index(scores.argmax(), scores.shape)
    if scores[best] < _LIKELY:
        return None

    # A response may come from cortex that is quiet in the background.
    size = np.linalg.norm(samples[head.placed]) / np.linalg.norm(head.cortex)
    white = whitening(np.hstack([samples, _CORTEX * size * head.cortex]))
    white /= np.sqrt(1 + head.cortex.shape[1] / samples.shape[1])
    blind = _blind_to(white, unknown) / (errors[pair] * np.sqrt(noise[best]))
    return SmallSaccades(
        _ocular_part(steps[pair, :, moment], blind, head),
        white,
        pairs[pair],
        float(latencies[moment]),
        float(scores[best]),
        bool(vouched[best]),
    )


def _evidence(
    steps: Array, white: Array, head: Head, watched: Array
) -> tuple[Array, Array, Array]:
    """Judge steps in standard errors, shape (n_pairs, n, n_latencies).

    Gives their power in the eyes' pattern over that in others, the latter, and whether
    the EOG or gaze vouches for them. ``watched`` marks those that gaze shows.
    """
    on_scalp = _blind_to(white, np.eye(len(head.eog))[:, head.eog])
    unit, shown = on_scalp @ head.sideways, on_scalp @ steps
    along = (unit @ shown) ** 2 / (unit @ unit + TINY) * (len(unit) > 1)
    power = np.sum(shown**2, axis=1)
    noise = ((power - along) / max(len(unit) - 1, 1)).clip(1)
    beside = np.ptp(steps[:, abs(head.sideways) > 0.5], axis=1)
    eog = steps[:, head.eog]
    in_eog = eog.max(axis=1, initial=0) - eog.min(axis=1, initial=0) > _IN_EOG * beside
    # The EOG adds what the scalp does not predict of it, beyond chance.
    added = np.sum((white @ steps) ** 2, axis=1) - power - head.eog.sum()
    in_eog &= added > along + _CLEAR**2
    vouched = (in_eog | watched) & (along > _AGREES**2 * noise)
    along += vouched * (in_eog * added + watched * _CLEAR**2 * noise)
    return along / noise * (along > _CLEAR**2), noise, vouched


def _ocular_part(step: Array, white: Array, head: Head) -> Array:
    """Give the posterior mean of the eyes' part of a step, whose noise is whitened."""
    loose = np.hstack([np.eye(len(step))[:, head.eog], head.reference])
    on_scalp = _blind_to(white, loose)
    size = np.linalg.pinv(on_scalp @ head.sideways[:, None])[0] @ on_scalp @ step
    own = (_MISMATCH[0] * abs(head.sideways) + _MISMATCH[1]) * head.placed
    doubts = np.diag(own + _UNKNOWN * head.eog)
    doubts = size * np.hstack([doubts, _AT_REFERENCE * head.reference])
    shown, misfit = white @ doubts, white @ (step - size * head.sideways)
    weights = np.linalg.solve(shown @ shown.T + np.eye(len(white)), misfit)
    return size * head.sideways + doubts @ shown.T @ weights


def _trial_steps(seen: Observation, rest: Array) -> tuple[Array, dict[str, Array]]:
    """Give latencies, and each condition's steps there: (n, n_trials, n_latencies)."""
    timeline, experiment = seen.pyramid.timelines[seen.slow_rank], seen.experiment
    samples, step = seen.samples_at(seen.slow_rank)
    usable = ~seen.pyramid.marked(~seen.timing.usable)[seen.slow_rank]
    first, last = experiment.window
    lags = np.arange(first + step / 2, last - step, step)  # each within its epoch
    side = min(timeline.samples(_SIDE), len(lags) // 2)
    if not side:
        return lags, {}
    taps = np.r_[-np.ones(side), np.ones(side)] / side
    stepping = scipy.linalg.convolution_matrix(taps[::-1], len(lags), "valid").T
    trials = {}
    for name, onsets in experiment.onsets.items():
        onsets = onsets[:: -(-len(onsets) // _TRIALS)]
        wanted = onsets[:, None] + lags
        index = samples.searchsorted(wanted - step / 2).clip(max=len(samples) - 1)
        whole = (usable[index] & (abs(samples[index] - wanted) <= step)).all(axis=1)
        whole &= timeline.same_segment(index[:, 0], index[:, -1])
        if whole.sum() >= FEWEST_TRIALS:
            trials[name] = rest[:, index[whole]] @ stepping
    middles = lags[side : len(lags) - side + 1] - step / 2
    return middles / seen.features.recording.sfreq, trials


def _contrasts(
    trials: dict[str, Array],
) -> tuple[list[tuple[str, ...]], Array, Array, Array]:
    """List each condition and each pair, and give their robust means or differences.

    Also give the errors of those over a single trial's, and the trials' deviations.
    """
    means, scatter = {}, []
    for name, own in trials.items():
        power = np.sum((own - own.mean(axis=1, keepdims=True)) ** 2, axis=0) + TINY
        weights = np.minimum(_OUTLYING * median(power.ravel()) / power, 1)
        means[name] = np.sum(own * weights, axis=1) / weights.sum(axis=0)
        deviations = (own - means[name][:, None]) * weights / weights.mean()
        scatter.append(deviations[..., ::3].reshape(len(own), -1))
    pairs = [*combinations(trials, 1), *combinations(trials, 2)]
    steps = [means[first] - sum(map(means.__getitem__, rest)) for first, *rest in pairs]
    errors = [sum(1 / (trials[name].shape[1] - 1) for name in pair) for pair in pairs]
    return pairs, np.array(steps), np.sqrt(errors), np.hstack(scatter)


def _blind_to(white: Array, patterns: Array) -> Array:
    """Keep of a whitening the directions in which some patterns do not show."""
    patterns = white @ patterns
    if not patterns.size:
        return white.copy()
    sizes = np.linalg.norm(patterns, axis=0) + 1e-30
    return scipy.linalg.null_space((patterns / sizes).T, 1e-6).T @ white
