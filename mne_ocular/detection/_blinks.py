"""Find blinks. Each function returns start, peak and stop, shape (n_blinks, 3)."""

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import covariance, spread, whitener
from ..numerics.timeline import Timeline

_THRESHOLD = 6.0  # robust standard deviations
_WIDTHS = (0.045, 0.5)  # s, at half height
_LONGEST = 0.9  # s; what lasts longer is a closure or a held gaze, not a blink


def blinks_in_electrodes(signals: Array, timeline: Timeline, usable: Array) -> Array:
    """Find blinks in electrodes near the eyes, of any polarity and reference.

    The channel with the most striking one-sided peaks gives a first set. Their mean
    pattern then gives a spatial filter that suppresses brain signal and saccades,
    and peaks with another pattern, such as electrode pops, are dropped.
    """
    none = np.empty((0, 3), int)
    if usable.sum() < timeline.samples(0.5):
        return none
    smooth = timeline.smooth(signals, 0.012)
    bumps = smooth - timeline.smooth(smooth, 0.15)
    # Both flanks must be there, or this would also answer to the edge of a step.
    reach = timeline.samples(0.2)
    rise, fall = (
        smooth - timeline.shift(smooth, reach),
        smooth - timeline.shift(smooth, -reach),
    )
    heights = np.vstack([np.minimum(rise, fall), -np.maximum(rise, fall)]) * usable
    noise = np.tile(spread(bumps[:, usable]), 2)
    # Cubes favour the high peaks; the cap stops any one from deciding alone.
    capped = np.minimum(heights.clip(0), 12 * noise[:, None])
    excess = np.mean(capped * capped * capped, axis=1)
    excess -= np.roll(excess, len(signals))
    if excess.max() <= 0:
        return none
    best = int(excess.argmax())
    peaks = scipy.signal.find_peaks(
        heights[best], height=3.5 * noise[best], distance=reach
    )[0]
    if not len(peaks):
        return none
    peaks = peaks[heights[best, peaks] >= 0.5 * np.quantile(heights[best, peaks], 0.8)]

    blinks = none
    for _ in range(2):
        pattern = np.median(bumps[:, peaks], axis=1)
        quiet = usable & ~timeline.mask(np.c_[peaks, peaks + 1], 0.25, 0.35)
        white = whitener(
            covariance(bumps, quiet if quiet.mean() > 0.1 else usable), 0.02
        )
        direction = white @ pattern
        weights = direction @ white / (direction @ direction)
        blinks = _peaks(weights @ smooth, timeline, usable, smallest=0.3)
        # What the pattern leaves unexplained must be small beside the blink.
        seen = white @ bumps[:, blinks[:, 1]]
        along = direction @ seen / np.linalg.norm(direction)
        blinks = blinks[along > 0.7 * np.linalg.norm(seen, axis=0)]
        peaks = blinks[usable[blinks[:, 1]], 1]
        if not len(peaks):
            return none
    return blinks


def blinks_in_eyelid(opening: Array, timeline: Timeline) -> Array:
    """Find blinks in the eyelid's opening or closure, whichever it measures."""
    known = np.isfinite(opening)
    if not known.any():
        return np.empty((0, 3), int)
    signal = timeline.smooth(timeline.bridge(opening, ~known), 0.012)
    signal -= np.median(signal)
    return _peaks(signal * np.sign(np.mean(signal**3)), timeline, known, smallest=0.0)


def blinks_in_gaze(tracked: Array, timeline: Timeline) -> Array:
    """Take losses of track that last as long as a blink to be blinks."""
    start, stop = timeline.spans(~tracked).T
    seconds = (stop - start) / timeline.sfreq
    blinks = np.column_stack([start, start + (stop - start) // 3, stop])
    return blinks[(seconds >= _WIDTHS[0]) & (seconds <= _LONGEST)]


def _peaks(signal: Array, timeline: Timeline, usable: Array, smallest: float) -> Array:
    """Find the upward peaks of a signal that have a blink's height and width."""
    wiggle = signal - timeline.smooth(signal, 0.15)
    noise = float(spread(wiggle[usable]))
    # Frequent blinks inflate even the median deviation, so measure between them.
    between = usable & ~timeline.widen(wiggle > max(3 * noise, 0.4 * smallest), 0.3)
    if between.sum() > max(0.1 * usable.sum(), timeline.samples(1.0)):
        noise = float(spread(wiggle[between]))
    threshold = max(_THRESHOLD * noise, smallest, 1e-6 * np.ptp(signal))
    found = [np.empty((0, 3), int)]
    for first, last in timeline.segments:
        # Running out to the segment's lowest value finds a blink that its end cuts.
        part = signal[first:last]
        floor = np.quantile(part, 0.2) if last - first < timeline.samples(10) else None
        ends = part[[0, -1]] if floor is None else np.minimum(part[[0, -1]], floor)
        padded = np.r_[ends[0], part, ends[1]]
        peaks, facts = scipy.signal.find_peaks(
            padded,
            prominence=threshold,
            wlen=timeline.samples(_LONGEST) | 3,
            width=np.multiply(_WIDTHS, timeline.sfreq),
            distance=timeline.samples(0.15),
        )
        # A lid closes about twice as fast as it opens, and trails off as it does.
        start = peaks - 2.0 * (peaks - facts["left_ips"]) - timeline.samples(0.01)
        stop = peaks + 2.5 * (facts["right_ips"] - peaks) + timeline.samples(0.02)
        rows = np.round(np.column_stack([start, peaks, stop])).astype(int) - 1 + first
        found.append(rows.clip(first, [last - 1, last - 1, last]))
    return np.vstack(found)
