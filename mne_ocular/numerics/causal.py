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

    Without second-order sections it changes nothing.
    """

    def __init__(self, sos: Array | None) -> None:
        self._sos = sos
        self._state: Array | None = None

    def __call__(self, data: Array) -> Array:
        """Filter the next chunk."""
        if self._sos is None:
            return data
        if self._state is None:
            self._state = scipy.signal.sosfilt_zi(self._sos)[:, None] * data[:, :1]
        data, self._state = scipy.signal.sosfilt(self._sos, data, zi=self._state)
        return data
