"""What blinks, eye movements and patches of cortex look like at given sensors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import mne
import numpy as np
import scipy

from .._utils import Array
from ._head import CENTRE, lead_field, stored_head
from ._meg import ambient_fields, meg_field, meg_positions
from ._sites import place_electrodes

# Degrees by which a cap may sit further back or forward, or a head lie in a helmet.
_PITCHES = (0.0, 6.0, 12.0, -6.0)
# Degrees by which an ocular dipole points up from straight ahead.
_LID_TILTS = (50.0, 25.0, 75.0)
_GAZE_TILTS = (75.0, 50.0, 100.0)
# The left eye's share of a blink, from both alike to a wink of either.
_LEFT_SHARES = (0.5, 0.35, 0.65, 0.1, 0.9)
# The sideways moment in a blink, over the lid's: the eyes often move as they close.
_SIDEWAYS = (0.0, -0.25, 0.25)
_DIRECTIONS = 12  # of gaze, over half a circle
# Metres: the radii of cortical patches, from a focus to a lobe, and of mirrored pairs.
_PATCH_RADII = (0.01, 0.02, 0.035)
_PAIR_RADII = (0.012, 0.025)


@dataclass(frozen=True, eq=False)
class Topographies:
    """Model patterns at the channels ``names``, each of shape (n_names, n_patterns).

    Their sizes mean nothing. The first of ``blinks`` is the most usual one, and
    ``movements`` starts with a horizontal and then a vertical one, and ``spike`` is
    the eye muscles'. ``reference`` has a column for each pattern that an unknown
    reference or distant magnet could add.
    """

    names: tuple[str, ...]
    blinks: Array
    movements: Array
    spike: Array
    cortex: Array
    reference: Array
    is_eeg: bool = True

    @property
    def can_be_checked(self) -> bool:
        """Whether there are the two independent channels that tell patterns apart."""
        return len(self.names) - self.reference.shape[1] >= 2

    def scaled(self, scales: Array) -> "Topographies":
        """Give the patterns of channels that were divided by scales, shape (n, 1)."""
        arrays = {k: v / scales for k, v in vars(self).items() if np.ndim(v) == 2}
        return replace(self, **arrays)


def place_sensors(info: mne.Info, names: Sequence[str]) -> dict[str, Array]:
    """Place the EEG among the channels on the model head, or else the MEG."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    eeg = place_electrodes(info, [name for name in names if types[name] == "eeg"])
    meg = [name for name in names if types[name] == "grad"]
    meg = meg or [name for name in names if types[name] == "mag"]
    return eeg if len(eeg) >= min(len(meg), 8) else meg_positions(info, meg)


def distance_to_eyes(places: dict[str, Array]) -> Array:
    """Give each channel's distance from the nearer eye, in metres."""
    eyes = stored_head()["eye_sites"]
    return np.array(
        [scipy.spatial.distance.cdist(place, eyes).min() for place in places.values()]
    )


def topographies(info: mne.Info, places: dict[str, Array]) -> Topographies:
    """Model the channels that `place_sensors` has placed, or some of them."""
    names, head = tuple(places), stored_head()
    if not names:
        return Topographies(names, *np.empty((5, 0, 0)))
    if is_eeg := info.get_channel_types(names[:1]) == ["eeg"]:
        electrodes = np.vstack(list(places.values()))
        signs = scipy.linalg.block_diag(*([1, -1][: len(p)] for p in places.values()))
        fields = [lead_field(_pitched(electrodes, angle)) for angle in _PITCHES]
        eyes, lids = (
            np.array([np.tensordot(signs, getattr(f, part), 1) for f in fields])
            for part in ("eyes", "lids")
        )
        muscles = np.tensordot(signs, fields[0].muscles, 1)
        brain = np.tensordot(signs, fields[0].brain, 1)
        cortex = np.einsum("csk,sk->cs", brain, _outward()) @ _patches()
        reference = signs.sum(axis=1, keepdims=True)
    else:
        sites = np.vstack([_pitched(head["eye_sites"], -angle) for angle in _PITCHES])
        field = meg_field(info, names, np.vstack([sites, head["brain_sites"]]))
        eyes = lids = (
            field[:, : len(sites)].reshape(len(names), -1, 2, 3).swapaxes(0, 1)
        )
        muscles = eyes[0]
        # MEG is blind to outward currents, so take both directions along the skull.
        along = np.cross(_outward()[:, None], np.eye(3))
        cortex = np.einsum("csk,sdk->csd", field[:, len(sites) :], along)
        cortex, reference = cortex.reshape(len(names), -1), ambient_fields(info, names)
    return Topographies(
        names,
        _blinks(lids),
        _movements(eyes),
        muscles[..., 1].sum(axis=1, keepdims=True),
        cortex,
        reference[:, reference.any(axis=0)] * 1.0,
        is_eeg,
    )


def _pitched(positions: Array, degrees: float) -> Array:
    rotation = scipy.spatial.transform.Rotation.from_euler("x", degrees, degrees=True)
    return rotation.apply(positions - CENTRE) + CENTRE


def _tilted(degrees: float) -> Array:
    return np.array([0.0, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _blinks(lids: Array) -> Array:
    """Combine fields of shape (n_pitches, n, 2, 3) into blinks."""
    moments = [
        np.outer([left, 1 - left], _tilted(tilt)) + np.array([sideways / 2, 0, 0])
        for tilt in _LID_TILTS
        for left in _LEFT_SHARES
        for sideways in _SIDEWAYS
    ]
    return np.hstack(list(np.tensordot(lids, moments, ([2, 3], [1, 2]))))


def _movements(eyes: Array) -> Array:
    """Combine fields of shape (n_pitches, n, 2, 3) into steps of both eyes."""
    angles = np.r_[0, np.pi / 2, np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS]
    moments = [
        np.cos(angle) * np.array([1.0, 0, 0]) + np.sin(angle) * _tilted(tilt)
        for tilt in _GAZE_TILTS
        for angle in angles
    ]
    return np.hstack(list(eyes.sum(axis=2) @ np.transpose(moments)))


def _outward() -> Array:
    offsets = stored_head()["brain_sites"] - CENTRE
    return offsets / np.linalg.norm(offsets, axis=1, keepdims=True)


@cache
def _patches() -> Array:
    """Give each site's weight in each patch, shape (n_sites, n_patches)."""
    sites = stored_head()["brain_sites"]
    near = scipy.spatial.distance.cdist(sites, sites)
    right = sites[:, 0] > 0
    mirrored = scipy.spatial.distance.cdist(sites, sites[right] * [-1, 1, 1])

    def patch(distances: Array, radius: float) -> Array:
        return np.exp(-0.5 * (distances / radius) ** 2)

    return np.hstack(
        [patch(near, radius) for radius in _PATCH_RADII]
        + [patch(near[:, right], r) + patch(mirrored, r) for r in _PAIR_RADII]
    )
