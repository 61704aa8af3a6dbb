"""Give the eye events of a Raw as annotations."""

from typing import Any

import mne
import numpy as np

from .._utils import Verbose, logger
from ..recording import Recording, kind_of
from ._events import find_events
from ._foreign import without_foreign_channels
from ._screening import screened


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

    :doc:`The detector </detector>` finds blinks in the electrodes. If none of those is
    EOG or frontal, they come from an eyelid channel or from short losses of track.
    Saccades come from gaze, or where there is none from the electrodes, which show
    only those of more than a few degrees.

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
    recording = open_raw(raw, eog=eog, gaze=gaze, eyelid=eyelid)
    events = find_events(recording)
    logger.info(
        f"Found {len(events.blinks)} blinks and {len(events.saccades)} saccades"
    )
    spans = np.vstack([events.blinks, events.saccades]).astype(int)
    spans = (recording.in_whole(spans - [0, 1]) + np.array([0, 1])) / recording.sfreq
    descriptions = ["blink"] * len(events.blinks) + ["saccade"] * len(events.saccades)
    origin = raw.info["meas_date"]
    onsets = spans[:, 0] + (0.0 if origin is None else raw.first_time)
    return mne.Annotations(onsets, spans[:, 1] - spans[:, 0], descriptions, origin)


def open_raw(raw: Any, **channels: Any) -> Recording:
    """View what can be searched of a Raw, which may hold nothing but gaze."""
    if kind_of(raw) != "raw":
        raise TypeError("This needs a Raw; find the events before epoching.")
    recording = Recording(raw, **channels)
    if recording.roles.electrodes:
        return screened(without_foreign_channels(recording), fitted=False).corrected
    if not recording.roles.tracker:
        raise ValueError(
            "There is no good EEG, MEG, EOG or gaze channel in which to look for the "
            "eyes. Check info['bads'] and the channel types."
        )
    return recording
