"""Turn a recorded gaze trace into the movements of the simulated eyes."""

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d, median_filter

from .._utils import Array, logger
from ..gaze import Gaze
from ..numerics.timeline import missing
from ._movements import PICTURE, Movement, to_degrees
from ._signals import runs, within


def replay(gaze: Gaze, times: Array) -> tuple[Movement, Array, Array]:
    """Give the movement, the blink onsets and the other spans of lost track."""
    if gaze.x is None:
        raise ValueError("The Gaze that drives the eyes needs x; it has none.")
    stamps = gaze.times - gaze.times[0]
    if times[-1] > stamps[-1] + 0.1:
        raise ValueError(
            f"The Gaze lasts {stamps[-1]:.1f} s, less than the {times[-1]:.1f} s to "
            "simulate. Shorten the duration, or give a longer trace."
        )
    trace = np.array([gaze.x, np.zeros_like(gaze.x) if gaze.y is None else gaze.y])
    found = ~missing(trace)
    # Gaps are measured between good samples, so a pause in the stamps is one too.
    good = np.r_[0, stamps[found], stamps[-1]]
    gaps = np.column_stack([good[:-1], good[1:]])
    gaps = gaps[(np.diff(gaps)[:, 0] > 2.5 / gaze.sfreq) & (gaps[:, 0] < times[-1])]
    is_blink = np.abs(np.diff(gaps)[:, 0] - 0.275) <= 0.225  # 50 to 500 ms
    # Beside a gap the tracker tends to follow the lid, not the eye.
    trusted = found & ~within(stamps, gaps + np.array([-0.05, 0.08]))
    if trusted.sum() < 2:
        raise ValueError("The Gaze that drives the eyes has no unbroken stretch.")
    trace = _in_degrees(median_filter(trace[:, trusted], (1, 3)), gaze.unit)
    angles = np.array([np.interp(times, stamps[trusted], row) for row in trace])
    # Tracker noise is not eye movement.
    angles = gaussian_filter1d(angles, max(0.004, 0.5 / gaze.sfreq) / times[1])
    fast = np.hypot(*np.gradient(angles, times[1], axis=1)) > 30  # degrees a second
    fast = binary_dilation(fast, iterations=max(round(0.004 / times[1]), 1))
    saccades = runs(fast, times)
    steps = np.diff(angles[:, times.searchsorted(saccades)])[..., 0].T
    real = (np.hypot(*steps.T) > 0.5) & (np.diff(saccades)[:, 0] < 0.15)
    # The lid takes about 45 ms to reach the pupil.
    onsets = np.maximum(gaps[is_blink, 0] - 0.045, 0)
    return Movement(angles, saccades[real], steps[real]), onsets, gaps[~is_blink]


def _in_degrees(trace: Array, unit: str | None) -> Array:
    """Centre the trace, and convert or scale it to degrees."""
    trace = trace - np.median(trace, axis=1, keepdims=True)
    if unit in ("deg", "degree", "degrees"):
        angles = trace
    elif unit in ("rad", "radian", "radians"):
        angles = np.degrees(trace)
    elif unit == "m":
        angles = to_degrees(trace)
    else:
        logger.info(
            f"Gaze in unit {unit!r} is scaled to fill a screen of {2 * PICTURE[0]:.0f} "
            'degrees. Give it in degrees, with unit="deg", to keep its true size.'
        )
        reach = (np.percentile(np.abs(trace), 99, axis=1) / PICTURE).max()
        # Pixel rows count downwards.
        angles = trace / (reach or 1.0) * [[1], [-1 if unit == "px" else 1]]
    # No eye turns further than this; a tracker's glitch may.
    return np.clip(angles, -50, 50)
