"""Estimate each blink's waveform, and leave the brain signal that runs beneath it."""

import numpy as np

from ..._utils import Array
from ...numerics.random_walk import smooth_walk
from ...numerics.timeline import Timeline

_SPREAD = 0.02  # s over which a blink's speed is averaged to give its step variance
_FASTER = 2.5  # the lid's squared speed, over what smoothing leaves of it
_BACKGROUND = 0.4  # times the squared speed between blinks, which is not the lid's
# No blink has more on a further axis than so many times this quantile of their shares.
_UNUSUAL, _USUAL = 3.0, 0.75
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_SHARPER = 20.0  # the lid's squared acceleration, over what smoothing leaves of it
_STRAIGHTEST = 0.1  # the least of that, over the background's
_SLOWEST = 1e-3  # of the background's innovation variance, the least step variance
_PINNED = 1e4  # over that variance: the precision that holds a blink to zero elsewhere


def blink_waveforms(
    signals: Array,
    timeline: Timeline,
    whitening: Array,
    weights: Array,
    inside: Array,
    free: Array,
) -> Array:
    """Give the part of each axis that belongs to blinks, which lie ``inside``.

    Each is a random walk that starts and ends at zero, and whose steps are as large
    as the blink's own smoothed speed. So it follows the lid, and not the alpha beneath.
    The first axis sets a limit to the others, except where they are ``free``.
    """
    result, order = np.zeros_like(signals), whitening.shape[1] - 1
    index = np.flatnonzero(timeline.widen(inside, (order + 2) / timeline.sfreq))
    if not len(index):
        return result
    precision = whitening[:, :1] ** 2
    variances = _step_variances(signals, timeline, inside, free)
    variances[:, timeline.edges[:-1]] = np.inf
    # Only the samples near blinks are solved for, laid end to end.
    fresh = np.flatnonzero((np.diff(index, prepend=-1) > 1) & ~inside[index])
    counted = weights[:, index].astype(float)
    counted[:, (fresh[:, None] + np.arange(order)).clip(0, len(index) - 1)] = 0
    bends = _bends(signals[0], timeline, inside)[index] + _SLOWEST / precision[0]
    for axis, row in enumerate(result):
        row[index] = inside[index] * smooth_walk(
            signals[axis, index],
            whitening[axis],
            counted[axis],
            variances[axis, index] + _SLOWEST / precision[axis],
            _PINNED * precision[axis] * ~inside[index],
            None if axis else bends,
        )
    return result


def _bends(signal: Array, timeline: Timeline, inside: Array) -> Array:
    """Give the squared acceleration beyond the background's; the tail has little."""
    bend = timeline.diff(timeline.diff(timeline.smooth(signal, _SPREAD)))
    bend = timeline.shift(bend, -1) ** 2
    usual = np.median(bend[~inside | inside.all()][::4]) / _MEDIAN_SQUARE
    excess = np.maximum(timeline.smooth(bend, _SPREAD) - usual, _STRAIGHTEST * usual)
    excess[np.r_[timeline.edges[:-1], timeline.edges[1:] - 1]] = np.inf
    return np.where(inside, _SHARPER * excess, np.inf)


def _step_variances(
    signals: Array, timeline: Timeline, inside: Array, free: Array
) -> Array:
    """Give the squared speed beyond the background's, within each axis's limit."""
    speed = timeline.smooth(timeline.diff(signals), _SPREAD / 2) ** 2
    usual = np.median(speed[:, ~inside | inside.all()][:, ::4], axis=1) / _MEDIAN_SQUARE
    variances = timeline.smooth(speed, _SPREAD) - _BACKGROUND * usual[:, None]
    variances = _FASTER * variances.clip(0) * inside
    sums = np.add.reduceat(variances, timeline.spans(inside)[:, 0], axis=1)
    shares = np.quantile(sums / (sums[0] + 1e-30), _USUAL, axis=1)[:, None]
    limit = _UNUSUAL * shares * timeline.smooth(variances[0], _SPREAD)
    return np.where(free, variances, np.minimum(variances, limit))
