"""Find blinks, as start, peak and stop, shape (n_blinks, 3).

A deflection is a blink if it has a blink's time course, and a pattern that the eyes
explain as well as any patch of cortex or single electrode does.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import covariance, spread, trimmed_covariance, whitener
from ..numerics.timeline import Timeline
from ._evidence import Sensors, stand_alone

_FAST, _SLOW = 0.012, 0.15  # s, of the Gaussians between which a blink has its power
# Standard deviations of the background in that band.
_CANDIDATE = 3.5
_CERTAIN = 9.0  # background does not get this far, even where it waxes and wanes
# Of the typical blink's height: for one that the anatomy can vouch for, and any other.
_SMALLEST = (0.2, 0.33)
_LARGE = 0.65  # of that height, for a blink amid other activity
_WIDTHS = (0.045, 0.5)  # s, at half height
_LONGEST = 0.9  # s; what lasts longer is a closure or a held gaze, not a blink
_APART = 0.15  # s from one peak to the next
# A lid falls fast. The median blink takes no longer than this from a fifth of its
# height to four fifths; a K-complex or a delta wave does.
_FALL = 0.125  # s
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
# Blinks come when they will, so nearly as many have no other activity around them as
# chance allows. Of the blink-like moments of a discharge, far fewer do.
_ALONE = 0.65
# A crest of a rhythm or a burst is less than so many times the RMS at these seconds on
# both sides of it, and has a trough there that is deeper than this share of its height.
_CREST, _FLANKS, _TROUGH = 4.3, (0.2, 0.8), 0.4
_LUCK = 3.0  # added to the first for a single peak, and less for more
_DISTINCT = 0.3  # the share of the larger blinks that are no such crests
_TRIED = 3  # sets of proposed blinks
# A round is the last if this share of its blinks were known, and as many stand alone.
_SETTLED = 0.75
_SAMPLED = 6000  # samples that give a covariance
_SAME = 0.4  # the share of a blink's whitened power that the mean pattern explains
_SHRINKAGE = 0.02  # of the median variance
_NONE = np.empty((0, 3), int)


@dataclass(frozen=True, eq=False)
class Blinks:
    """The blinks, and the spatial filter that shows a typical one as a peak of 1.

    ``doubtful`` counts the deflections that had a blink's shape and not its pattern.
    """

    spans: Array
    weights: Array
    doubtful: int = 0
    pattern: Array | None = None
    background: Array | None = None

    def filter_among(self, rows: list[int]) -> Array:
        """Give the weights of the best such filter that reads only these rows."""
        if self.background is None or self.pattern is None or not rows:
            return self.weights
        white = whitener(self.background[np.ix_(rows, rows)], _SHRINKAGE)
        direction, weights = white @ self.pattern[rows], np.zeros(len(self.weights))
        weights[rows] = direction @ white / (direction @ direction + 1e-300)
        return weights


@dataclass(frozen=True, eq=False)
class _Peaks:
    """Blink-shaped peaks, their heights in standard deviations, and closing times.

    ``tops`` is the width near each one's top over that near its foot.
    """

    spans: Array
    heights: Array
    falls: Array
    tops: Array
    noise: float

    def __getitem__(self, chosen: Array) -> "_Peaks":
        parts = (self.spans, self.heights, self.falls, self.tops)
        spans, heights, falls, tops = (part[chosen] for part in parts)
        return _Peaks(spans, heights, falls, tops, self.noise)

    def strongest(self) -> "_Peaks":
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
        quick = np.median(self.falls) <= _FALL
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
        bumps = inverted - timeline.smooth(inverted, _SLOW)
        if np.mean(self._stand_out(-inverted, bumps, timeline)) < _DISTINCT:
            return False
        if self.heights.max() > _CERTAIN:
            return True
        level = np.median(self.heights)
        others = _peaks(inverted, bumps, timeline, self.noise).heights
        return bool(len(self.heights) / 2 > 3 * np.sum(others > 0.9 * level) + 3)


def blinks_in_electrodes(
    signals: Array,
    timeline: Timeline,
    usable: Array,
    sensors: Sensors,
    lost: Array | None = None,
) -> Blinks:
    """Find blinks in electrodes of any polarity and reference.

    The model head and each EOG propose a set of peaks. The mean pattern of the best
    set then gives a spatial filter that suppresses brain signal and saccades.
    ``lost`` marks where an eye tracker lost the pupil.
    """
    doubtful = 0
    if usable.sum() >= timeline.samples(_WIDTHS[1]) and signals.any():
        smooth = timeline.smooth(signals, _FAST)
        bumps = timeline.smooth(smooth, _SLOW)
        np.subtract(smooth, bumps, out=bumps)
        search = _Search(signals, bumps, timeline, usable, sensors, lost)
        del smooth
        proposals, doubtful = search.propose()
        for rank, spans in enumerate(proposals[:_TRIED]):
            # Where larger deflections were refused, faint ones are likely their kin.
            found = search.refine(spans, _CERTAIN if rank else 0.0)
            if len(found.spans):
                return replace(found, doubtful=doubtful)
            doubtful = max(doubtful, found.doubtful)
    return Blinks(_NONE, np.zeros(len(signals)), doubtful)


@dataclass(frozen=True, eq=False)
class _Search:
    """The electrodes, and their ``bumps``: the band that holds a blink's power."""

    signals: Array
    bumps: Array
    timeline: Timeline
    usable: Array
    sensors: Sensors
    lost: Array | None

    def propose(self) -> tuple[list[Array], int]:
        """Give sets of likely blinks, the strongest first, and count the doubtful."""
        few = self._thinned(self.usable)
        background, model = trimmed_covariance(few), self.sensors.model.blinks
        if not background.any():
            return [], 0
        proposals, doubtful = [], 0
        for seed in _likeliest(self.sensors.seeds(model[:, :1], background), few):
            peaks = self._peaks(seed)
            admitted = self.sensors.misfits(self._at(peaks), background, model) < 1
            admitted |= self._blind_the_tracker(peaks.strongest())
            doubtful = max(
                doubtful, int(np.sum(~admitted & (peaks.heights > _CERTAIN)))
            )
            peaks = peaks[admitted & self.usable[peaks.spans[:, 1]]].strongest()
            if peaks.are_lid_like() and self._are_ocular(peaks, background):
                power = np.sum(np.minimum(peaks.heights, 5 * _CERTAIN) ** 3)
                proposals.append((power, peaks.spans))
        return [spans for _, spans in sorted(proposals, key=lambda p: -p[0])], doubtful

    def refine(self, spans: Array, highest: float) -> Blinks:
        """Learn the pattern of some blinks, find all that share it, and judge them.

        The largest must exceed ``highest`` standard deviations.
        """
        sensors, timeline = self.sensors, self.timeline
        nothing = Blinks(_NONE, np.zeros(len(self.bumps)))
        busy = spans
        for _ in range(3):
            quiet = self.usable & ~timeline.mask(busy[:, ::2], 0.1, 0.1)
            background = covariance(
                self._thinned(quiet if quiet.mean() > 0.1 else self.usable)
            )
            white = whitener(background, _SHRINKAGE)
            pattern = np.median(self.bumps[:, spans[:, 1]], axis=1).astype(float)
            if not (direction := white @ pattern).any():
                return nothing
            weights = direction @ white / (direction @ direction)
            peaks = self._peaks(weights)
            least = np.where(sensors.can_check & (peaks.heights > _CERTAIN), *_SMALLEST)
            peaks = peaks[weights @ self._at(peaks) > least]
            patterns = self._at(peaks)
            seen = white @ patterns
            along = (direction @ seen) ** 2 / (direction @ direction)
            same = along > _SAME * (np.sum(seen**2, axis=0) - 2 * len(seen))
            model = sensors.model.blinks
            misfit = sensors.misfits(patterns, background, model, pattern[:, None])
            # A wink has another pattern than the mean, which the anatomy can vouch for.
            same |= sensors.can_check & (misfit < 0) & (peaks.heights > _CERTAIN)
            # The lid twitches in a large saccade, whose sideways step outweighs it.
            before, after = (
                self.signals[:, peaks.spans[:, end] - end // 2] for end in (0, 2)
            )
            step = after - before - np.outer(pattern, weights @ (after - before))
            twitch = np.linalg.norm(step, axis=0) > np.linalg.norm(patterns, axis=0)
            twitch &= weights @ patterns < _LARGE
            peaks = peaks[same & (misfit < 1) & ~twitch]
            ocular = np.column_stack([pattern, sensors.sideways()])
            alone, chance = stand_alone(
                self.bumps, timeline, peaks.spans[:, 1], white, ocular
            )
            large = weights @ self._at(peaks) > _LARGE
            strong = peaks[alone & self.usable[peaks.spans[:, 1]]].strongest()
            settled = len(strong.spans) < len(spans) / _SETTLED
            spans, busy = strong.spans, peaks.spans[alone]
            if not len(spans) or (settled and alone.mean() > _SETTLED):
                break
        if alone[large].sum() <= _ALONE * chance[large].sum():
            return replace(nothing, doubtful=int(large.sum()))
        if strong.heights.max(initial=0) <= highest:
            return nothing
        inverted = -timeline.smooth(
            weights.astype(self.signals.dtype) @ self.signals, _FAST
        )
        if not (
            strong.are_clear(inverted, timeline)
            and self._are_ocular(strong, background)
        ):
            return nothing
        # Among faint blinks, a peak is likelier to be one than among large ones.
        least = np.clip(np.median(strong.heights) / 2, _CANDIDATE, 5.0)
        spans = peaks[(alone | large) & (peaks.heights > least)].spans
        return Blinks(spans, weights, pattern=pattern, background=background)

    def _peaks(self, weights: Array) -> _Peaks:
        weights = weights.astype(self.signals.dtype)
        height = weights @ self.bumps
        noise = _noise(height, self.usable, self.timeline)
        smooth = self.timeline.smooth(weights @ self.signals, _FAST)
        return _peaks(smooth, height, self.timeline, noise, self.lost)

    def _at(self, peaks: _Peaks) -> Array:
        return self.bumps[:, peaks.spans[:, 1]].astype(float)

    def _thinned(self, mask: Array) -> Array:
        index = np.flatnonzero(mask)
        return self.bumps[:, index[:: max(len(index) // _SAMPLED, 1)]]

    def _are_ocular(self, peaks: _Peaks, background: Array) -> bool:
        """Judge the median pattern, in which the background is weaker."""
        median = np.median(self._at(peaks), axis=1, keepdims=True)
        noise = 2 * background / len(peaks.spans)
        misfit = self.sensors.misfits(median, noise, self.sensors.model.blinks)[0]
        return misfit < 1 or self._blind_the_tracker(peaks)

    def _blind_the_tracker(self, peaks: _Peaks) -> bool:
        """Tell whether track is lost in most of the peaks, and seldom otherwise."""
        if self.lost is None or len(peaks.spans) < 3:
            return False
        return bool(self.lost[peaks.spans[:, 1]].mean() > 0.5 + self.lost.mean())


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
    bumps = signal - timeline.smooth(signal, _SLOW)
    found = _peaks(signal, bumps, timeline, _noise(bumps, known, timeline))
    return found.spans if found.are_clear(-signal, timeline) else _NONE


def blinks_in_gaze(tracked: Array, timeline: Timeline) -> Array:
    """Take losses of track that last as long as a blink to be blinks."""
    start, stop = timeline.spans(~tracked).T
    seconds = (stop - start) / timeline.sfreq
    blinks = np.column_stack([start, start + (stop - start) // 3, stop])
    return blinks[(seconds >= _WIDTHS[0]) & (seconds <= _LONGEST)]


def _likeliest(filters: Array, bumps: Array) -> Array:
    """Give both signs of the first filter, and the two others that are most skewed."""
    shown = filters @ bumps
    shown = (shown / (spread(shown)[:, None] + 1e-30)).clip(-2 * _CERTAIN, 2 * _CERTAIN)
    skew = np.mean(shown**3, axis=1)
    chosen = np.union1d(np.argsort(-abs(skew))[:2], 0)
    return np.vstack([filters[chosen], -filters[chosen]])


def _noise(bumps: Array, usable: Array, timeline: Timeline) -> float:
    """Measure the background between peaks, which would inflate even its median."""
    values, width = bumps[usable], timeline.samples(_QUIET)
    blocks = values[: len(values) // width * width].reshape(-1, width)
    noise = float(spread(values))
    if len(blocks):
        noise = min(noise, _QUARTILE * float(np.quantile(blocks.std(axis=1), 0.25)))
    between = usable & ~timeline.widen(bumps > _CANDIDATE * noise, _QUIET / 2)
    if between.sum() > max(0.1 * usable.sum(), timeline.samples(1.0)):
        noise = float(spread(bumps[between]))
    return max(noise, 1e-4 * float(bumps.max()), 1e-30)


def _peaks(
    signal: Array,
    bumps: Array,
    timeline: Timeline,
    noise: float,
    lost: Array | None = None,
) -> _Peaks:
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
        if bumps[first:last].max() > _CANDIDATE * noise
    ]
    rows = np.vstack([np.empty((0, 6)), *found])
    spans = rows[:, :3].astype(int)
    peaks = _Peaks(spans, bumps[spans[:, 1]] / noise, rows[:, 3], rows[:, 4], noise)
    # The top of a slow wave or the corner of a step is prominent, but not sharp.
    returns = rows[:, 5] > 0 if lost is None else (rows[:, 5] > 0) | lost[spans[:, 1]]
    return peaks[returns & (peaks.heights > _CANDIDATE)]


def _shaped(signal: Array, timeline: Timeline, noise: float) -> Array:
    """Give each peak's start, middle, stop, closing time, top and return to rest."""
    threshold, tall = _CANDIDATE * noise, 2 * _CERTAIN * noise
    # An end may cut a blink short, so let the signal go back to its level there.
    near = timeline.samples(_BASELINE)
    lows = [np.sort(part)[len(part) // 5] for part in (signal[:near], signal[-near:])]
    ends = np.minimum(signal[[0, -1]], lows)
    signal = np.r_[ends[0], signal, ends[1]]
    peaks, facts = scipy.signal.find_peaks(
        signal,
        plateau_size=(None, timeline.samples(_WIDTHS[1])),
        distance=timeline.samples(_APART),
        prominence=threshold,
        wlen=timeline.samples(_LONGEST) | 3,
        width=np.multiply(_WIDTHS, timeline.sfreq),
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
