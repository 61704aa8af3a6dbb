"""The warped average of several subjects' evoked responses."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy.interpolate import CubicSpline

from .._utils import Array, Verbose, check_option, logger
from ..numerics.dtw import warp_mean
from . import _inputs, _wavelets
from ._inputs import Evokeds, aligned_span, in_samples

# For A7, D7, D6, D5 and D4, in seconds.
_TIME_LIMITS = (np.inf, np.inf, 1.3, 0.85, 0.47)
_MAX_SHIFTS = (0.3, 0.3, 0.25, 0.15, 0.08)
# The kept scales end near 16 Hz, so paths on a finer grid would only cost time.
_PATH_SFREQ = 125.0


@mne.verbose
def warp_average(
    evokeds: Evokeds,
    *,
    method: str = "wavelet",
    max_shift: float | Sequence[float] | None = None,
    published: bool = False,
    verbose: Verbose = None,
) -> mne.Evoked:
    """Average subjects after aligning their waves in time (Bianchi et al., 2004).

    Parameters
    ----------
    evokeds : list of mne.Evoked | dict
        One response for each subject, with the same channels (in any order) and
        times, and the stimulus at time zero. Each has the same weight.
    method : "wavelet" | "single"
        ``"wavelet"`` drops the details above about 16 Hz and aligns five scales,
        each within its own time limit. ``"single"`` aligns the signals as they are.
    max_shift : float | sequence of float | None
        The largest time between matched samples, in seconds: one value, or one for
        each of A7, D7, D6, D5 and D4. The default is ``(0.3, 0.3, 0.25, 0.15,
        0.08)``, and 0.3 for ``"single"``.
    published : bool
        If True, ``"wavelet"`` warps the decimated coefficients, as the paper does.
        These lie 64 to 512 ms apart, which is too coarse for most jitter.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    template : mne.Evoked
        The template; ``nave`` is the number of subjects. Each channel is warped on
        its own. Stimulus channels, and channels that are bad in any subject, hold
        the plain mean, and the latter are marked as bad.

    See Also
    --------
    mne.grand_average, track_peaks

    Notes
    -----
    Warping aligns noise too, and turns it into peaks that look like responses.
    Use the template to describe waves, never as evidence that they exist.
    """
    check_option("method", method, ("wavelet", "single"))
    defaults = _MAX_SHIFTS if method == "wavelet" else _MAX_SHIFTS[:1]
    shifts = _inputs.check_seconds(
        "max_shift", defaults if max_shift is None else max_shift, len(defaults)
    )
    subjects = _inputs.by_subject(evokeds)
    label, first = next(iter(subjects.items()))
    _inputs.check_match(subjects, first, f"subject {label!r}")
    _inputs.check_response(first)

    template = first.copy()
    bads = {name for evoked in subjects.values() for name in evoked.info["bads"]}
    template.info["bads"] = [name for name in first.ch_names if name in bads]
    warped = np.array(first.get_channel_types()) != "stim"
    warped &= ~np.isin(first.ch_names, template.info["bads"])
    if not warped.any():
        raise ValueError(
            "No channel is good in every subject. Repair the bad channels with "
            "evoked.interpolate_bads first."
        )
    data = _inputs.stack(subjects, np.array(first.ch_names)[warped].tolist())
    if bads:
        mne.utils.warn(
            f"Bad in at least one subject, so not warped and marked as bad in the "
            f"template: {', '.join(template.info['bads'])}. To keep these channels, "
            "call evoked.interpolate_bads first."
        )

    logger.info(f"Warping {data.shape[1]} channels of {len(data)} subjects")
    average = _decimated if published else _stationary
    if method == "single":
        average = _single
    template.data = np.mean(
        [
            evoked.data[[evoked.ch_names.index(name) for name in first.ch_names]]
            for evoked in subjects.values()
        ],
        axis=0,
    )
    template.data[warped] = average(data, first.times, first.info["sfreq"], shifts)
    template.nave = len(subjects)
    template.comment = f"Warped average (n = {len(subjects)})"
    return template


def _stationary(data: Array, times: Array, sfreq: float, shifts: Array) -> Array:
    """Warp the undecimated scales."""
    step = max(1, min(round(sfreq / _PATH_SFREQ), (times >= 0).sum() // 3))
    grid = times[::step]
    scales = _wavelets.stationary_scales(data, sfreq, step)
    warped = warp_mean(
        scales,
        [aligned_span(grid, limit) for limit in _TIME_LIMITS],
        [in_samples(shift, sfreq / step, len(grid)) for shift in shifts],
        balance=True,
    )
    # Only what warping changed comes from the coarse grid; the rest stays exact.
    change = (warped - scales.mean(axis=0)).sum(axis=0)
    after = aligned_span(grid)
    spline = CubicSpline(grid[after], change[:, after], axis=-1, extrapolate=False)
    plain = _wavelets.drop_details(data.mean(axis=0), sfreq)
    return plain + np.nan_to_num(spline(times))


def _decimated(data: Array, times: Array, sfreq: float, shifts: Array) -> Array:
    """Warp the coefficients of the discrete wavelet transform."""
    scales = _wavelets.decompose(data, times, sfreq)
    means = [np.zeros_like(values[0]) for values, _ in scales]
    for scale, (limit, shift) in enumerate(zip(_TIME_LIMITS, shifts, strict=True)):
        values, grid = scales[scale]
        means[scale] = _plain_warp(values, grid, 1 / (grid[1] - grid[0]), shift, limit)
    return _wavelets.reconstruct(means, len(times))


def _single(data: Array, times: Array, sfreq: float, shifts: Array) -> Array:
    """Warp the samples themselves."""
    return _plain_warp(data, times, sfreq, shifts[0], np.inf)


def _plain_warp(
    data: Array, times: Array, sfreq: float, shift: float, limit: float
) -> Array:
    """Warp one scale with the paper's distance, whose derivatives are per sample."""
    spans, shifts = [aligned_span(times, limit)], [in_samples(shift, sfreq, len(times))]
    return warp_mean(data[:, np.newaxis], spans, shifts, balance=False)[0]
