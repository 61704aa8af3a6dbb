"""Find saccades. Each function returns start and stop, shape (n_saccades, 2)."""

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import covariance, spread, whitener
from ..numerics.timeline import Timeline, missing

_THRESHOLD = 6.0  # robust standard deviations of the velocity
_LONGEST = 0.3  # s


def saccades_in_gaze(gaze: Array, timeline: Timeline) -> Array:
    """Threshold gaze velocity by its own noise, after Engbert and Kliegl (2003)."""
    lost = missing(gaze)
    position = timeline.smooth(timeline.bridge(gaze, lost), 0.004)
    velocity = timeline.diff(position)
    # A tracker without noise, or one that repeats its samples, has no spread.
    noise = np.maximum(spread(velocity[:, ~lost]), 1e-3 * abs(velocity).max() + 1e-300)
    speed = np.linalg.norm(velocity / noise[:, None], axis=0)
    spans = _fast_spans(speed, timeline, ~timeline.widen(lost, 0.02))
    # Noise spikes return to where they started; a saccade does not.
    margin = timeline.samples(0.02)
    jitter = spread((position - timeline.shift(position, 2 * margin))[:, ~lost])
    jitter = np.maximum(jitter, noise)
    moved = _change(position, spans, timeline, margin) / jitter[:, None]
    return spans[np.linalg.norm(moved, axis=0) > 4]


def saccades_in_electrodes(signals: Array, timeline: Timeline, usable: Array) -> Array:
    """Find steps in the two directions of the electrodes in which they stand out."""
    none = np.empty((0, 2), int)
    if usable.sum() < timeline.samples(2.0):
        return none
    smooth = timeline.smooth(signals, 0.01)
    velocity = timeline.diff(smooth)
    size = np.sum(
        (whitener(covariance(velocity, usable), 0.01) @ velocity) ** 2, axis=0
    )
    fast = usable & (size > np.quantile(size[usable], 0.95))
    for _ in range(3):
        still = usable & ~timeline.widen(fast, 0.02)
        white = whitener(covariance(velocity, still), 0.01)
        if not len(white):
            return none
        directions = np.linalg.eigh(white @ covariance(velocity, fast) @ white.T)[1]
        filters = directions[:, -2:].T @ white
        moving = filters @ velocity
        speed = np.linalg.norm(
            moving / (spread(moving[:, still])[:, None] + 1e-15), axis=0
        )
        fast = usable & (speed > max(3.5, np.quantile(speed[usable], 0.8)))
        if fast.sum() < 3:
            return none
    spans = _fast_spans(speed, timeline, usable)
    # A muscle twitch or a sharp wave is gone again 60 ms later; a step stays.
    position = filters @ smooth
    step = _change(position, spans, timeline, 0)
    held = _change(position, spans, timeline, timeline.samples(0.06))
    return spans[np.sum(step * held, axis=0) > 0.6 * np.sum(step * step, axis=0)]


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
