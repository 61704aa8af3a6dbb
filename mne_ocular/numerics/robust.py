"""Estimates of spread that events and outliers do not inflate."""

import math

import numpy as np

from .._utils import Array

_SAMPLED = 8192  # values that suffice for a median deviation


def quantile(data: Array, share: float) -> Array:
    """Give ``np.quantile`` along the last axis; NumPy sorts faster than it selects."""
    if not data.shape[-1]:
        return np.full(data.shape[:-1], np.nan)
    ordered = np.sort(data)
    place = share * (data.shape[-1] - 1)
    low, high = ordered[..., math.floor(place)], ordered[..., math.ceil(place)]
    return np.where(np.isnan(ordered[..., -1]), np.nan, low + place % 1 * (high - low))


def median(data: Array) -> Array:
    """Give the median along the last axis."""
    return quantile(data, 0.5)


def spread(data: Array, mask: Array | None = None) -> Array:
    """Estimate the standard deviation of the (marked) samples on the last axis."""
    if mask is None:
        data = data[..., :: max(data.shape[-1] // _SAMPLED, 1)]
    else:
        index = np.flatnonzero(mask)
        data = data.take(index[:: max(len(index) // _SAMPLED, 1)], axis=-1)
    return 1.4826 * median(abs(data - median(data)[..., None]))


def covariance(data: Array, mask: Array | None = None) -> Array:
    """Return the mean outer product of the (marked) columns, in double precision."""
    total = np.zeros((len(data), len(data)))
    for start in range(0, data.shape[1], 4096):
        block = data[:, start : start + 4096]
        if mask is not None:
            block = block.compress(mask[start : start + 4096], axis=1)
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


def roots(cov: Array) -> tuple[Array, Array]:
    """Return M with M M' = C, and its inverse, at any rank of C."""
    values, vectors = np.linalg.eigh(cov)
    sizes = np.sqrt(np.maximum(values, 1e-10 * values[-1] + 1e-30))
    return vectors * sizes, (vectors / sizes).T
