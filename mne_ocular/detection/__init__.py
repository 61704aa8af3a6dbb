"""Find blinks and saccades in gaze, EOG or frontal EEG."""

from ._events import Events, annotate_eye_events, find_events, has_eye_activity

__all__ = ["Events", "annotate_eye_events", "find_events", "has_eye_activity"]
