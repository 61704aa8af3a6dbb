"""The events of an experiment: its stimuli and responses, by condition."""

import re
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._utils import Array
from ._recording import kind_of

WINDOW = (-0.5, 1.5)  # s around an event of a Raw, in which the brain follows it
FEWEST_TRIALS = 8  # that make a condition
_MOST = 16  # conditions; each costs a pass over the data
# These mark faults, joins and the eyes' own acts.
_NO_STIMULUS = re.compile(
    "^(bad|edge|new segment)|boundary$|blink|saccade|fixation", re.IGNORECASE
)


def commonest(onsets: dict[str, Array]) -> list[str]:
    """Name the commonest conditions that have enough trials, the largest first."""
    order = sorted(onsets, key=lambda name: -len(onsets[name]))
    return [name for name in order[:_MOST] if len(onsets[name]) >= FEWEST_TRIALS]


@dataclass(frozen=True, eq=False)
class Experiment:
    """The sorted ``onsets`` of each condition, and the ``window`` around each.

    All are in samples from the start of the data, with epochs laid end to end.
    """

    onsets: dict[str, Array]
    window: tuple[int, int]

    def pooled(self) -> "Experiment":
        """Keep the commonest conditions, and make one of the others if they suffice."""
        own = commonest(self.onsets)
        onsets = {name: self.onsets[name] for name in own}
        rare = [samples for name, samples in self.onsets.items() if name not in own]
        if sum(map(len, rare)) >= FEWEST_TRIALS:
            onsets["the rarer events"] = np.unique(np.concatenate(rare))
        return Experiment(onsets, self.window)

    def latencies(self, samples: Array) -> list[tuple[Array, Array]]:
        """For each condition, say which samples lie in a trial, and how far into it.

        Where trials overlap, a sample belongs to the latest event before it.
        """
        (first, last), found = self.window, []
        for onsets in self.onsets.values():
            padded = np.r_[onsets[0] - last, onsets, onsets[-1] + last - first]
            rank = onsets.searchsorted(samples - max(first, min(last, 0)), "right")
            since = samples - padded[rank]
            early = (since >= last) | (rank == 0)
            since = np.where(early, samples - padded[rank + 1], since)
            inside = (since >= first) & (since < last) & (rank + early <= len(onsets))
            found.append((np.flatnonzero(inside), since[inside] - first))
        return found


def find_experiment(inst: Any, events: Any = None) -> Experiment:
    """Read the events that are given, or with None those that the data carry."""
    kind, sfreq = kind_of(inst), inst.info["sfreq"]
    window = round(WINDOW[0] * sfreq), round(WINDOW[1] * sfreq)
    if events is False or (events is None and kind == "evoked"):
        return Experiment({}, window)
    if kind == "evoked":
        raise ValueError("An Evoked has no single trials, so leave events out.")
    if kind == "epochs":
        first, length = round(inst.tmin * sfreq), len(inst.times)
        names = {code: name for name, code in inst.event_id.items()}
        labels = [names[code] for code in inst.events[:, 2]]
        if events is not None:
            labels = _labels_of_epochs(_checked(events), inst)
        onsets = np.arange(len(inst)) * length - first
        return Experiment(_grouped(onsets, labels), (first, first + length))
    if events is None:
        return Experiment(_carried(inst), window)
    events = _checked(events)
    onsets = events[:, 0] - inst.first_samp
    if not (inside := (onsets >= 0) & (onsets < inst.n_times)).any():
        raise ValueError(
            f"None of the events lies in the data, which run from sample "
            f"{inst.first_samp} to {inst.last_samp}. Give them as mne.find_events does."
        )
    return Experiment(_grouped(onsets[inside], events[inside, 2]), window)


def _carried(raw: Any) -> dict[str, Array]:
    """Give the annotations, and the triggers that those do not repeat."""
    marks = raw.annotations
    onsets = np.round((marks.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    labels = np.array(list(map(str, marks.description)), object)
    kept = np.array([not _NO_STIMULUS.search(text) for text in labels], bool)
    found = _grouped(onsets[kept], labels[kept])
    if "stim" in raw.get_channel_types():
        with np.errstate(invalid="ignore"):  # a NaN in the channel is no trigger
            triggers = mne.find_events(raw, shortest_event=1, verbose="error")
        samples = triggers[:, 0] - raw.first_samp
        new = ~np.isin(samples, onsets[kept, None] + [-1, 0, 1])
        found = _grouped(samples[new], triggers[new, 2]) | found
    return found


def _grouped(onsets: Array, labels: Any) -> dict[str, Array]:
    names, which = np.unique(labels, return_inverse=True)
    return {str(name): np.unique(onsets[which == i]) for i, name in enumerate(names)}


def _checked(events: Any) -> Array:
    if not (
        isinstance(events, np.ndarray | list)
        and np.ndim(events) == 2
        and np.shape(events)[1] == 3
        and np.asarray(events).dtype.kind in "iu"
    ):
        raise TypeError(
            "events must be None, False, or an array of integers with three columns, "
            "as from mne.find_events or the first value of mne.events_from_annotations."
        )
    return np.asarray(events, int)


def _labels_of_epochs(events: Array, epochs: Any) -> list[int]:
    codes = dict(events[:, ::2].tolist())
    if absent := [sample for sample in epochs.events[:, 0] if sample not in codes]:
        raise ValueError(
            f"events has no row for {len(absent)} of the epochs, first for the one at "
            f"sample {absent[0]}. Give one for each, or leave events out."
        )
    return [codes[sample] for sample in epochs.events[:, 0]]
