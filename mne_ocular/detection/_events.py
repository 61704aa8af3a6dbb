"""Gather the eye events of a recording from whichever channels show them."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._utils import Array, Verbose, logger
from ..numerics.timeline import Decimator, Timeline
from ..recording import Recording, kind_of
from ._blinks import blinks_in_electrodes, blinks_in_eyelid, blinks_in_gaze
from ._saccades import saccades_in_electrodes, saccades_in_gaze

_RATE = 100.0  # Hz, at which electrodes are searched


@dataclass(frozen=True, eq=False)
class Events:
    """Eye events, as starts and stops in samples of the recording, shape (n, 2).

    ``peaks`` holds the sample at which each blink is deepest.
    """

    blinks: Array
    peaks: Array
    saccades: Array

    def blink_trace(self, recording: Recording) -> Array:
        """Cut the blinks from the frontal EEG, zero elsewhere, shape (1, n_times)."""
        timeline = recording.timeline
        frontal = recording.read(recording.roles.frontal[:3]).mean(
            axis=0, keepdims=True
        )
        inside = timeline.mask(self.blinks, 0.05, 0.1)
        level = timeline.bridge(timeline.smooth(frontal, 0.02), inside)
        return timeline.smooth((frontal - level) * inside, 0.008)


def ocular_signals(recording: Recording, decimator: Decimator) -> Array:
    """Read the EOG and the EEG nearest the eyes at a lower rate, shape (n, n_times)."""
    roles = recording.roles
    names = list(dict.fromkeys(roles.frontal + roles.lateral + roles.eog_channels))
    return recording.decimated(names, decimator).astype(float)


def find_events(recording: Recording) -> Events:
    """Find blinks and saccades, each from the channels that show it best."""
    if recording.events is None:
        recording.events = _find_events(recording)
    return recording.events


def _find_events(recording: Recording) -> Events:
    timeline, roles = recording.timeline, recording.roles
    decimator = Decimator(timeline, _RATE)
    coarse = decimator.coarse
    gaze = recording.gaze()
    tracked = np.isfinite(gaze).all(axis=0) & bool(roles.gaze)
    saccades = [np.empty((0, 2), int)]
    blinks = np.empty((0, 3), int)
    if electrodes := bool(roles.eog or roles.frontal):
        signals = ocular_signals(recording, decimator)
        bursts = decimator.any(recording.survey.bursts)
        signals = coarse.bridge(signals, bursts)
        usable = ~decimator.any(~recording.usable)
        found = blinks_in_electrodes(signals, coarse, usable)
        blinks = decimator.to_fine(found)
    elif roles.eyelid:
        blinks = blinks_in_eyelid(recording.read([roles.eyelid])[0], timeline)
    elif tracked.any():
        blinks = blinks_in_gaze(tracked, timeline)
    shut = timeline.mask(blinks[:, ::2], 0.02, 0.05)
    if tracked.any():
        saccades.append(_outside(saccades_in_gaze(gaze, timeline), shut))
    if electrodes and _unwatched(tracked, timeline).any():
        open_eyes = ~decimator.any(shut) & ~bursts
        found = decimator.to_fine(
            saccades_in_electrodes(signals, coarse, usable & open_eyes)
        )
        saccades.append(_outside(found, shut | ~_unwatched(tracked, timeline)))
    merged = np.vstack(saccades)
    return Events(blinks[:, ::2], blinks[:, 1], merged[np.argsort(merged[:, 0])])


def _unwatched(tracked: Array, timeline: Timeline) -> Array:
    """Mark where the tracker was away for longer than a blink."""
    if not tracked.any():
        return ~tracked
    gaps = timeline.spans(~tracked)
    return timeline.mask(gaps[np.diff(gaps)[:, 0] > timeline.samples(0.6)])


def _outside(spans: Array, mask: Array) -> Array:
    count = np.r_[0, np.cumsum(mask)]
    return spans[count[spans[:, 1]] == count[spans[:, 0]]]


def has_eye_activity(recording: Recording) -> bool:
    """Tell whether there is anything ocular to remove; in doubt, there is."""
    if (
        recording.kind == "evoked"
        or _eog_dominates(recording)
        or _gaze_moves(recording)
    ):
        return True
    events = find_events(recording)
    return bool(len(events.blinks) or len(events.saccades))


def _eog_dominates(recording: Recording) -> bool:
    """Tell whether the EOG is too large to be brain signal, as in smooth pursuit."""
    roles, survey = recording.roles, recording.survey
    if not roles.eog:
        return False
    power = np.mean(
        survey.timeline.diff(survey.outline)[:, ~survey.spoilt] ** 2, axis=1
    )
    eog = power[survey.rows(roles.eog_channels)].max()
    alike = (
        survey.scales(roles.targets)[:, 0] == survey.scales(roles.eog_channels[:1])[0]
    )
    brain = power[survey.rows(roles.targets)][alike]
    return not len(brain) or eog > 2 * np.median(brain) or len(brain) < 3


def _gaze_moves(recording: Recording) -> bool:
    """Tell whether gaze or eyelid is coupled to the electrodes beyond chance."""
    roles, survey = recording.roles, recording.survey
    if not roles.tracker:
        return False
    tracker = survey.timeline.diff(survey.cell_means(recording.read(roles.tracker)))
    electrodes = survey.timeline.diff(survey.outline)
    for signal in tracker:
        keep = np.isfinite(signal) & ~survey.spoilt
        x, y = signal[keep], electrodes[:, keep]
        if (
            abs(y @ x) * keep.sum() ** 0.5
            > 6 * np.linalg.norm(x) * np.linalg.norm(y, axis=1)
        ).any():
            return True
    return False


@mne.verbose
def annotate_eye_events(
    raw: Any,
    *,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Find blinks and saccades.

    Blinks come from the EOG and frontal EEG, or failing those from the eyelid or
    from short losses of track. Saccades come from gaze, or where there is none from
    the electrodes, which show only those of more than a few degrees.

    Parameters
    ----------
    raw : Raw
        The recording, before correction. It is left as it is.
    eog, gaze, eyelid : str | list | False | None
        The channels to use, as for :class:`Corrector`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    annotations : mne.Annotations
        Spans described as ``"blink"`` and ``"saccade"``. Add them with
        ``raw.set_annotations(raw.annotations + annotations)`` or set them alone.
        On a cropped Raw with no ``meas_date``, only the latter lines up.
    """
    if kind_of(raw) != "raw":
        raise TypeError("Annotations need a Raw; find the events before epoching.")
    recording = Recording(raw, eog=eog, gaze=gaze, eyelid=eyelid)
    roles = recording.roles
    if not (roles.eog or roles.frontal or roles.tracker):
        raise ValueError(
            "No channel shows the eyes. Name the EOG with eog=, attach an eye tracker "
            "with add_gaze, or give the EEG 10-20 names or a montage."
        )
    events = find_events(recording)
    logger.info(
        f"Found {len(events.blinks)} blinks and {len(events.saccades)} saccades"
    )
    spans = np.vstack([events.blinks, events.saccades]) / recording.sfreq
    descriptions = ["blink"] * len(events.blinks) + ["saccade"] * len(events.saccades)
    origin = raw.info["meas_date"]
    onsets = spans[:, 0] + (0.0 if origin is None else raw.first_time)
    return mne.Annotations(onsets, spans[:, 1] - spans[:, 0], descriptions, origin)
