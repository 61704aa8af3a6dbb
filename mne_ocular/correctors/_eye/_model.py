"""The default form of EYE, for real data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import mne
import numpy as np

from ..._utils import Array, counted, listed, logger
from ...features import Adaptation, Coupling, Features, second_order, warn_unmatched
from ...live import Engine
from ...recording import Block, Blocks, Recording, Roles, Setup, repeatable
from .._fields import build
from .._model import Model, Solution
from ._lid import Lid
from ._live import LiveEye
from ._published import PublishedEyeModel
from ._terms import Scaling, Terms, make_terms

_STRAIGHT = 0.2  # of their memory, within which the weights hardly bend
_EXPLAINED = 0.2  # the share that gaze must explain, if it has no sharp lag to show
_TRACKED = (
    0.5  # the share of a recording with gaze, below which that is worth a warning
)
_FEWEST_BLINKS = 5  # fewer may be too few to show a weight
_LONGEST_MEMORY = 1000.0  # s, taken for weights that are constant


@dataclass(frozen=True, eq=False)
class EyeModel(Model):
    """The ``weights`` of the terms at some ``times``; ``patterns`` is their median.

    Only the terms in ``used`` did better than chance. Their weights rest on ``memory``
    seconds of data at any time, or with None on all of it.
    """

    times: Annotated[Array, "knots"]
    weights: Annotated[Array, "knots", "patterns", "targets"]
    used: Annotated[Array, "used"]
    memory: float | None
    scaling: Scaling
    lid: Lid
    adaptation: Adaptation

    @classmethod
    def fit(cls, features: Features) -> Solution:
        """Regress the targets on the terms, and smooth the weights over time."""
        recording = features.recording
        terms = make_terms(features, features.events.blink_filter)
        coupling = _couple(recording, terms)
        constant, shares = coupling.significant()
        n_gaze = len(terms.scaling.gaze_level)
        if n_gaze and not _gaze_matches(features, terms, coupling, constant):
            terms = _without_gaze(terms)
            coupling = _couple(recording, terms)
            constant, shares = coupling.significant()
        if not shares[n_gaze:].any():
            _warn_of_blinks_left(features)
        used = np.flatnonzero(shares)
        memory = coupling.best_memory(constant, used)
        weights = coupling.follow(constant, used, memory)
        gaze_terms = terms.values[:n_gaze]
        model = cls(
            patterns=np.median(weights, axis=0).T,
            names=terms.names,
            times=recording.in_whole(coupling.knots) / recording.sfreq,
            weights=weights,
            used=used,
            memory=memory,
            scaling=terms.scaling,
            lid=Lid.fit(features, gaze_terms, terms.adapt),
            adaptation=coupling.adaptation(used),
        )
        # Adapt from the fitted weights as ``predict`` does, so that both agree.
        weights = coupling.follow(model.patterns.T, used, memory)
        artifact = model._artifact(recording, terms.values, coupling.knots, weights)
        return Solution(
            model, features, artifact, {"blinks": len(features.events.blinks)}
        )

    def predict(self, features: Features) -> Blocks:
        """Yield the weighted terms, with weights that adapt from the fitted ones."""
        terms = make_terms(features, self.lid.blink_filter, self.scaling)
        coupling = _couple(features.recording, terms)
        weights = coupling.follow(self.patterns.T, self.used, self.memory)
        return self._artifact(features.recording, terms.values, coupling.knots, weights)

    def live(self, setup: Setup) -> Engine:
        """Go on adapting from where the fit ended."""
        return LiveEye(
            self.weights[-1],
            self.used,
            self.scaling,
            self.lid,
            self.adaptation,
            memory=self.memory,
            duration=self.times[-1],
            sfreq=setup.layout.sfreq,
        )

    def summary(self, roles: Roles) -> str:
        """Name the channels behind the terms that have any weight."""
        n_gaze = len(self.scaling.gaze_level)
        sources = [name for axis in roles.gaze for name in axis]
        sources *= bool((self.used < n_gaze).any())
        if (self.used >= n_gaze).any():
            sources += [roles.eyelid or "peaks fitted to the blinks"]
        return "using " + (", ".join(sources) or "nothing")

    def describe(self, setup: Setup) -> str:
        """State the terms that count, the tracker's lag, and how the weights vary."""
        terms = listed([self.names[index] for index in self.used]) or "none"
        text = f"The terms that did better than chance were: {terms}."
        if frame := self.scaling.frame:
            text += f" Gaze was taken to trail the EEG by {1e3 * frame.lag:.0f} ms."
        if self.memory is None:
            return f"{text} The weights were constant."
        return f"{text} The weights rested on about {self.memory:g} s at any time."

    def check(self, roles: Roles) -> None:
        """Refuse terms that are not those of these channels."""
        scaling, n_gaze = (
            self.scaling,
            len(second_order(np.empty((len(roles.gaze), 0)))[1]),
        )
        if not (
            len(scaling.gaze_level) == n_gaze
            and len(scaling.lid_level) == len(self.names) - n_gaze
            and len(scaling.lid_level) == (3 if roles.eyelid else 1)
            and (scaling.frame is None) == (not roles.gaze)
            and len(self.times)
            and self.used.dtype.kind == "i"
            and set(self.used) <= set(range(len(self.names)))
            and set(self.lid.blink_filter) <= set(roles.electrodes)
        ):
            raise ValueError("The terms are not those of the fitted channels.")

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        if options["published"]:
            return PublishedEyeModel.from_version_1(state, options)
        model, live = state["_model"], state["_model"]["live"]
        scaling = {
            "frame": model.get("track"),
            "gaze_level": model.get("gaze_level", np.empty(0)),
            "lid_size": model.get("lid_size", 1.0),
            "lid_level": model["lid_level"],
            "filter": model["filter"],
        }
        return cls(
            patterns=state["patterns_"],
            names=state["pattern_names_"],
            times=state["times_"],
            weights=state["weights_"],
            used=model["used"],
            memory=model["memory"],
            scaling=build(Scaling, scaling),
            lid=Lid.from_version_1(model, len(scaling["gaze_level"])),
            adaptation=Adaptation(live["colour"], live["information"], live["noise"]),
        )

    @repeatable
    def _artifact(
        self, recording: Recording, terms: Array, knots: Array, weights: Array
    ) -> Iterator[Block]:
        longest = recording.timeline.samples(
            _STRAIGHT * (self.memory or _LONGEST_MEMORY)
        )
        for first, last in recording.blocks():
            own = slice(*knots.searchsorted(recording.timeline.segment_at(first)))
            for start in range(first, last, longest):
                part = terms[:, start : min(start + longest, last)]
                yield start, _blend(weights[own], knots[own] - start, part)


def _gaze_matches(
    features: Features, terms: Terms, coupling: Coupling, weights: Array
) -> bool:
    """Tell whether gaze shows in the electrodes, and warn of what will stay if not."""
    recording = features.recording
    n_axes, of_gaze = len(recording.roles.gaze), weights.copy()
    of_gaze[len(terms.scaling.gaze_level) :] = 0
    matches = terms.locked or coupling.explained(of_gaze) > _EXPLAINED
    if not (matches := matches and bool(weights[:n_axes].any())):
        warn_unmatched(recording, features.events)
    if terms.tracked < _TRACKED:
        mne.utils.warn(
            f"There is usable gaze for only {terms.tracked:.0%} of the recording, and "
            "'eye' leaves the eye movements in the rest. 'auto' needs no gaze."
        )
    return matches


def _without_gaze(terms: Terms) -> Terms:
    """Keep the terms of gaze in their places, with nothing in them to learn from."""
    values = terms.values.copy()
    values[: len(terms.scaling.gaze_level)] = 0
    return replace(terms, values=values)


def _warn_of_blinks_left(features: Features) -> None:
    if (count := len(features.events.blinks)) >= _FEWEST_BLINKS:
        mne.utils.warn(
            f"'eye' leaves the {count} blinks in the data: no eyelid channel, EOG or "
            "frontal channel shows their shape. Name the EOG with eog=, give the EEG a "
            "montage, or use 'auto'."
        )
    elif count:
        logger.warning(
            f"'eye' leaves {counted(count, 'blinks')} in the data, too few to learn "
            f"the eyelid's weight from. Fit on a longer recording, or use 'auto'."
        )


def _blend(weights: Array, knots: Array, terms: Array) -> Array:
    """Weigh terms, passing linearly between the weights that hold at their two ends."""
    n_times = terms.shape[1]
    places = np.interp([0, n_times], knots, np.arange(len(knots)))
    left = places.astype(int)
    change = weights[np.minimum(left + 1, len(knots) - 1)] - weights[left]
    first, last = weights[left] + (places - left)[:, None, None] * change
    ramped = terms * (np.arange(n_times) / n_times)
    return np.vstack([first, last - first]).T @ np.vstack([terms, ramped])


def _couple(recording: Recording, terms: Terms) -> Coupling:
    survey, names = recording.survey, recording.roles.targets
    downsampled = survey.of(names)
    return Coupling(
        recording, downsampled, recording.scales(names), terms.values, terms.adapt
    )
