"""Solve the boundary-element head of Kierkels (2007, section 2.3) with OpenMEEG.

``python -m mne_ocular.anatomy._bem`` rewrites the shipped lead field. The scalp and
the inner skull are those of FreeSurfer's fsaverage, as distributed with MNE-Python.
MNE's own forward models cannot serve, as they drop sources outside the skull.
"""

from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np
from scipy.spatial import ConvexHull

from .._utils import Array, import_optional
from ._head import LEAD_FIELD_FILE, ray_weights

Mesh: TypeAlias = tuple[Array, Array]

# Siemens a metre, from the thesis.
CONDUCTIVITY = {"scalp": 0.3, "skull": 0.04, "brain": 0.25, "eye": 1.0}
SKULL_THICKNESS = 0.004
# Two millimetres less than a real globe's, or it would not fit between the closed
# skull and the averaged face.
EYE_RADIUS = 0.010
# Left, then right, in fsaverage's MRI frame, whose face is centred 1 mm to the right.
EYES = np.array([[-0.031, 0.056, -0.040], [0.033, 0.056, -0.040]])
# The lid acts where it slides over the cornea: at the upper front of the globe.
LIDS = EYES + np.array([0.0, 0.004, 0.003])
# The bellies of the horizontal rectus muscles: those that pull left, then right.
MUSCLES = np.vstack([EYES + np.array([x, -0.015, -0.003]) for x in (-0.01, 0.01)])
N_BRAIN_SITES = 240
RANK = 200


def sphere_mesh(n_vertices: int) -> Mesh:
    """Return an even mesh of the unit sphere, wound as MNE winds its surfaces."""
    index = np.arange(n_vertices) + 0.5
    z = 1 - 2 * index / n_vertices
    angle = np.pi * (1 + np.sqrt(5)) * index
    ring = np.sqrt(1 - z**2)
    vertices = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    triangles = ConvexHull(vertices).simplices
    inward = np.linalg.det(vertices[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return vertices, triangles


def solve(
    scalp: Mesh,
    skull: Mesh,
    brain: Mesh,
    eyes: list[Mesh],
    sites: Array,
    conductivity: dict[str, float] = CONDUCTIVITY,
) -> Array:
    """Return the potential, in V/Am, with shape (n_scalp_vertices, n_sites, 3)."""
    om = import_optional("openmeeg", "openmeeg", "Solving the head model")
    geometry = _geometry(om, scalp, skull, brain, eyes, conductivity)
    dipoles = np.hstack([np.repeat(sites, 3, 0), np.tile(np.eye(3), (len(sites), 1))])
    sources = om.DipSourceMat(geometry, om.Matrix(np.asfortranarray(dipoles)), "")
    sensors = om.Sensors(om.Matrix(np.asfortranarray(scalp[0])), geometry)
    system = om.HeadMat(geometry)
    system.invert()
    gain = om.GainEEG(system, sources, om.Head2EEGMat(geometry, sensors))
    field = np.array(gain.array()).reshape(len(scalp[0]), len(sites), 3)
    return field - field.mean(axis=0)


def _geometry(
    om: Any,
    scalp: Mesh,
    skull: Mesh,
    brain: Mesh,
    eyes: list[Mesh],
    conductivity: dict[str, float],
) -> Any:
    """Nest the brain in the skull, and the skull and the eyes in the scalp."""
    # OpenMEEG exports these two only from its wrapper module.
    wrapper = om._openmeeg_wrapper
    inside, outside = wrapper.SimpleDomain.Inside, wrapper.SimpleDomain.Outside
    globes = {f"eye{index}": eye for index, eye in enumerate(eyes)}
    meshes = {"brain": brain, "skull": skull, **globes, "scalp": scalp}
    enclosed = [(name, outside) for name in ("skull", *globes)]
    domains = {
        "brain": ([("brain", inside)], conductivity["brain"]),
        "skull": ([("brain", outside), ("skull", inside)], conductivity["skull"]),
        **{name: ([(name, inside)], conductivity["eye"]) for name in globes},
        "scalp": ([*enclosed, ("scalp", inside)], conductivity["scalp"]),
        "air": ([("scalp", outside)], 0.0),
    }
    return om.make_geometry(
        # OpenMEEG winds triangles the other way round; otherwise every sign flips.
        {name: (mesh[0], mesh[1][:, ::-1].copy()) for name, mesh in meshes.items()},
        {name: [(name, wrapper.OrientedMesh.Normal)] for name in meshes},
        domains,
    )


def solve_fsaverage() -> dict[str, Array]:
    """Solve the head, and return its geometry and fields in MNE's head frame."""
    folder = Path(str(files("mne"))) / "data" / "fsaverage"
    to_head = mne.transforms.invert_transform(
        mne.read_trans(folder / "fsaverage-trans.fif")
    )

    def read(name: str) -> Mesh:
        (surface,) = mne.read_bem_surfaces(folder / f"fsaverage-{name}.fif")
        return mne.transforms.apply_trans(to_head, surface["rr"]), surface["tris"]

    scalp, (inner, inner_triangles) = read("head"), read("inner_skull-bem")
    centre = inner.mean(axis=0)

    def reach(directions: Array) -> Array:
        weights = ray_weights(inner - centre, inner_triangles, directions)
        return weights @ (inner - centre)

    directions, triangles = sphere_mesh(642)
    brain = centre + reach(directions)
    skull = brain + SKULL_THICKNESS * directions
    # The outer fifth of the radius, as in the thesis, less the fluid next to the bone;
    # the underside, which holds the brain stem, is left out.
    upper = sphere_mesh(N_BRAIN_SITES * 4 // 3)[0][:N_BRAIN_SITES]
    depth = np.random.default_rng(0).uniform(0.80, 0.90, (N_BRAIN_SITES, 1))
    cortex = centre + depth * reach(upper)
    ocular = mne.transforms.apply_trans(to_head, np.vstack([EYES, LIDS, MUSCLES]))
    globe, globe_triangles = sphere_mesh(122)
    field = solve(
        scalp,
        (skull, triangles),
        (brain, triangles),
        [(eye + EYE_RADIUS * globe, globe_triangles) for eye in ocular[:2]],
        np.vstack([ocular, cortex]),
    )
    return {
        "vertices": scalp[0],
        "triangles": scalp[1],
        "eye_sites": ocular[:2],
        "brain_sites": cortex,
        "ocular": field[:, : len(ocular)],
        "brain": field[:, len(ocular) :],
    }


def write_lead_field(path: Path, head: dict[str, Array]) -> None:
    """Store the head, with the brain's field cut to its leading singular vectors."""
    brain = head["brain"].reshape(len(head["vertices"]), -1)
    left, singular, right = np.linalg.svd(brain, full_matrices=False)
    np.savez_compressed(
        path,
        vertices=head["vertices"].astype(np.float32),
        triangles=head["triangles"].astype(np.uint16),
        eye_sites=head["eye_sites"],
        brain_sites=head["brain_sites"],
        ocular=head["ocular"].astype(np.float32),
        left=left[:, :RANK].astype(np.float16),
        singular=singular[:RANK],
        right=right[:RANK].astype(np.float16),
    )


if __name__ == "__main__":
    write_lead_field(LEAD_FIELD_FILE, solve_fsaverage())
