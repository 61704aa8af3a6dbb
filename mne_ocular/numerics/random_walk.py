"""The Kalman smoother of a random walk in autoregressive noise, as a banded system."""

import numpy as np
import scipy

from .._utils import Array
from .correlation import correlate

_FAINT = 1e-7  # a precision that keeps a level defined where nothing else does


def whitening_filter(lags: Array) -> Array:
    """Give the autoregressive filter that whitens noise with these autocovariances."""
    past = scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])
    return np.r_[1, -past] / np.sqrt(lags[0] - past @ lags[1:])


def apply_precision(whitening: Array, weights: Array, data: Array) -> Array:
    """Multiply by A' W A, the precision of noise whose innovations A x weigh W."""
    innovations = weights * np.convolve(data, whitening)[: len(data)]
    return np.correlate(np.r_[innovations, np.zeros(len(whitening) - 1)], whitening)


def smooth_walk(
    data: Array,
    whitening: Array,
    weights: Array,
    variances: Array,
    pinned: Array | float = 0.0,
    bends: Array | None = None,
) -> Array:
    r"""Give the posterior mean of a walk x, seen through coloured noise in data z.

    It minimises :math:`\sum_t w_t (a * (z - x))_t^2 + (x_t - x_{t-1})^2 / q_t + p_t
    x_t^2`, with the ``whitening`` filter a, the ``weights`` w, the ``variances`` q and
    the precisions p by which x is ``pinned`` to zero. An infinite variance parts the
    walk in two. A Kalman filter and smoother would give the same, sample by sample.
    ``bends`` gives the second differences a variance too.
    """
    order = len(whitening) - 1
    products = scipy.linalg.toeplitz(np.r_[whitening[0], np.zeros(order)], whitening)
    padded = np.r_[weights, np.zeros(order)]
    bands = correlate(padded, (products * whitening).T, 1).reshape(-1, order + 1).T
    stiffness = 1 / variances[1:]
    bands[0] += pinned + _FAINT * whitening[0] ** 2
    bands[0, 1:] += stiffness
    bands[0, :-1] += stiffness
    bands[1, :-1] -= stiffness
    if bends is not None and len(data) > 2:
        for lag, taps in enumerate(([1, 4, 1], [-2, -2], [1])):
            bands[lag, : len(data) - lag] += np.convolve(1 / bends[1:-1], taps)
    return scipy.linalg.solveh_banded(
        bands,
        apply_precision(whitening, weights, data),
        overwrite_ab=True,
        overwrite_b=True,
        lower=True,
        check_finite=False,
    )
