"""What the tracker and the detectors say about the eyes: when they move, and how."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np
import scipy

from ..._utils import Array, logger
from ...detection import find_events
from ...recording import Filter, Recording
from .._coupling import Coupling
from .._lid import measured_lid
from .._tracker import (
    level_and_filter,
    read_track,
    ruined_channels,
    second_order,
    warn_unmatched,
)
from ._electrodes import Electrodes

LID_LAGS = (0.012, 0.05)  # s; their mixture follows a lid that trails vertical gaze
_EXPLAINED = 0.2  # the share that gaze must explain, if it has no sharp lag to show


@dataclass(frozen=True, eq=False)
class Eyes:
    """The eyes' doings in one recording.

    ``weights.T @ terms`` is what gaze predicts at the electrodes; without usable
    gaze there are no terms. ``unseen`` marks where the eyes or lids may move without
    gaze showing it. ``sizes`` has a column for each measure of a saccade's size, and
    ``filter`` is what the targets have been through.
    """

    terms: Array
    weights: Array
    blinks: Array
    saccades: Array
    sizes: Array
    unseen: Array
    filter: Filter


def observe(electrodes: Electrodes, model: dict[str, Any]) -> Eyes:
    """Gather what is known of the eyes, and add to the model what it lacks.

    A tracker that is of no use is taken out of the recording's roles.
    """
    recording = electrodes.recording
    if problem := ruined_channels(recording):
        mne.utils.warn(f"Correcting without the eye tracker. {problem}")
        _forget(recording, eyelid=None)
    eyes = _tracked(electrodes, model) if recording.roles.gaze else None
    if eyes is None:
        if recording.roles.gaze:
            _forget(recording)
        events = find_events(recording)
        eyes = Eyes(
            terms=np.empty((0, recording.n_times)),
            weights=np.empty((0, len(electrodes.names))),
            blinks=events.blinks,
            saccades=events.saccades,
            sizes=np.ones((len(events.saccades), 1)),
            unseen=recording.timeline.mask(events.blinks),
            filter=_filter_without_gaze(recording),
        )
    if recording.roles.eyelid:
        eyes = replace(eyes, unseen=eyes.unseen | _shut(recording))
    return eyes


def lid_lag(sfreq: float, seconds: float) -> tuple[list[float], list[float]]:
    """Return the filter that gives how far gaze is ahead of a lid that trails it."""
    keep = float(np.exp(-1 / (seconds * sfreq)))
    return [keep, -keep], [1.0, -keep]


def _ahead_of_lid(filter: tuple[list[float], list[float]], vertical: Array) -> Array:
    return scipy.signal.lfilter(*filter, vertical - vertical[..., :1])


def _tracked(electrodes: Electrodes, model: dict[str, Any]) -> Eyes | None:
    recording = electrodes.recording
    timeline, events = recording.timeline, find_events(recording)
    track = read_track(recording, model.get("track"))
    position = track.position
    terms, names = second_order(position)
    lagged = [
        timeline.map(partial(_ahead_of_lid, lid_lag(recording.sfreq, lag)), position[1])
        for lag in LID_LAGS * (len(position) == 2)
    ]
    terms = np.vstack([terms, *lagged], dtype=np.float32)
    del lagged
    level = level_and_filter(terms, model.get("level"), track.filter, timeline)

    unseen = timeline.mask(events.blinks) | ~track.known
    coupling = Coupling(
        recording, electrodes.outline, electrodes.scales, terms, ~unseen
    )
    # Gaze that is a second off still resembles the eyes, but misses each saccade.
    own, shares = coupling.credible()
    matches = track.locked or coupling.explained(own) > _EXPLAINED
    matches = matches and bool(shares[: len(position)].any())
    if not matches and ("weights" not in model or coupling.seconds > 20):
        warn_unmatched(recording)
        return None
    if _is_outdone(recording, track.known) and _is_saccadic(
        electrodes, terms[:1], own[0], unseen
    ):
        logger.info("The electrodes show the eyes better than this noisy gaze does")
        return None
    model.setdefault("track", track.summary())
    model.setdefault("level", level)
    model.setdefault("names", names[: len(position)])
    weights = model.setdefault("weights", own)
    gain = coupling.gain(weights)
    terms *= np.interp(np.arange(recording.n_times), coupling.knots, gain)

    # Where gaze is lost the saccades are the electrodes', and have no lag to undo.
    saccades = events.saccades
    if len(events.electrode_saccades) > 0.9 * len(saccades):  # a poor tracker
        saccades = events.electrode_saccades
    seen = np.isin(saccades[:, 0], events.gaze_saccades[:, 0])
    seen &= saccades is events.saccades
    saccades = saccades - seen[:, None] * round(track.lag * recording.sfreq)
    saccades = saccades.clip(0, recording.n_times - 1)
    before = np.maximum(saccades[:, 0] - timeline.samples(0.012), 0)
    steps = position[:, saccades[:, 1]] - position[:, before]
    size = np.linalg.norm(steps, axis=0)
    sizes = np.column_stack([np.sqrt(size), size, steps.T])
    return Eyes(terms, weights, events.blinks, saccades, sizes, unseen, track.filter)


def _is_outdone(recording: Recording, known: Array) -> bool:
    """Tell whether the tracker misses most of many saccades that the electrodes see."""
    events = find_events(recording)
    seen = known[events.electrode_saccades[:, 0]].sum()
    many = seen > max(0.5 * known.sum() / recording.sfreq, 10)
    return bool(many and len(events.gaze_saccades) < 0.35 * seen)


def _is_saccadic(
    electrodes: Electrodes, across: Array, weights: Array, unseen: Array
) -> bool:
    """Tell whether most horizontal movement falls in the electrodes' saccades.

    If it does not, it is smooth, and even noisy gaze shows it better than they do.
    """
    recording = electrodes.recording
    survey, saccades = recording.survey, find_events(recording).electrode_saccades
    timeline = survey.timeline
    jumping = survey.any(recording.timeline.mask(saccades))
    known = ~(survey.any(unseen) | survey.spoilt)
    seen = timeline.diff(weights / electrodes.scales[:, 0] ** 2 @ electrodes.outline)
    tracked = timeline.diff(timeline.smooth(survey.cell_means(across), 0.15))[0]
    shared = seen * tracked * known
    return bool(shared[timeline.widen(jumping, 0.07)].sum() > 0.6 * shared.sum())


def _filter_without_gaze(recording: Recording) -> Filter:
    found = recording.eog_filter
    return found if found and found.highpass else Filter.declared(recording.info)


def _shut(recording: Recording) -> Array:
    """Mark where the eyelid channel shows the lid at least half down."""
    parts, known = measured_lid(recording, find_events(recording).blink_filter)
    closure, depth = parts.sum(axis=0), np.quantile(parts[0], 0.998)
    shut = known & (closure > 0.5 * depth) & (depth > 0)
    return recording.timeline.widen(shut, 0.08, 0.15)


def _forget(recording: Recording, **others: None) -> None:
    recording.roles = replace(recording.roles, gaze=(), **others)  # type: ignore[arg-type]
    recording.events = None
