"""Gather the eye events of a recording from whichever channels show them."""

from functools import cached_property

import numpy as np

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline, missing
from ..recording import Recording
from ._blinks import blinks_in_electrodes, blinks_in_eyelid, blinks_in_gaze
from ._saccades import saccades_in_electrodes, saccades_in_gaze

_RATE = 100.0  # Hz, at which electrodes are searched


class Events:
    """The eye events of a recording, each kind found when it is first asked for.

    Spans are starts and stops in samples of the recording, shape (n, 2).
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        roles = recording.roles
        self.decimator = Decimator(recording.timeline, _RATE)
        watching = roles.frontal + roles.lateral + roles.eog_channels
        self._channels = list(dict.fromkeys(watching))

    @property
    def blinks(self) -> Array:
        """The spans of the blinks."""
        return self._blinks[0][:, ::2]

    @property
    def peaks(self) -> Array:
        """The sample at which each blink is deepest."""
        return self._blinks[0][:, 1]

    @property
    def blink_filter(self) -> dict[str, float]:
        """Weights of electrodes whose sum shows a typical blink as a peak near 1."""
        return dict(zip(self._channels, self._blinks[1].tolist(), strict=True))

    @cached_property
    def saccades(self) -> Array:
        """The spans of the saccades: from gaze, and elsewhere from the electrodes."""
        spans = self.gaze_saccades
        shut = self._recording.timeline.mask(self.blinks, 0.02, 0.05)
        if (unwatched := _unwatched(self._tracked, self._recording.timeline)).any():
            spans = np.vstack([spans, _outside(self.electrode_saccades, ~unwatched)])
        return _outside(spans[np.argsort(spans[:, 0])], shut)

    @cached_property
    def gaze_saccades(self) -> Array:
        """The spans of the saccades that the gaze shows."""
        if not self._tracked.any():
            return np.empty((0, 2), int)
        return saccades_in_gaze(self._recording.gaze(), self._recording.timeline)

    @cached_property
    def electrode_saccades(self) -> Array:
        """The spans of the saccades that the electrodes show."""
        if not self._channels:
            return np.empty((0, 2), int)
        recording, decimator = self._recording, self.decimator
        shut = recording.timeline.mask(self.blinks, 0.02, 0.05)
        usable = ~decimator.any(shut | ~recording.usable)
        return decimator.to_fine(
            saccades_in_electrodes(self.signals, decimator.coarse, usable)
        )

    @cached_property
    def _tracked(self) -> Array:
        gaze = self._recording.gaze()
        return ~missing(gaze) & bool(len(gaze))

    @cached_property
    def signals(self) -> Array:
        """Electrodes near the eyes at about 100 Hz, in units of their usual size."""
        recording, decimator = self._recording, self.decimator
        signals = recording.decimated(self._channels, decimator)
        signals /= recording.scales(self._channels)
        return decimator.coarse.bridge(signals, decimator.any(recording.survey.bursts))

    @cached_property
    def _blinks(self) -> tuple[Array, Array]:
        recording, decimator = self._recording, self.decimator
        timeline, roles = recording.timeline, recording.roles
        if not (roles.eog or roles.frontal):
            weights = np.zeros(len(self._channels))
            if roles.eyelid:
                eyelid = recording.read([roles.eyelid])[0]
                return blinks_in_eyelid(eyelid, timeline), weights
            return blinks_in_gaze(self._tracked, timeline), weights
        usable = ~decimator.any(~recording.usable)
        blinks, weights = blinks_in_electrodes(self.signals, decimator.coarse, usable)
        blinks = decimator.to_fine(blinks)
        # The lid overshoots an upward saccade much as in a small blink. A tracker
        # that real blinks blind can tell the two apart.
        seen = _clear(blinks[:, ::2], ~self._tracked)
        if 0 < seen.sum() < len(seen) / 2:
            moving = ~_clear(blinks[:, :2], timeline.mask(self.gaze_saccades))
            blinks = blinks[~(seen & moving)]
        return blinks, weights / recording.scales(self._channels)[:, 0]

    def blink_trace(self) -> Array:
        """Cut the blinks from the frontal EEG, zero elsewhere, shape (1, n_times)."""
        recording = self._recording
        timeline = recording.timeline
        frontal = recording.read(recording.roles.frontal[:3]).mean(
            axis=0, keepdims=True
        )
        inside = timeline.mask(self.blinks, 0.05, 0.1)
        level = timeline.bridge(timeline.smooth(frontal, 0.02), inside)
        return timeline.smooth((frontal - level) * inside, 0.008)


def find_events(recording: Recording) -> Events:
    """Find blinks and saccades, each from the channels that show it best."""
    return Events(recording)


def _unwatched(tracked: Array, timeline: Timeline) -> Array:
    """Mark where the tracker was away for longer than a blink."""
    if not tracked.any():
        return ~tracked
    gaps = timeline.spans(~tracked)
    return timeline.mask(gaps[np.diff(gaps)[:, 0] > timeline.samples(0.6)])


def _clear(spans: Array, mask: Array) -> Array:
    """Tell which spans hold no marked sample."""
    first, last = np.flatnonzero(mask).searchsorted(spans).T
    return first == last


def _outside(spans: Array, mask: Array) -> Array:
    return spans[_clear(spans, mask)]
