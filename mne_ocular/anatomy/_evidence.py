"""Compare how well the eyes, the cortex and single electrodes explain patterns."""

import numpy as np

from .._utils import Array
from ._topographies import Topographies

# The share of a real ocular pattern's power that the model head misses. In real
# blinks it is 2 to 7%, and in seizures and periodic discharges 25% or more.
MISMATCH = 0.05
# A pattern is ocular unless a rival leaves less unexplained by so many variances for
# each channel, and so many more for the luck of picking the best of many rivals.
_PER_CHANNEL, _BY_CHANCE = 0.6, 4.0
_NOISE = 2.0  # chi-squared for each channel that noise alone may reach
_AT_ONCE = 64  # patterns, whose fits then stay in the processor's cache
_DIPOLES = 6  # three moments for each eye
_FEWEST = 2  # independent channels, below which all patterns look alike
_EMPTY = 1e-9  # the relative variance of a direction that a projector has taken out


def can_be_checked(model: Topographies) -> bool:
    """Tell whether there are channels enough to tell one pattern from another."""
    return len(model.names) - model.reference.shape[1] >= _FEWEST


def misfits(patterns: Array, noise: Array, ocular: Array, model: Topographies) -> Array:
    """Give how much worse the eyes explain each pattern than its best rival does.

    ``patterns`` has shape (n_names, n_patterns), ``noise`` is their error covariance,
    and ``ocular`` holds the patterns that the eyes could have made. The rivals are the
    patches of cortex and each channel alone. The result is the difference in
    chi-squared, in units of what chance and the model's own error allow: a pattern is
    ocular below 1. Neither its sign nor the reference matters.
    """
    n = len(noise)
    if not can_be_checked(model):
        return np.zeros(patterns.shape[1])
    basis = _informative(noise, model.reference)
    if not basis.size:
        return np.zeros(patterns.shape[1])
    variances, axes = np.linalg.eigh(basis.T @ noise @ basis)
    basis = basis @ axes
    seen = basis.T @ patterns
    weights = 1 / (variances[:, None].clip(0) + MISMATCH * np.mean(seen**2, 0) + 1e-300)

    total, top = np.sum(weights * seen**2, axis=0), weights.max(axis=0, initial=0)
    # Each pattern is scaled to unit size, so that single precision serves.
    weighted = (weights / np.sqrt(top) * seen / np.sqrt(total + 1e-300)).astype(
        np.float32
    )
    relative = (weights / top).astype(np.float32)

    def explained(candidates: Array) -> Array:
        candidates = candidates.T @ basis
        candidates /= np.linalg.norm(candidates, axis=1, keepdims=True) + 1e-300
        candidates = candidates.astype(np.float32)
        squares, best = candidates**2 + 1e-20, np.empty(seen.shape[1])
        for start in range(0, len(best), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            fits = weighted.T[part] @ candidates.T
            fits *= fits
            fits /= relative.T[part] @ squares.T
            best[part] = fits.max(axis=1)
        return best * total

    rival = explained(np.hstack([model.cortex, np.eye(n)]))
    # What neither explains, such as several sources at once, is not the eyes' either.
    rival = np.maximum(rival, model.least_fit * (total - _NOISE * len(seen)))
    return (rival - explained(ocular)) / (_PER_CHANNEL * len(seen) + _BY_CHANCE)


def shares_explained(patterns: Array, model: Topographies) -> tuple[Array, Array]:
    """Give the share of each pattern that all ocular dipoles explain, and one patch."""
    basis = _informative(np.eye(len(patterns)), model.reference)
    fields = basis.T @ np.hstack([model.blinks, model.movements])
    axes = np.linalg.svd(fields, full_matrices=False)[0][:, :_DIPOLES]
    seen, cortex = (
        part / (np.linalg.norm(part, axis=0) + 1e-300)
        for part in (basis.T @ patterns, basis.T @ model.cortex)
    )
    return np.sum((axes.T @ seen) ** 2, axis=0), np.max((cortex.T @ seen) ** 2, axis=0)


def matched_filter(
    patterns: Array, covariance: Array, model: Topographies, load: float
) -> Array:
    """Give for each model pattern a spatial filter that passes it and little else.

    It is blind to the reference. The share ``load`` of the mean variance, added to
    each, allows for the model's error. The result has shape (n_patterns, n_names), and
    no particular gain.
    """
    basis = _informative(covariance, model.reference)
    inner = basis.T @ covariance @ basis
    inner += load * np.trace(inner) / max(len(inner), 1) * np.eye(len(inner))
    return np.linalg.solve(inner, basis.T @ patterns).T @ basis.T


def _informative(covariance: Array, reference: Array) -> Array:
    """Span the directions that neither the reference nor a projector has touched."""
    variances, axes = np.linalg.eigh(covariance)
    empty = axes[:, variances <= variances[-1] * _EMPTY]
    lost = np.hstack([empty, reference / (np.linalg.norm(reference, axis=0) + 1e-300)])
    sizes, axes = np.linalg.eigh(lost @ lost.T)
    return axes[:, sizes < 1e-3]
