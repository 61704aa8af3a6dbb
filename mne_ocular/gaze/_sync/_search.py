"""Find offsets at which two sets of traces correlate, before anything is known of them.

Stretches of the shorter recording are slid along the whole of the longer. Their number
is fixed, so the cost grows with the length times its logarithm.
"""

import numpy as np
import scipy

from ..._utils import Array
from ._traces import RATE

_TEMPLATES = (30.0, 90.0, 270.0)  # s; drift blurs long ones, short ones hold few blinks
_MOST_TEMPLATES = 12  # of each length
_STEP = 4  # samples to each one that is searched
_DISTINCT = 0.6  # s; a correlation's side lobes lie closer to it than this


def rough_matches(tracker: Array, electrodes: Array) -> list[tuple[float, ...]]:
    """Give offsets, and from when to when in the Raw each fits, the clearest first."""
    flip = tracker.shape[1] > electrodes.shape[1]
    short, long = map(_coarse, (tracker, electrodes)[:: -1 if flip else 1])
    rate, found = RATE / _STEP, []
    for length in {min(round(s * rate), short.shape[1]) for s in _TEMPLATES}:
        size = scipy.fft.next_fast_len(long.shape[1] + length, real=True)
        spectra = scipy.fft.rfft(long, size)
        room = short.shape[1] - length
        count = min(-(-2 * room // length) + 1, _MOST_TEMPLATES)
        for start in np.linspace(0, room, count).astype(int):
            score = np.zeros(size, np.float32)
            for row in scipy.fft.rfft(short[:, start : start + length][:, ::-1], size):
                score += np.sum(scipy.fft.irfft(spectra * row, size) ** 2, axis=0)
            peaks = scipy.signal.find_peaks(score, distance=_DISTINCT * rate)[0]
            if peaks.size > 2:
                best, *others = peaks[np.argsort(-score[peaks])[:4]]
                ours, theirs = (start, best - length + 1)[:: -1 if flip else 1]
                times = np.array([theirs - ours, theirs, theirs + length]) / rate
                found.append((score[best] / score[others].mean(), *times.tolist()))
    return [match[1:] for match in sorted(found, reverse=True)]


def _coarse(rows: Array) -> Array:
    """Decimate rows, and compress their peaks so that none decides alone."""
    rows = scipy.ndimage.gaussian_filter1d(rows, 0.7 * _STEP)[:, ::_STEP]
    usual = rows.std(axis=1, keepdims=True)
    # A glitch can hold nearly all the power; then go by the other samples.
    high = np.quantile(np.abs(rows), 0.995, axis=1, keepdims=True).astype(np.float32)
    rows = np.tanh(rows / (3 * np.clip(high, usual / 30, usual) + 1e-30))
    return rows / (rows.std(axis=1, keepdims=True) + 1e-30)
