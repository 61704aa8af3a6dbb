"""Put an unevenly sampled signal with gaps on an even grid."""

import numpy as np

from .._utils import Array
from ._clock import longest_step, sampling_period


def nearest(sorted_values: Array, targets: Array) -> Array:
    """Give the index of the value nearest to each target."""
    return np.searchsorted((sorted_values[1:] + sorted_values[:-1]) / 2, targets)


class Resampler:
    """Resample signals taken at ``times`` to ``np.arange(n_times) / sfreq``.

    ``recorded`` is False at the new samples that lie outside the recording or in a gap.
    """

    def __init__(self, times: Array, sfreq: float, n_times: int) -> None:
        self._times, self._sfreq = times, sfreq
        period = sampling_period(times)
        self._factor = int(np.ceil(1 / (period * sfreq) - 0.02))
        grid = np.arange(n_times) / sfreq
        self._nearest = nearest(times, grid)
        gaps = np.r_[True, np.diff(times) > longest_step(period), True]
        self.recorded = ~gaps[np.searchsorted(times, grid)]
        self.recorded |= np.abs(times[self._nearest] - grid) <= 0.501 * period

    def __call__(self, values: Array) -> Array:
        """Resample one signal. NaN stays where it was, and spreads no further."""
        result = np.full(self.recorded.size, np.nan)
        valid = ~np.isnan(values)
        wanted = np.flatnonzero(self.recorded & valid[self._nearest])
        if wanted.size:
            start, stop = wanted[0], wanted[-1] + 1
            bridged = self._bridged(self._times[valid], values[valid], start, stop)
            result[wanted] = bridged[wanted - start]
        return result

    def _bridged(self, times: Array, values: Array, start: int, stop: int) -> Array:
        factor = self._factor
        if factor <= 1:
            return np.interp(np.arange(start, stop) / self._sfreq, times, values)

        from scipy.signal import resample_poly

        margin = 10  # half the length of resample_poly's filter, in new samples
        fine = np.arange((start - margin) * factor, (stop + margin) * factor)
        values = np.interp(fine / (self._sfreq * factor), times, values)
        return resample_poly(values, 1, factor)[margin:-margin]
