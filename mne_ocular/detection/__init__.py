"""Find blinks and saccades in gaze, EOG or frontal EEG."""

from ._activity import has_eye_activity
from ._blinks import blinks_in_eyelid, lid_closure
from ._events import Events, annotate_eye_events, find_events

__all__ = [
    "Events",
    "annotate_eye_events",
    "blinks_in_eyelid",
    "find_events",
    "has_eye_activity",
    "lid_closure",
]
