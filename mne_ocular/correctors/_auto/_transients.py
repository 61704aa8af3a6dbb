"""Set aside what goes out and comes back faster than the eyes can, such as a spike.

An epileptic spike beside an eye can have the pattern of a saccade. But gaze holds for
a tenth of a second at least, so a running median keeps a saccade and loses a spike.
"""

import numpy as np
import scipy

from ..._utils import Array
from ._timing import Timing

_FIXATION = 0.11  # s, the width of the median
_CLEAR = 10.0  # the power, over the background's, from which a transient counts
_OWN = 0.05  # the power of a saccade's own overshoot, over that of its step
_SURE = 0.3  # the excess over those at which half of it is set aside
_WAVE = (0.09, 0.36)  # s before and after a spike, which its slow wave takes up
_LEAK = 10.0  # background variances there, for each multiple of that excess


def brief_transients(signals: Array, timing: Timing) -> tuple[Array, Array]:
    """Give the transients on the axes, and what they add to the background's power.

    The first axis does not count, since the lid does overshoot so briefly.
    """
    timeline = timing.timeline
    half = timeline.samples(_FIXATION) // 2

    def less_median(part: Array) -> Array:
        rows = part.reshape(-1, part.shape[-1])
        medians = [scipy.ndimage.median_filter(row, 2 * half + 1) for row in rows]
        return part - np.reshape(medians, part.shape)

    brief = timeline.map(less_median, signals)
    brief *= ~timeline.widen(timing.blinks | timing.gaps, _FIXATION / 2)
    steps = timeline.shift(signals, half) - timeline.shift(signals, -half)
    allowed = _CLEAR * max(len(signals) - 1, 1) ** 0.5 + _OWN * np.sum(steps**2, axis=0)
    excess = (np.sum(brief[1:] ** 2, axis=0) / allowed - 1).clip(0)
    near = scipy.ndimage.maximum_filter1d(excess, half | 1)
    before, after = map(timeline.samples, _WAVE)
    wave = timeline.map(
        lambda x: scipy.ndimage.maximum_filter1d(
            x, before + after + 1, origin=(after - before) // 2
        ),
        excess,
    )
    return brief * (near / (near + _SURE)), _LEAK * wave
