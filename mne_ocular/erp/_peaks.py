"""Peak latencies and amplitudes: measured, tracked, and compared."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd
from scipy import stats

from .._utils import Array, check_option
from ..numerics.dtw import warping_paths, with_derivatives
from . import _inputs, _wavelets
from ._inputs import Evokeds

Peaks: TypeAlias = Mapping[str, tuple[float, float, str]]

_READING_PEAKS = {
    "Nminor": (0.1, 0.2, "neg"),
    "Pmajor": (0.2, 0.4, "pos"),
    "Nmajor": (0.35, 0.6, "neg"),
}
_KEYS = ["subject", "channel", "peak"]
_MEASURES = ["latency", "amplitude"]
_ABSENT = -1


def measure_peaks(evokeds: Evokeds, peaks: Peaks | None = None) -> pd.DataFrame:
    """Measure the most extreme peak in each time window, on every data channel.

    Parameters
    ----------
    evokeds : mne.Evoked | list of mne.Evoked | dict
        A template, or one response for each subject. The keys of a dict label the
        subjects; otherwise they are numbered from 0.
    peaks : dict | None
        Maps each peak's name to ``(tmin, tmax, "pos" or "neg")``, in seconds. The
        default is the reading response of Bianchi et al. (2004): Nminor in 0.1 to
        0.2 s, Pmajor in 0.2 to 0.4 s and Nmajor in 0.35 to 0.6 s.

    Returns
    -------
    table : pandas.DataFrame
        The columns ``subject``, ``channel``, ``peak``, ``latency`` (s) and
        ``amplitude`` (V for EEG). Both values are NaN for a bad channel, and where
        the signal does not turn inside the window.

    See Also
    --------
    track_peaks, compare_peaks, plot_activation_maps
    """
    peaks = _READING_PEAKS if peaks is None else peaks
    tables = []
    for subject, evoked in _inputs.by_subject(evokeds).items():
        names = _inputs.data_channels(evoked)
        (data,) = _inputs.stack({subject: evoked}, names)
        samples = _find(data, evoked.times, peaks)
        tables.append(_table(subject, names, peaks, samples, data, evoked.times))
    return pd.concat(tables, ignore_index=True)


def track_peaks(
    template: mne.Evoked,
    evokeds: Evokeds,
    peaks: Peaks | None = None,
    *,
    max_shift: float = 0.3,
) -> pd.DataFrame:
    """Carry the peaks of a template to each subject along the warping path.

    A subject's peak is found by its place in the waveform, so it may lie outside
    the window that marks it on the template.

    Parameters
    ----------
    template : mne.Evoked
        The result of :func:`warp_average`.
    evokeds : mne.Evoked | list of mne.Evoked | dict
        The subjects, with the template's channels and times. They need not be
        those that it was made from.
    peaks : dict | None
        The windows that mark the peaks on the template; see :func:`measure_peaks`.
    max_shift : float
        The largest time between the template's peak and a subject's, in seconds.

    Returns
    -------
    table : pandas.DataFrame
        As from :func:`measure_peaks`, with NaN where the template has no peak. The
        amplitude is the subject's own, unsmoothed value at the tracked latency.
    """
    if not isinstance(template, mne.Evoked):
        raise TypeError(
            f"template must be one mne.Evoked, as warp_average returns; got "
            f"{type(template).__name__}."
        )
    peaks = _READING_PEAKS if peaks is None else peaks
    (max_shift,) = _inputs.check_seconds("max_shift", max_shift, 1)
    subjects = _inputs.by_subject(evokeds)
    _inputs.check_match(subjects, template, "the template")
    _inputs.check_response(template)
    names = _inputs.data_channels(template)
    times, sfreq = template.times, template.info["sfreq"]
    (reference,) = _inputs.stack({"template": template}, names)
    marks = _find(reference, times, peaks)
    signs = np.array([_sign(peak) for peak in peaks.values()])

    # Before the stimulus nothing is aligned, unless a peak is marked there.
    earliest = min(tmin for tmin, _, _ in peaks.values())
    start = _inputs.aligned_span(times).start if earliest >= 0 else 0
    step = max(1, int(sfreq // _wavelets.SFREQ))
    shift = _inputs.in_samples(max_shift, sfreq / step, len(times))
    tables = []
    for subject, data in zip(subjects, _inputs.stack(subjects, names), strict=True):
        pair = _wavelets.drop_details(np.nan_to_num([reference, data]), sfreq)
        carried = _carry(pair[..., start::step], (marks - start) // step, signs, shift)
        samples = np.where(marks == _ABSENT, _ABSENT, start + step * carried)
        tables.append(_table(subject, names, peaks, samples, data, times))
    return pd.concat(tables, ignore_index=True)


def compare_peaks(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Compare the peaks of two conditions by two-sided paired t-tests.

    Parameters
    ----------
    first, second : pandas.DataFrame
        Tables from :func:`track_peaks` or :func:`measure_peaks`, with the same
        subjects, channels and peaks.

    Returns
    -------
    table : pandas.DataFrame
        One row for each ``channel``, ``peak`` and ``measure`` (latency or
        amplitude), with ``n``, the subjects that have the peak in both conditions;
        ``difference``, the mean of second minus first; ``t``; ``p``; and
        ``p_fdr``, adjusted over the whole table by the method of Benjamini and
        Hochberg. Fewer than two pairs, or differences that do not vary, give NaN.
    """
    tables = [check_table(table).set_index(_KEYS) for table in (first, second)]
    for key in _KEYS:
        if odd := set(first[key]) ^ set(second[key]):
            raise ValueError(
                f"A paired comparison needs the same {key}s in both tables, but only "
                f"one has {', '.join(sorted(map(str, odd)))}. Remove those rows."
            )
    if first["subject"].nunique() < 2:
        raise ValueError(
            "A paired comparison needs two subjects or more. Measure each subject "
            "with track_peaks, not the template alone."
        )
    differences = (tables[1][_MEASURES] - tables[0][_MEASURES]).reset_index()
    result = (
        differences.melt(_KEYS, var_name="measure")
        .groupby(["channel", "peak", "measure"], sort=False)["value"]
        .agg(n="count", difference="mean", error="sem")
        .reset_index()
    )
    error = result.pop("error")
    varies = error > 1e-10 * result["difference"].abs()  # By more than rounding.
    result["t"] = result["difference"] / error.where(varies)
    result["p"] = 2 * stats.t.sf(result["t"].abs(), result["n"] - 1)
    result["p_fdr"] = np.nan
    result.loc[varies, "p_fdr"] = stats.false_discovery_control(result["p"][varies])
    return result


def check_table(table: pd.DataFrame) -> pd.DataFrame:
    """Refuse anything but a table of peaks, with each peak once."""
    columns = _KEYS + _MEASURES
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise TypeError(
            "Expected a table from measure_peaks or track_peaks, with the columns "
            f"{', '.join(columns)}."
        )
    if table.empty or table.duplicated(_KEYS).any():
        raise ValueError(
            "The table must have one row for each subject, channel and peak, but it "
            "is empty or repeats some. Give one condition in each table."
        )
    return table


def _sign(peak: tuple[float, float, str]) -> int:
    check_option("A peak's polarity", peak[2], ("pos", "neg"))
    return 1 if peak[2] == "pos" else -1


def _find(data: Array, times: Array, peaks: Peaks) -> Array:
    """Give the sample of each peak as (n_channels, n_peaks)."""
    if not (
        isinstance(peaks, Mapping)
        and peaks
        and all(isinstance(p, tuple | list) and len(p) == 3 for p in peaks.values())
    ):
        raise ValueError(
            'peaks must map names to (tmin, tmax, "pos" or "neg"), such as '
            f'{{"P300": (0.25, 0.5, "pos")}}; got {peaks!r}.'
        )
    samples = []
    for name, peak in peaks.items():
        inside = (times >= peak[0] - 1e-6) & (times <= peak[1] + 1e-6)
        if not inside.any():
            raise ValueError(
                f"The window of {name}, {peak[0]:g} to {peak[1]:g} s, holds no sample "
                f"of the data, {times[0]:g} to {times[-1]:g} s. Give peaks with "
                "windows in seconds."
            )
        signed = _sign(peak) * data
        slope = np.diff(signed, prepend=np.nan, append=np.nan)
        turns = inside & (slope[:, :-1] > 0) & (slope[:, 1:] <= 0)
        best = np.where(turns, signed, -np.inf).argmax(axis=-1)
        samples.append(np.where(turns.any(axis=-1), best, _ABSENT))
    return np.transpose(samples)


def _carry(pair: Array, marks: Array, signs: Array, max_shift: int) -> Array:
    """Carry samples of the first signal to their most extreme match in the second."""
    features = with_derivatives(pair, balance=True)
    i, j = warping_paths(features[0], features[1], max_shift)
    matched = i[:, np.newaxis] == marks[..., np.newaxis]
    values = np.take_along_axis(pair[1], j, axis=-1)[:, np.newaxis]
    best = np.where(matched, signs[:, np.newaxis] * values, -np.inf).argmax(axis=-1)
    return np.take_along_axis(j, best, axis=-1)


def _table(
    subject: Any,
    names: list[str],
    peaks: Peaks,
    samples: Array,
    data: Array,
    times: Array,
) -> pd.DataFrame:
    """Read one subject's latencies and amplitudes at (n_channels, n_peaks) samples."""
    amplitudes = np.take_along_axis(data, samples, axis=-1)
    found = (samples != _ABSENT) & ~np.isnan(amplitudes)
    table = pd.DataFrame(
        [(subject, name, peak) for name in names for peak in peaks], columns=_KEYS
    )
    table["latency"] = np.where(found, times[samples], np.nan).ravel()
    table["amplitude"] = np.where(found, amplitudes, np.nan).ravel()
    return table
