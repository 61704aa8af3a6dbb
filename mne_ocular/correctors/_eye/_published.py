"""EYE as Kierkels (2007) published it: causal, and in the thesis's units."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._utils import Array
from ...detection import blinks_in_eyelid, find_events, lid_closure
from ...numerics.kalman import KalmanFilter
from ...numerics.timeline import missing
from ...recording import Filter, Recording
from .._lid import fitted_lid
from .._tracker import second_order

NOISE = 144.0  # R, in squared microvolts; only its ratio to Q matters
DIFFUSE = 1e9  # the starting variance of each weight
_RATE = 256.0  # Hz, at which the thesis states Q
# The diagonal of Q. The thesis gives none for the eyelid; this one follows a change
# within 30 s at a blink of unit height every 5 s, which is its rule for the others.
_DRIFT = {"offset": 0.001, "x": 0.005, "y": 0.005, "eyelid": 7e-4}
_DRIFT_SECOND_ORDER = 0.6


def terms(
    recording: Recording, model: dict[str, Any]
) -> tuple[Array, list[str], Array]:
    """Give the terms of equations 3.1 and 4.4, their names, and where to adapt."""
    timeline = recording.timeline
    gaze = recording.gaze()
    lost = missing(gaze)
    if gaze.size and (reach := np.quantile(abs(gaze[:, ~lost]), 0.95)) > 2:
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
        lid /= model.setdefault(
            "lid_size", np.median(lid[blinks[:, 1]]) if len(blinks) else 1.0
        )
        blinking = timeline.mask(blinks[:, ::2])
    else:
        lid = fitted_lid(recording, model["blink"], Filter(), rows, ~lost)
        unknown = np.zeros_like(lost)
        blinking = timeline.mask(find_events(recording).blinks)
    adapt = recording.usable & ~unknown & (~lost | blinking)
    rows = np.vstack([np.ones(recording.n_times), rows, lid])
    return rows, ["offset", *names, "eyelid"], adapt


def start(n_axes: int, n_channels: int, sfreq: float) -> KalmanFilter:
    """Make the filter for the offset, the terms of so many axes, and the eyelid."""
    names = ["offset", *second_order(np.empty((n_axes, 0)))[1], "eyelid"]
    n_terms = len(names)
    drift = np.array([_DRIFT.get(name, _DRIFT_SECOND_ORDER) for name in names])
    weights = np.zeros((n_terms, n_channels))
    return KalmanFilter(
        weights, DIFFUSE * np.eye(n_terms), drift * _RATE / sfreq, NOISE
    )


def fit(
    recording: Recording, terms: Array, adapt: Array, model: dict[str, Any]
) -> tuple[Array, Array]:
    """Run the filter; give samples about 2 s apart and the weights at each."""
    knots, weights = [], []
    for first, block, kalman in _run(recording, terms, adapt):
        knots.append(first + block.shape[1] - 1)
        weights.append(kalman.weights.copy())
    model["covariance"] = kalman.covariance
    return np.array(knots), np.array(weights)


def artifact(
    recording: Recording, terms: Array, adapt: Array
) -> Iterator[tuple[int, Array]]:
    """Yield the filter's estimate, offset included, from a fresh start."""
    for first, block, _ in _run(recording, terms, adapt):
        yield first, block


def _run(
    recording: Recording, terms: Array, adapt: Array
) -> Iterator[tuple[int, Array, KalmanFilter]]:
    timeline, names = recording.timeline, recording.roles.targets
    for a, b in timeline.blocks(timeline.samples(2.0)):
        if a == 0 or (a in timeline.edges and recording.kind == "raw"):
            kalman = start(len(recording.roles.gaze), len(names), recording.sfreq)
        elif a in timeline.edges:  # one epoch is too short to learn more than a level
            kalman.covariance[0, 0] += DIFFUSE
        yield (
            a,
            kalman.run(terms[:, a:b], recording.read(names, a, b), adapt[a:b]),
            kalman,
        )
