"""The EYE corrector, and its default form for real data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils import Array
from ...detection import find_events
from ...recording import Filter, Recording, identify_filter
from .._base import Corrector
from .._coupling import Coupling
from .._engine import Engine
from .._lid import fitted_lid, measured_lid
from .._tracker import (
    level_and_filter,
    read_track,
    ruined_channels,
    second_order,
    warn_unmatched,
)
from . import _published
from ._live import LiveEye, LivePublishedEye, calibrate_lid


@dataclass(repr=False, eq=False, kw_only=True)
class EyeCorrector(Corrector):
    """Subtract what gaze and the eyelid predict, with weights that change slowly.

    This is the EYE method of Kierkels (2007, chapters 3 and 4). It needs gaze, an
    eyelid channel or both. Without an eyelid channel, a four-parameter peak is
    fitted to each blink in the EOG or frontal EEG.

    Parameters
    ----------
    picks, eog, gaze, eyelid
        See :class:`Corrector`.
    published : bool
        True gives the thesis's causal filter, which needs gaze in metres on a screen
        0.8 m away and also removes the signal below about 0.1 Hz. The default takes
        gaze in any unit, uses past and future, gives the terms the EEG's filter,
        estimates the tracker's lag, whitens the background and leaves slow signal.

    Attributes
    ----------
    times_ : ndarray, shape (n_knots,)
        The seconds into the fitted data at which ``weights_`` hold.
    weights_ : ndarray, shape (n_knots, n_terms, n_channels)
        The weights of the terms that ``pattern_names_`` lists. Unless published,
        they are for one standard deviation of gaze and for a typical blink.
    """

    method = "eye"
    _saved = ("times_", "weights_", "_model")
    _uses_tracker = True
    _min_duration = 5.0

    published: bool = False

    def _check(self, recording: Recording) -> None:
        _check_single_trials(recording)
        if not recording.roles.tracker:
            raise ValueError(
                "'eye' needs an eye tracker's gaze or eyelid, and found neither. Give "
                "gaze= a file or channel names, or use 'auto', which needs no tracker."
            )

    def _fit(self, recording: Recording) -> None:
        self._model: dict[str, Any] = {"blink": find_events(recording).blink_filter}
        if self.published:
            terms, names, adapt = _published.terms(recording, self._model)
            knots, self.weights_ = _published.fit(recording, terms, adapt, self._model)
        else:
            terms, names, adapt = self._terms(recording, self._model)
            coupling = _couple(recording, terms, adapt)
            weights, shares = coupling.credible()
            if recording.roles.gaze and not shares[: len(recording.roles.gaze)].any():
                warn_unmatched(recording)
            used = np.flatnonzero(shares)
            memory = coupling.best_memory(weights, used)
            knots, self.weights_ = (
                coupling.knots,
                coupling.follow(weights, used, memory),
            )
            self._model |= {
                "used": used,
                "memory": memory,
                "live": coupling.summary(used),
            }
            recording.prepared = terms, knots, self.weights_
        first, lid = int(self.published), names.index("eyelid")
        self._model["lid"] = calibrate_lid(
            recording, self._model["blink"], terms[first:lid], adapt
        )
        self.times_ = knots / recording.sfreq
        self.patterns_ = np.median(self.weights_, axis=0).T
        self.pattern_names_ = names

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        _check_single_trials(recording)
        model = dict(self._model)
        if self.published:
            terms, _, adapt = _published.terms(recording, model)
            yield from _published.artifact(recording, terms, adapt)
            return
        if recording.prepared is None:
            terms, _, adapt = self._terms(recording, model)
            coupling = _couple(recording, terms, adapt)
            weights = coupling.follow(self.patterns_.T, model["used"], model["memory"])
            recording.prepared = terms, coupling.knots, weights
        terms, knots, weights = recording.prepared
        # The weights hardly bend within a fifth of their memory.
        longest = recording.timeline.samples((model["memory"] or 1e3) / 5)
        for first, last in recording.blocks():
            own = slice(*knots.searchsorted(recording.timeline.segment_at(first)))
            for start in range(first, last, longest):
                part = terms[:, start : min(start + longest, last)]
                yield start, _blend(weights[own], knots[own] - start, part)

    def _live(self) -> Engine:
        return LivePublishedEye(self) if self.published else LiveEye(self)

    def _terms(
        self, recording: Recording, model: dict[str, Any]
    ) -> tuple[Array, list[str], Array]:
        """Give the terms as the electrodes would show them, and where to adapt.

        What a later recording needs is added to the model, if it is not there yet.
        """
        roles, timeline = recording.roles, recording.timeline
        terms = np.empty((0, recording.n_times))
        names: list[str] = []
        adapt = np.ones(recording.n_times, bool)
        had = Filter.declared(recording.info)
        if roles.gaze:
            track = read_track(recording, model.get("track"))
            model.setdefault("track", track.summary())
            terms, names = second_order(track.position)
            # The eyelid's weight can be learnt only in blinks, when gaze is hidden.
            adapt = track.known | timeline.mask(
                find_events(recording).blinks, 0.05, 0.05
            )
            had = track.filter
            terms = terms.astype(np.float32, copy=False)
            model["gaze_level"] = level_and_filter(
                terms, model.get("gaze_level"), had, timeline
            )
        if roles.eyelid:
            lid, known = measured_lid(recording, model["blink"])
            lid /= model.setdefault("lid_size", np.quantile(lid[0], 0.998) or 1.0)
            adapt &= known
            if not roles.gaze:
                seen = np.where(known, lid[0], np.nan)[None]
                had = identify_filter(recording, seen, had, electrodes=False)
            # The potential leads or trails the opening, by less than a sample can say.
            speed = timeline.diff(timeline.smooth(lid[0], 0.015)) * recording.sfreq / 10
            lids, names = (
                [lid[0], speed, lid[1]],
                [*names, "eyelid", "eyelid speed", "eyelid at rest"],
            )
        else:
            lids, names = (
                [fitted_lid(recording, model["blink"], had, terms, adapt)],
                [*names, "eyelid"],
            )
        model.setdefault("filter", had)
        lid = np.array(lids, np.float32)
        model["lid_level"] = level_and_filter(
            lid, model.get("lid_level"), had, timeline
        )
        return np.vstack([terms, lid], dtype=np.float32), names, adapt


def _blend(weights: Array, knots: Array, terms: Array) -> Array:
    """Weigh terms, passing linearly between the weights that hold at their two ends."""
    n_times = terms.shape[1]
    places = np.interp([0, n_times], knots, np.arange(len(knots)))
    left = places.astype(int)
    change = weights[np.minimum(left + 1, len(knots) - 1)] - weights[left]
    first, last = weights[left] + (places - left)[:, None, None] * change
    ramped = terms * (np.arange(n_times) / n_times)
    return np.vstack([first, last - first]).T @ np.vstack([terms, ramped])


def _couple(recording: Recording, terms: Array, adapt: Array) -> Coupling:
    survey, names = recording.survey, recording.roles.targets
    outline = survey.outline[survey.rows(names)]
    return Coupling(recording, outline, recording.scales(names), terms, adapt)


def _check_single_trials(recording: Recording) -> None:
    if recording.kind == "evoked":
        raise ValueError(
            "'eye' needs single trials, as an average has lost the gaze of each. "
            "Correct the Raw or Epochs before averaging."
        )
    if problem := ruined_channels(recording):
        raise ValueError(problem)
