"""The finite form of the attached channels: gaps bridged, and marked in one more."""

import numpy as np

from .._utils import Array
from ..numerics.timeline import runs
from ..recording import LOST

# The levels of that channel are ordered, and further from the thresholds between them
# than the ringing of MNE's resampling reaches.
_EYELID_ONLY = 0.7  # gaze is lost, as in a blink, but the eyelid is still measured

_LONGEST_BRIDGE = 1.0  # s; across more than a blink, a line would invent a movement
_RAMP = 0.1  # s taken to reach the median in a longer gap, so that filters do not ring


def filled(signals: dict[str, Array], sfreq: float) -> dict[str, Array]:
    """Give evenly sampled channels without NaN, and the channel that marks it."""
    lost = {name: np.isnan(values) for name, values in signals.items()}
    axes = [lost[name] for name in ("gaze_x", "gaze_y") if name in lost]
    marks = np.any(axes or [lost["eyelid"]], axis=0).astype(float)
    if "eyelid" in lost:
        marks[~lost["eyelid"]] *= _EYELID_ONLY
    return {name: _bridged(row, sfreq) for name, row in signals.items()} | {LOST: marks}


def _bridged(values: Array, sfreq: float) -> Array:
    lost = np.isnan(values)
    if lost.all():
        return np.zeros(values.size)
    values, median = values.copy(), np.median(values[~lost])
    gaps, ramp = runs(lost), round(_RAMP * sfreq)
    for start, stop in gaps[np.diff(gaps)[:, 0] > _LONGEST_BRIDGE * sfreq]:
        values[start + ramp : stop - ramp] = median
    lost = np.isnan(values)
    known = np.flatnonzero(~lost)
    values[lost] = np.interp(np.flatnonzero(lost), known, values[known])
    return values
