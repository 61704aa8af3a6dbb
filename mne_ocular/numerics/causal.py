"""Operations that carry their state from one chunk to the next."""

import numpy as np
import scipy

from .._utils import Array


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
