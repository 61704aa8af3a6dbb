"""Short filters as matrix products, several times faster than SciPy's loops."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import Array

Padding = Literal["edge", "symmetric"]

_CHUNK = 2**16  # values at a time, so that the frames stay in the processor's cache


def correlate(data: Array, taps: Array, step: int) -> Array:
    """Slide taps along the last axis, ``step`` samples at a time, where they fit.

    ``taps`` has shape (n_taps, n_outputs), and each position's outputs follow each
    other in the result. Single precision stays single.
    """
    dtype = np.result_type(data, np.float32)
    n_taps, n_outputs = taps.shape
    rows = data.reshape(-1, data.shape[-1]).astype(dtype, copy=False)
    count = (rows.shape[1] - n_taps) // step + 1
    if step >= 16:  # the positions hardly overlap, so frames of several gain nothing
        group = 1
    else:
        group = min(max(32 // (step * n_outputs), n_taps // step // 2, 1), count)
    matrix = _banded(taps.astype(float).tobytes(), n_outputs, step, group).astype(dtype)
    frames = sliding_window_view(rows, len(matrix), axis=1)
    result = np.empty((len(rows), count * n_outputs), dtype)
    # The last frame overlaps the one before it, unless the count comes out even.
    result[:, -matrix.shape[1] :] = frames[:, (count - group) * step] @ matrix
    frames = frames[:, :: group * step][:, : count // group]
    size = max(_CHUNK // len(matrix) // max(len(rows), 1), 1)
    for start in range(0, frames.shape[1], size):
        part = frames[:, start : start + size]
        first, width = start * matrix.shape[1], part.shape[1] * matrix.shape[1]
        product = np.ascontiguousarray(part).reshape(-1, len(matrix)) @ matrix
        result[:, first : first + width] = product.reshape(len(rows), width)
    return result.reshape(*data.shape[:-1], count * n_outputs)


@lru_cache(maxsize=64)
def _banded(taps: bytes, n_outputs: int, step: int, group: int) -> Array:
    columns = np.frombuffer(taps).reshape(-1, n_outputs)
    matrix = np.zeros((len(columns) + (group - 1) * step, group, n_outputs))
    for position in range(group):
        matrix[position * step : position * step + len(columns), position] = columns
    return matrix.reshape(len(matrix), -1)


def pad(data: Array, before: int, after: int, mode: Padding) -> Array:
    """Extend the last axis, as ``np.pad`` does but with less overhead."""
    n_times = data.shape[-1]
    index = np.r_[-before:0, n_times : n_times + after]
    if mode == "symmetric":
        index %= 2 * n_times
        index = np.minimum(index, 2 * n_times - 1 - index)
    ends = data.take(index, axis=-1, mode="clip")
    return np.concatenate([ends[..., :before], data, ends[..., before:]], axis=-1)
