"""The shipped lead field, carried to any electrode position."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from .._utils import Array

LEAD_FIELD_FILE = Path(__file__).with_name("lead_field.npz")
#: The centre of the sphere that best fits the model's electrodes, in the head frame.
CENTRE = np.array([-0.001, 0.015, 0.040])


@dataclass(frozen=True)
class LeadField:
    """Potentials of unit dipoles, in V/Am, each of shape (n_electrodes, n_sites, 3)."""

    eyes: Array  # left, right
    lids: Array  # left, right
    muscles: Array  # two that turn the eyes left, two that turn them right
    brain: Array


@cache
def stored_head() -> dict[str, Array]:
    """Read the arrays that `_bem.write_lead_field` wrote."""
    with np.load(LEAD_FIELD_FILE, allow_pickle=False) as arrays:
        return dict(arrays)


def lead_field(positions: Array) -> LeadField:
    """Give the fields on the scalp in line with positions of shape (n, 3)."""
    return _lead_field(np.asarray(positions, float).tobytes())


@lru_cache(maxsize=8)
def _lead_field(positions: bytes) -> LeadField:
    head = stored_head()
    directions = np.frombuffer(positions).reshape(-1, 3) - CENTRE
    weights = ray_weights(head["vertices"] - CENTRE, head["triangles"], directions)
    ocular = np.tensordot(weights, head["ocular"], 1)
    brain = (weights @ head["left"] * head["singular"]) @ head["right"]
    return LeadField(
        ocular[:, :2], ocular[:, 2:4], ocular[:, 4:], brain.reshape(len(brain), -1, 3)
    )


def ray_weights(vertices: Array, triangles: Array, directions: Array) -> Array:
    """Give each vertex's weight where rays from the origin first leave a mesh."""
    corners = vertices[triangles]
    to_barycentric = np.linalg.inv(corners.transpose(0, 2, 1)).reshape(-1, 3)
    weights = np.zeros((len(directions), len(vertices)))
    for row, direction in zip(weights, directions, strict=True):
        a, b, c = shares = (to_barycentric @ direction).reshape(-1, 3).T
        nearness = a + b + c
        crossed = np.minimum(np.minimum(a, b), c) >= -1e-9 * np.abs(nearness)
        hit = np.argmax(nearness * crossed)
        row[triangles[hit]] = shares[:, hit] / nearness[hit]
    return weights
