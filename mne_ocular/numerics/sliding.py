"""Least squares in a window that moves one sample at a time."""

import numpy as np

from .._utils import Array

_STEP = 32  # samples whose changes to the running sums are taken in one product


def window_sums(data: Array, width: int) -> Array:
    """Sum every run of ``width`` values along the last axis."""
    sums = np.empty((*data.shape[:-1], data.shape[-1] - width + 1))
    sums[..., 0] = data[..., :width].sum(axis=-1)
    np.subtract(data[..., width:], data[..., :-width], out=sums[..., 1:])
    return np.cumsum(sums, axis=-1, out=sums)


def window_grams(x: Array, width: int) -> Array:
    """Sum the outer products of columns in every window, shape (n_windows, k, k)."""
    enter, leave = x[:, width:].T, x[:, :-width].T
    grams = np.empty((len(enter) + 1, len(x), len(x)))
    grams[0] = x[:, :width] @ x[:, :width].T
    np.matmul(np.stack([enter, leave], 2), np.stack([enter, -leave], 1), out=grams[1:])
    return np.cumsum(grams, axis=0, out=grams)


def window_products(u: Array, x: Array, y: Array, width: int) -> Array:
    """Return the sum of ``(u[t] @ x[:, s]) * y[:, s]`` over s in each window t.

    ``u`` has shape (n_windows, k) and the result (len(y), n_windows). The running sums
    of x y' are formed only every few samples; what enters and leaves in between comes
    from triangular matrix products, which is exact and much quicker.
    """
    n_windows = len(u)
    n_steps = -(-n_windows // _STEP)

    def in_steps(data: Array) -> Array:
        padded = np.zeros((len(data), n_steps * _STEP))
        padded[:, : data.shape[1]] = data
        return padded.reshape(len(data), n_steps, _STEP).transpose(1, 0, 2)

    u = in_steps(u.T)
    result = np.zeros((n_steps, len(y), _STEP))
    sums = np.zeros((n_steps + 1, len(y), len(x)))
    sums[0] = y[:, :width] @ x[:, :width].T
    for sign, part in ((1, slice(width, None)), (-1, slice(None, -width))):
        moved_x = sign * in_steps(x[:, part]).transpose(0, 2, 1)
        moved_y = in_steps(y[:, part])
        sums[1:] += moved_y @ moved_x
        result += moved_y @ np.triu(moved_x @ u, 1)
    result += np.cumsum(sums[:-1], axis=0) @ u
    return result.transpose(1, 0, 2).reshape(len(y), -1)[:, :n_windows]
