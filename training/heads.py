"""The electrode sites, and the fields of eyes and cortex at them."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
import scipy

from mne_ocular.anatomy import CENTRE, lead_field, stored_head, ten_five_sites
from mne_ocular.anatomy._meg import meg_field
from mne_ocular.simulation._electrodes import EOG_POSITIONS

PLACES = ten_five_sites() | {k.lower(): np.array(v) for k, v in EOG_POSITIONS.items()}
PLACES["nose"] = np.array([0.0, 0.125, -0.03])
NAMES = list(PLACES)
POSITIONS = np.array(list(PLACES.values()))
N_HEADS, N_PATCHES = 12, 1200
N_HELMETS = 3


@dataclass(frozen=True)
class Head:
    """Fields at every site: of globes, lids, eye muscles and patches of cortex."""

    eyes: np.ndarray  # (n_sites, 2, 3)
    lids: np.ndarray  # (n_sites, 2, 3)
    muscles: np.ndarray  # (n_sites,)
    cortex: np.ndarray  # (n_sites, N_PATCHES), each of unit RMS


def rows(names):
    """Give the rows of some sites."""
    return np.array([NAMES.index(name.lower()) for name in names], int)


def turned(positions, degrees):
    """Turn positions about the head's centre: pitch, roll and yaw."""
    rotation = scipy.spatial.transform.Rotation.from_euler("xyz", degrees, degrees=True)
    return rotation.apply(positions - CENTRE) + CENTRE


@cache
def patches():
    """Draw patches of cortex. Give their moments, and how far forward each lies."""
    rng, sites = np.random.default_rng(0), stored_head()["brain_sites"]
    outward = (sites - CENTRE) / np.linalg.norm(sites - CENTRE, axis=1, keepdims=True)
    centres = sites[rng.integers(len(sites), size=N_PATCHES)]
    moments = np.empty((N_PATCHES, *sites.shape), np.float32)
    for moment, centre in zip(moments, centres, strict=True):
        radius = 0.007 * 8 ** rng.random()
        both = [centre, centre * [-1, 1, 1]][: 1 + (rng.random() < 0.3)]
        distances = scipy.spatial.distance.cdist(sites, both)
        weights = np.exp(-0.5 * (distances / radius) ** 2).sum(axis=1, keepdims=True)
        moment[:] = weights * (outward + rng.normal(0, rng.choice([0.2, 0.5, 1.5]), 3))
    return moments.reshape(N_PATCHES, -1), centres[:, 1]


def _cortex(brain):
    fields = brain.reshape(len(brain), -1) @ patches()[0].T
    return (fields / fields.std(axis=0)).astype(np.float32)


@cache
def eeg_head(number):
    """Give a head on which the cap sits its own way, against the mastoids."""
    rng = np.random.default_rng(number)
    angles = np.array([rng.uniform(-7, 13), *rng.normal(0, 2, 2)]) * bool(number)
    on_face = np.array([name.startswith(("eo", "nose")) for name in NAMES])[:, None]
    positions = np.where(on_face, POSITIONS, turned(POSITIONS, angles))
    positions = positions + rng.normal(0, 0.003, positions.shape) * bool(number)
    mastoids = rows(["M1", "M2"])
    eyes, lids, muscles, brain = (
        part - part[mastoids].mean(axis=0)
        for part in vars(lead_field(positions)).values()
    )
    return Head(eyes, lids, muscles[..., 1].sum(axis=1), _cortex(brain))


@cache
def helmet():
    """Describe a Neuromag system, with the head in its usual place."""
    info = mne.channels.read_meg_canonical_info("neuromag")
    shift = np.eye(4)
    shift[:3, 3] = [0.0, 0.01, 0.045]
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", shift)
    return info


@cache
def meg_head(number):
    """Give the fields at all its sensors of a head that lies its own way in it."""
    rng, head = np.random.default_rng(number), stored_head()
    eyes = turned(head["eye_sites"], [rng.uniform(-14, 8), *rng.normal(0, 4, 2)])
    sites = np.vstack([eyes, head["brain_sites"]])
    field = meg_field(helmet(), helmet()["ch_names"], sites)
    for kind in ("mag", "grad"):
        picks = mne.pick_types(helmet(), meg=kind)
        field[picks] /= field[picks].std()
    return Head(
        field[:, :2], field[:, :2], field[:, :2, 1].sum(1), _cortex(field[:, 2:])
    )


@cache
def _covariance():
    cortex = eeg_head(0).cortex.astype(float)
    return cortex @ cortex.T / N_PATCHES


def kriging(wanted, known):
    """Give the matrix that carries signals from some sites to others."""
    cov = _covariance() + 1
    own = cov[np.ix_(known, known)] + 0.01 * np.eye(len(known))
    weights = np.linalg.solve(own, cov[np.ix_(known, wanted)]).T
    same = np.equal.outer(wanted, known)
    same &= same.cumsum(axis=1) == 1
    return np.where(same.any(axis=1, keepdims=True), same, weights)


def nearest(positions):
    """Give the site that is nearest in direction to each position."""
    one, other = (p - CENTRE for p in (positions, POSITIONS))
    return scipy.spatial.distance.cdist(one, other, "cosine").argmin(axis=1)
