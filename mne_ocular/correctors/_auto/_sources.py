"""From the spatially filtered signals to the time courses of the eyes."""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils import TINY, Array
from ...features import step_sizes
from ...numerics.pyramid import Pyramid
from ...numerics.robust import covariance, spread
from ...numerics.timeline import Timeline
from ...recording import Filter
from ._background import Background, measure_background
from ._blink_shapes import blink_waveforms
from ._gaze_steps import follow_steps, reweighted, step_variances
from ._remainder import ocular_remainder
from ._timing import Timing
from ._transients import brief_transients

# In data with no high-pass, this one keeps the errors of many steps from adding up.
_DRIFT = Filter(0.05, "causal1")
_NO_STEPS = 2.0  # Hz of a high-pass that makes a brief transient of every step
_IN_BLINKS = 0.5  # the weight of what is left of the signal once a blink is taken out
_AT_EDGES = 0.7  # the weight of a segment's first samples, once their level is known
_SPIKE = 0.02  # s around a saccade, in which its spike potential lies
_ROUNDS = 2  # of estimating the position, the blinks and the step variances
_MOVING = 0.2  # saccades a second, from which the eyes are known to move a good deal
_IN_BLINK = 0.03  # s, of the Gaussian that shares a signal out at a blink's ends
# Power, over the background's, that is ocular with no saccade or blink to show for it.
# EOG electrodes tell the eyes from the frontal pole, which EEG alone hardly does.
_OVERWHELMING = {True: 6.0, False: 50.0}
# The share of the known ocular power that may have been missed, with gaze and without.
_MISSED = {True: 0.2, False: 1.0}
_TALL, _BLINK = 3.0, 0.35  # standard deviations that a blink exceeds, and its seconds
_NOISIEST_GAZE = 1.8  # times the background; electrodes then show the eyes better


@dataclass(frozen=True, eq=False)
class Sources:
    """The blinks and the movements on each axis, both of shape (k, n_times).

    ``tracked`` tells whether gaze was exact enough to be of use.
    """

    blinks: Array
    movements: Array
    background: Background
    tracked: bool


def estimate_sources(
    signals: Array,
    tracked: Array | None,
    timing: Timing,
    pyramid: Pyramid,
    levels: Array,
    unusual: Array,
    highpass: Filter,
    *,
    horizontal: Array,
    has_eog: bool,
    fitted: Background | None = None,
) -> Sources:
    """Tell the eyes from the background in signals of shape (k, n_times).

    ``tracked`` is what an eye tracker predicts of them, and ``highpass`` the filter
    that they have been through. The eye-blind channels show the background's ``levels``
    in each band, and its ``unusual`` power. Short data take the ``fitted`` background.
    """
    timeline = timing.timeline
    main = horizontal | (np.arange(len(signals)) == 0)
    if (
        tracked is not None
        and _gaze_errors(signals - tracked, timing)[main].min() > _NOISIEST_GAZE
    ):
        tracked, timing = None, timing.untracked()
    used = tracked is not None
    rest = signals if tracked is None else signals - tracked
    background = fitted or measure_background(
        timeline.bridge(rest, timing.blinks),
        pyramid,
        levels,
        timing.usable,
        timing.blinks | timing.saccades,
    )
    leakage = timing.leakage(unusual)
    # An EOG tells a spike from the eyes by its pattern.
    if highpass.highpass < _NO_STEPS and not has_eog:
        brief, waves = brief_transients(rest, timing)
        signals, rest, leakage = signals - brief, rest - brief, leakage + waves
    position, blinks = _steps_and_blinks(
        rest, timing, background, leakage, highpass, horizontal
    )
    movements = (highpass or _DRIFT).apply(position, timeline)
    movements += 0 if tracked is None else tracked
    del rest, tracked
    highpass.apply(blinks, timeline)
    moving = movements.var(axis=1) / (
        movements.var(axis=1) + blinks.var(axis=1) + 1e-30
    )
    rate = len(timeline.spans(timing.saccades)) * timeline.sfreq / timeline.n_times
    restless = max(min(rate / _MOVING, 1) ** 2, has_eog)
    unwatched = main & (not used) | has_eog
    overwhelming = _OVERWHELMING[has_eog] / (restless * unwatched[:, None] + TINY)
    known = movements + blinks
    remainder = ocular_remainder(
        signals - known,
        known,
        pyramid,
        background.at(pyramid.freqs),
        leakage,
        overwhelming,
        _MISSED[used],
        moving * restless,
        timeline.widen(timing.saccades, _SPIKE) | timing.gaps | timing.blinks,
    )
    near = timeline.smooth(timing.blinks.astype(np.float32), _IN_BLINK)
    movements += remainder * (1 - near)
    blinks += remainder * near
    if timing.gaps.any():  # what a gap has hidden is a movement
        moved = blinks * timeline.smooth(
            (timing.gaps & ~timing.blinks).astype(np.float32), _IN_BLINK
        )
        blinks, movements = blinks - moved, movements + moved
    return Sources(blinks, movements, background, used)


def _gaze_errors(rest: Array, timing: Timing) -> Array:
    """Give the size of the steps that gaze leaves, in background deviations."""
    unknown = timing.timeline.widen(timing.blinks | timing.gaps | ~timing.usable, 0.1)
    steps = step_sizes(rest, timing.timeline)[:, ~unknown | unknown.all()]
    return np.quantile(abs(steps[:, ::3]), 0.9, axis=1) / 1.645


def _steps_and_blinks(
    signals: Array,
    timing: Timing,
    background: Background,
    leakage: Array,
    had: Filter,
    horizontal: Array,
) -> tuple[Array, Array]:
    """Estimate the position and the blinks as they were before the high-pass."""
    timeline = timing.timeline
    waves, cut = _end_waves(signals[0], timeline, had)
    hidden = timing.blinks | timing.gaps | cut
    turn = _saccade_axes(signals, timing, horizontal)
    turned = replace(background, variances=background.variances @ turn.T**2)
    whitening, drift = turned.autoregression(timeline.sfreq, had.highpass)
    under_blinks = background.autoregression(timeline.sfreq, had.highpass)[0]
    variances, unseen = step_variances(
        turn @ signals,
        timeline,
        whitening,
        leakage,
        timing.step_odds(),
        hidden,
        horizontal,
    )
    # The first innovations of a segment would reach across the join.
    order = whitening.shape[1] - 1
    weights = np.float32(1) - timeline.mask(
        timeline.edges[:-1, None] + np.array([0, order])
    )
    trusted, edged = weights / leakage, np.maximum(weights, _AT_EDGES)
    in_blinks = np.vstack([edged, *[edged / leakage] * (len(signals) - 1)])
    free = timing.gaps & (horizontal[:, None] | ~timing.blinks)
    covered = timeline.widen(hidden, 0, order / timeline.sfreq / 2)
    position, level, blinks = np.zeros((3, *signals.shape), np.float32)
    for rank in range(_ROUNDS):
        whole = signals.copy()
        if rank:
            variances = reweighted(position, timeline)
        else:
            whole[0] -= waves
        if rank and had:  # put back what the high-pass has spread around each event
            both = turn.T @ position + blinks
            whole += both - had.apply(both.copy(), timeline)
        for axis, signal in enumerate(turn @ (whole - blinks)):
            position[axis], level[axis] = follow_steps(
                signal,
                timeline,
                whitening[axis],
                variances[axis] + unseen[axis],
                drift[axis],
                trusted
                * np.where(
                    covered & (~horizontal[axis] | timing.gaps.any()),
                    _IN_BLINKS * rank,
                    1,
                ),
            )
        position = timeline.map(lambda x: x - x.mean(axis=-1, keepdims=True), position)
        blinks = blink_waveforms(
            whole - turn.T @ level, timeline, under_blinks, in_blinks, hidden, free
        )
    return turn.T @ position, blinks


def _end_waves(signal: Array, timeline: Timeline, had: Filter) -> tuple[Array, Array]:
    """Fit the slow wave of a blink that an end cuts short, and mark that blink.

    A zero-phase high-pass brings the end to zero, and so makes a wave as tall as that.
    """
    starts, lengths = timeline.edges[:-1], np.diff(timeline.edges)
    result, marks = np.zeros_like(signal), np.zeros(len(signal), bool)
    tall = _TALL * spread(signal)
    for ends in (starts, starts + lengths - 1):
        marks[ends] = had.highpass > 0
        if not (signal[timeline.widen(marks, _BLINK)] < -tall).any():
            marks[ends] = False
            continue
        unit = np.zeros((1, len(signal)), np.float32)
        unit[0, ends] = 1
        wave = (had.apply(unit.copy(), timeline) - unit)[0]
        sizes = np.add.reduceat(signal * wave, starts)
        sizes /= np.add.reduceat(wave * wave, starts) + TINY
        least = np.maximum(tall, _TALL * abs(signal[ends]))
        marks[ends] = (sizes > least) & (wave[ends] < -0.5)
        result += np.repeat(sizes * marks[ends], lengths) * wave
    return result, timeline.widen(marks, _BLINK)


def _saccade_axes(signals: Array, timing: Timing, horizontal: Array) -> Array:
    """Turn all axes but the horizontal one, so that their steps are uncorrelated."""
    turn, others = np.eye(len(signals), dtype=np.float32), np.flatnonzero(~horizontal)
    spans = timing.timeline.spans(timing.saccades & timing.usable)
    if len(others) > 1 and len(spans) > 3 * len(others):
        steps = signals[others][:, spans[:, 1] - 1] - signals[others][:, spans[:, 0]]
        turn[np.ix_(others, others)] = np.linalg.eigh(covariance(steps))[1].T[::-1]
    return turn
