"""Find blinks, as start, peak and stop, shape (n_blinks, 3)."""

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import covariance, spread, whitener
from ..numerics.timeline import Timeline

_THRESHOLD = 6.0  # robust standard deviations
_CERTAIN = 8.0  # background alone does not get this far
_WIDTHS = (0.045, 0.5)  # s, at half height
_LONGEST = 0.9  # s; what lasts longer is a closure or a held gaze, not a blink
_NONE = np.empty((0, 3), int)


def blinks_in_electrodes(
    signals: Array, timeline: Timeline, usable: Array
) -> tuple[Array, Array]:
    """Find blinks in electrodes near the eyes, of any polarity and reference.

    The channel with the most striking one-sided peaks gives a first set. Their mean
    pattern then gives a spatial filter that suppresses brain signal and saccades,
    and peaks with another pattern, such as electrode pops, are dropped. Returns the
    blinks and that filter.
    """
    blinks, weights = _NONE, np.zeros(len(signals))
    if usable.sum() < timeline.samples(0.5):
        return blinks, weights
    smooth = timeline.smooth(signals, 0.012)
    bumps = smooth - timeline.smooth(smooth, 0.15)
    peaks = _candidates(smooth, spread(bumps[:, usable]), timeline, usable)
    for _ in range(2):
        if not len(peaks):
            return _NONE, weights
        quiet = usable & ~timeline.mask(np.c_[peaks, peaks + 1], 0.25, 0.35)
        cov = covariance(bumps, quiet if quiet.mean() > 0.1 else usable)
        white = whitener(cov, 0.02)
        direction = white @ np.median(bumps[:, peaks], axis=1)
        if not direction.any():
            return _NONE, weights
        weights = direction @ white / (direction @ direction)
        blinks = _peaks(weights @ smooth, weights @ bumps, timeline, usable, 0.3)
        # What the pattern leaves unexplained must be small beside the blink.
        seen = white @ bumps[:, blinks[:, 1]]
        along = direction @ seen / np.linalg.norm(direction)
        blinks = blinks[along > 0.7 * np.linalg.norm(seen, axis=0)]
        peaks = _strongest(blinks[usable[blinks[:, 1]], 1], weights @ bumps)
    return blinks, weights


def lid_closure(eyelid: Array, timeline: Timeline) -> Array:
    """Turn the eyelid's opening or closure into closure, zero at rest, NaN kept."""
    known = np.isfinite(eyelid)
    if not known.any():
        return eyelid
    closure = eyelid - np.median(eyelid[known])
    smooth = timeline.smooth(np.where(known, closure, 0), 0.02)
    return closure if np.sum(smooth * smooth * smooth) >= 0 else -closure


def blinks_in_eyelid(eyelid: Array, timeline: Timeline) -> Array:
    """Find blinks in the eyelid's opening or closure, whichever it measures."""
    known = np.isfinite(eyelid)
    if not known.any():
        return _NONE
    signal = timeline.bridge(lid_closure(eyelid, timeline), ~known)
    signal = timeline.smooth(signal, 0.012)
    return _peaks(signal, signal - timeline.smooth(signal, 0.15), timeline, known, 0)


def blinks_in_gaze(tracked: Array, timeline: Timeline) -> Array:
    """Take losses of track that last as long as a blink to be blinks."""
    start, stop = timeline.spans(~tracked).T
    seconds = (stop - start) / timeline.sfreq
    blinks = np.column_stack([start, start + (stop - start) // 3, stop])
    return blinks[(seconds >= _WIDTHS[0]) & (seconds <= _LONGEST)]


def _candidates(
    smooth: Array, noise: Array, timeline: Timeline, usable: Array
) -> Array:
    """Return the high peaks of the channel, and sign, in which they are one-sided."""
    # Both flanks must be there, or this would also answer to the edge of a step.
    reach = timeline.samples(0.2)
    rise = smooth - timeline.shift(smooth, reach)
    fall = smooth - timeline.shift(smooth, -reach)
    heights = np.vstack([np.minimum(rise, fall), -np.maximum(rise, fall)])
    heights *= usable
    noise = np.tile(noise, 2)
    # Cubes favour the high peaks; the cap stops any one from deciding alone.
    cap = np.maximum(12 * noise, 0.05 * heights.max(axis=1))
    capped = heights[:, ::2].clip(0, cap[:, None])
    excess = np.einsum("ct,ct,ct->c", capped, capped, capped, dtype=float)
    best = int(np.argmax(excess - np.roll(excess, len(smooth))))
    height = heights[best]
    peaks = scipy.signal.find_peaks(height, height=3.5 * noise[best], distance=reach)[0]
    return _strongest(peaks, height)


def _strongest(peaks: Array, signal: Array) -> Array:
    """Keep the peaks with most of the power, however many small ones there are."""
    if not len(peaks):
        return peaks
    heights = np.sort(signal[peaks].clip(0))
    # The two highest count no more than the third, lest one pop decide.
    heights = heights.clip(0, heights[max(len(heights) - 3, len(heights) // 2)])
    power = np.cumsum(heights.astype(float) ** 3)
    return peaks[signal[peaks] >= 0.5 * heights[power.searchsorted(power[-1] / 2)]]


def _peaks(
    signal: Array, bumps: Array, timeline: Timeline, usable: Array, smallest: float
) -> Array:
    """Find the upward peaks of a signal that have a blink's height and width.

    ``bumps`` is the signal less its slow part.
    """
    noise = float(spread(bumps[usable]))
    # Frequent blinks inflate even the median deviation, so measure between them.
    between = usable & ~timeline.widen(bumps > max(3 * noise, 0.4 * smallest), 0.3)
    if between.sum() > max(0.1 * usable.sum(), timeline.samples(1.0)):
        noise = float(spread(bumps[between]))
    threshold = max(_THRESHOLD * noise, smallest, 1e-6 * np.ptp(signal))

    def find(sign: int) -> Array:
        found = np.vstack(
            [
                first
                + _shaped_like_blinks(sign * signal[first:last], timeline, threshold)
                for first, last in timeline.segments
            ]
        )
        # The top of a slow wave or the corner of a step is prominent, but not sharp.
        return found[sign * bumps[found[:, 1]] > max(3.5 * noise, 0.6 * smallest)]

    blinks = find(1)
    if len(blinks) and bumps[blinks[:, 1]].max() > _CERTAIN * noise:
        return blinks
    # Faint blinks are told from background by all pointing the same way.
    return blinks if len(blinks) > 3 * len(find(-1)) + 8 else _NONE


def _shaped_like_blinks(signal: Array, timeline: Timeline, threshold: float) -> Array:
    # An end may cut a blink short, so let the signal go back to its level there.
    near = timeline.samples(2.0)
    lows = [np.sort(part)[len(part) // 5] for part in (signal[:near], signal[-near:])]
    ends = np.minimum(signal[[0, -1]], lows)
    peaks, facts = scipy.signal.find_peaks(
        np.r_[ends[0], signal, ends[1]],
        distance=timeline.samples(0.15),
        prominence=threshold,
        wlen=timeline.samples(_LONGEST) | 3,
        width=np.multiply(_WIDTHS, timeline.sfreq),
    )
    # A lid trails off as it opens.
    start = peaks - 2.0 * (peaks - facts["left_ips"]) - timeline.samples(0.01)
    stop = peaks + 2.5 * (facts["right_ips"] - peaks) + timeline.samples(0.02)
    rows = np.round(np.column_stack([start, peaks, stop])).astype(int) - 1
    return rows.clip(0, len(signal) - np.array([1, 1, 0]))
