"""Estimates of spread that events and outliers do not inflate."""

import numpy as np

from .._utils import Array


def spread(data: Array) -> Array:
    """Estimate the standard deviation along the last axis from the median deviation."""
    data = data[..., :: max(data.shape[-1] // 8192, 1)]
    deviation = abs(data - np.median(data, axis=-1, keepdims=True))
    return 1.4826 * np.median(deviation, axis=-1)


def covariance(data: Array, mask: Array | None = None) -> Array:
    """Return the mean outer product of the (marked) columns, in double precision."""
    total = np.zeros((len(data), len(data)))
    for start in range(0, data.shape[1], 4096):
        block = data[:, start : start + 4096]
        if mask is not None:
            block = block[:, mask[start : start + 4096]]
        block = block.astype(float, copy=False)
        total += block @ block.T
    return total / max(data.shape[1] if mask is None else np.count_nonzero(mask), 1)


def whitener(cov: Array, shrinkage: float = 0.0) -> Array:
    """Return W with W C W' = I within the rank of C, shape (rank, n).

    Each variance is first raised by ``shrinkage`` times the median variance.
    """
    values, vectors = np.linalg.eigh(cov)
    keep = values > 1e-9 * values[-1]
    floor = shrinkage * np.median(np.diag(cov))
    return vectors[:, keep].T / np.sqrt(values[keep] + floor)[:, None]
