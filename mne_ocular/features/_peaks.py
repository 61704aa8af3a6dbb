"""Find the peaks of one signal that have the time course of a blink."""

from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import spread
from ..numerics.timeline import Timeline

FAST, SLOW = 0.012, 0.15  # s, of the Gaussians between which a blink has its power
# Standard deviations of the background in that band.
CANDIDATE = 3.5
CERTAIN = 9.0  # background does not get this far, even where it waxes and wanes
_FAINTEST = 4.8  # for the median of blinks that are not certain
WIDTHS = (0.045, 0.5)  # s, at half height
LONGEST = 0.9  # s; what lasts longer is a closure or a held gaze, not a blink
_APART = 0.15  # s from one peak to the next
# A lid falls fast. The median blink takes no longer than this from a fifth of its
# height to four fifths; a K-complex or a delta wave does. A step's corner takes less.
_FALL = (0.015, 0.125)  # s
# A blink leaves the baseline and returns to it. Its height over the baseline, and its
# lesser flank, are at least these shares of its greater. A wave reaches a half of the
# first, and the lid's overshoot in a saccade less than half of the second.
_ONE_SIDED, _RETURNS = 0.62, 0.55
# The median blink's width at four fifths of its height, over that at one fifth. A spike
# has a sharper top, and two opposite saccades leave a flatter one.
_TOPS = (0.2, 0.55)
_BASELINE = 1.5  # s on each side of a peak
_QUIET = 0.6  # s; even frequent blinks leave a quarter of such stretches free
_QUARTILE = 1.4  # a background's standard deviation, over the lower quartile of theirs
# A crest of a rhythm or a burst is less than so many times the RMS at these seconds on
# both sides of it, and has a trough there that is deeper than this share of its height.
_CREST, _FLANKS, _TROUGH = 4.3, (0.2, 0.8), 0.4
_LUCK = 3.0  # added to the first for a single peak, and less for more
_DISTINCT = 0.3  # the share of the larger blinks that are no such crests


@dataclass(frozen=True, eq=False)
class Peaks:
    """Blink-shaped peaks, their heights in standard deviations, and closing times.

    ``tops`` is the width near each one's top over that near its foot.
    """

    spans: Array
    heights: Array
    falls: Array
    tops: Array
    noise: float

    def __getitem__(self, chosen: Array) -> "Peaks":
        parts = (self.spans, self.heights, self.falls, self.tops)
        spans, heights, falls, tops = (part[chosen] for part in parts)
        return Peaks(spans, heights, falls, tops, self.noise)

    def strongest(self) -> "Peaks":
        """Keep the peaks with most of the power, however many small ones there are."""
        if not len(self.heights):
            return self
        heights = np.sort(self.heights)
        # The two highest count no more than the third, lest one pop decide.
        heights = heights.clip(0, heights[max(len(heights) - 3, len(heights) // 2)])
        power = np.cumsum(heights**3)
        return self[self.heights >= heights[power.searchsorted(power[-1] / 2)] / 2]

    def are_lid_like(self) -> bool:
        """Tell whether there are peaks, and the median one is quick and rounded."""
        if not len(self.falls):
            return False
        quick = _FALL[0] < np.median(self.falls) <= _FALL[1]
        return bool(quick and _TOPS[0] < np.median(self.tops) < _TOPS[1])

    def _stand_out(self, signal: Array, bumps: Array, timeline: Timeline) -> Array:
        """Tell which peaks have calm around them or, in a run, no troughs."""
        peaks = self.spans[:, 1:2]
        flank = np.arange(*(timeline.samples(seconds) for seconds in _FLANKS))
        around = bumps.take(peaks + np.r_[-flank, flank], mode="clip")
        least = _CREST + _LUCK / np.sqrt(len(peaks))
        calm = self.heights * self.noise > least * np.sqrt(np.mean(around**2, axis=1))
        near = signal.take(peaks + np.arange(-flank[-1], flank[-1]), mode="clip")
        further = flank[-1] + np.arange(timeline.samples(_BASELINE))
        level = np.minimum(
            *(
                np.median(signal.take(peaks + side * further, mode="clip"), axis=1)
                for side in (-1, 1)
            )
        )
        height = signal[peaks[:, 0]] - level
        return calm | (level - near.min(axis=1) < _TROUGH * height)

    def are_clear(self, inverted: Array, timeline: Timeline) -> bool:
        """Tell whether these are more than the background's own peaks.

        Faint blinks are told from those by all pointing the same way.
        """
        if not self.strongest().are_lid_like():
            return False
        bumps = inverted - timeline.smooth(inverted, SLOW)
        if np.mean(self._stand_out(-inverted, bumps, timeline)) < _DISTINCT:
            return False
        if self.heights.max() > CERTAIN:
            return True
        if (level := np.median(self.heights)) < _FAINTEST:
            return False
        others = blink_shaped_peaks(inverted, bumps, timeline, self.noise).heights
        return bool(len(self.heights) / 2 > 3 * np.sum(others > 0.9 * level) + 3)


def noise_between(bumps: Array, usable: Array, timeline: Timeline) -> float:
    """Measure the background between peaks, which would inflate even its median."""
    values, width = bumps[usable], timeline.samples(_QUIET)
    blocks = values[: len(values) // width * width].reshape(-1, width)
    noise = float(spread(values))
    if len(blocks):
        noise = min(noise, _QUARTILE * float(np.quantile(blocks.std(axis=1), 0.25)))
    between = usable & ~timeline.widen(bumps > CANDIDATE * noise, _QUIET / 2)
    if between.sum() > max(0.1 * usable.sum(), timeline.samples(1.0)):
        noise = float(spread(bumps[between]))
    return max(noise, 1e-4 * float(bumps.max()), 1e-30)


def blink_shaped_peaks(
    signal: Array,
    bumps: Array,
    timeline: Timeline,
    noise: float,
    lost: Array | None = None,
) -> Peaks:
    """Find the upward peaks of a signal that have a blink's shape.

    ``bumps`` is the signal less its slow part. Where a tracker ``lost`` the pupil,
    the baseline may do as it likes.
    """
    found = [
        np.add(
            _shaped(signal[first:last], timeline, noise),
            [first] * 3 + [0] * 3,
        )
        for first, last in timeline.segments
        if bumps[first:last].max() > CANDIDATE * noise
    ]
    rows = np.vstack([np.empty((0, 6)), *found])
    spans = rows[:, :3].astype(int)
    peaks = Peaks(spans, bumps[spans[:, 1]] / noise, rows[:, 3], rows[:, 4], noise)
    # The top of a slow wave or the corner of a step is prominent, but not sharp.
    returns = rows[:, 5] > 0 if lost is None else (rows[:, 5] > 0) | lost[spans[:, 1]]
    return peaks[returns & (peaks.heights > CANDIDATE)]


def _shaped(signal: Array, timeline: Timeline, noise: float) -> Array:
    """Give each peak's start, middle, stop, closing time, top and return to rest."""
    threshold, tall = CANDIDATE * noise, 2 * CERTAIN * noise
    # An end may cut a blink short, so let the signal go back to its level there.
    near = timeline.samples(_BASELINE)
    lows = [np.sort(part)[len(part) // 5] for part in (signal[:near], signal[-near:])]
    ends = np.minimum(signal[[0, -1]], lows)
    signal = np.r_[ends[0], signal, ends[1]]
    peaks, facts = scipy.signal.find_peaks(
        signal,
        plateau_size=(None, timeline.samples(WIDTHS[1])),
        distance=timeline.samples(_APART),
        prominence=threshold,
        wlen=timeline.samples(LONGEST) | 3,
        width=np.multiply(WIDTHS, timeline.sfreq),
    )
    bases = facts["prominences"], facts["left_bases"], facts["right_bases"]
    foot, top = (scipy.signal.peak_widths(signal, peaks, h, bases) for h in (0.8, 0.2))
    around = signal.take(peaks[:, None] + np.arange(-near, near, 4), mode="clip")
    height = signal[peaks] - np.median(around, axis=1)
    # A lid trails off as it opens.
    start = peaks - 2.0 * (peaks - facts["left_ips"]) - timeline.samples(0.01)
    stop = peaks + 2.5 * (facts["right_ips"] - peaks) + timeline.samples(0.02)
    rows = np.round(np.column_stack([start, peaks, stop])).astype(int)
    rise, fall = (
        signal[peaks] - signal.take(rows[:, end], mode="clip") for end in (0, 2)
    )
    one_sided = (height > _ONE_SIDED * bases[0]) | (bases[0] > tall)
    blinking = one_sided & (fall > _RETURNS * rise)
    rows = (rows - 1).clip(0, len(signal) - np.array([3, 3, 2]))
    falls = (top[2] - foot[2]) / timeline.sfreq
    return np.column_stack([rows, falls, top[0] / foot[0], blinking])
