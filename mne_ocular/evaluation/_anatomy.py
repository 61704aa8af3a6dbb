"""Hold what was removed against the patterns that eyes can make."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np

from .._utils import Array
from ..anatomy import LeadField
from ..recording import Recording
from ..simulation._add import channel_gain, is_placed
from ._growth import FLAT
from ._inputs import NothingToMeasureError, read_finite

# Globes and lids give three patterns that both eyes share, and a wink gives a fourth.
_N_OCULAR = 4
# With fewer channels, those patterns and the reference would explain almost anything.
_FEWEST_CHANNELS = 12


@dataclass(frozen=True)
class Unexplained:
    """The part of what was removed that no pattern of the eyes explains."""

    of_removed: float  # percent of the RMS of all that was removed
    of_signal: float  # percent of the RMS of the uncorrected EEG


def model_gain(
    recording: Recording, select: Callable[[LeadField], Array]
) -> tuple[list[str], Array]:
    """Give the EEG targets whose place is known, and the head model's fields there."""
    info = recording.info
    rows = [
        row
        for row in mne.pick_types(info, eeg=True)
        if info["ch_names"][row] in recording.roles.targets
        and is_placed(info["chs"][row])
    ]
    if not rows:
        raise NothingToMeasureError("No EEG channel has a position or a 10-5 name.")
    names = [info["ch_names"][row] for row in rows]
    # The first half minute shows the reference.
    data = recording.read(names, 0, min(recording.n_times, round(30 * recording.sfreq)))
    sizes = data.std(axis=1)
    flat = np.flatnonzero(sizes < FLAT * np.median(sizes))
    reference = names[flat[0]] if len(flat) == 1 else "auto"
    with mne.use_log_level("error"):
        start = mne.io.RawArray(data, mne.pick_info(info, rows))
        return names, channel_gain(start, select, reference, {})


def measure_unexplained(before: Recording, after: Recording) -> Unexplained:
    """Project the eyes' patterns out of what was removed, and measure the rest.

    This needs no eye events, so it holds where a detector took brain signal for them.
    The mean of each second and the mean over channels are left out.
    """
    names, gain = model_gain(before, _eyes_and_lids)
    if len(names) < _FEWEST_CHANNELS:
        raise NothingToMeasureError(f"It takes {_FEWEST_CHANNELS} placed EEG channels.")
    gain -= gain.mean(axis=0)
    ocular = np.linalg.svd(gain, full_matrices=False)[0][:, :_N_OCULAR]
    signal = removed = explained = 0.0
    for start, stop in before.timeline.blocks(before.timeline.samples(1.0)):
        if before.usable[start:stop].all():
            data = before.read(names, start, stop)
            pair = np.array([data, data - read_finite(after, names, start, stop)])
            pair -= pair.mean(axis=1, keepdims=True)
            pair -= pair.mean(axis=2, keepdims=True)
            signal += np.sum(pair[0] ** 2)
            removed += np.sum(pair[1] ** 2)
            explained += np.sum((ocular.T @ pair[1]) ** 2)
    if not (removed and signal):
        raise NothingToMeasureError("Nothing was removed.")
    rest = max(removed - explained, 0.0)
    return Unexplained(100 * np.sqrt(rest / removed), 100 * np.sqrt(rest / signal))


def _eyes_and_lids(field: LeadField) -> Array:
    """Give the fields of globes and lids, each kind with the same weight."""
    parts = [part.reshape(len(part), -1) for part in (field.eyes, field.lids)]
    return np.hstack([part / (part.std(axis=0).mean() or 1) for part in parts])
