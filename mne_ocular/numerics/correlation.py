"""Short filters as matrix products, several times faster than SciPy's loops."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._utils import Array

Padding = Literal["edge", "symmetric"]

_WIDTH = 16  # outputs of one frame, at least, which fill the processor's registers
_CHUNK = 2**17  # values at a time, so that a padded copy stays in the cache
_MANY_ROWS = 64  # from which one product takes a frame of all rows


def correlate(data: Array, taps: Array, step: int) -> Array:
    """Slide taps along the last axis, ``step`` samples at a time, where they fit.

    ``taps`` has shape (n_taps, n_outputs), and each position's outputs follow each
    other in the result. Single precision stays single.
    """
    dtype = np.result_type(data, np.float32)
    n_taps, n_outputs = taps.shape
    rows = np.ascontiguousarray(data.reshape(-1, data.shape[-1]), dtype)
    count = (rows.shape[1] - n_taps) // step + 1
    group = min(-(-_WIDTH // n_outputs), count) if step < _WIDTH else 1
    matrix = _banded(taps.astype(float).tobytes(), n_outputs, step, group, dtype)
    (length, width), hop, n_frames = matrix.shape, group * step, count // group
    strides = rows.strides[0], hop * rows.itemsize, rows.itemsize
    frames = as_strided(rows, (len(rows), n_frames, length), strides)
    result = np.empty((len(rows), count * n_outputs), dtype)
    out = result[:, : n_frames * width].reshape(len(rows), n_frames, width)
    # BLAS works in place on frames that do not overlap: those of different rows, or
    # those of one row that lie far enough apart.
    if len(rows) >= min(_MANY_ROWS, n_frames):
        np.matmul(frames.swapaxes(0, 1), matrix, out=out.swapaxes(0, 1))
    else:
        apart = -(-length // hop)
        for first in range(apart):
            np.matmul(frames[:, first::apart], matrix, out=out[:, first::apart])
    if count % group:  # a last frame overlaps the one before it
        start = (count - group) * step
        result[:, -width:] = rows[:, start : start + length] @ matrix
    return result.reshape(*data.shape[:-1], count * n_outputs)


def correlate_centred(data: Array, taps: Array, mode: Padding) -> Array:
    """Centre an odd number of taps on each sample of the last axis."""
    reach, rows = len(taps) // 2, data.reshape(-1, data.shape[-1])
    result = np.empty(rows.shape, np.result_type(data, np.float32))
    size = max(_CHUNK // rows.shape[1], 1)
    for first in range(0, len(rows), size):
        padded = pad(rows[first : first + size], reach, reach, mode)
        result[first : first + size] = correlate(padded, taps[:, None], 1)
    return result.reshape(data.shape)


@lru_cache(maxsize=64)
def _banded(
    taps: bytes, n_outputs: int, step: int, group: int, dtype: np.dtype
) -> Array:
    columns = np.frombuffer(taps).reshape(-1, n_outputs)
    matrix = np.zeros((len(columns) + (group - 1) * step, group, n_outputs))
    for position in range(group):
        matrix[position * step : position * step + len(columns), position] = columns
    return matrix.reshape(len(matrix), -1).astype(dtype)


def pad(data: Array, before: int, after: int, mode: Padding) -> Array:
    """Extend the last axis, as ``np.pad`` does but with less overhead."""
    n_times = data.shape[-1]
    index = np.arange(-before, after)
    index[before:] += n_times
    if mode == "symmetric":
        index %= 2 * n_times
        index = np.minimum(index, 2 * n_times - 1 - index)
    ends = data.take(index, axis=-1, mode="clip")
    return np.concatenate([ends[..., :before], data, ends[..., before:]], axis=-1)
