"""Say how far each electrode can be trusted at each moment, before anything is learnt.

A channel has no weight where it is marked bad, out of the range of sound EEG, or unlike
what the others predict. Where few are left, the recording is junk.
"""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..anatomy import place_sensors, topographies
from ..numerics.faults import MARGIN, FaultTracker, Predictor, precision_of
from ..numerics.robust import median, spread
from ..recording import NOT_IN_VOLTS, Profile, Recording, Weights, thinned
from ._junk import beyond_marks, find_junk, incoherent
from ._ranges import BEYOND_EYES, Ranges

_MOSTLY = 0.5  # of the time, from which what is left of a channel is not trusted either
_BEST = 0.99  # the quantile of the number of sound channels that the best moments have
_NEARLY = 0.75  # of that number, which the moments have that channels are judged in
_LASTS = 0.25  # s over which a channel has to agree with the others for a fault to end
_NOISIEST = 3.0  # times the median channel's error; more is not usual for any channel
_ALONE = 2.5  # times its size in any other channel, where one alone sees the eyes
_SPARSE = (4, 24)  # channels, between which one of them may be alone in that
_NORMAL = 1.4826  # a normal distribution's standard deviation over its median deviation
_BLOCK = 1024  # bins that are searched at once


@dataclass(frozen=True, eq=False)
class Verdict:
    """The ``weights``, and what a researcher should be told of them.

    ``bad`` says why each of some channels has no weight at any time. ``shares`` is the
    share of the unmarked time outside junk in which each has none.
    """

    weights: Weights
    bad: dict[str, str]
    shares: Array


def weighed(recording: Recording) -> Recording:
    """View a recording with its faults estimated from sound channels, if not yet so."""
    if recording.weights or recording.kind == "evoked":
        return recording
    profile = recording.profile()
    return recording.with_weights(weigh(recording, profile).weights, profile)


def weigh(
    recording: Recording, profile: Profile, precision: Array | None = None
) -> Verdict:
    """Weigh the electrodes, whose profile is given.

    The ``precision`` of their changes in another recording, in their own units, serves
    to predict a channel that is never sound in this one.
    """
    bins, names = profile.bins, profile.names
    types = np.array(recording.info.get_channel_types(recording.rows(names)))
    units = np.where(np.isin(types, NOT_IN_VOLTS), types, "V")
    eog = np.isin(names, recording.roles.eog_channels)
    alone = _alone(recording, names, eog) & (units == "V")
    counted = ~bins.any(~recording.unmarked())
    counted |= ~counted.any()
    marked = recording.marked_faults(profile)
    judged = ~_reference(recording, profile)
    if np.diff(bins.timeline.edges).max() < bins.timeline.samples(_LASTS):
        return Verdict(
            Weights.given(profile, marked, counted), {}, np.zeros(len(names))
        )
    unplugged = incoherent(profile, counted)
    counted &= ~unplugged

    # First by the range of sound EEG, which needs no other channel to be sound.
    ranges = Ranges.of(profile, counted, units, eog)
    flat, loud = (mask & judged[:, None] for mask in ranges.outside(profile))
    failed = flat | loud | marked | (unplugged & judged[:, None])
    best = _best(failed[judged], counted)
    bad = ranges.oddities(profile, best & ~marked.any(axis=0), eog, alone)
    bad |= _mostly(loud & ~marked, best, "is far too noisy or large")
    bad |= _mostly(flat, best, "is flat")
    bad = _condemn(bad, failed, judged)
    counted &= ~find_junk(recording, profile, failed, np.flatnonzero(judged))

    # Then by each other, as learnt from what is left.
    sizes = np.where(ranges.most[0] > 0, _NORMAL * ranges.most[0], 1)
    failed, learnt = _unshared(profile, sizes, failed, counted, alone * BEYOND_EYES)
    often = _mostly(failed & ~marked, counted, "fails most of the time")
    bad |= _condemn(often, failed, judged)
    junk = find_junk(recording, profile, failed, np.flatnonzero(judged))
    spared = beyond_marks(junk, bins.any(~recording.unmarked()), bins.timeline)
    junk &= ~spared
    failed[np.ix_(judged, spared)] = marked[np.ix_(judged, spared)]

    shares = _shares(failed & ~marked, counted & ~junk)
    failed[:, junk] = True
    if precision is not None and failed.all(axis=1).any():
        learnt = precision * np.outer(sizes, sizes)
    weights = Weights(names, bins, failed, junk, counted & ~junk, learnt, sizes)
    return Verdict(weights, {names[row]: bad[row] for row in sorted(bad)}, shares)


def _best(failed: Array, counted: Array) -> Array:
    """Mark where the recording is at its best, however short a time that is."""
    count = np.count_nonzero(~failed, axis=0)
    best = counted & (count >= max(_NEARLY * np.quantile(count[counted], _BEST), 1))
    return best if best.any() else counted


def _condemn(reasons: dict[int, str], failed: Array, judged: Array) -> dict[int, str]:
    """Let rows fail throughout and be judged no more, unless none would be left."""
    reasons = {row: why for row, why in reasons.items() if judged[row]}
    if len(reasons) == np.count_nonzero(judged):
        return {}
    failed[list(reasons)], judged[list(reasons)] = True, False
    return reasons


def _shares(failed: Array, counted: Array) -> Array:
    return np.count_nonzero(failed & counted, axis=1) / max(counted.sum(), 1)


def _mostly(failed: Array, counted: Array, why: str) -> dict[int, str]:
    rows = np.flatnonzero(_shares(failed, counted) > _MOSTLY)
    return dict.fromkeys(rows.tolist(), why)


def _reference(recording: Recording, profile: Profile) -> Array:
    """Mark a channel that is zero for being the reference, which is no fault."""
    zero = ~profile.levels.any(axis=1) & (len(profile.names) > 1)
    if recording.info["custom_ref_applied"] and zero.sum() == 1:
        return np.asarray(zero)
    return zero & np.isin(np.char.lower(profile.names), ("ref", "vref"))


def _unshared(
    profile: Profile,
    sizes: Array,
    known: Array,
    counted: Array,
    ocular: Array,
) -> tuple[Array, Array]:
    """Add the faults that the other channels reveal; also give the precision.

    ``sizes`` are the channels' usual changes, and ``ocular`` is in units of those.
    Frequent faults get into the first covariance, so it is learnt again without them.
    """
    line, scale = profile.bins.timeline, sizes[:, None].astype(np.float32)
    few = thinned(counted)
    sample = profile.changes(few) / scale
    failed, lag = known, line.samples(_LASTS)
    for _ in range(2):
        precision = precision_of(sample, ~failed[:, few])
        if not precision.any():
            break
        predictor = Predictor(precision)
        noise = spread(predictor.weights @ predictor.estimate(sample, known[:, few]))
        noise = noise.clip(max=_NOISIEST * median(noise[predictor.noise > 0]))
        tracker = FaultTracker(predictor, noise, 1.0, ocular, line.sfreq)
        found = np.zeros_like(known)
        for start in range(0, line.n_times, _BLOCK):
            index = np.arange(start, min(start + _BLOCK, line.n_times))
            part = np.s_[:, start : start + _BLOCK]
            # A change that reaches back into a known fault is none of the channel's.
            stale = known[part] | known[:, (index - lag).clip(0)]
            if marks := tracker(
                predictor.estimate(profile.changes(index) / scale, known[part]),
                predictor.estimate(profile.changes(index, lag) / scale, stale),
            ):
                # When most change unlike the others, none can be told to be sound.
                most = 2 * marks[1].sum(axis=0) > np.sum(~known[part], axis=0)
                found[part] = marks[0] | most
        for row in np.flatnonzero(found.any(axis=1)):
            found[row] = line.widen(found[row], MARGIN, 0)
        if ((found := found | known) == failed).all():
            break
        failed = found
    return failed, precision


def _alone(recording: Recording, names: tuple[str, ...], eog: Array) -> Array:
    """Mark the channels that may see a blink or a saccade far better than any other."""
    places = place_sensors(recording.info, list(np.compress(~eog, names)))
    if len(places) < _SPARSE[0]:
        return np.ones(len(names), bool)
    alone = ~np.isin(names, list(places))
    if len(places) <= _SPARSE[1]:
        model = topographies(recording.info, places)
        patterns = np.hstack([model.blinks[:, :1], model.movements[:, :2]])
        sizes = abs(patterns - np.median(patterns, axis=0))
        rows = np.nonzero(sizes > _ALONE * np.sort(sizes, axis=0)[-2])[0]
        alone |= np.isin(names, [model.names[row] for row in rows])
    return alone
