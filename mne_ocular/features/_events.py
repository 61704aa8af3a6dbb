"""Gather the eye events of a recording from whichever channels show them."""

from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .._utils import Array
from ..anatomy import Topographies, distance_to_eyes, place_sensors, topographies
from ..numerics.timeline import Timeline, missing
from ..recording import Recording
from ._blinks import (
    blink_chances,
    blink_filter,
    blinks_in_electrodes,
    blinks_in_eyelid,
    blinks_in_gaze,
)
from ._detector import (
    NEAREST,
    SEARCHED,
    Calibration,
    Probabilities,
    Sensors,
    detect,
    spread_out,
)
from ._saccades import highest, saccades_in_electrodes, saccades_in_gaze
from ._signals import Signals, read_signals
from ._weighing import weighed

CAUTION = 0.5  # the probability from which an event counts, by default
_POSSIBLE = 0.3  # the expected closure, from which a deflection may be a blink
_TAILS = (0.05, 0.1)  # s before and after a blink in which the lid still moves
_SHUT = (0.01, 0.02)  # s before and after it in which a step is the lid's
_LEVEL_SIGMA = 0.02  # s of smoothing, of the level between which a blink is cut out
_EDGE_SIGMA = 0.008  # s of smoothing, of what is cut out


class Events:
    """The eye events of a recording, each kind found when it is first asked for.

    Spans are starts and stops in samples of the recording, shape (n, 2). An event in
    the electrodes counts if its probability exceeds ``caution``. ``fitted`` is the
    detector's calibration on an earlier recording, to use instead of its own.
    """

    def __init__(
        self,
        recording: Recording,
        caution: float = CAUTION,
        fitted: Calibration | None = None,
    ) -> None:
        self._recording, self._caution, self._fitted = recording, caution, fitted

    def of(self, recording: Recording) -> "Events":
        """Find the events of another view of the recording in the same way."""
        return Events(recording, self._caution, self._fitted)

    @property
    def blinks(self) -> Array:
        """The spans of the blinks."""
        return self._blinks[:, ::2]

    @property
    def peaks(self) -> Array:
        """The sample at which each blink is deepest."""
        return self._blinks[:, 1]

    @cached_property
    def blink_filter(self) -> dict[str, float]:
        """Weights of electrodes whose sum shows a typical blink as a peak near 1."""
        roles, signals = self._recording.roles, self.signals
        near = {*roles.frontal, *roles.lateral, *roles.eog_channels}
        names = [name for name in signals.names if name in near] or signals.names
        rows = signals.rows(names)
        spans = self._in_electrodes
        weights = blink_filter(
            signals.data[rows],
            signals.timeline,
            signals.usable,
            signals.timeline.mask(spans[:, ::2]),
            spans[:, 1],
        )
        return dict(
            zip(names, (weights / signals.scales[rows, 0]).tolist(), strict=True)
        )

    def blinks_left(self) -> tuple[int, int]:
        """Count the blinks too unsure to be listed: the likely, and the possible."""
        spans, chances = self._candidates
        left = chances <= self._caution
        likely = chances[left] > CAUTION
        possible = self._detected[0].closure[spans[left, 1]] > _POSSIBLE
        return int(likely.sum()), int(possible.sum())

    @cached_property
    def probabilities(self) -> Probabilities:
        """What the detector makes of each sample of ``signals``, at this caution."""
        return self._detected[0].at(self._caution)

    @property
    def calibration(self) -> Calibration:
        """What the detector has learnt of this person."""
        return self._detected[1]

    @property
    def blink_chances(self) -> Array:
        """The detector's probability of each blink."""
        if self._blinks_are_tracked:
            return self._highest(self._detected[0].blink, self.blinks)
        chances = self._candidates[1]
        return chances[chances > self._caution]

    @property
    def saccades(self) -> Array:
        """The spans of the saccades: from gaze, and elsewhere from the electrodes."""
        return self.rated_saccades[0]

    @cached_property
    def rated_saccades(self) -> tuple[Array, Array, Array]:
        """The ``saccades``, how sure each is from 0 to 1, and which ones gaze shows."""
        (spans, chances), timeline = self._in_gaze, self._recording.timeline
        count, unwatched = len(spans), _unwatched(self._tracked, timeline)
        if self._recording.roles.electrodes and unwatched.any():
            others = self.electrode_saccades
            others = others[_outside(others, ~unwatched)]
            spans = np.vstack([spans, others])
            chances = np.r_[chances, self._highest(self._detected[0].saccade, others)]
        order = np.argsort(spans[:, 0])
        order = order[_outside(spans[order], timeline.mask(self.blinks, *_SHUT))]
        return spans[order], chances[order], order < count

    @property
    def gaze_saccades(self) -> Array:
        """The spans of the saccades that the gaze shows."""
        return self._in_gaze[0]

    @cached_property
    def _in_gaze(self) -> tuple[Array, Array]:
        if not self._tracked.any():
            return np.empty((0, 2), int), np.empty(0)
        return saccades_in_gaze(self._recording.gaze(), self._recording.timeline)

    def _highest(self, chances: Array, spans: Array) -> Array:
        """Give the greatest value on the timeline of ``signals`` in each span."""
        last = np.array([0, 1])
        return highest(chances, self.signals.decimator.to_coarse(spans - last) + last)

    @cached_property
    def electrode_saccades(self) -> Array:
        """The spans of the saccades that the electrodes show."""
        return self.saccades_at(self._caution)

    def saccades_at(self, caution: float) -> Array:
        """Give the spans of those that are likelier than that."""
        signals, last = self.signals, np.array([0, 1])
        chances = self._detected[0].at(caution).saccade
        found = saccades_in_electrodes(chances, signals.timeline)
        found = found[_outside(found, ~signals.usable)]
        return signals.decimator.to_fine(found - last) + last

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
        if self._fitted:
            return self._fitted.names
        others = [name for name in roles.electrodes if name not in roles.eog_channels]
        if len(others) <= SEARCHED:
            return roles.electrodes
        if len(self._places) >= NEAREST:
            others = list(self._places)
            order = np.argsort(distance_to_eyes(self._places), kind="stable")
        else:  # blinks make the changes of the nearest channels the least Gaussian
            means = survey.downsampled[survey.rows(others)]
            counted = ~survey.excluded | survey.excluded.all()
            change = abs(survey.timeline.diff(means)[:, counted])
            usual, rare = np.quantile(change, [0.5, 0.99], axis=1)
            order = np.argsort(-rare / (usual + 1e-300), kind="stable")
        chosen = {others[i] for i in spread_out(order)}
        return tuple(n for n in roles.electrodes if n in chosen | {*roles.eog_channels})

    @cached_property
    def _detected(self) -> tuple[Probabilities, Calibration]:
        signals = self.signals
        lost = signals.decimator.any(~self._tracked) if self._tracked.any() else None
        return detect(signals, self.sensors, lost, self._fitted)

    @cached_property
    def _candidates(self) -> tuple[Array, Array]:
        """All that may be a blink, in samples of ``signals``, and how likely it is."""
        found = self._detected[0]
        spans = blinks_in_electrodes(found, self.signals.timeline)
        return spans, blink_chances(self.signals, found, spans[:, 1])

    @property
    def _in_electrodes(self) -> Array:
        spans, chances = self._candidates
        return spans[chances > self._caution]

    @property
    def _blinks_are_tracked(self) -> bool:
        roles = self._recording.roles
        return bool(roles.tracker) and not (roles.eog or roles.frontal)

    @cached_property
    def _blinks(self) -> Array:
        recording = self._recording
        timeline, roles = recording.timeline, recording.roles
        if self._blinks_are_tracked:
            if roles.eyelid:
                return blinks_in_eyelid(recording.read([roles.eyelid])[0], timeline)
            return blinks_in_gaze(recording.gaze(), timeline)
        last = np.array([0, 0, 1])  # a stop may be where the next segment starts
        spans = self._in_electrodes
        return self.signals.decimator.to_fine(spans - last) + last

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


def probability(caution: Any) -> float:
    """Check the caution that a user has given."""
    if isinstance(caution, bool) or not isinstance(caution, Real):
        raise TypeError(f"caution must be a number; got {caution!r}.")
    if not 0 < float(caution) < 1:
        raise ValueError(
            f"caution is a probability, above 0 and below 1; got {caution!r}."
        )
    return float(caution)


def _unwatched(tracked: Array, timeline: Timeline) -> Array:
    """Mark where the tracker was away for longer than a blink."""
    if not tracked.any():
        return ~tracked
    gaps = timeline.spans(~tracked)
    return timeline.mask(gaps[np.diff(gaps)[:, 0] > timeline.samples(0.6)])


def _outside(spans: Array, mask: Array) -> Array:
    """Tell which spans hold no marked sample."""
    first, last = np.flatnonzero(mask).searchsorted(spans).T
    return first == last
