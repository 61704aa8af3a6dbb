"""Checks on a group of evoked responses, and their data as one array."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import mne
import numpy as np

from .._utils import Array

Evokeds: TypeAlias = mne.Evoked | Iterable[mne.Evoked] | Mapping[Any, mne.Evoked]


def by_subject(evokeds: Evokeds) -> dict[Any, mne.Evoked]:
    """Label evoked responses by their keys, or else by their positions."""
    if isinstance(evokeds, Mapping):
        subjects = dict(evokeds)
    elif isinstance(evokeds, Iterable) and not isinstance(evokeds, mne.BaseEpochs):
        subjects = dict(enumerate(evokeds))
    else:
        subjects = {0: evokeds}
    if not subjects:
        raise ValueError("evokeds is empty; give one Evoked for each subject.")
    for evoked in subjects.values():
        if not isinstance(evoked, mne.Evoked):
            raise TypeError(
                f"Expected one mne.Evoked for each subject; got "
                f"{type(evoked).__name__}. Make them with epochs.average()."
            )
    return subjects


def check_match(
    subjects: dict[Any, mne.Evoked], reference: mne.Evoked, name: str
) -> None:
    """Refuse subjects whose channels or times differ from those of a reference."""
    for subject, evoked in subjects.items():
        if odd := sorted(set(evoked.ch_names) ^ set(reference.ch_names)):
            raise ValueError(
                f"The channels of subject {subject!r} differ from those of {name}: "
                f"only one of the two has {', '.join(odd)}. Keep the common "
                "channels with mne.equalize_channels."
            )
        if evoked.times.shape != reference.times.shape or not np.allclose(
            evoked.times, reference.times, rtol=0, atol=0.01 / reference.info["sfreq"]
        ):
            raise ValueError(
                f"The times of subject {subject!r} ({_describe(evoked)}) differ from "
                f"those of {name} ({_describe(reference)}). Make them equal with "
                "evoked.resample and evoked.crop."
            )


def _describe(evoked: mne.Evoked) -> str:
    return f"{evoked.tmin:g} to {evoked.tmax:g} s at {evoked.info['sfreq']:g} Hz"


def data_channels(evoked: mne.Evoked) -> list[str]:
    """Name the channels that hold brain signal, bad ones included."""
    return evoked.copy().pick("data", exclude=()).ch_names


def stack(subjects: dict[Any, mne.Evoked], names: Sequence[str]) -> Array:
    """Gather channels by name as (n_subjects, n_channels, n_times), NaN if bad."""
    gathered = []
    for subject, evoked in subjects.items():
        data = evoked.data[[evoked.ch_names.index(name) for name in names]]
        bad = np.isin(names, evoked.info["bads"])
        broken = np.array(names)[~bad & ~np.isfinite(data).all(axis=-1)]
        if len(broken):
            raise ValueError(
                f"Subject {subject!r} has NaN or infinite values in "
                f"{', '.join(broken)}. Drop these channels or mark them as bad."
            )
        gathered.append(np.where(bad[:, np.newaxis], np.nan, data.astype(float)))
    return np.array(gathered)


def aligned_span(times: Array, limit: float = np.inf) -> slice:
    """Select the samples from the stimulus to a time limit."""
    start, stop = np.searchsorted(times, [-1e-6, limit + 1e-6])
    return slice(int(start), int(stop))


def check_response(evoked: mne.Evoked) -> None:
    """Refuse an epoch that has nothing to align after the stimulus."""
    if len(evoked.times[aligned_span(evoked.times)]) < 3:
        raise ValueError(
            f"Warping aligns what follows time zero, but the data run from "
            f"{_describe(evoked)}. Use longer epochs, or move time zero with "
            "evoked.shift_time."
        )


def check_seconds(name: str, value: float | Sequence[float], count: int) -> Array:
    """Expand one duration, or check one for each of ``count`` scales."""
    seconds = np.asarray(value, dtype=float)
    if seconds.shape not in ((), (count,)) or not (seconds >= 0).all():
        several = f", or {count} of them (A7, D7, D6, D5, D4)" if count > 1 else ""
        raise ValueError(
            f"{name} must be a non-negative number of seconds{several}; got {value!r}."
        )
    return np.broadcast_to(seconds, count)


def in_samples(seconds: float, sfreq: float, n_times: int) -> int:
    """Turn a largest shift into samples; only a shift of zero gives none."""
    return int(min(np.ceil(seconds * sfreq - 1e-6), n_times))
