"""The default form of EYE, for real data."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..._utils import Array
from ...features import Adaptation, Coupling, Features, warn_unmatched
from ...live import Engine
from ...recording import Blocks, Recording, Setup
from .._fields import build
from .._model import Model, Solution
from ._lid import Lid
from ._live import LiveEye
from ._published import PublishedEyeModel
from ._terms import Scaling, Terms, make_terms

_STRAIGHT = 0.2  # of their memory, within which the weights hardly bend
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
        if recording.roles.gaze and not shares[: len(recording.roles.gaze)].any():
            warn_unmatched(recording, features.events)
        used = np.flatnonzero(shares)
        memory = coupling.best_memory(constant, used)
        weights = coupling.follow(constant, used, memory)
        gaze_terms = terms.values[: len(terms.scaling.gaze_level)]
        model = cls(
            patterns=np.median(weights, axis=0).T,
            names=terms.names,
            times=coupling.knots / recording.sfreq,
            weights=weights,
            used=used,
            memory=memory,
            scaling=terms.scaling,
            lid=Lid.fit(features, gaze_terms, terms.adapt),
            adaptation=coupling.adaptation(used),
        )
        artifact = model._artifact(recording, terms.values, coupling.knots, weights)
        return Solution(model, features, artifact)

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

    def _artifact(
        self, recording: Recording, terms: Array, knots: Array, weights: Array
    ) -> Blocks:
        longest = recording.timeline.samples(
            _STRAIGHT * (self.memory or _LONGEST_MEMORY)
        )
        for first, last in recording.blocks():
            own = slice(*knots.searchsorted(recording.timeline.segment_at(first)))
            for start in range(first, last, longest):
                part = terms[:, start : min(start + longest, last)]
                yield start, _blend(weights[own], knots[own] - start, part)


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
    downsampled = survey.downsampled[survey.rows(names)]
    return Coupling(
        recording, downsampled, recording.scales(names), terms.values, terms.adapt
    )
