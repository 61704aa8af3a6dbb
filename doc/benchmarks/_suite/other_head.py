"""A head that shares nothing with the lead field that the package ships.

The cortex lies in MNE's four-layer sphere, and the eyes in a homogeneous medium. For
each seed the eyes are displaced, the cap is turned and each electrode is moved, while
the recording still states the standard positions. Only the sources' time courses and
overall sizes are the simulator's.
"""

from functools import cache

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from mne_ocular.simulation import _brain, _electrodes, _ocular, _scenarios, _signals

# Head frame, metres.
CENTRE, RADIUS, CORTEX = np.array([0.0, 0.015, 0.04]), 0.095, 0.072
GLOBES = np.array([[-0.032, 0.08, -0.004], [0.032, 0.08, -0.004]])
TO_LID, TO_MUSCLE = np.array([0.0, 0.012, 0.006]), np.array([0.01, -0.015, 0.0])
# Standard deviations on each axis.
EYE_SHIFT, ELECTRODE_SHIFT, CAP_TURN = 0.003, 0.004, np.radians(4)
SITES = (*_electrodes.TEN_TWENTY.split(), *_electrodes.EOG_SETS[6])


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _derivations(names):
    """Give the electrodes' positions, and the matrix that makes channels of them."""
    plain = [name.removeprefix("EEG ") for name in names]
    pairs = [
        {"EOG1": "EO3", "EOG2": "EO5"}.get(name, name).split("-") for name in plain
    ]
    sites = list(dict.fromkeys([*(site for p in pairs for site in p), "M1", "M2"]))
    matrix = np.zeros((len(names), len(sites)))
    for row, (anode, *cathode) in zip(matrix, pairs, strict=True):
        against = [sites.index(site) for site in cathode or ("M1", "M2")]
        row[against] -= 1 / len(against)
        row[sites.index(anode)] += 1
    return _electrodes.named_positions(sites), matrix


@cache
def _sphere():
    return mne.make_sphere_model(CENTRE, RADIUS, verbose="error")


def _cortical_field(electrodes, places, moments):
    """Give the potentials of dipoles in the sphere, of shape (n_electrodes, n)."""
    names = [str(index) for index in range(len(electrodes))]
    on_scalp = CENTRE + RADIUS * _unit(electrodes - CENTRE)
    info = mne.create_info(names, 1.0, "eeg")
    for channel, position in zip(info["chs"], on_scalp, strict=True):
        channel["loc"][:] = np.r_[position, np.zeros(9)]
    sources = {"rr": places, "nn": _unit(moments)}
    space = mne.setup_volume_source_space(pos=sources, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), verbose="error")
    field = forward["sol"]["data"].reshape(len(names), -1, 3)
    return (field * moments).sum(axis=-1)


def _ocular_field(electrodes, globes):
    """Give the potentials of the simulator's 14 ocular moments."""

    def field(places):
        offsets = electrodes[:, None] - places
        return offsets / np.linalg.norm(offsets, axis=-1, keepdims=True) ** 3

    muscles = np.vstack([globes + TO_MUSCLE * [-1, 1, 1], globes + TO_MUSCLE])
    parts = field(globes), field(globes + TO_LID)[..., 1:], field(muscles)[..., 1]
    return np.hstack([part.reshape(len(electrodes), -1) for part in parts])


def _worn(electrodes, rng):
    """Put the cap on a little askew."""
    turn = Rotation.from_rotvec(rng.normal(0, CAP_TURN, 3))
    # Electrodes on the face are not part of the cap.
    face = (electrodes[:, 1] > 0.08) & (electrodes[:, 2] < 0.02)
    turned = CENTRE + turn.apply(electrodes - CENTRE)
    jitter = rng.normal(0, ELECTRODE_SHIFT, electrodes.shape)
    return np.where(face[:, None], electrodes + jitter / 2, turned + jitter)


def _ocular_gain(electrodes, matrix, rng):
    usual, derive = _derivations(SITES)
    model = _ocular.ocular_gain(_electrodes.named_field(SITES))
    own = derive @ _ocular_field(usual, GLOBES)
    shift = rng.normal(0, EYE_SHIFT, 3) * np.array([[1, 1, 1], [-1, 1, 1]])
    gain = matrix @ _ocular_field(electrodes, GLOBES + shift)
    for part in (slice(0, 6), slice(6, 10), slice(10, 14)):
        gain[:, part] *= np.linalg.norm(model[:-6, part]) / np.linalg.norm(
            own[:-6, part]
        )
    return gain


def _eye_activity(raw, gain, scenario, seed, blink_rate):
    behaviour = _scenarios.behave(
        scenario,
        _signals.make_streams(seed),
        raw.n_times,
        raw.info["sfreq"],
        blink_rate=blink_rate,
        gaze=True,
        eyelid=False,
        tracker=None,
        n_closures=0,
    )
    eye = gain @ behaviour.sources
    if low := raw.info["highpass"]:
        eye = mne.filter.filter_data(eye, raw.info["sfreq"], low, None, verbose="error")
    return eye, behaviour


def add_blinks(raw, seed):
    """Give a copy of a real recording with blinks on its EEG, and the eye events."""
    rng, picks = np.random.default_rng(seed), mne.pick_types(raw.info, eeg=True)
    electrodes, matrix = _derivations([raw.ch_names[pick] for pick in picks])
    gain = _ocular_gain(_worn(electrodes, rng), matrix, rng)
    eye, behaviour = _eye_activity(raw, gain, "fixation", seed, None)
    raw = raw.copy()
    raw[picks, :] = raw.get_data(picks) + eye
    return raw, behaviour.events


def simulate(names, scenario, seed, duration, blink_rate=None):
    """Give a recording at 250 Hz above 0.1 Hz without and with eyes, and their acts."""
    rng, times = np.random.default_rng(seed), np.arange(250 * duration) / 250
    standard, matrix = _derivations(names)
    electrodes = _worn(standard, rng)
    outward = _unit(rng.standard_normal((_brain.N_DIPOLES, 3)))
    outward[:, 2] = np.where(outward[:, 2] < -0.2, -1, 1) * outward[:, 2]
    places = CENTRE + CORTEX * rng.uniform(0.7, 1, (len(outward), 1)) * outward
    moments = _unit(outward + rng.normal(0, 0.7, outward.shape))
    moments *= rng.lognormal(0, _brain.DIPOLE_SPREAD, (len(moments), 1))
    gain = matrix @ _cortical_field(electrodes, places, moments)
    shares = _brain._rhythm_shares(places)
    brain = _brain._wax_and_wane(rng, gain, shares, times, 0 * times)
    brain *= _brain.DIPOLE_BACKGROUND / brain[names.index("Fp1")].std()
    brain += matrix @ rng.normal(0, 1e-6, (len(electrodes), len(times)))
    eog = [name for name in names if name in _electrodes.EOG_POSITIONS]
    info = _electrodes.positioned_info(names, eog, standard[: len(names)], 250.0)
    clean = mne.io.RawArray(brain, info).filter(0.1, None, "all", verbose="error")
    gain = _ocular_gain(electrodes, matrix, rng)
    eye, behaviour = _eye_activity(clean, gain, scenario, seed, blink_rate)
    return clean, mne.io.RawArray(clean.get_data() + eye, clean.info), behaviour


@cache
def cortical_pattern(names, site, width):
    """Give the pattern, 1 at `site`, of the cortex within `width` radians under it."""
    electrodes, matrix = _derivations((*names, site))
    axis = _unit(_electrodes.find_position(site) - CENTRE)
    around = np.random.default_rng(0).normal(0, width / 2, (30, 3))
    around -= np.outer(around @ axis, axis)
    outward = _unit(axis + np.vstack([around, -around]))
    field = _cortical_field(electrodes, CENTRE + CORTEX * outward, outward)
    pattern = matrix @ field.sum(axis=1)
    return pattern[:-1] / pattern[-1]
