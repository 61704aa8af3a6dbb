"""Make one example: the network's inputs, and the truth that it is to give."""

import numpy as np
import scipy

from mne_ocular.features._detector import high_pass, project
from mne_ocular.numerics.robust import covariance, spread

from . import backgrounds, heads
from .eyes import draw_eyes, draw_patterns
from .layouts import N_LAYOUTS, layout
from .recordings import BEFORE, closure_of, excerpt, sampled
from .signals import (
    N_TIMES,
    TIMES,
    active,
    amplifier,
    between,
    filtered,
    user_filter,
)

#: The samples in each segment of an example, which is cut up as epochs are.
LENGTHS = (N_TIMES,) * 6 + (192, 96)
_SETS = {"patients": 0.36, "rest": 0.3, "children": 0.22, "lab64": 0.06}
_SETS |= {"headset32": 0.04, "movements": 0.02}


def make_example(seed, number, recordings):
    """Give the inputs, traits, lost track, targets and the targets' weights."""
    rng = np.random.default_rng([3, seed, number])
    setup = layout(rng.integers(N_LAYOUTS))
    head = heads.eeg_head(rng.integers(heads.N_HEADS))
    if setup.is_meg:
        head = heads.meg_head(rng.integers(heads.N_HELMETS))
    blinkers = [one for one in recordings if len(one.blinks)]
    patients = [r for r in recordings if r.kind == "patients" and not r.has_eyes]
    source = rng.choice(["simulated", "real", "marked"], p=[0.43, 0.47, 0.1])
    source = "simulated" if setup.is_meg else source
    source = "real" if source == "marked" and setup.sensors.eog.any() else source
    sites, unknown = setup.sites, np.zeros(N_TIMES, bool)
    blinking, moving, ill = rng.random(3) < [0.75, 0.62, 0.45]
    device, loudest = amplifier(rng, 0.4), 50

    if source == "marked":
        rest, closure, unknown = _marked(rng, head, sites, rng.choice(blinkers))
        blinking, moving, ill = False, False, False
    elif source == "real":
        kind = rng.choice(list(_SETS), p=list(_SETS.values()))
        usable = [r for r in recordings if r.kind == kind and r.calm.shape[1] > 800]
        recording = rng.choice(patients if kind == "patients" else usable)
        rest = backgrounds.real(rng, head, sites, recording, setup.is_mapped)
        if kind == "patients":
            blinking, moving, ill = rng.random(3) < [0.4, 0.22, 0.05]
            loudest = 20
    else:
        rest = backgrounds.simulated(rng, head, sites)
    if ill:
        rest += backgrounds.discharges(rng, head, sites, patients, setup.is_mapped)
        blinking, moving = np.array([blinking, moving]) & (rng.random() < 0.8)
    rest = (setup.derivation @ rest).astype(np.float32)
    backgrounds.add_faults(rng, rest, setup.is_meg)

    eyes = draw_eyes(rng, [one.waveform for one in blinkers], blinking, moving)
    real = rng.choice(blinkers) if rng.random() < 0.45 else None
    patterns = setup.derivation @ draw_patterns(rng, head, sites, real)
    patterns *= between(rng, 3.5, loudest if rng.random() < 0.96 else 400)
    response = np.tile(user_filter(rng), (len(rest), 1))
    if rng.random() < 0.4:
        response[setup.sensors.eog] = 1
    rest = filtered(rest, response * (device if source == "simulated" else 1))
    ocular = filtered(patterns @ eyes.sources, response * device)
    if response[0, 0] and rng.random() < 0.4:
        rest += between(rng, 0.1, 30) * np.outer(rng.normal(0, 1, len(rest)), TIMES)
    wiring = _wiring(rng, len(rest)).astype(np.float32)
    length = LENGTHS[number % len(LENGTHS)]
    rest, ocular = (
        high_pass((wiring @ part).reshape(-1, length)).reshape(part.shape)
        for part in (rest, ocular)
    )

    usable = (between(rng, 5, 25) if rng.random() < 0.1 else np.inf) > TIMES
    projection = project(rest + ocular, usable, setup.sensors)
    targets, weights = _truth(eyes, rest, ocular, wiring @ patterns)
    if source == "marked":
        targets[:2] = closure > 0.05, closure
        near = scipy.ndimage.maximum_filter1d(closure > 0.05, 5)
        targets[3], weights[2:] = closure > 0.05, 0
        weights[:2], weights[3] = ~unknown | near, closure > 0.2
    return (
        projection.inputs(rest + ocular).astype(np.float16),
        projection.traits.astype(np.float32),
        _lost(rng, targets[1] > 0.4, eyes.unclear),
        np.round(255 * targets).astype(np.uint8),
        weights,
    )


def _marked(rng, head, sites, recording):
    """Give a stretch of a real recording, its clear blinks, and where else it moves."""
    lobe = closure_of(recording.waveform)
    closure = np.zeros(recording.data.shape[1])
    for start in recording.blinks - BEFORE:
        part = closure[start : start + len(lobe)]
        np.maximum(part, lobe, out=part)
    places = excerpt(rng, len(closure), between(rng, 0.8, 1.25))
    positions = heads.POSITIONS[recording.sites] * [rng.choice([-1, 1]), 1, 1]
    data = sampled(recording.data, places)
    data = backgrounds.extended(rng, head, sites, heads.nearest(positions), data)
    return data, sampled(closure, places), recording.restless[places.astype(int)]


def _wiring(rng, n):
    """Draw the channels' gains, and the mistakes of whoever plugged them in."""
    gains = rng.lognormal(0, between(rng, 0.01, 0.15), n)
    if n > 3 and rng.random() < 0.12:
        gains[rng.integers(min(n, rng.choice([3, n])))] *= rng.choice(
            [0.05, 0.4, 3, -1]
        )
    wiring = np.diag(gains) * rng.choice([1, -1], p=[0.85, 0.15])
    if n > 3 and rng.random() < 0.1:
        pair = rng.choice(n, 2, replace=False)
        wiring[pair] = wiring[pair[::-1] if rng.random() < 0.7 else pair[:1]]
    return wiring


def _truth(eyes, rest, ocular, patterns):
    """Give the targets and their weights, both of shape (5, n_times).

    Powers are those in the best spatial filters for the true patterns, over the usual
    power of the background there. An event that even these hide has no weight.
    """
    sizes = np.einsum("ct,ct->t", rest, rest)
    cov = covariance(rest, sizes <= np.quantile(sizes, 0.8))
    cov += np.eye(len(cov)) * 0.03 * np.median(np.diag(cov))
    filters = np.linalg.solve(cov, patterns[:, [0, 1, 3, 4]] @ _AXES).T
    filters /= spread(filters @ rest)[:, None] + 1e-30
    other, own = (
        scipy.ndimage.gaussian_filter1d(np.mean((filters @ part) ** 2, axis=0), 3)
        for part in (rest, ocular)
    )
    blinks, saccades = eyes.closure > 0.05, eyes.saccades > 0
    share = own / (own + np.maximum(other, 1))
    excess = (other - 2).clip(0)
    targets = np.array([blinks, eyes.closure, saccades, share, excess / (excess + 4)])
    weights = np.ones(targets.shape, bool)
    weights[:2] = ~(blinks & (scipy.ndimage.maximum_filter1d(own, 25) < 2))
    weights[2] = ~(saccades & (scipy.ndimage.maximum_filter1d(own, 9) < 0.7))
    weights[:3] &= ~eyes.unclear
    return targets, weights


# From the two lids and the two directions of gaze to blinks and those directions
_AXES = np.array([[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])


def _lost(rng, shut, unclear):
    """Draw a tracker's word: 1 where it lost the pupil, -1 elsewhere, 0 if none."""
    if rng.random() < 0.7:
        return np.zeros(N_TIMES, np.int8)
    lost = scipy.ndimage.maximum_filter1d(shut | unclear, rng.integers(1, 14))
    lost &= active(rng, rng.choice([1, 1, 0.9, 0.6]), 0.5) > 0
    lost |= active(rng, between(rng, 0.005, 0.4), between(rng, 0.05, 1.5)) > 0
    late = rng.integers(-3, 10) if rng.random() < 0.85 else rng.integers(N_TIMES)
    return np.where(np.roll(lost, late), 1, -1).astype(np.int8)
