"""Give signals and spans of a recording back in its user's terms."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._utils import Array, abridged, counted
from ..numerics.timeline import runs
from ._recording import Recording


def as_misc(recording: Recording, data: Array, names: Sequence[str]) -> Any:
    """Wrap signals as misc channels, with the recording's kind, times and events."""
    inst = recording.inst
    info = mne.create_info(list(names), recording.sfreq, "misc")
    info.set_meas_date(inst.info["meas_date"])
    if recording.kind == "evoked":
        return mne.EvokedArray(data, info, inst.times[0], inst.comment, inst.nave)
    if recording.kind == "epochs":
        return mne.EpochsArray(
            data.reshape(len(names), len(inst), -1).swapaxes(0, 1),
            info,
            inst.events,
            inst.tmin,
            inst.event_id,
            metadata=inst.metadata,
            on_missing="ignore",
            verbose="error",
        )
    raw = mne.io.RawArray(data, info, inst.first_samp, verbose="error")
    marks = inst.annotations  # less their channels, which are not in the new Raw
    onset = marks.onset - inst.first_time * (marks.orig_time is None)
    return raw.set_annotations(
        mne.Annotations(onset, marks.duration, marks.description, marks.orig_time),
        emit_warning=False,
    )


def describe_spans(recording: Recording, spans: Array) -> str:
    """Say when spans are: 'from 1.0 to 2.5 s', or in which epochs."""
    inst = recording.inst
    if recording.kind == "epochs":
        trials = np.unique(spans[:, 0] // len(inst.times)).astype(str).tolist()
        return f"in {counted(len(trials), 'epochs')} (index {abridged(trials, 5)})"
    times = runs(recording.timeline.mask(spans)) / recording.sfreq + inst.times[0]
    each = [f"{start:.1f} to {stop:.1f} s" for start, stop in times]
    if len(each) == 1:
        return f"from {each[0]}"
    return f"for {np.diff(times).sum():.1f} s in all ({abridged(each, 3)})"
