"""Regression whose error is an autoregressive process."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import Array


class LaggedProducts:
    """Sums of products between signals x and y at lags from 0 to ``order``.

    ``xx`` has the axes (x, lag, x, lag), ``yx`` (y, lag, x, lag), and ``yy``, which
    pairs each y only with itself, (y, lag, lag).
    """

    def __init__(self, n_x: int, n_y: int, order: int) -> None:
        self.order = order
        n_lags = order + 1
        self.xx = np.zeros((n_x, n_lags, n_x, n_lags))
        self.yx = np.zeros((n_y, n_lags, n_x, n_lags))
        self.yy = np.zeros((n_y, n_lags, n_lags))

    def add(self, x: Array, y: Array) -> None:
        """Add an unbroken stretch, whose first ``order`` samples serve only as past."""
        if (n_times := x.shape[1] - self.order) < 1:
            return
        x, y = (sliding_window_view(part, n_times, axis=1)[:, ::-1] for part in (x, y))
        x = x.reshape(-1, n_times)
        self.xx += (x @ x.T).reshape(self.xx.shape)
        for lag in range(self.order + 1):
            self.yx[:, lag] += (y[:, lag] @ x.T).reshape(self.yx[:, lag].shape)
        y = y.copy()  # with overlapping rows, the product would not use BLAS
        self.yy += y @ y.transpose(0, 2, 1)


def regress(products: LaggedProducts, max_iter: int = 500) -> tuple[Array, Array]:
    """Minimise the innovations e of each y in y = b'x + n, n(t) = m'n(t - lags) + e.

    This alternates between b and m (Cochrane and Orcutt), starting from ordinary least
    squares. Returns b, shape (n_y, n_x), and m, shape (n_y, order).
    """
    size = np.sqrt(np.einsum("ii->i", products.xx[:, 0, :, 0]))
    size = np.where(size > 0, size, 1)
    xx = products.xx / np.multiply.outer(size, size)[:, None, :, None]
    yx = products.yx / size[:, None]
    whitener = np.zeros(products.yy.shape[:2])
    whitener[:, 0] = 1
    weights = np.zeros((len(yx), len(size)))
    for _ in range(max_iter):
        pairs = whitener[:, :, None] * whitener[:, None]
        previous = weights
        weights = _solve(
            np.tensordot(pairs, xx, ((1, 2), (1, 3))),
            np.einsum("cab,cakb->ck", pairs, yx),
        )
        mixed = np.einsum("cakb,ck->cab", yx, weights)
        error = products.yy - mixed - mixed.transpose(0, 2, 1)
        error += np.tensordot(
            weights[:, :, None] * weights[:, None], xx, ((1, 2), (0, 2))
        )
        whitener[:, 1:] = -_solve(error[:, 1:, 1:], error[:, 1:, 0])
        if (abs(weights - previous).max(1) <= 1e-7 * abs(weights).max(1)).all():
            break
    return weights / size, -whitener[:, 1:]


def _solve(grams: Array, cross: Array) -> Array:
    return (np.linalg.pinv(grams, 1e-13, hermitian=True) @ cross[..., None])[..., 0]
