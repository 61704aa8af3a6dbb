"""Learn the subspace from the events, and improve it with the sources that it gives."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..._utils import Array
from ...features import blink_filter, step_sizes
from ...numerics.robust import covariance, quantile, whitener
from ._observation import Observation
from ._patterns import (
    blink_pattern,
    choose_axes,
    event_patterns,
    locked_patterns,
    smooth_patterns,
)
from ._sources import Sources
from ._subspace import (
    CROSSOVERS,
    Subspace,
    band_whitening,
    make_subspace,
    quiet_samples,
    whitening,
)
from ._timing import Timing

_FIXATION = 0.06  # s from any event, beyond which a step's size is the background's
# The probability of a saccade from which a sample is no background, and the share of
# the time between the events that is background whatever its probability
_STILL = (0.08, 0.35)
# The weight of a signal itself beside its change, and the seconds of the Gaussian that
# takes its level out. Together they roughly whiten the slow background.
_LEVEL_WEIGHT, _LEVEL = 0.4, 0.7
_BLOCK = 2.0  # s; sums over such stretches are independent
_OUTLYING = 4.0  # times the median power, from which a sample counts for less
_OTHER = 0.25  # the detector's sign of other activity, from which it does not count
_OWN = 0.15  # the most that the eyes put in the blind channels, over that on an axis
_MANY = 6  # channels on the head model, from which it can point out sideways movement
_SHRINKAGE = 0.02  # of the median variance
_STRONG = 3.0  # a source's variance over what is left on its axis
_BEYOND = 0.5  # of what gaze predicts beside the axes; the rest is its weights' error
_MODEL_ERROR = 0.1  # of a horizontal pattern that rests on the head model
_STEPS = 0.1  # the share of the steps' covariance in that of the slow band


@dataclass(frozen=True, eq=False)
class Learnt:
    """The subspace, the sources in it, and their ``mixing`` into the electrodes.

    ``mixing`` has a column for each row of ``components``.
    """

    subspace: Subspace
    sources: Sources
    mixing: Array


def components(seen: Observation, sources: Sources, n_terms: int) -> Array:
    """Stack the blinks, the movements and the terms of gaze, zero if it is unusable."""
    blank = np.zeros((n_terms, sources.blinks.shape[1]), np.float32)
    terms = seen.gaze.terms if seen.gaze and sources.tracked else blank
    return np.vstack([sources.blinks, sources.movements, terms])


def learn(seen: Observation, sideways: Array | None = None) -> Learnt | None:
    """Fit the patterns and filters, in the signals' units; None if no eyes show.

    ``sideways`` is the horizontal pattern, by the head model, if the eyes move too
    little to give any of their own.
    """
    subspace = _subspace(seen.excerpt(), sideways)
    return with_sources(seen, subspace) if subspace else None


def with_sources(seen: Observation, subspace: Subspace) -> Learnt:
    """Estimate the sources in a subspace."""
    patterns = subspace.patterns
    beyond = np.empty((len(patterns), 0))
    if seen.gaze:
        beyond = seen.gaze.fit.weights.T / seen.signals.scales
        beyond -= patterns @ (subspace.filters[0] @ beyond)
    mixing = np.hstack([patterns, patterns, _BEYOND * beyond])
    return Learnt(subspace, seen.sources(subspace), mixing)


def _subspace(seen: Observation, sideways: Array | None) -> Subspace | None:
    """Learn from the events, and again from the sources that this gives."""
    timing, data, timeline = seen.timing, seen.signals.data, seen.signals.timeline
    marks = timing.blinks, timing.saccades, timing.usable
    busy = marks[0] | marks[1] | ~marks[2]
    busy |= _restless(timing, busy)
    steps = step_sizes(data, timeline)
    quiet = quiet_samples(steps, timeline, busy, _FIXATION)
    white, bands = whitening(quiet), band_whitening(data, timeline, busy)
    if not len(white):
        return None
    if seen.locked:  # the eyes would then bring the ERP along
        data = seen.unlocked(data)
        steps = step_sizes(data, timeline)
    blink = blink_pattern(steps, _lid(seen, steps), marks[0] & marks[2])
    blinks, movements = event_patterns(steps, timeline, marks, white)
    peaks = timing.peaks[timing.usable[timing.peaks]]
    locked = locked_patterns(steps, timeline, peaks, blink, white)
    further = _plausible(seen, np.hstack([locked, blinks[:, 1:]]), blink, white)
    blinks = np.hstack([blink, further])
    movements = _plausible(seen, movements, blink, white)
    smooth = smooth_patterns(data, timeline, marks[0] | ~marks[2], bands[0])
    smooth *= np.linalg.norm(bands[0] @ smooth, axis=0) / np.linalg.norm(
        white @ smooth, axis=0
    )
    del data, steps
    if sideways is not None:  # these are noisy copies of it
        movements = smooth = blinks[:, :0]
    patterns, horizontal = _admitted(seen, blinks, movements, smooth, white)
    if sideways is not None and horizontal.any():
        patterns[:, horizontal] = sideways[:, None]
    elif sideways is not None:
        first = min(len(horizontal), len(white) - 1, 1)
        patterns = np.insert(patterns, first, sideways, axis=1)[:, : len(white)]
        horizontal = np.arange(patterns.shape[1]) == first
    if not patterns.size:
        return None
    subspace = make_subspace(patterns, horizontal, [white, *bands], white, quiet)
    if len(subspace.blind):
        # A first estimate shows the slow background, which the eyes had hidden.
        patterns, rest = _refined(seen, subspace, horizontal & (sideways is not None))
        ratio = np.median(abs(white @ rest)) / np.median(abs(white @ quiet))
        samples = np.hstack([rest, np.sqrt(_STEPS) * ratio * quiet])
        slow = whitening(samples)
        subspace = make_subspace(patterns, horizontal, [slow, *bands], white, quiet)
    return subspace


def _lid(seen: Observation, steps: Array) -> Array:
    """Give the lid's steps as the best filter shows them, or as a tracker's gaps do."""
    timing, timeline = seen.timing, seen.timing.timeline
    peaks = timing.peaks[timing.found.blink[timing.peaks] > 0.5]
    if not len(peaks):
        return step_sizes(timeline.smooth(timing.blinks * 1.0, _FIXATION), timeline)
    rows = seen.signals.rows(seen.features.events.signals.names)
    weights = blink_filter(
        seen.signals.data[rows], timeline, timing.usable, timing.blinks, peaks
    )
    return weights.astype(np.float32) @ steps[rows]


def _restless(timing: Timing, busy: Array) -> Array:
    """Mark what may be a saccade that is too small to count as an event."""
    chance, width = timing.found.saccade, timing.timeline.samples(2 * _FIXATION) | 1
    near = scipy.ndimage.maximum_filter1d(chance, width)[~busy | busy.all()]
    return chance > max(_STILL[0], quantile(near, _STILL[1]))


def _plausible(seen: Observation, patterns: Array, blink: Array, white: Array) -> Array:
    """Shrink what patterns add to the blink's, by the head model's doubt of that.

    Size is no evidence for the eyes, so a doubtful pattern loses its lead in that too.
    """
    events = seen.features.events
    added = patterns - blink @ np.linalg.pinv(white @ blink) @ white @ patterns
    rows = seen.signals.rows(events.signals.names)
    # In a few neighbouring channels, what vertical gaze adds is nearly alike in all.
    wholes = added if len(events.sensors.placed) >= _MANY else patterns
    prior = events.sensors.plausibility(added[rows], wholes[rows])
    sizes = np.linalg.norm(white @ added, axis=0).clip(1)
    return patterns - added * (1 - prior * sizes ** (prior - 1))


def _admitted(
    seen: Observation, blinks: Array, movements: Array, smooth: Array, white: Array
) -> tuple[Array, Array]:
    """Choose the axes among the patterns that the eyes can make."""
    events, signals = seen.features.events, seen.signals
    sensors, rows = events.sensors, signals.rows(events.signals.names)
    if seen.gaze:
        weights = seen.gaze.fit.weights[: len(seen.gaze.fit.names)].T / signals.scales
        # Gaze vouches for its patterns, however faint they are.
        sizes = np.linalg.norm(white @ weights, axis=0)
        weights = (weights / np.clip(sizes / 2, 1e-30, 1))[:, sizes > 0]
        movements = np.hstack([weights, movements])
    else:
        in_eog = sensors.eog[abs(smooth[rows]).argmax(axis=0)]
        movements = np.hstack([movements, smooth[:, in_eog]])
    placed = np.array(rows)[sensors.placed]
    sideways = sensors.model.movements[:, : int(len(placed) >= _MANY)]
    return choose_axes(blinks, movements, white, placed, sideways)


def _refined(
    seen: Observation, subspace: Subspace, modelled: Array
) -> tuple[Array, Array]:
    """Regress the slow band on the strong sources; give the patterns and what is left.

    The events gave the patterns from one octave or so, and the sources hold five more.
    Both sides are roughly whitened first, and what is left is returned so. A
    pattern that is ``modelled`` yields only to a more exact one.
    """
    pyramid, rank, sources = seen.pyramid, seen.slow_rank, seen.sources(subspace)
    timeline = pyramid.timelines[rank]
    unusable = pyramid.marked(~seen.timing.usable)[rank]

    def whitened(data: Array) -> Array:
        data = seen.unlocked(data, rank)
        data = timeline.smooth(data - timeline.smooth(data, _LEVEL), CROSSOVERS[0])
        data = timeline.diff(data) + np.float32(_LEVEL_WEIGHT) * data
        return quiet_samples(data, timeline, unusable, _LEVEL)

    ocular = whitened(pyramid.lower(sources.blinks + sources.movements, rank))
    other = timeline.smooth(
        pyramid.lower(seen.timing.found.other[None], rank), _LEVEL / 4
    )
    calm = quiet_samples(other, timeline, unusable, _LEVEL)[0] < _OTHER
    patterns = subspace.patterns.copy()
    rest = whitened(seen.slow) - patterns.astype(np.float32) @ ocular
    starts = np.arange(0, rest.shape[1], timeline.samples(_BLOCK))
    white = whitener(covariance(subspace.blind @ rest), _SHRINKAGE) @ subspace.blind
    strong = ocular.var(axis=1) > _STRONG * (subspace.filters[0] @ rest).var(axis=1)
    strong |= subspace.horizontal | (np.arange(len(ocular)) == 0)
    for axis in np.flatnonzero(strong):
        source, blind = ocular[axis], white.astype(np.float32) @ rest
        power = np.einsum("ct,ct->t", blind, blind)
        limit = _OUTLYING * np.median(power) + _OWN * source**2 / np.var(
            subspace.filters[0, axis] @ rest
        )
        weights = calm * source * np.minimum(limit / (power + 1e-30), 1)
        weights /= weights @ source + 1e-30
        change, found = rest @ weights, blind @ weights
        blind -= np.outer(found, source)
        chance = np.sum(np.add.reduceat(blind * weights, starts, axis=1) ** 2)
        # What chance would give is taken off, as James and Stein (1961) showed.
        change *= max(1 - chance / (found @ found + 1e-30), 0)
        if modelled[axis]:
            noise = np.sum(np.add.reduceat(rest * weights, starts, axis=1) ** 2)
            change /= 1 + noise / np.sum((_MODEL_ERROR * patterns[:, axis]) ** 2)
        change = change - subspace.patterns @ (subspace.filters[0] @ change)
        patterns[:, axis] += change
        rest -= np.outer(change, source)
    return patterns, rest
