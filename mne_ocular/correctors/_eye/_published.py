"""EYE as Kierkels (2007) published it: causal, and in the thesis's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..._utils import Array
from ...features import (
    Features,
    blinks_in_eyelid,
    fitted_lid,
    lid_closure,
    second_order,
)
from ...live import Chunk, Engine
from ...numerics.causal import hold
from ...numerics.kalman import KalmanFilter
from ...numerics.timeline import missing
from ...recording import Block, Blocks, Filter, Recording, Setup, repeatable
from .._model import Model, Solution
from ._lid import Lid, LiveLid

NOISE = 144.0  # R, in squared microvolts; only its ratio to Q matters
DIFFUSE = 1e9  # the starting variance of each weight
_RATE = 256.0  # Hz, at which the thesis states Q
# The diagonal of Q. The thesis gives none for the eyelid; this one follows a change
# within 30 s at a blink of unit height every 5 s, which is its rule for the others.
_DRIFT = {"offset": 0.001, "x": 0.005, "y": 0.005, "eyelid": 7e-4}
_DRIFT_SECOND_ORDER = 0.6
_WIDEST = 2.0  # m; gaze beyond it is in another unit
_KNOTS = 2.0  # s between the weights that are kept
_MOVED_ON = 1e3  # times R, added to the offset's variance when a live run starts


@dataclass(frozen=True, eq=False)
class PublishedEyeModel(Model):
    """The filter's ``weights`` at some ``times``, and its last ``covariance``."""

    times: Annotated[Array, "knots"]
    weights: Annotated[Array, "knots", "patterns", "targets"]
    covariance: Annotated[Array, "patterns", "patterns"]
    lid: Lid
    lid_size: float

    @classmethod
    def fit(cls, features: Features) -> Solution:
        """Run the filter through the recording."""
        recording = features.recording
        terms, names, adapt, size = _terms(features, features.events.blink_filter)
        knots, weights = [], []
        for first, block, kalman in _run(recording, terms, adapt):
            knots.append(first + block.shape[1] - 1)
            weights.append(kalman.weights.copy())
        model = cls(
            patterns=np.median(weights, axis=0).T,
            names=names,
            times=np.array(knots) / recording.sfreq,
            weights=np.array(weights),
            covariance=kalman.covariance,
            lid=Lid.fit(features, terms[1:-1], adapt),
            lid_size=size,
        )
        return Solution(model, features)

    def predict(self, features: Features) -> Blocks:
        """Yield the filter's estimate, offset included, from a fresh start."""
        terms, _, adapt, _ = _terms(features, self.lid.blink_filter, self.lid_size)
        return _estimates(features.recording, terms, adapt)

    def live(self, setup: Setup) -> Engine:
        """Go on filtering from where the fit ended."""
        return _Live(self, len(setup.roles.gaze), setup.layout.sfreq)

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        model, names = state["_model"], state["pattern_names_"]
        return cls(
            patterns=state["patterns_"],
            names=names,
            times=state["times_"],
            weights=state["weights_"],
            covariance=model["covariance"],
            lid=Lid.from_version_1(model, len(names[1:-1])),
            lid_size=model.get("lid_size", 1.0),
        )


@repeatable
def _estimates(recording: Recording, terms: Array, adapt: Array) -> Iterator[Block]:
    for first, block, _ in _run(recording, terms, adapt):
        yield first, block


class _Live:
    delay = 0

    def __init__(self, model: PublishedEyeModel, n_axes: int, sfreq: float) -> None:
        self._n_targets = len(model.patterns)
        self.kalman = _start(n_axes, self._n_targets, sfreq)
        self.kalman.weights = model.weights[-1].copy()
        self.kalman.covariance = model.covariance.copy()
        self.kalman.covariance[0, 0] += _MOVED_ON * NOISE
        self._lid = LiveLid(model.lid, model.lid_size, sfreq)
        self._last = np.zeros(n_axes)

    def process(self, chunk: Chunk) -> Array:
        gaze = hold(chunk.gaze, self._last)
        self._last = gaze[:, -1].copy()
        terms = second_order(gaze)[0]
        lid = self._lid(chunk, terms)
        adapt = chunk.valid & ~np.isnan(chunk.gaze).any(axis=0)
        terms = np.vstack([np.ones_like(lid), terms, lid])
        return self.kalman.run(terms, chunk.electrodes[: self._n_targets], adapt)


def _terms(
    features: Features, blink_filter: dict[str, float], lid_size: float | None = None
) -> tuple[Array, tuple[str, ...], Array, float]:
    """Give the terms of equations 3.1 and 4.4, their names, and where to adapt.

    Last comes the size of a blink in the eyelid channel, measured if it is not given.
    """
    recording, events = features.recording, features.events
    timeline = recording.timeline
    gaze = recording.gaze()
    lost = missing(gaze)
    if gaze.size and (reach := np.quantile(abs(gaze[:, ~lost]), 0.95)) > _WIDEST:
        raise ValueError(
            "published=True takes gaze in metres from the middle of a screen 0.8 m "
            f"away, but this gaze reaches {reach:.0f}. Convert it, or leave out "
            "published, so that any unit will do."
        )
    rows, names = second_order(timeline.bridge(gaze, lost))
    if recording.roles.eyelid:
        eyelid = recording.read([recording.roles.eyelid])[0]
        blinks = blinks_in_eyelid(eyelid, timeline)
        unknown = ~np.isfinite(eyelid)
        lid = timeline.bridge(lid_closure(eyelid, timeline), unknown)
        if lid_size is None and len(blinks):
            lid_size = float(np.median(lid[blinks[:, 1]]))
        lid /= lid_size or 1.0
        blinking = timeline.mask(blinks[:, ::2])
    else:
        lid = fitted_lid(recording, events, blink_filter, Filter(), rows, ~lost)
        unknown = np.zeros_like(lost)
        blinking = timeline.mask(events.blinks)
    adapt = recording.usable & ~unknown & (~lost | blinking)
    rows = np.vstack([np.ones(recording.n_times), rows, lid])
    return rows, ("offset", *names, "eyelid"), adapt, lid_size or 1.0


def _start(n_axes: int, n_channels: int, sfreq: float) -> KalmanFilter:
    """Make the filter for the offset, the terms of so many axes, and the eyelid."""
    names = ["offset", *second_order(np.empty((n_axes, 0)))[1], "eyelid"]
    n_terms = len(names)
    drift = np.array([_DRIFT.get(name, _DRIFT_SECOND_ORDER) for name in names])
    weights = np.zeros((n_terms, n_channels))
    return KalmanFilter(
        weights, DIFFUSE * np.eye(n_terms), drift * _RATE / sfreq, NOISE
    )


def _run(
    recording: Recording, terms: Array, adapt: Array
) -> Iterator[tuple[int, Array, KalmanFilter]]:
    timeline, names = recording.timeline, recording.roles.targets
    for a, b in timeline.blocks(timeline.samples(_KNOTS)):
        if a == 0 or (a in timeline.edges and recording.kind == "raw"):
            kalman = _start(len(recording.roles.gaze), len(names), recording.sfreq)
        elif a in timeline.edges:  # one epoch is too short to learn more than a level
            kalman.covariance[0, 0] += DIFFUSE
        yield (
            a,
            kalman.run(terms[:, a:b], recording.read(names, a, b), adapt[a:b]),
            kalman,
        )
