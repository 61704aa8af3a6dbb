"""Find blinks, as start, peak and stop, shape (n_blinks, 3).

A deflection is a blink if it has a blink's time course, and a pattern that the eyes
explain as well as any patch of cortex or single electrode does.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._utils import Array
from ..numerics.robust import covariance, spread, trimmed_covariance, whitener
from ..numerics.timeline import Timeline
from ._evidence import Sensors, stand_alone
from ._peaks import (
    CANDIDATE,
    CERTAIN,
    FAST,
    LONGEST,
    SLOW,
    WIDTHS,
    Peaks,
    blink_shaped_peaks,
    noise_between,
)

# Of the typical blink's height: for one that the anatomy can vouch for, and any other.
_SMALLEST = (0.2, 0.33)
_LARGE = 0.65  # of that height, for a blink amid other activity
# Blinks come when they will, so nearly as many have no other activity around them as
# chance allows. Of the blink-like moments of a discharge, far fewer do.
_ALONE = 0.65
_MARGIN = 0.1  # s beside a blink, which are no background either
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
    if usable.sum() >= timeline.samples(WIDTHS[1]) and signals.any():
        smooth = timeline.smooth(signals, FAST)
        bumps = timeline.smooth(smooth, SLOW)
        np.subtract(smooth, bumps, out=bumps)
        search = _Search(signals, bumps, timeline, usable, sensors, lost)
        del smooth
        proposals, doubtful = search.propose()
        for rank, spans in enumerate(proposals[:_TRIED]):
            # Where larger deflections were refused, faint ones are likely their kin.
            found = search.refine(spans, CERTAIN if rank else 0.0)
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
            doubtful = max(doubtful, int(np.sum(~admitted & (peaks.heights > CERTAIN))))
            peaks = peaks[admitted & self.usable[peaks.spans[:, 1]]].strongest()
            if peaks.are_lid_like() and self._are_ocular(peaks, background):
                power = np.sum(np.minimum(peaks.heights, 5 * CERTAIN) ** 3)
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
            quiet = self.usable & ~timeline.mask(busy[:, ::2], _MARGIN, _MARGIN)
            background = covariance(
                self._thinned(quiet if quiet.mean() > 0.1 else self.usable)
            )
            white = whitener(background, _SHRINKAGE)
            pattern = np.median(self.bumps[:, spans[:, 1]], axis=1).astype(float)
            if not (direction := white @ pattern).any():
                return nothing
            weights = direction @ white / (direction @ direction)
            peaks = self._peaks(weights)
            peaks = self._alike(peaks, pattern, background, white, weights)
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
            weights.astype(self.signals.dtype) @ self.signals, FAST
        )
        if not (
            strong.are_clear(inverted, timeline)
            and self._are_ocular(strong, background)
        ):
            return nothing
        # Among faint blinks, a peak is likelier to be one than among large ones.
        least = np.clip(np.median(strong.heights) / 2, CANDIDATE, 5.0)
        large |= peaks.heights > 4 * CERTAIN  # which no discharge leaves in the filter
        spans = peaks[(alone | large) & (peaks.heights > least)].spans
        return Blinks(spans, weights, pattern=pattern, background=background)

    def _alike(
        self,
        peaks: Peaks,
        pattern: Array,
        background: Array,
        white: Array,
        weights: Array,
    ) -> Peaks:
        """Keep the peaks that have this pattern, or another of the lids'."""
        sensors, direction = self.sensors, white @ pattern
        least = np.where(sensors.can_check & (peaks.heights > CERTAIN), *_SMALLEST)
        peaks = peaks[weights @ self._at(peaks) > least]
        patterns = self._at(peaks)
        seen = white @ patterns
        along = (direction @ seen) ** 2 / (direction @ direction)
        same = along > _SAME * (np.sum(seen**2, axis=0) - 2 * len(seen))
        model = sensors.model.blinks
        misfit = sensors.misfits(patterns, background, model, pattern[:, None])
        # A wink has another pattern than the mean, which the anatomy can vouch for.
        same |= sensors.can_check & (misfit < 0) & (peaks.heights > CERTAIN)
        # The lid twitches in a large saccade, whose sideways step outweighs it.
        before, after = (
            self.signals[:, peaks.spans[:, end] - end // 2] for end in (0, 2)
        )
        step = after - before - np.outer(pattern, weights @ (after - before))
        twitch = np.linalg.norm(step, axis=0) > np.linalg.norm(patterns, axis=0)
        twitch &= weights @ patterns < _LARGE
        return peaks[same & (misfit < 1) & ~twitch]

    def _peaks(self, weights: Array) -> Peaks:
        weights = weights.astype(self.signals.dtype)
        height = weights @ self.bumps
        noise = noise_between(height, self.usable, self.timeline)
        smooth = self.timeline.smooth(weights @ self.signals, FAST)
        return blink_shaped_peaks(smooth, height, self.timeline, noise, self.lost)

    def _at(self, peaks: Peaks) -> Array:
        return self.bumps[:, peaks.spans[:, 1]].astype(float)

    def _thinned(self, mask: Array) -> Array:
        index = np.flatnonzero(mask)
        return self.bumps[:, index[:: max(len(index) // _SAMPLED, 1)]]

    def _are_ocular(self, peaks: Peaks, background: Array) -> bool:
        """Judge the median pattern, in which the background is weaker."""
        median = np.median(self._at(peaks), axis=1, keepdims=True)
        noise = 2 * background / len(peaks.spans)
        misfit = self.sensors.misfits(median, noise, self.sensors.model.blinks)[0]
        return misfit < 1 or self._blind_the_tracker(peaks)

    def _blind_the_tracker(self, peaks: Peaks) -> bool:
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
    signal = timeline.smooth(signal, FAST)
    bumps = signal - timeline.smooth(signal, SLOW)
    found = blink_shaped_peaks(
        signal, bumps, timeline, noise_between(bumps, known, timeline)
    )
    return found.spans if found.are_clear(-signal, timeline) else _NONE


def blinks_in_gaze(tracked: Array, timeline: Timeline) -> Array:
    """Take losses of track that last as long as a blink to be blinks."""
    start, stop = timeline.spans(~tracked).T
    seconds = (stop - start) / timeline.sfreq
    blinks = np.column_stack([start, start + (stop - start) // 3, stop])
    return blinks[(seconds >= WIDTHS[0]) & (seconds <= LONGEST)]


def _likeliest(filters: Array, bumps: Array) -> Array:
    """Give both signs of the first filter, and the two others that are most skewed."""
    shown = filters @ bumps
    shown = (shown / (spread(shown)[:, None] + 1e-30)).clip(-2 * CERTAIN, 2 * CERTAIN)
    skew = np.mean(shown**3, axis=1)
    chosen = np.union1d(np.argsort(-abs(skew))[:2], 0)
    return np.vstack([filters[chosen], -filters[chosen]])
