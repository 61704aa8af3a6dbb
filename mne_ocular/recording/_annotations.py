"""What annotations mean for a correction, and the samples that they cover."""

import re
from typing import Any

import mne
import numpy as np

from .._utils import Array

SKIP = re.compile("bad_acq_skip", re.IGNORECASE)
BAD_BLINK = re.compile(r"bad[\W_]*(eye)?[\W_]*blink", re.IGNORECASE)
BAD_OTHER = re.compile(r"bad(?![\W_]*(blink|saccade|eye|eog|ocular))", re.IGNORECASE)
# MNE's filters stop at both ends of these.
_GAP = re.compile("edge|bad_acq_skip", re.IGNORECASE)
# The duration of EEGLAB's is that of the data cut out, and BrainVision's is one sample.
_CUT = re.compile("boundary$|new segment", re.IGNORECASE)


def find_joins(raw: Any) -> Array:
    """Return the samples, from the start of the data, at which a new run begins."""
    joins = np.unique(np.r_[annotated(raw, _GAP).ravel(), annotated(raw, _CUT)[:, 0]])
    return joins[(joins > 0) & (joins < raw.n_times)]


def annotated(inst: Any, pattern: re.Pattern[str]) -> Array:
    """Return the spans of the matching annotations, shape (n, 2).

    They are in samples from the start of the data, with epochs laid end to end.
    """
    if not isinstance(inst, mne.io.BaseRaw):
        return _annotated_in_trials(inst, pattern)
    annotations = inst.annotations
    match = [bool(pattern.match(text)) for text in annotations.description]
    onset = annotations.onset[match] - inst.first_time
    times = np.column_stack([onset, onset + annotations.duration[match]])
    return np.round(times * inst.info["sfreq"]).astype(int).clip(0, inst.n_times)


def _annotated_in_trials(inst: Any, pattern: re.Pattern[str]) -> Array:
    annotations = getattr(inst, "annotations", None)
    if annotations is None or not any(map(pattern.match, annotations.description)):
        return np.empty((0, 2), int)
    length = len(inst.times)
    spans = [
        trial * length + np.clip(np.round(times * inst.info["sfreq"]), 0, length)
        for trial, found in enumerate(inst.get_annotations_per_epoch())
        for onset, duration, text in found
        if pattern.match(text)
        for times in [onset - inst.tmin + np.array([0, duration])]
    ]
    return np.array(spans, int).reshape(-1, 2)
