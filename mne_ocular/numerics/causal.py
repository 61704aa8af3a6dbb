"""Operations that carry their state from one chunk to the next."""

import numpy as np
import scipy

from .._utils import Array

BLOCK = 128  # samples, the most that an Average takes at once


def hold(data: Array, last: Array) -> Array:
    """Replace what is not finite by the value before it; ``last`` precedes the data."""
    data = np.column_stack([last, data])
    index = np.where(np.isfinite(data), np.arange(data.shape[1]), 0)
    return np.take_along_axis(data, np.maximum.accumulate(index, axis=1), 1)[:, 1:]


class CausalFilter:
    """Filters chunks of shape (n, n_times), as if the first value had always held.

    With ``at_rest`` it starts from zero instead. Without second-order sections it
    changes nothing.
    """

    def __init__(self, sos: Array | None, *, at_rest: bool = False) -> None:
        self._sos, self._at_rest = sos, at_rest
        self._state: Array | None = None

    def __call__(self, data: Array) -> Array:
        """Filter the next chunk."""
        if self._sos is None:
            return data
        if self._state is None:
            first = data[:, :1] * (not self._at_rest)
            self._state = scipy.signal.sosfilt_zi(self._sos)[:, None] * first
        data, self._state = scipy.signal.sosfilt(self._sos, data, zi=self._state)
        return data


class Delay:
    """Delays chunks of shape (n, n_times), as if the first value had always held."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._held: Array | None = None

    def extend(self, data: Array) -> Array:
        """Return the next chunk with the samples before it in front."""
        if self._held is None:
            self._held = np.repeat(data[:, :1], self._samples, axis=1)
        line = np.concatenate([self._held, data], axis=1)
        self._held = line[:, data.shape[1] :].copy()
        return line

    def __call__(self, data: Array) -> Array:
        """Delay the next chunk."""
        return self.extend(data)[:, : data.shape[1]]


class Since:
    """Counts, in each row, the samples since the last marked one."""

    def __init__(self, n_rows: int, start: Array | float = np.inf) -> None:
        self._last = np.full((n_rows, 1), start, float)

    def __call__(self, marks: Array) -> Array:
        """Count through the next block; a marked sample gives zero."""
        times = np.arange(1.0, marks.shape[1] + 1)
        counts = times - np.maximum.accumulate(np.where(marks, times, -self._last), 1)
        self._last = counts[:, -1:]
        return counts


class Average:
    """Averages over the past, with weights that fall by e in so many ``samples``."""

    def __init__(self, samples: float, n_rows: int, start: Array | float = 0.0) -> None:
        kept = np.exp(-np.arange(BLOCK + 1) / samples)
        weights = np.triu(scipy.linalg.toeplitz(kept)) * (1 - kept[1])
        weights[0] = kept
        self._weights = self._cut = weights[:, 1:].copy()
        self._last = np.zeros((n_rows, 1)) + start

    def __call__(self, data: Array) -> Array:
        """Average the next block, from ``start`` before the first."""
        if (n_times := data.shape[1]) != self._cut.shape[1]:
            self._cut = self._weights[: n_times + 1, :n_times].copy()
        result = np.concatenate((self._last, data), 1).dot(self._cut)
        self._last = result[:, -1:]
        return result
