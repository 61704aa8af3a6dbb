"""Find saccades. They are listed as start and stop, shape (n_saccades, 2)."""

import numpy as np
import scipy

from .._utils import Array
from ..numerics.correlation import correlate_centred
from ..numerics.robust import spread
from ..numerics.timeline import Timeline, missing

_THRESHOLD = 6.0  # robust standard deviations of the velocity
_LONGEST = 0.3  # s
_WOBBLE = 0.03  # s, less than any fixation
_BLUR = 0.012  # s by which the band of the signals widens a step, on each side
_HALF_STEP = 0.015  # s, about half of a small saccade
_NEAR = 0.025  # s, over which a sample's weight in a step's height falls by e


def saccades_in_gaze(gaze: Array, timeline: Timeline) -> tuple[Array, Array]:
    """Threshold gaze velocity by its own noise, after Engbert and Kliegl (2003).

    Also give how sure each is, from a half at the threshold up to 1.
    """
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
    spans = spans[np.linalg.norm(moved, axis=0) > 4]
    # The pupil wobbles as the eye lands, which is no saccade of its own.
    apart = spans[1:, 0] - spans[:-1, 1] > timeline.samples(_WOBBLE)
    apart |= ~timeline.same_segment(spans[1:, 0], spans[:-1, 0])
    spans = np.c_[
        spans[np.r_[True, apart][: len(spans)], 0],
        spans[np.r_[apart, True][: len(spans)], 1],
    ]
    return spans, 1 - (_THRESHOLD / highest(speed, spans)) ** 2 / 2


def saccades_in_electrodes(probability: Array, timeline: Timeline) -> Array:
    """Give the stretches that more likely than not hold a saccade.

    A step whose moment is unsure has its probability spread over more samples.
    """
    spans = timeline.spans(probability > 0.25)
    start, stop = spans[highest(probability, spans) > 0.5].T
    start = np.minimum(start + timeline.samples(_BLUR), stop - 1)
    return np.column_stack(
        [start, np.maximum(stop - timeline.samples(_BLUR), start + 1)]
    )


def highest(values: Array, spans: Array) -> Array:
    """Give the greatest value in each span."""
    return np.maximum.reduceat(np.r_[values, 0], spans.ravel())[::2]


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


def _fast_spans(speed: Array, timeline: Timeline, usable: Array) -> Array:
    """Return the stretches around peaks of speed, down to a small share of each."""
    recent_top = scipy.ndimage.maximum_filter1d(speed, timeline.samples(0.08) | 1)
    spans = timeline.spans(speed > np.maximum(_THRESHOLD / 2, 0.05 * recent_top))
    top, clean = highest(speed, spans), highest(~usable, spans) == 0
    brief = np.diff(spans)[:, 0] <= timeline.samples(_LONGEST)
    return spans[(top > _THRESHOLD) & clean & brief]


def _change(position: Array, spans: Array, timeline: Timeline, margin: int) -> Array:
    """Return the change from a margin before each span to a margin after it."""
    segment = timeline.edges.searchsorted(spans[:, 0], "right")
    before = np.maximum(spans[:, 0] - 1 - margin, timeline.edges[segment - 1])
    after = np.minimum(spans[:, 1] + margin, timeline.edges[segment] - 1)
    return position[:, after] - position[:, before]
