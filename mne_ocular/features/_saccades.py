"""Find saccades. Each function returns start and stop, shape (n_saccades, 2)."""

import numpy as np
import scipy

from .._utils import Array
from ..numerics.correlation import correlate_centred, pad
from ..numerics.robust import covariance, spread, trimmed_covariance, whitener
from ..numerics.timeline import Timeline, missing
from ._evidence import Sensors, stand_alone

_THRESHOLD = 6.0  # robust standard deviations of the velocity
_LONGEST = 0.3  # s
# The height of a step in the electrodes, in standard deviations of the background.
_STEP, _CLEAR, _CERTAIN = 4.0, 5.0, 10.0
_CHANCE = 1.0  # clear steps a minute that a background may show
_HALF_STEP = 0.015  # s, about half of a small saccade
_NEAR = 0.025  # s, over which a sample's weight in a step's height falls by e
_APART = 0.1  # s, the shortest fixation
# The change within _SHARP s of a step's middle and that within _HELD s are at least
# these shares of each other. A delta wave fails the first, and a spike the second.
_SHARP, _HELD = 0.03, 0.12
_AT_ONCE, _HOLDS = 0.55, 0.55
_LARGE = 2.5  # times as long, for a large saccade with the lid's movement
_FIXATION = 0.3  # s on each side of a step
_CROOKED = 0.11  # the RMS about a straight line there, over the step's height
_ALONE = 0.65  # the steps with no other activity around them, over what chance allows
_LOCAL = 0.7  # s; three such stretches give the background's local size
_STEADY = 1.25  # the factor by which that size varies in a steady background
_SHRINKAGE = 0.02  # of the median variance


def saccades_in_gaze(gaze: Array, timeline: Timeline) -> Array:
    """Threshold gaze velocity by its own noise, after Engbert and Kliegl (2003)."""
    lost = missing(gaze)
    gaze = (gaze - gaze[:, [lost.argmin()]]).astype(np.float32)
    position = timeline.smooth(timeline.bridge(gaze, lost), 0.004)
    del gaze
    velocity = timeline.diff(position)
    # A tracker without noise, or one that repeats its samples, has no spread.
    noise = np.maximum(spread(velocity, ~lost), 1e-3 * abs(velocity).max() + 1e-30)
    speed = np.linalg.norm(velocity / noise[:, None], axis=0)
    spans = _fast_spans(speed, timeline, ~timeline.widen(lost, 0.02))
    # Noise spikes return to where they started; a saccade does not.
    margin = timeline.samples(0.02)
    jitter = spread(position - timeline.shift(position, 2 * margin), ~lost)
    jitter = np.maximum(jitter, noise)
    moved = _change(position, spans, timeline, margin) / jitter[:, None]
    return spans[np.linalg.norm(moved, axis=0) > 4]


def saccades_in_electrodes(
    signals: Array, timeline: Timeline, usable: Array, sensors: Sensors
) -> Array:
    """Find sharp steps that last, and whose pattern the eyes explain.

    The model head and the EOG propose a first set. The directions in which those
    stand out then give the spatial filters that find the rest.
    """
    none = np.empty((0, 2), int)
    if usable.sum() < timeline.samples(2.0):
        return none
    steps = step_sizes(signals, timeline)
    few = np.flatnonzero(usable)[:: max(usable.sum() // 6000, 1)]
    background = trimmed_covariance(steps[:, few])
    if not background.any():
        return none
    model = sensors.model.movements
    filters, learnt = sensors.seeds(model[:, :2], background), None
    for _ in range(3):
        filters = filters.astype(signals.dtype)
        size = filters @ steps
        size /= local_spread(size, timeline, usable)
        speed = abs(size).max(0) if learnt is None else np.linalg.norm(size, axis=0)
        peaks = scipy.signal.find_peaks(
            speed * usable, _STEP, distance=timeline.samples(_APART)
        )[0]
        units = filters / (np.linalg.norm(filters, axis=1, keepdims=True) + 1e-30)
        shown = units @ signals
        small, large = (
            _are_steps(shown, timeline, peaks, size[:, peaks], pace)
            for pace in (1.0, _LARGE)
        )
        peaks = peaks[small | large & (speed[peaks] > _CERTAIN)]
        patterns = steps[:, peaks].astype(float)
        ocular = sensors.misfits(patterns, background, model, learnt) < 1
        peaks, patterns = peaks[ocular], patterns[:, ocular]
        if not len(peaks):
            return none
        still = usable & ~timeline.mask(np.c_[peaks, peaks + 1], _APART, _APART)
        background = covariance(steps, still if still.mean() > 0.05 else usable)
        white = whitener(background, _SHRINKAGE)
        seen = white @ patterns
        # No one event may decide a direction.
        norms = np.linalg.norm(seen, axis=0)
        seen *= np.minimum(np.quantile(norms, 0.8) / norms, 1)
        axes = np.linalg.eigh(seen @ seen.T)[1][:, :-3:-1][:, : len(peaks)]
        along = axes.T @ seen
        directions = patterns @ along.T / np.sum(along**2, axis=1)
        counts = np.sum(along**2, axis=1) ** 2 / np.sum(along**4, axis=1)
        noise = background / np.sum(along**2, axis=1).min()
        admitted = sensors.misfits(directions, noise, model) < 1
        admitted[1:] &= (counts > 3)[1:]
        if not admitted.any():
            return none
        filters = axes[:, admitted].T @ white
        angles = np.linspace(0, np.pi, 12, endpoint=False)
        mixtures = np.array([np.cos(angles), np.sin(angles)])[: admitted.sum()]
        learnt = directions[:, admitted] @ mixtures
    alone, chance = stand_alone(steps, timeline, peaks, white, directions[:, admitted])
    if alone.sum() < _ALONE * chance.sum():
        return none
    peaks = peaks[alone]
    filters = filters.astype(signals.dtype)
    shown, sizes = filters @ signals, filters @ steps[:, peaks]
    if not (len(peaks) and _hold_still(shown, sizes, peaks, timeline)):
        return none
    minutes = usable.sum() / timeline.sfreq / 60
    if np.sum(speed[peaks] > _CLEAR) < 3 + _CHANCE * minutes and (
        np.sum(speed[peaks] > _CERTAIN) < 2
    ):
        return none
    return _spans_around(peaks, shown, sizes, timeline)


def step_kernel(timeline: Timeline) -> Array:
    """Give the weights of the samples around a step that estimate its height.

    In a background whose power falls with frequency, the samples nearest to the step
    say most about it.
    """
    reach = timeline.samples(4 * _NEAR)
    times = np.arange(-reach, reach + 1) / timeline.sfreq
    taps = np.tanh(times / _HALF_STEP) ** 3 * np.exp(-abs(times) / _NEAR)
    return taps / taps[reach:].sum()


def step_sizes(data: Array, timeline: Timeline) -> Array:
    """Estimate, at each sample, the height of a step there."""
    taps = step_kernel(timeline)
    return timeline.map(lambda x: correlate_centred(x, taps, "edge"), data)


def local_spread(data: Array, timeline: Timeline, usable: Array) -> Array:
    """Give the background's standard deviation, raised wherever it has waxed."""
    overall = spread(data, usable)[:, None] + 1e-30
    width = timeline.samples(_LOCAL)
    count = data.shape[1] // width
    if count < 3:
        return overall
    blocks = abs(data[:, : count * width].reshape(len(data), count, width)[..., ::2])
    # The lower third is the background's even among three saccades a second.
    third = blocks.shape[-1] // 3
    low = np.partition(blocks, third)[..., third]
    low = scipy.ndimage.uniform_filter1d(low, 3) / (np.median(low, 1)[:, None] + 1e-30)
    raised = np.maximum(low / _STEADY, 1).repeat(width, axis=1)
    return overall * pad(raised, 0, data.shape[1] - count * width, "edge")


def _are_steps(
    shown: Array, timeline: Timeline, peaks: Array, sizes: Array, pace: float
) -> Array:
    """Tell which changes are made at once and then held, unlike waves and spikes."""
    lags = np.arange(1, timeline.samples(pace * _HELD) + 1)
    after, before = (
        np.einsum(
            "fp,fpl->pl",
            sizes * (abs(sizes) > abs(sizes).max(axis=0) / 2),
            shown.take(index, 1, mode="clip"),
        )
        for index in (peaks[:, None] + lags, peaks[:, None] - lags)
    )
    change, split = after - before, timeline.samples(pace * _SHARP)
    quick = change[:, split - 1 : split + 1].mean(axis=1)
    held = change[:, -max(len(lags) // 2, 1) :].mean(axis=1)
    whole = timeline.same_segment(peaks - split, peaks + split)
    return (held > _HOLDS * quick) & (quick > _AT_ONCE * held) & whole


def _hold_still(shown: Array, sizes: Array, peaks: Array, timeline: Timeline) -> bool:
    """Tell whether the median event is a step between two straight stretches.

    One flank of a spike or of its slow wave can pass for a step, but not all of it.
    """
    lags = np.arange(timeline.samples(_SHARP) + 1, timeline.samples(_FIXATION))
    lags = np.r_[-lags[::-1], lags]
    directions = sizes / np.sum(sizes**2, axis=0)
    trials = np.einsum(
        "fp,fpl->pl", directions, shown.take(peaks[:, None] + lags, 1, mode="clip")
    )
    wave = np.median(trials - np.median(trials, axis=1, keepdims=True), axis=0)
    design = np.column_stack([np.sign(lags), lags**0, lags, abs(lags)])
    weights = np.linalg.lstsq(design, wave, None)[0]
    return bool(np.std(wave - design @ weights) < _CROOKED * 2 * weights[0])


def _spans_around(
    peaks: Array, shown: Array, sizes: Array, timeline: Timeline
) -> Array:
    """Extend each step for as long as it moves at a good share of its top speed."""
    reach = timeline.samples(_APART / 2)
    index = peaks[:, None] + np.arange(-reach, reach + 2)
    speed = np.einsum("fp,fpl->pl", sizes, np.diff(shown.take(index, 1, mode="clip")))
    fast = speed > speed.max(axis=1, keepdims=True) / 4
    before = np.cumprod(fast[:, reach - 1 :: -1], axis=1).sum(axis=1)
    after = np.cumprod(fast[:, reach:], axis=1).sum(axis=1)
    ends = np.array([timeline.segment_at(peak) for peak in peaks]).reshape(-1, 2)
    spans = np.column_stack(
        [peaks - np.maximum(before, 1), peaks + np.maximum(after, 1)]
    )
    return spans.clip(ends[:, :1], ends[:, 1:] - 1)


def _fast_spans(speed: Array, timeline: Timeline, usable: Array) -> Array:
    """Return the stretches around peaks of speed, down to a small share of each."""
    recent_top = scipy.ndimage.maximum_filter1d(speed, timeline.samples(0.08) | 1)
    spans = timeline.spans(speed > np.maximum(_THRESHOLD / 2, 0.05 * recent_top))
    if not len(spans):
        return spans
    bounds = spans.ravel()
    top = np.maximum.reduceat(np.r_[speed, 0], bounds)[::2]
    clean = np.logical_and.reduceat(np.r_[usable, True], bounds)[::2]
    brief = np.diff(spans)[:, 0] <= timeline.samples(_LONGEST)
    return spans[(top > _THRESHOLD) & clean & brief]


def _change(position: Array, spans: Array, timeline: Timeline, margin: int) -> Array:
    """Return the change from a margin before each span to a margin after it."""
    segment = timeline.edges.searchsorted(spans[:, 0], "right")
    before = np.maximum(spans[:, 0] - 1 - margin, timeline.edges[segment - 1])
    after = np.minimum(spans[:, 1] + margin, timeline.edges[segment] - 1)
    return position[:, after] - position[:, before]
