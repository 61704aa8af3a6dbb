"""Gaze as it arrives, in the frame of a fit."""

import numpy as np

from .._utils import Array
from ..features import HALF_COVERED, GazeFrame
from ..numerics.causal import Delay, hold

_FARTHEST = 12.0  # standard deviations; gaze beyond them is a glitch


class LiveGaze:
    """Puts live gaze in the frame of a fitted track, and holds it while it is lost."""

    def __init__(self, frame: GazeFrame, sfreq: float) -> None:
        self._earlier = Delay(round(HALF_COVERED * sfreq))
        self._centre, self._scale = frame.centre[:, None], frame.scale[:, None]
        self._last = np.zeros(len(self._centre))

    def __call__(self, gaze: Array) -> Array:
        """Return the position for the next samples, shape (n_axes, n_times)."""
        position = (gaze - self._centre) / self._scale
        position[:, (abs(position) > _FARTHEST).any(axis=0)] = np.nan
        # What to hold is from before the closing lid dragged the pupil's centre.
        lost = np.isnan(position)
        held = hold(np.where(lost, np.nan, self._earlier(position)), self._last)
        self._last = held[:, -1].copy()
        return np.where(lost, held, position)
