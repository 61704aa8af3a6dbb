"""What the tracker and the detectors say about the eyes: when they move, and how."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import mne
import numpy as np
import scipy

from ..._utils import Array, logger
from ...features import (
    Coupling,
    Features,
    GazeFrame,
    level_and_filter,
    ruined_channels,
    second_order,
    warn_unmatched,
)
from ...recording import Filter
from ._electrodes import Electrodes

LID_LAGS = (0.012, 0.05)  # s; their mixture follows a lid that trails vertical gaze
_EXPLAINED = 0.2  # the share that gaze must explain, if it has no sharp lag to show


@dataclass(frozen=True, eq=False)
class GazeFit:
    """The frame of the fitted gaze, and the level and weights of its terms."""

    track: GazeFrame
    level: Annotated[Array, "terms"]
    names: tuple[str, ...]
    weights: Annotated[Array, "terms", "electrodes"]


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
    gaze: GazeFit | None = None


def observe(
    electrodes: Electrodes, features: Features, fitted: GazeFit | None = None
) -> tuple[Eyes, Features]:
    """Gather what is known of the eyes; the features lose a useless tracker."""
    recording = features.recording
    if problem := ruined_channels(recording):
        mne.utils.warn(f"Correcting without the eye tracker. {problem}")
        features = features.without_tracker()
    tracked = features.recording.roles.gaze
    eyes = _tracked(electrodes, features, fitted) if tracked else None
    if eyes is None:
        features = features.without_gaze()
        events = features.events
        eyes = Eyes(
            terms=np.empty((0, recording.n_times)),
            weights=np.empty((0, len(electrodes.names))),
            blinks=events.blinks,
            saccades=events.saccades,
            sizes=np.ones((len(events.saccades), 1)),
            unseen=recording.timeline.mask(events.blinks),
            filter=_filter_without_gaze(features),
        )
    if features.recording.roles.eyelid:
        eyes = replace(eyes, unseen=eyes.unseen | _shut(features))
    return eyes, features


def lid_lag(sfreq: float, seconds: float) -> tuple[list[float], list[float]]:
    """Return the filter that gives how far gaze is ahead of a lid that trails it."""
    keep = float(np.exp(-1 / (seconds * sfreq)))
    return [keep, -keep], [1.0, -keep]


def _ahead_of_lid(filter: tuple[list[float], list[float]], vertical: Array) -> Array:
    return scipy.signal.lfilter(*filter, vertical - vertical[..., :1])


def _tracked(
    electrodes: Electrodes, features: Features, fitted: GazeFit | None
) -> Eyes | None:
    recording = electrodes.recording
    timeline, events = recording.timeline, features.events
    track = features.in_frame(fitted.track if fitted else None).track
    position = track.position
    terms, names = second_order(position)
    lagged = [
        timeline.map(partial(_ahead_of_lid, lid_lag(recording.sfreq, lag)), position[1])
        for lag in LID_LAGS * (len(position) == 2)
    ]
    terms = np.vstack([terms, *lagged], dtype=np.float32)
    del lagged
    level = level_and_filter(
        terms, fitted.level if fitted else None, track.frame.filter, timeline
    )

    unseen = timeline.mask(events.blinks) | ~track.known
    coupling = Coupling(
        recording, electrodes.outline, electrodes.scales, terms, ~unseen
    )
    # Gaze that is a second off still resembles the eyes, but misses each saccade.
    own, shares = coupling.significant()
    matches = track.locked or coupling.explained(own) > _EXPLAINED
    matches = matches and bool(shares[: len(position)].any())
    if not matches and (fitted is None or coupling.seconds > 20):
        warn_unmatched(recording, events)
        return None
    if _is_outdone(features, track.known) and _is_saccadic(
        electrodes, features, terms[:1], own[0], unseen
    ):
        logger.info("The electrodes show the eyes better than this noisy gaze does")
        return None
    fitted = fitted or GazeFit(track.frame, level, tuple(names[: len(position)]), own)
    weights = fitted.weights
    gain = coupling.gain(weights)
    terms *= np.interp(np.arange(recording.n_times), coupling.knots, gain)

    # Where gaze is lost the saccades are the electrodes', and have no lag to undo.
    saccades = events.saccades
    if len(events.electrode_saccades) > 0.9 * len(saccades):  # a poor tracker
        saccades = events.electrode_saccades
    seen = np.isin(saccades[:, 0], events.gaze_saccades[:, 0])
    seen &= saccades is events.saccades
    saccades = saccades - seen[:, None] * round(track.frame.lag * recording.sfreq)
    saccades = saccades.clip(0, recording.n_times - 1)
    before = np.maximum(saccades[:, 0] - timeline.samples(0.012), 0)
    steps = position[:, saccades[:, 1]] - position[:, before]
    size = np.linalg.norm(steps, axis=0)
    sizes = np.column_stack([np.sqrt(size), size, steps.T])
    return Eyes(
        terms,
        weights,
        events.blinks,
        saccades,
        sizes,
        unseen,
        track.frame.filter,
        fitted,
    )


def _is_outdone(features: Features, known: Array) -> bool:
    """Tell whether the tracker misses most of many saccades that the electrodes see."""
    recording, events = features.recording, features.events
    seen = known[events.electrode_saccades[:, 0]].sum()
    many = seen > max(0.5 * known.sum() / recording.sfreq, 10)
    return bool(many and len(events.gaze_saccades) < 0.35 * seen)


def _is_saccadic(
    electrodes: Electrodes,
    features: Features,
    across: Array,
    weights: Array,
    unseen: Array,
) -> bool:
    """Tell whether most horizontal movement falls in the electrodes' saccades.

    If it does not, it is smooth, and even noisy gaze shows it better than they do.
    """
    recording = electrodes.recording
    survey, saccades = recording.survey, features.events.electrode_saccades
    timeline = survey.timeline
    jumping = survey.any(recording.timeline.mask(saccades))
    known = ~(survey.any(unseen) | survey.excluded)
    seen = timeline.diff(weights / electrodes.scales[:, 0] ** 2 @ electrodes.outline)
    tracked = timeline.diff(timeline.smooth(survey.downsample(across), 0.15))[0]
    shared = seen * tracked * known
    return bool(shared[timeline.widen(jumping, 0.07)].sum() > 0.6 * shared.sum())


def _filter_without_gaze(features: Features) -> Filter:
    found = features.eog.filter
    return found if found.highpass else Filter.declared(features.recording.info)


def _shut(features: Features) -> Array:
    """Mark where the eyelid channel shows the lid at least half down."""
    eyelid = features.eyelid
    closure, depth = eyelid.blinks + eyelid.rest, np.quantile(eyelid.blinks, 0.998)
    shut = eyelid.known & (closure > 0.5 * depth) & (depth > 0)
    return features.recording.timeline.widen(shut, 0.08, 0.15)
