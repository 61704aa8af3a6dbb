"""Find the scalp patterns of the eyes, and spatial filters that see little else."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..._utils import Array
from ...numerics.robust import capped, covariance, roots, trimmed_covariance
from ...numerics.timeline import Timeline
from ...recording import Recording
from ._electrodes import Electrodes
from ._eyes import Eyes

# Three contrasts, short enough to fit into a fixation: half the distance between the
# two means, and their width, in seconds. They pass about 5 Hz (and no alpha), 20 Hz
# and 60 Hz.
SLOW_CONTRAST = (0.05, 0.012)
_CONTRASTS = (SLOW_CONTRAST, (0.008, 0.005), (0.002, 0.002))
_SPACINGS = (0.03, 0.012, 0.008)  # s between samples that tell something new
_SLOW, _MIDDLE, _FAST = range(3)
_MOST_PATTERNS = 6
_WEAKEST = 0.7  # a pattern's ocular variance, over the background's
_STUDIED = 200.0  # s of data that suffice
_WITNESSES = 5


@dataclass(frozen=True, eq=False)
class Subspace:
    """Where the eyes show, in units of the electrodes' scales.

    ``patterns`` has shape (n_electrodes, k). Each of the three ``beams``, shape
    (3, k, n_electrodes), undoes them and lets through the least background of its
    band. ``background`` is what the slow beam still lets through, in the slow
    contrast, and ``strengths`` the eyes' variance over that. ``witnesses`` are
    filters blind to the eyes, with unit variance in that contrast.
    """

    patterns: Annotated[Array, "electrodes", "k"]
    beams: Annotated[Array, 3, "k", "electrodes"]
    background: Annotated[Array, "k", "k"]
    strengths: Annotated[Array, "k"]
    witnesses: Annotated[Array, "witnesses", "electrodes"]


def find_subspace(electrodes: Electrodes, eyes: Eyes) -> Subspace:
    """Compare the electrodes' covariance during eye events with that between them."""
    timeline = electrodes.recording.timeline
    kernels = _kernels(timeline.sfreq)
    spoilt = ~electrodes.recording.usable
    spoilt[np.r_[timeline.edges[:-1], timeline.edges[1:] - 1]] = True
    spoilt |= ~_studied(electrodes.recording, eyes.blinks)
    reaches = [len(kernel) // 2 / timeline.sfreq for kernel in kernels]
    free = [~timeline.widen(spoilt, reach) for reach in reaches]
    busy = timeline.mask(eyes.blinks, 0.03, 0.1) | eyes.unseen
    busy |= timeline.mask(eyes.saccades, 0.015, 0.05)

    requests = []
    for band, kernel in enumerate(kernels):
        still = free[band] & ~timeline.widen(busy, 0.8 * reaches[band])
        still = still if still.sum() > 0.05 * free[band].sum() else free[band]
        requests.append((_thin(still, timeline.samples(_SPACINGS[band]), 6000), kernel))
    if len(requests[0][0]) < 10:
        raise ValueError(
            "The epochs are too short: 'auto' needs stretches of 0.25 s or more. "
            "Correct the Raw before cutting it."
        )
    states = _states(timeline, eyes)
    for band, mask, *_ in states:
        step = timeline.samples(_SPACINGS[band] / 2)
        requests.append((_thin(mask & free[band], step, 3000), kernels[band]))
    samples = electrodes.sample(requests)

    loads = [_load(part) for part in samples[:3]]
    quiet = [trimmed_covariance(*pair) for pair in zip(samples, loads, strict=False)]
    whites = [roots(*pair)[1] for pair in zip(quiet, loads, strict=True)]
    found = [
        _excess(part, quiet[band], whites[band], count, caution)
        for (band, _, count, caution), part in zip(states, samples[3:], strict=True)
    ]
    slow = _slow_covariance(electrodes)
    if not len(eyes.terms):
        found.append(_smooth_movement(slow, whites[_MIDDLE], electrodes.eog_rows))

    # Merge them in the space where the slow background is white.
    white = whites[_SLOW]
    columns = [
        _unit(white @ patterns) * np.sqrt(strengths) for patterns, strengths in found
    ]
    columns.append(white @ (eyes.weights[:2].T / electrodes.scales) * 2)
    basis, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    basis = basis[:, sizes**2 > _WEAKEST][:, :_MOST_PATTERNS]
    patterns = np.linalg.solve(white, basis)
    beams = np.array([np.linalg.pinv(w @ patterns) @ w for w in whites])
    witnesses = _witnesses(white - basis @ (basis.T @ white), quiet[_SLOW], slow)
    background = beams[_SLOW] @ quiet[_SLOW] @ beams[_SLOW].T
    if len(witnesses) and len(background):
        # Smooth movement gets into the slow contrast, but hardly into the next.
        middle = np.median(np.diag(witnesses @ quiet[_MIDDLE] @ witnesses.T))
        expected = beams[_SLOW] @ quiet[_MIDDLE] @ beams[_SLOW].T / middle
        background = capped(background, 3 * expected)
    return Subspace(
        patterns, beams, background, sizes[: len(background)] ** 2, witnesses
    )


def _studied(recording: Recording, blinks: Array) -> Array:
    """Mark enough blocks from all over the recording, and more for their blinks."""
    blocks = np.array(list(recording.blocks()))
    step = max(recording.usable.sum() / recording.sfreq / _STUDIED, 1)
    spread = np.arange(0, len(blocks), step).astype(int)
    blinking = (
        blocks[:, 0].searchsorted(blinks[:: len(blinks) // 25 + 1, 0], "right") - 1
    )
    return recording.timeline.mask(blocks[np.union1d(spread, blinking)])


def _kernels(sfreq: float) -> list[Array]:
    kernels = []
    for half, sigma in _CONTRASTS:
        half, sigma = max(half * sfreq, 0.5), max(sigma * sfreq, 0.3)
        reach = int(np.ceil(half + 2.2 * sigma))
        samples = np.arange(-reach, reach + 1) + 0.5 * (half < 1)
        after, before = np.exp(-0.5 * ((samples - [[half], [-half]]) / sigma) ** 2)
        kernels.append(after / after.sum() - before / before.sum())
    kernels[_FAST] = np.convolve(kernels[_FAST], kernels[_FAST])
    return kernels


def _states(timeline: Timeline, eyes: Eyes) -> list[tuple[int, Array, int, float]]:
    """List the band, samples, number of events and caution of each ocular state.

    None reaches the lambda wave. A saccade may have been found for being large in
    some direction, so it takes more to believe its patterns.
    """
    blinks, saccades = eyes.blinks, eyes.saccades
    shut = timeline.mask(blinks)
    onsets = saccades[:, :1] + np.arange(2)
    middles = saccades.sum(axis=1, keepdims=True) // 2 + np.arange(2)
    return [
        (_SLOW, shut, len(blinks), 1.2),
        (_MIDDLE, shut, len(blinks), 1.2),
        (_SLOW, timeline.mask(middles, 0.012), len(saccades), 2.0),
        (_MIDDLE, timeline.mask(saccades, 0, 0.01), len(saccades), 2.0),
        (_FAST, timeline.mask(onsets, 0.005, 0.015), len(saccades), 2.0),
    ]


def _thin(mask: Array, step: int, most: int) -> Array:
    index = np.flatnonzero(mask)
    return index[:: max(step, -(-len(index) // most))]


def _load(samples: Array) -> float:
    """Choose what to add to the diagonal: more for more electrodes or fewer samples."""
    values = np.linalg.eigvalsh(covariance(samples))
    typical = np.median(values[values >= 1e-9 * values[-1]])
    n, count = samples.shape
    return float(0.3 * np.sqrt(2 * n / count) * min(n / 16, 1) * typical)


def _excess(
    samples: Array, quiet: Array, white: Array, count: int, caution: float
) -> tuple[Array, Array]:
    """Give the patterns in which a state exceeds the quiet, and by what variance."""
    n, n_samples = samples.shape
    if n_samples < 2:
        return np.empty((n, 0)), np.empty(0)
    # A twitch that coincides with one event must not pass for a pattern.
    size = np.sum((white @ samples) ** 2, axis=0)
    limit = np.quantile(size, 0.9) * 4 if caution < 2 else np.quantile(size, 0.6)
    excess = covariance(samples * np.minimum(limit / (size + 1e-300), 1)) - quiet
    values, vectors = np.linalg.eigh(white @ excess @ white.T)
    # The largest variance that noise would show (Marchenko and Pastur 1967)
    chance = (1 + np.sqrt(n / min(n_samples / 4, 2 * count))) ** 2
    keep = values > caution * (chance - 1) + 0.3
    return excess @ white.T @ vectors[:, keep], values[keep]


def _slow_covariance(electrodes: Electrodes) -> Array:
    """Return the covariance from about 0.2 to 2 Hz, the eyes included."""
    survey = electrodes.recording.survey
    timeline, outline = survey.timeline, electrodes.outline / electrodes.scales
    reach = timeline.samples(0.5)
    bend = timeline.shift(outline, reach) + timeline.shift(outline, -reach)
    bend -= 2 * outline
    spoilt = survey.excluded.copy()
    spoilt[np.r_[timeline.edges[:-1], timeline.edges[1:] - 1]] = True
    inside = ~timeline.widen(spoilt, 0.5)
    return covariance(bend, inside if inside.mean() > 0.2 else ~survey.excluded)


def _smooth_movement(slow: Array, white: Array, eog: list[int]) -> tuple[Array, Array]:
    """Give patterns that are far slower than brain signal and largest in the EOG."""
    values, vectors = np.linalg.eigh(white @ slow @ white.T)
    ratios = values / (np.median(values[values > 1e-9 * values[-1]]) + 1e-300)
    patterns = slow @ white.T @ vectors
    keep = (ratios > 10) & np.isin(abs(patterns).argmax(axis=0), eog)
    return patterns[:, keep], ratios[keep]


def _witnesses(blind: Array, quiet: Array, slow: Array) -> Array:
    """Pick a few eye-blind filters, from the more quiet to the more drifting."""
    values, vectors = np.linalg.eigh(blind @ quiet @ blind.T)
    keep = values > 1e-3
    blind = (vectors[:, keep] / np.sqrt(values[keep])).T @ blind
    order = np.linalg.eigh(blind @ slow @ blind.T)[1].T
    ranks = (np.linspace(0.3, 0.9, _WITNESSES) * len(order)).astype(int)
    return order[np.unique(ranks)[: len(order)]] @ blind


def _unit(columns: Array) -> Array:
    return columns / np.linalg.norm(columns, axis=0)
