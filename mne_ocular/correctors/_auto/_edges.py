"""The edges of sharp saccades, which reach above the band of the other estimates."""

import numpy as np
import scipy

from ..._utils import Array
from ...numerics.robust import median, spread
from ._observation import Observation
from ._subspace import Subspace

_SHARP = 25.0  # standard deviations of the steps, from which a saccade may show there
_AROUND = 0.03  # s on each side of a saccade, for which the band's limit rings
_WINDOW = 0.02  # s over which the local power is taken
_EXCEEDS = 10.0  # times the usual power, which muscle and hum reach by themselves


def fast_edges(seen: Observation, subspace: Subspace) -> Array | None:
    """Give what stands out above the band in saccades, on each axis, at the full rate.

    The subspace is in the units of the signals. With no sharp saccade there is None,
    and without EOG too, since only that tells the eyes from muscle up there.
    """
    signals, recording = seen.signals, seen.features.recording
    if not recording.roles.eog:
        return None
    timeline, decimator = recording.timeline, signals.decimator
    weights = subspace.filters[-1]
    steps = signals.timeline.diff(weights.astype(np.float32) @ signals.data)
    sound = signals.sound
    counted = seen.timing.saccades & sound
    if not (abs(steps[:, counted]) > _SHARP * spread(steps)[:, None]).any():
        return None
    weights = weights / signals.scales.T
    level = weights @ recording.survey.level(signals.names)
    fast = np.empty((len(weights), recording.n_times), np.float32)
    for start, stop in recording.blocks():
        part = weights @ recording.read(signals.names, start, stop) - level
        if spikes := seen.spikes:
            part -= weights @ spikes.fit.pattern[:, None] * spikes.between(start, stop)
        fast[:, start:stop] = part
    fast[~np.isfinite(fast)] = 0
    unsound = timeline.widen(decimator.hold(~sound), _AROUND, _AROUND)
    within = timeline.mask(seen.saccades, _AROUND, _AROUND) & ~unsound
    width = timeline.samples(_WINDOW) | 1
    for row in fast:
        row -= decimator.up(decimator.down(row[None], np.float32))[0]
        power = scipy.ndimage.uniform_filter1d(row * row, width)
        usual = _EXCEEDS * median(power[:: width + 2]).astype(np.float32)
        row *= within * (1 - usual / np.maximum(power, usual + 1e-30))
    return fast
