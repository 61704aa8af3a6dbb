"""The electrical sources of the eyes: globes, lids and muscles."""

import numpy as np
from scipy.signal import lfilter

from .._utils import Array
from ..anatomy import LeadField
from ._brain import THESIS_BACKGROUND
from ._electrodes import named_field
from ._lids import Lids
from ._movements import MONITOR_EDGES, SCREEN_DISTANCE, Movement, to_degrees
from ._signals import between, wander

#: Volts between the outer canthi for a degree of gaze (Lins et al. 1993).
HORIZONTAL_EOG = 16e-6
#: The artifact's mean size at Fpz in the thesis's dot task: three times that of its
#: Gaussian brain signal (section 2.3).
THESIS_ARTIFACT = 3 * np.sqrt(2 / np.pi) * THESIS_BACKGROUND
#: Volts at Fp1 for a full blink; 100 to 300 microvolts is usual.
BLINK = 200e-6
#: The lid's dipole points forwards and this many degrees up. That makes the potential
#: below the eye about minus half of that at Fpz, as in EEGLAB's sample recording.
LID_TILT = 42.0
#: Degrees that the lid travels in a full blink (Evinger et al. 1991).
LID_TRAVEL = 40.0
#: Seconds by which the lid trails a vertical eye movement. Its saccades start a few
#: milliseconds after the eye's and last a little longer (Becker and Fuchs 1988).
LID_LAG = 0.02
#: Volts from Pz to the mean of the EOG electrodes for a saccade of 5 degrees (Keren et
#: al. 2010 report some tens of microvolts).
SPIKE = 25e-6
HALF_EYE_DISTANCE = 0.032


def ocular_gain(field: LeadField) -> Array:
    """Give the field of each row of the sources, with shape (n_electrodes, 14)."""
    globes = field.eyes.reshape(-1, 6)
    lids = field.lids[:, :, 1:].reshape(-1, 4)
    return np.hstack([globes, lids, field.muscles[:, :, 1]])


def lid_angle(times: Array, movement: Movement) -> Array:
    """Give the open lid's angle, which follows vertical gaze with a lag."""
    keep, vertical = np.exp(-times[1] / LID_LAG), movement.angles[1]
    return vertical[0] + lfilter([1 - keep], [1, -keep], vertical - vertical[0])


def natural_sources(
    rng: np.random.Generator, times: Array, movement: Movement, lids: Lids
) -> Array:
    """Give the dipole moments, in Am, with shape (14, n_times)."""
    canthi = named_field(["EO6", "EO5"]).eyes[:, :, 0].sum(axis=1)
    moment = np.degrees(HORIZONTAL_EOG) / (canthi[0] - canthi[1])
    # People differ, their two eyes differ a little, and the corneo-retinal potential
    # follows light adaptation over minutes: by 10% from its lowest to its highest here.
    strength = rng.lognormal(0, 0.15) * rng.lognormal(0, 0.04, (2, 1, 1))
    blink_size, spike_size = rng.lognormal(0, 0.15, 2)
    period, phase = rng.uniform(180, 360), rng.uniform(0, 2 * np.pi)
    strength = strength * (1 + 0.05 * np.sin(2 * np.pi * times / period + phase))
    # The lid covers more of the cornea when it closes, when it has further to fall
    # because gaze is high, and while the eye runs ahead of it.
    lid = lid_angle(times, movement)
    cover = lids.closure * (1 + lid / LID_TRAVEL)
    cover += (1 - lids.closure) * (movement.angles[1] - lid) / LID_TRAVEL
    # The lid's edge moves, so the field's shape changes a little within a blink.
    tilt = LID_TILT + 10 * (lids.closure - 1) + 2 * wander(rng, times, 5.0)
    return np.vstack(
        [
            (moment * strength * _globes(movement.angles, lids.roll)).reshape(6, -1),
            (blink_size * strength * _lids(cover, tilt)).reshape(4, -1),
            spike_size * _spikes(rng, times, movement),
        ]
    )


def thesis_sources(
    rng: np.random.Generator, times: Array, movement: Movement, lids: Lids
) -> Array:
    """Give two rotating dipoles of constant strength, and blinks of one topography."""
    task = _globes(to_degrees(MONITOR_EDGES).T, np.zeros((2, 1)))
    at_fpz = np.tensordot(named_field(["Fpz"]).eyes, task)
    moment = THESIS_ARTIFACT / np.abs(at_fpz).mean()
    globes = moment * _globes(movement.angles, lids.roll).reshape(6, -1)
    blinks = _lids(lids.closure, np.array(LID_TILT)).reshape(4, -1)
    return np.vstack([globes, blinks, np.zeros_like(blinks)])


def _globes(angles: Array, roll: Array) -> Array:
    """Give each eye's axis, less its axis at rest, with shape (2, 3, n_times)."""
    right, up = np.tan(np.radians(angles))
    inward, upward = np.tan(np.radians(roll))
    axes = np.ones((2, 3, len(right)))
    for axis, side in zip(axes, (1, -1), strict=True):
        rest = np.array([[side * HALF_EYE_DISTANCE / SCREEN_DISTANCE], [1], [0]])
        axis[0], axis[2] = rest[0] + right + side * inward, up + upward
        axis /= np.linalg.norm(axis, axis=0)
        axis -= rest / np.linalg.norm(rest, axis=0)
    return axes


def _lids(cover: Array, tilt: Array) -> Array:
    """Give the lids' forward and upward moments, with shape (2, 2, n_times)."""
    forward, upward = named_field(["Fp1"]).lids[0, :, 1:].sum(axis=0)
    usual, tilt = np.radians(LID_TILT), np.radians(tilt)
    moment = BLINK / (forward * np.cos(usual) + upward * np.sin(usual))
    return moment * np.stack([cover * np.cos(tilt), cover * np.sin(tilt)], axis=1)


def _spikes(rng: np.random.Generator, times: Array, movement: Movement) -> Array:
    """Give each muscle's biphasic spike, negative at the eyes as a saccade starts."""
    field = named_field(["EO1", "EO2", "EO3", "EO4", "EO5", "EO6", "Pz"]).muscles
    radial = field[:6, :, 1].sum(axis=1).mean() - field[6, :, 1].sum()
    spikes = np.zeros((4, len(times)))
    for onset, step in zip(movement.saccades[:, 0], movement.steps, strict=True):
        size = max(np.hypot(*step), 1e-3)
        # It grows less than in proportion, and most in the muscles that pull.
        weights = (size / 5) ** 0.35 * rng.lognormal(0, 0.2)
        weights *= 1 + 0.5 * step[0] / size * np.array([[-1], [-1], [1], [1]])
        span = between(times, onset - 0.016, onset + 0.036)
        since = times[span] - onset
        wave = 0.45 * np.exp(-0.5 * ((since - 0.012) / 0.006) ** 2)
        wave -= 1.06 * np.exp(-0.5 * (since / 0.004) ** 2)
        spikes[:, span] += SPIKE / radial * weights * wave
    return spikes
