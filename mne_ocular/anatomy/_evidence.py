"""Compare patterns with those of the model head, whatever the reference."""

import numpy as np

from .._utils import Array
from ._topographies import Topographies

# The share of a real ocular pattern's power that the model head misses. In real
# blinks it is 2 to 7%, and in seizures and periodic discharges 25% or more.
_MISMATCH = 0.05
_DIPOLES = 6  # three moments for each eye
_EMPTY = 1e-9  # the relative variance of a direction that a projector has taken out


def shares_explained(patterns: Array, model: Topographies) -> Array:
    """Give the share of each pattern's power that the model explains, shape (4, n).

    The rows are for the best blink, the best eye movement, any mixture of ocular
    dipoles, and the best patch of cortex. They are zero if nothing can be checked.
    """
    if not model.can_be_checked:
        return np.zeros((4, patterns.shape[1]))
    basis = _informative(np.eye(len(patterns)), model.reference)
    seen, blinks, movements, cortex = (
        (part := basis.T @ fields) / (np.linalg.norm(part, axis=0) + 1e-300)
        for fields in (patterns, model.blinks, model.movements, model.cortex)
    )
    axes = np.linalg.svd(np.hstack([blinks, movements]), full_matrices=False)[0]
    best = [np.max((seen.T @ one) ** 2, axis=1) for one in (blinks, movements, cortex)]
    return np.insert(best, 2, np.sum((axes.T[:_DIPOLES] @ seen) ** 2, axis=0), axis=0)


def matched_filter(patterns: Array, covariance: Array, model: Topographies) -> Array:
    """Give for each model pattern a spatial filter that passes it and little else.

    It is blind to the reference, and allows for the model's error. The result has
    shape (n_patterns, n_names), and no particular gain.
    """
    basis = _informative(covariance, model.reference)
    inner = basis.T @ covariance @ basis
    inner += _MISMATCH * np.trace(inner) / max(len(inner), 1) * np.eye(len(inner))
    return np.linalg.solve(inner, basis.T @ patterns).T @ basis.T


def _informative(covariance: Array, reference: Array) -> Array:
    """Span the directions that neither the reference nor a projector has touched."""
    variances, axes = np.linalg.eigh(covariance)
    empty = axes[:, variances <= variances[-1] * _EMPTY]
    lost = np.hstack([empty, reference / (np.linalg.norm(reference, axis=0) + 1e-300)])
    sizes, axes = np.linalg.eigh(lost @ lost.T)
    return axes[:, sizes < 1e-3]
