"""Draw all that is not the eyes: brain signal, discharges, muscle and faults."""

from functools import cache

import numpy as np
import scipy

from mne_ocular.features._detector import RATE
from mne_ocular.numerics.robust import spread

from . import heads
from .recordings import excerpt, sampled
from .signals import (
    FREQS,
    N_TIMES,
    SECONDS,
    TIMES,
    active,
    between,
    noise,
    onsets,
    wander,
)


@cache
def _bank(number):
    """Give the time courses of one brain's sources, which wax and wane."""
    rng = np.random.default_rng([2, number])
    aperiodic = (between(rng, 0.3, 3) + FREQS) ** -rng.uniform(0.45, 1.3)
    aperiodic /= np.linalg.norm(aperiodic)
    peaks = [rng.uniform(7, 12), between(rng, 1.2, 7), rng.uniform(13, 26)]
    sources = []
    for _ in range(12):
        peak = rng.choice(peaks, p=[0.55, 0.3, 0.15])
        rhythm = np.exp(
            -0.5 * ((FREQS - peak) / (peak * between(rng, 0.05, 0.25))) ** 2
        )
        rhythm *= between(rng, 0.05, 2) / np.linalg.norm(rhythm)
        envelope = np.exp(rng.uniform(0.1, 0.6) * wander(rng, between(rng, 0.4, 3), 8))
        sources.append(noise(rng, np.hypot(aperiodic, rhythm), 8) * envelope)
    return np.vstack(sources)


def simulated(rng, head, sites):
    """Sum patches of cortex at some sites, to a typical size of 1."""
    bank = _bank(rng.integers(150))
    count = rng.choice([20, 50, len(bank), len(bank)])
    chosen = rng.integers(heads.N_PATCHES, size=count)
    sizes = rng.lognormal(0, rng.uniform(0.2, 0.8), count)
    sizes *= np.exp(heads.patches()[1][chosen] * rng.normal(3, 5))
    gain = head.cortex[:, chosen] * (sizes / np.linalg.norm(sizes)).astype(np.float32)
    data = gain[sites] @ bank[rng.permutation(len(bank))[:count]]
    return np.roll(data, rng.integers(N_TIMES), axis=1)


def extended(rng, head, sites, known, data):
    """Carry real signals at ``known`` sites to others, and simulate the rest."""
    weights = heads.kriging(sites, known).astype(np.float32)
    both = simulated(rng, head, np.r_[sites, known])
    unknown = both[: len(sites)] - weights @ both[len(sites) :]
    return weights @ data + rng.uniform(0.2, 0.7) * unknown


def real(rng, head, sites, recording, is_mapped):
    """Give a real background, mirrored, tilted and paced at random.

    With the cap back to front, a recording's own eyes are one more thing to leave.
    """
    positions = heads.POSITIONS[recording.sites] * [rng.choice([-1, 1]), 1, 1]
    data = recording.calm
    if is_mapped and recording.kind != "movements" and rng.random() < 0.3:
        data, positions = recording.data, heads.turned(positions, [0, 0, 180])
    elif rng.random() < 0.3:
        positions = heads.turned(positions, rng.normal(0, [7, 7, 15]))
    data = sampled(data, excerpt(rng, data.shape[1], between(rng, 0.75, 1.3)))
    data /= np.median(spread(data[:, ::8]))
    return extended(rng, head, sites, heads.nearest(positions), data)


def discharges(rng, head, sites, patients, is_mapped):
    """Give spikes, periodic discharges, rhythms or evoked waves, mostly frontal."""
    kinds = ["spikes", "periodic", "rhythm", "patient", "waves", "bursts"]
    kind = rng.choice(kinds, p=[0.24, 0.21, 0.13, 0.15, 0.2, 0.07])
    if kind == "patient":
        data = patients[rng.integers(len(patients))].data
        data = sampled(data, excerpt(rng, data.shape[1], between(rng, 0.65, 1.4)))
        courses = np.linalg.eigh(data @ data.T)[1].T[:-4:-1] @ data
        courses[0] *= rng.choice([-1, 1])
    else:
        course = _course(rng, kind, is_mapped)
        courses = np.array(
            [np.roll(course, lag) for lag in (0, *rng.integers(-9, 10, 2))]
        )
        if rng.random() < 0.3:  # each discharge sets off waves of its own
            around = scipy.ndimage.gaussian_filter1d(abs(course), between(rng, 3, 16))
            waves = noise(rng, np.exp(-((FREQS / between(rng, 2, 9)) ** 2)), 3)
            courses += np.roll(around, rng.integers(30)) * waves * rng.uniform(0.3, 1.2)
    forward = heads.patches()[1]
    chances = np.exp(forward * rng.choice([0, 25, 60]))
    chosen = rng.choice(heads.N_PATCHES, 3, p=chances / chances.sum())
    patterns = head.cortex[:, chosen] / abs(head.cortex[:, chosen]).max(axis=0)
    if len(patterns) == len(heads.NAMES) and rng.random() < 0.4:
        # Spikes are commonest over the temporal lobe, and slow waves at the midline.
        places, widths = "F7 F8 F7 F8 FT9 FT10 T7 T8 F3 F4 Fz", (0.02, 0.06)
        if rng.random() < (0.15 if kind == "spikes" else 0.65):
            places, widths = "AFz Fz Fz FCz", (0.04, 0.13)
        site = heads.POSITIONS[heads.rows([rng.choice(places.split())])]
        far = np.linalg.norm(heads.POSITIONS - site - rng.normal(0, 0.005, 3), axis=1)
        patterns[:, 0] = np.exp(-0.5 * (far / between(rng, *widths)) ** 2)
    patterns[:, 1:] *= rng.choice([0, *rng.uniform(0.1, 0.8, 2)]) * rng.normal(0, 1, 2)
    size = between(rng, 2.5, 45) / (np.quantile(abs(courses[0]), 0.997) + 1e-9)
    return (size * patterns[sites] @ courses).astype(np.float32)


def _course(rng, kind, is_mapped):
    if kind == "bursts":
        low = between(rng, 0.4, 4)
        band = (low < FREQS) & (4 * low > FREQS)
        return noise(rng, band)[0] * np.exp(wander(rng, between(rng, 0.3, 2))[0])
    if kind == "rhythm":
        hertz = between(rng, 0.7, 7) * np.exp(0.12 * wander(rng, 1.5)[0])
        phase = 2 * np.pi * np.cumsum(hertz) / RATE
        wave = np.sin(phase) + rng.uniform(0, 0.4) * np.sin(
            2 * phase + 7 * rng.random()
        )
        return wave * active(rng, rng.uniform(0.15, 1), between(rng, 0.5, 4))
    # Each event is a few bumps: their delays, widths in seconds, and heights.
    sharp, slow = (
        between(rng, 0.008, 0.035 if kind == "spikes" else 0.06),
        between(rng, 0.05, 0.16),
    )
    if kind == "waves":
        sharp, slow = between(rng, 0.04, 0.25), between(rng, 0.08, 0.35)
    bumps = np.array(
        [
            [-2.2 * sharp, 0.8 * sharp, rng.uniform(0, 0.6) * (rng.random() < 0.5)],
            [0, sharp, -1],
            [2.3 * sharp, 1.4 * sharp, rng.uniform(0, 1.1) * (rng.random() < 0.7)],
            [3 * sharp + 1.5 * slow, slow, -rng.uniform(-0.3, 0.9)],
        ]
    )
    if is_mapped and rng.random() < 0.15:  # only its place tells it from a blink
        bumps[:, 2] *= [0, 1, 0, 0.3]
    elif not is_mapped and sharp > 0.025:
        bumps[2, 2] = max(bumps[2, 2], 0.5)
    if kind == "periodic":
        times = onsets(rng, between(rng, 0.4, 3), between(rng, 0.04, 0.4))
    else:
        times = onsets(rng, between(rng, 0.08, 0.7), 0.8, 0.4)
    course, varies = np.zeros(N_TIMES), between(rng, 0.05, 0.4)
    for onset in times:
        span = slice(*TIMES.searchsorted([onset - 1.2, onset + 2.4]))
        since = (TIMES[span, None] - onset) * rng.lognormal(0, varies / 2)
        waves = np.exp(-0.5 * ((since - bumps[:, 0]) / bumps[:, 1]) ** 2)
        heights = bumps[:, 2] * rng.lognormal(0, varies / 2, 4)
        course[span] += rng.lognormal(0, varies) * waves @ heights
    return course * rng.choice([1, -1], p=[0.65, 0.35])


def add_faults(rng, data, is_meg):
    """Add sensor noise, muscle, pops, movement and the heart to channels, in place."""
    n = len(data)
    colour = (0.5 + FREQS) ** -rng.choice([0, 0, 0.5, 1])
    sizes = between(rng, 0.02, 0.9 if is_meg else 0.5) * rng.lognormal(0, 0.3, (n, 1))
    if rng.random() < 0.15:
        sizes[rng.integers(n, size=2)] = between(rng, 0.5, 4)
    data += sizes * noise(rng, colour, n)
    if rng.random() < 0.22:
        some = rng.permutation(n)[: rng.integers(1, n + 1)]
        on = active(rng, between(rng, 0.03, 0.8), between(rng, 0.1, 2))
        muscle = noise(rng, (FREQS / 20).clip(0, 1), len(some)) * on
        data[some] += between(rng, 0.3, 4, (len(some), 1)) * muscle
    if rng.random() < 0.22:
        pattern = np.arange(n) == rng.integers(min(n, rng.choice([2, n])))
        for onset in rng.uniform(0, SECONDS, rng.integers(1, 9)):
            where = pattern if rng.random() < 0.8 else np.ones(n)
            since = TIMES[onset < TIMES] - onset
            pop = np.exp(-since / between(rng, 0.02, 1.5)) * rng.choice([-1, 1])
            data[:, onset < TIMES] += between(rng, 3, 40) * np.outer(where, pop)
    if rng.random() < 0.2:
        on = active(rng, between(rng, 0.02, 0.2), between(rng, 0.3, 1.5))
        on = scipy.ndimage.gaussian_filter1d(on, 6)
        mixing = rng.normal(0, 1, (n, 3)) ** 3 / 3 + rng.normal(0, 1, 3)
        data += (
            between(rng, 1, 15)
            * mixing
            @ (wander(rng, between(rng, 0.04, 0.4), 3) * on)
        )
    if rng.random() < (0.7 if is_meg else 0.08):
        since = TIMES % rng.uniform(0.55, 1.2) - 0.1
        beat = np.exp(-0.5 * (since / 0.012) ** 2) - 0.3 * np.exp(
            -0.5 * ((since - 0.035) / 0.015) ** 2
        )
        beat += rng.uniform(0.1, 0.4) * np.exp(-0.5 * ((since - 0.26) / 0.05) ** 2)
        data += between(rng, 1, 8) * np.outer(rng.normal(rng.normal(), 1, n), beat)
