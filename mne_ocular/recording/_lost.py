"""The channel that marks lost track beside gaze that has been filled in."""

import numpy as np

from .._utils import Array

LOST = "gaze_lost"
# That channel is 0.7 where gaze alone is lost, and 1 where the eyelid is too. These
# thresholds lie halfway, so that the ringing of resampling does not cross them.
THRESHOLDS = {"gaze_x": 0.35, "gaze_y": 0.35, "pupil": 0.35, "eyelid": 0.85}
_RINGING = 0.2  # the most by which resampling takes the channel below zero


def marked_lost(marks: Array, channel: str) -> Array:
    """Tell where a filled channel stands for lost track."""
    return marks > THRESHOLDS[channel]


def without_baseline(marks: Array) -> Array:
    """Undo a baseline correction of the marks, shape (n_trials, n_samples)."""
    lowest = marks.min(axis=-1, keepdims=True)
    return marks - np.where(lowest < -_RINGING, lowest, 0)
