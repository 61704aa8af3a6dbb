"""Measure eye events: how large each is, where it went, and where gaze lay."""

import numpy as np
from mne.io.constants import FIFF

from .._utils import TINY, Array
from ..numerics.robust import covariance, whitener
from ..numerics.timeline import Timeline, missing
from ..recording import Recording
from ._events import Events
from ._saccades import step_sizes

_UNITS = {"mag": "T", "grad": "T/m", "csd": "V/m²"}
_GAZE_UNITS = {FIFF.FIFF_UNIT_PX: "px", FIFF.FIFF_UNIT_RAD: "rad"}
_CORTEX = 10.0  # the variance of the model's cortex, over that of the background
_BESIDE = 0.02  # s on each side of a saccade, over which gaze is averaged
_SHRINKAGE = 0.1  # of the median variance
_FEWEST = 4  # channels with sites that show a direction
_AXES = 2  # of gaze


def blink_sizes(recording: Recording, events: Events) -> tuple[Array, str]:
    """Give each blink's height where the usual blink is largest, and its unit."""
    heights = _blink_heights(events)
    row = int(abs(heights).sum(axis=1).argmax())
    sizes = abs(heights[row]) * events.signals.scales[row]
    return sizes, si_unit(recording, events.signals.names[row])


def saccade_sizes(
    recording: Recording, events: Events, spans: Array
) -> tuple[Array, str, Array]:
    """Give each step's greatest height, its unit, and its direction in degrees."""
    signals = events.signals
    every = step_sizes(signals.data, signals.timeline)
    steps = every[:, signals.decimator.to_coarse(spans.sum(axis=1) // 2)].astype(float)
    quiet = signals.usable & (events.probabilities.ocular < 0.5)
    background = covariance(every, quiet | ~quiet.any())
    if len(spans) > 3 * _AXES:  # enough to show the plane that they lie in
        white = whitener(background, _SHRINKAGE)
        shown = white @ steps
        plane = np.linalg.svd(shown, full_matrices=False)[0][:, :_AXES].T @ shown
        steps = steps @ np.linalg.pinv(plane) @ plane
    row = int(abs(steps).sum(axis=1).argmax())
    units = np.array([si_unit(recording, name) for name in signals.names])
    sizes = abs(steps * signals.scales)[units == units[row]].max(axis=0)
    if len(placed := events.sensors.placed) < _FEWEST:
        return sizes, str(units[row]), np.full(len(sizes), np.nan)
    right, up = (
        gaze_filters(events, background[np.ix_(placed, placed)])[1] @ steps[placed]
    )
    return sizes, str(units[row]), np.degrees(np.arctan2(up, right))


def gaze_at(gaze: Array, spans: Array, timeline: Timeline) -> tuple[Array, Array]:
    """Give the position just before and just after each span; NaN if unknown."""
    beside = np.array([0, timeline.samples(_BESIDE)])
    before, after = spans[:, :1] - beside[::-1], spans[:, 1:] + beside
    return mean_gaze(gaze, before), mean_gaze(gaze, after)


def mean_gaze(gaze: Array, spans: Array) -> Array:
    """Average the known samples of each span, shape (n_axes, n_spans)."""
    known = ~missing(gaze)
    sums = np.pad(np.vstack([np.where(known, gaze, 0), known]), ((0, 0), (1, 0)))
    sums = np.diff(sums.cumsum(axis=1)[:, spans.clip(0, len(known))])[..., 0]
    return sums[:-1] / np.where(sums[-1] > 0, sums[-1], np.nan)


def gaze_filters(events: Events, background: Array) -> tuple[Array, Array]:
    """Give the model's patterns of gaze to the right and up, and their filters.

    They are for the placed signals, whose ``background`` has this covariance, and pass
    little cortex of any kind. The filters' sign is that which makes blinks go up.
    """
    model = events.sensors.model
    cortex = covariance(model.cortex / (np.linalg.norm(model.cortex, axis=0) + TINY))
    noise = _CORTEX * cortex + background / (np.trace(background) + TINY)
    white, patterns = whitener(noise, _SHRINKAGE), model.movements[:, :_AXES]
    patterns = patterns / abs(patterns).max()
    filters = np.linalg.pinv(white @ np.c_[patterns, model.reference])[:_AXES] @ white
    upward = np.sum(filters[1] @ _blink_heights(events)[events.sensors.placed])
    return patterns, filters * (-1 if upward < 0 else 1)


def gaze_unit(recording: Recording) -> str:
    """Name the unit of gaze, which only MNE's own gaze channels state."""
    channel = recording.info["chs"][recording.rows(recording.roles.gaze[0])[0]]
    return _GAZE_UNITS.get(channel["unit"], "gaze unit")


def si_unit(recording: Recording, name: str) -> str:
    """Name the unit of an electrode or a sensor."""
    return _UNITS.get(recording.info.get_channel_types(recording.rows([name]))[0], "V")


def _blink_heights(events: Events) -> Array:
    """Give the signals at each peak, less their mean at its ends: (n, n_blinks)."""
    signals = events.signals
    moments = events.blinks[:, 0], events.peaks, events.blinks[:, 1] - 1
    first, top, last = (
        signals.data[:, signals.decimator.to_coarse(x)] for x in moments
    )
    return top - (first + last) / 2
