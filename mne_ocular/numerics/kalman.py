"""Regression weights that follow a random walk, shared in form by all channels.

The model is y(t) = psi(t)' phi(t) + noise, with phi(t) = phi(t - 1) + w(t).
"""

import numpy as np
import scipy

from .._utils import Array

_BLOCK = 64


class KalmanFilter:
    """The causal filter of Kierkels (2007), equations 3.6-3.10.

    All channels share the regressors and so the gain. The Cholesky factor of a
    block's innovation covariance performs the per-sample recursion exactly.

    ``weights`` has shape (n_terms, n_channels), ``covariance`` (n_terms, n_terms),
    and ``drift`` (n_terms,) holds the diagonal of Q. ``noise`` is R.
    """

    def __init__(
        self, weights: Array, covariance: Array, drift: Array, noise: float
    ) -> None:
        self.weights = np.array(weights, float)
        self.covariance = np.array(covariance, float)
        self._drift = drift
        self._noise = noise
        self._steps = np.arange(1.0, _BLOCK + 1)
        self._shared_steps = np.minimum.outer(self._steps, self._steps)

    def run(self, terms: Array, data: Array, adapt: Array) -> Array:
        """Return psi(t)' phi(t | t) for data of shape (n_channels, n_times).

        Where ``adapt`` is False the data are not looked at, and may be NaN.
        """
        result = np.empty(data.shape)
        for start in range(0, data.shape[1], _BLOCK):
            part = slice(start, start + _BLOCK)
            result[:, part] = self._block(
                terms[:, part].T, data[:, part].T, adapt[part]
            ).T
        return result

    def _block(self, terms: Array, data: Array, adapt: Array) -> Array:
        n_times = len(terms)
        seen = terms * adapt[:, None]
        spread, walk = seen @ self.covariance, seen * self._drift
        cov = spread @ seen.T + self._shared_steps[:n_times, :n_times] * (walk @ seen.T)
        cov.flat[:: n_times + 1] += self._noise
        predicted = terms @ self.weights
        error = np.where(adapt[:, None], data - predicted, 0.0)
        cross = spread + self._steps[:n_times, None] * walk
        solved = np.linalg.solve(np.linalg.cholesky(cov), np.hstack([cross, error]))
        gain, innovation = np.hsplit(solved, [terms.shape[1]])
        self.weights += gain.T @ innovation
        covariance = self.covariance + np.diag(n_times * self._drift) - gain.T @ gain
        self.covariance = (covariance + covariance.T) / 2
        return predicted + np.tril(terms @ gain.T) @ innovation


def smooth_weights(
    gram: Array, cross: Array, prior: Array, stiffness: Array, metric: Array
) -> tuple[Array, float]:
    """Smooth weights that are constant within blocks, using past and future.

    This is the Kalman smoother written as one banded system, for noise of unit
    variance.

    Parameters
    ----------
    gram : ndarray, shape (n_blocks, n_terms, n_terms)
        The sum of psi psi' in each block.
    cross : ndarray, shape (n_blocks, n_terms, n_channels)
        The sum of psi y' in each block.
    prior : ndarray, shape (n_terms, n_channels)
        The mean of the weights before the first block.
    stiffness : ndarray, shape (n_blocks,)
        The step into block ``i`` has the precision ``stiffness[i] * metric``.
    metric : ndarray, shape (n_terms, n_terms)
        See ``stiffness``.

    Returns
    -------
    weights : ndarray, shape (n_blocks, n_terms, n_channels)
        The posterior means.
    evidence : float
        The log-likelihood of the data, up to a term free of ``stiffness``.
    """
    n_blocks, n_terms, n_channels = cross.shape
    onward = np.r_[stiffness[1:], 0.0][:, None, None]
    columns = np.concatenate(
        [gram + (stiffness[:, None, None] + onward) * metric, -onward * metric], axis=1
    )
    bands = np.zeros((2 * n_terms, n_blocks, n_terms))
    for term in range(n_terms):
        bands[: 2 * n_terms - term, :, term] = columns[:, term:, term].T
    factor = scipy.linalg.cholesky_banded(bands.reshape(2 * n_terms, -1), lower=True)
    pull = (cross - gram @ prior).reshape(-1, n_channels)
    change = scipy.linalg.cho_solve_banded((factor, True), pull)
    log_ratio = 2 * np.log(factor[0]).sum() - n_terms * np.log(stiffness).sum()
    evidence = (np.sum(pull * change) - n_channels * log_ratio) / 2
    return prior + change.reshape(cross.shape), float(evidence)
