"""Gather the eye events of a recording from whichever channels show them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._utils import Array
from ..anatomy import Topographies, distance_to_eyes, place_sensors, topographies
from ..numerics.timeline import Timeline, missing
from ..recording import Recording
from ._blinks import Blinks, blinks_in_electrodes, blinks_in_eyelid, blinks_in_gaze
from ._evidence import Sensors
from ._saccades import saccades_in_electrodes, saccades_in_gaze
from ._signals import Signals, read_signals
from ._transients import Transients
from ._weighing import weighed

# So many channels are searched, or all if there are no more: first the nearest to the
# eyes, then others from all over the head, which tell the eyes from the cortex.
_SEARCHED, _NEAREST = 24, 10
_TAILS = (0.05, 0.1)  # s before and after a blink in which the lid still moves
_LEVEL_SIGMA = 0.02  # s of smoothing, of the level between which a blink is cut out
_EDGE_SIGMA = 0.008  # s of smoothing, of what is cut out


class Events:
    """The eye events of a recording, each kind found when it is first asked for.

    Spans are starts and stops in samples of the recording, shape (n, 2).
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    @property
    def blinks(self) -> Array:
        """The spans of the blinks."""
        return self._blinks.spans[:, ::2]

    @property
    def peaks(self) -> Array:
        """The sample at which each blink is deepest."""
        return self._blinks.spans[:, 1]

    @property
    def blink_filter(self) -> dict[str, float]:
        """Weights of electrodes whose sum shows a typical blink as a peak near 1."""
        roles, signals = self._recording.roles, self.signals
        near = {*roles.frontal, *roles.lateral, *roles.eog_channels}
        rows = signals.rows([name for name in signals.names if name in near])
        weights = self._blinks.filter_among(rows) / signals.scales[:, 0]
        return {
            signals.names[row]: float(weights[row])
            for row in rows or range(len(weights))
        }

    @property
    def blink_weights(self) -> Array:
        """The same for all rows of ``signals``, which shuts out more of the cortex."""
        return self._blinks.weights

    @property
    def doubtful(self) -> int:
        """The number of deflections with a blink's shape that are not the eyes'."""
        return self._blinks.doubtful

    @cached_property
    def saccades(self) -> Array:
        """The spans of the saccades: from gaze, and elsewhere from the electrodes."""
        spans = self.gaze_saccades
        shut = self._recording.timeline.mask(self.blinks, 0.01, 0.02)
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
        signals, timeline = self.signals, self._recording.timeline
        shut = signals.decimator.any(timeline.mask(self.blinks, 0.05, 0.08))
        found = saccades_in_electrodes(
            signals.data, signals.timeline, signals.usable & ~shut, self.sensors
        )
        return signals.decimator.to_fine(found)

    @cached_property
    def _tracked(self) -> Array:
        gaze = self._recording.gaze()
        return ~missing(gaze) & bool(len(gaze))

    @cached_property
    def signals(self) -> Signals:
        """The electrodes that are searched."""
        return self.read(self._searched)

    @cached_property
    def sensors(self) -> Sensors:
        """What is known of the rows of ``signals``."""
        names, model = self.signals.names, self._model
        placed = np.array(self.signals.rows(model.names), int)
        eog = np.isin(names, self._recording.roles.eog_channels)
        return Sensors(model.scaled(self.signals.scales[placed]), placed, eog)

    @cached_property
    def transients(self) -> Transients:
        """The judge of moments that are no events, on the timeline of ``signals``."""
        return Transients(self.signals, self.sensors)

    def read(self, names: tuple[str, ...]) -> Signals:
        """Copy electrodes in the band of the eyes, free of their faults."""
        return read_signals(self._weighed, names)

    @cached_property
    def _weighed(self) -> Recording:
        return weighed(self._recording)

    @cached_property
    def _places(self) -> dict[str, Array]:
        """The sites of the sensors. Those of the EOG are seldom known well enough."""
        roles = self._recording.roles
        names = [name for name in roles.electrodes if name not in roles.eog_channels]
        return place_sensors(self._recording.info, names)

    @cached_property
    def _model(self) -> Topographies:
        places = {n: self._places[n] for n in self._searched if n in self._places}
        return topographies(self._recording.info, places)

    @cached_property
    def _searched(self) -> tuple[str, ...]:
        roles, survey = self._recording.roles, self._recording.survey
        others = [name for name in roles.electrodes if name not in roles.eog_channels]
        if len(others) <= _SEARCHED:
            return roles.electrodes
        if len(self._places) >= _NEAREST:
            others = list(self._places)
            order = np.argsort(distance_to_eyes(self._places), kind="stable")
        else:  # blinks make the changes of the nearest channels the least Gaussian
            means = survey.downsampled[survey.rows(others)]
            counted = ~survey.excluded | survey.excluded.all()
            change = abs(survey.timeline.diff(means)[:, counted])
            usual, rare = np.quantile(change, [0.5, 0.99], axis=1)
            order = np.argsort(-rare / (usual + 1e-300), kind="stable")
        ranks = np.linspace(_NEAREST, len(order) - 1, _SEARCHED - _NEAREST).astype(int)
        chosen = {
            others[i] for i in order[np.r_[:_NEAREST, ranks].clip(0, len(order) - 1)]
        }
        return tuple(n for n in roles.electrodes if n in chosen | {*roles.eog_channels})

    @cached_property
    def _blinks(self) -> Blinks:
        recording, signals = self._recording, self.signals
        timeline, roles = recording.timeline, recording.roles
        if roles.tracker and not (roles.eog or roles.frontal):
            weights = np.zeros(len(signals.names))
            if roles.eyelid:
                eyelid = recording.read([roles.eyelid])[0]
                return Blinks(blinks_in_eyelid(eyelid, timeline), weights)
            return Blinks(blinks_in_gaze(self._tracked, timeline), weights)
        lost = signals.decimator.any(~self._tracked) if self._tracked.any() else None
        found = blinks_in_electrodes(
            signals.data, signals.timeline, signals.usable, self.sensors, lost
        )
        last = np.array([0, 0, 1])  # a stop may be where the next segment starts
        blinks = signals.decimator.to_fine(found.spans - last) + last
        # The lid overshoots an upward saccade much as in a small blink. A tracker
        # that real blinks blind can tell the two apart.
        seen = _clear(blinks[:, ::2], ~self._tracked)
        if 0 < seen.sum() < len(seen) / 2:
            moving = ~_clear(blinks[:, :2], timeline.mask(self.gaze_saccades))
            blinks = blinks[~(seen & moving)]
        return replace(found, spans=blinks)

    def blink_trace(self) -> Array:
        """Cut the blinks from the frontal EEG, zero elsewhere, shape (1, n_times)."""
        recording = self._recording
        frontal = recording.read(recording.roles.frontal[:3])
        return self.blinks_in(frontal.mean(axis=0, keepdims=True))

    def blinks_in(self, data: Array) -> Array:
        """Cut the blinks from whole signals, leaving zero elsewhere."""
        timeline = self._recording.timeline
        inside = timeline.mask(self.blinks, *_TAILS)
        level = timeline.bridge(timeline.smooth(data, _LEVEL_SIGMA), inside)
        return timeline.smooth((data - level) * inside, _EDGE_SIGMA)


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
