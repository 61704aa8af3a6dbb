"""What annotations mean for a correction, and the samples that they cover."""

import copy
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


def copy_annotations(raw: Any) -> mne.Annotations:
    """Copy the annotations so that ``set_annotations`` puts them where they were."""
    annotations = raw.annotations.copy()
    if annotations.orig_time is None:  # set_annotations adds this again
        annotations.onset -= raw.first_time
    return annotations


def starting_with(prefix: str) -> re.Pattern[str]:
    """Match descriptions by how they start, in any case, as MNE's options do."""
    return re.compile(re.escape(prefix), re.IGNORECASE)


def annotated(inst: Any, pattern: re.Pattern[str]) -> Array:
    """Return the spans of the matching annotations, shape (n, 2).

    They are in samples from the start of the data, with epochs laid end to end.
    """
    return _spans(inst, _matching(inst, pattern))


def bad_spans(inst: Any) -> dict[tuple[str, ...], Array]:
    """Group the bad spans by the channels that they name; none means all.

    Spans that are marked bad for the eyes do not count.
    """
    groups: dict[tuple[str, ...], list[int]] = {(): []}
    for index in _matching(inst, BAD_OTHER):
        groups.setdefault(tuple(inst.annotations.ch_names[index]), []).append(index)
    return {names: _spans(inst, chosen) for names, chosen in groups.items()}


def _matching(inst: Any, pattern: re.Pattern[str]) -> list[int]:
    annotations = getattr(inst, "annotations", None)
    descriptions = () if annotations is None else annotations.description
    return [index for index, text in enumerate(descriptions) if pattern.match(text)]


def _spans(inst: Any, chosen: list[int]) -> Array:
    if not chosen:
        return np.empty((0, 2), int)
    annotations, sfreq = inst.annotations, inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        onset = annotations.onset[chosen] - inst.first_time
        times = np.column_stack([onset, onset + annotations.duration[chosen]])
        return np.round(times * sfreq).astype(int).clip(0, inst.n_times)
    # MNE places annotations in epochs only all at once, so show it just these.
    view = copy.copy(inst).set_annotations(
        annotations[chosen], on_missing="ignore", verbose="error"
    )
    length = len(inst.times)
    spans = [
        trial * length + np.clip(np.round(times * sfreq), 0, length)
        for trial, found in enumerate(view.get_annotations_per_epoch())
        for onset, duration, _ in found
        for times in [onset - inst.tmin + np.array([0, duration])]
    ]
    return np.array(spans, int).reshape(-1, 2)
