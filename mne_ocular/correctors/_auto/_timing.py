"""When the eyes are active, and what that implies for the estimate of the sources."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..._utils import Array
from ...features import Probabilities
from ...numerics.timeline import Timeline

# The odds of a step are this multiple and this power of a saccade's probability. The
# power is high, since the size of the step, which the detector saw, counts once more.
_STEP_ODDS = (8.0, 2.5)
_UNSURE = 0.02  # s, of the Gaussian by which the detector may misplace a saccade
_TRACKED = 0.04  # s, by which a tracker may misplace one
_MISSED = 1e-5  # the odds of a step that it has got wrong, or has not seen
_LEAK = 20.0  # background variances on an axis, for even odds of other activity
_NEARLY_ONE = 1.001  # which keeps odds finite


@dataclass(frozen=True, eq=False)
class Timing:
    """When the eyes are active, on the timeline of the signals.

    ``blinks`` marks the blinks and ``peaks`` are their deepest samples. ``saccades``
    marks those that were detected, and ``watched`` where a tracker shows them better
    than the electrodes do. ``gaps`` marks where it briefly lost the eyes, which it has
    bridged. ``found`` is what the detector makes of the electrodes.
    """

    timeline: Timeline
    usable: Array
    blinks: Array
    peaks: Array
    gaps: Array
    saccades: Array
    watched: Array
    found: Probabilities

    def untracked(self) -> "Timing":
        """Give the timing for when the electrodes must show every saccade."""
        nowhere = np.zeros_like(self.gaps)
        return replace(self, gaps=nowhere, watched=nowhere)

    def step_odds(self) -> Array:
        """Give the odds of a step at each sample, before its size is known."""
        timeline, (factor, power) = self.timeline, _STEP_ODDS
        odds = factor * timeline.smooth(self.found.saccade, _UNSURE) ** power
        watched = _MISSED * np.where(timeline.widen(self.saccades, _TRACKED), 1, odds)
        return np.where(self.watched, watched, odds) * ~self.gaps

    def leakage(self, unusual: Array) -> Array:
        """Give the factor by which brain signal or a fault raises the background.

        The ``unusual`` power of the eye-blind channels adds to it, between the events.
        """
        width = self.timeline.samples(2 * _TRACKED) | 1
        moving = scipy.ndimage.maximum_filter1d(self.found.saccade, width)
        unusual = unusual * (1 - np.maximum(moving, self.blinks)) ** 2
        other, eyes = self.found.other, np.maximum(self.found.blink, self.found.ocular)
        return 1 + unusual + _LEAK * other / (_NEARLY_ONE - other) * (1 - eyes)
