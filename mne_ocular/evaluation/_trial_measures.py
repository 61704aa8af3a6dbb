"""Cut an experiment's trials, and reduce each to what the confound check reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array, abridged
from ..features import Events
from ..recording import FEWEST_TRIALS, Recording, commonest, find_experiment
from ._inputs import NothingToMeasureError, read_finite

_BIN = 0.02  # s, over which a time course is averaged


@dataclass(frozen=True, eq=False)
class Trials:
    """Each trial's first sample and condition, and the ``times`` of its samples."""

    starts: Array
    labels: Array
    names: list[str]
    times: Array
    step: int

    @classmethod
    def of(
        cls,
        recording: Recording,
        events: Events,
        conditions: Sequence[str] | None,
        span: Array,
    ) -> "Trials":
        """Take the epochs, or a ``span`` of seconds around the events of a Raw.

        Trials that touch a bad span, junk or a very large artifact are left out.
        """
        experiment, is_raw = find_experiment(recording.inst), recording.kind == "raw"
        first, last = experiment.window
        if is_raw:
            first, last = np.round(span * recording.sfreq).astype(int) + np.array(
                [0, 1]
            )
        onsets = experiment.onsets
        if conditions is not None:
            onsets = {name: _selected(onsets, name) for name in conditions}
        elif is_raw:
            chosen = commonest(onsets)
            onsets = {name: own for name, own in onsets.items() if name in chosen}
        signals = events.signals
        usable = recording.usable & signals.decimator.hold(signals.usable)
        marked, kept = np.r_[0, np.cumsum(~usable)], {}
        for name, own in onsets.items():
            own = own[(own + first >= 0) & (own + last <= recording.n_times)]
            own = own[recording.timeline.same_segment(own + first, own + last - 1)]
            if len(own := own[marked[own + first] == marked[own + last]]):
                kept[name] = own + first
        if not kept:
            raise NothingToMeasureError(
                "There are no trials to compare. Give Epochs, or a Raw whose "
                f"annotations or triggers mark {FEWEST_TRIALS} trials of a condition."
            )
        starts = np.concatenate(list(kept.values()))
        if len(np.unique(starts)) < len(starts) and conditions is not None:
            raise ValueError(f"The conditions {abridged(list(kept))} share trials.")
        labels = np.repeat(np.arange(len(kept)), list(map(len, kept.values())))
        times = np.arange(first, last) / recording.sfreq
        return cls(starts, labels, list(kept), times, recording.timeline.samples(_BIN))

    def cut(self, data: Array) -> Array:
        """Cut whole signals, giving shape (..., n_trials, n_samples)."""
        return data[..., self.starts[:, None] + np.arange(len(self.times))]

    def binned(self, data: Array) -> Array:
        """Average the samples of trials in bins."""
        edges = np.r_[: len(self.times) : self.step, len(self.times)]
        return np.add.reduceat(data * 1.0, edges[:-1], axis=-1) / np.diff(edges)

    def from_baseline(self, data: Array) -> Array:
        """Subtract the mean before the event, or of the whole if none lies before."""
        before = (self.times < 0) | (self.times[0] >= 0)
        return data - data[..., before].mean(axis=-1, keepdims=True)

    def means(self, values: Array) -> Array:
        """Average each condition's trials, which lie along the first axis."""
        return np.array([own.mean(axis=0) for own in self.split(values)])

    def split(self, values: Array) -> list[Array]:
        """Give each condition's trials."""
        return [values[self.labels == rank] for rank in range(len(self.names))]

    def deviations(self, values: Array) -> Array:
        """Subtract each condition's average from its trials."""
        return values - self.means(values)[self.labels]

    def read(
        self, recording: Recording, names: Sequence[str], limits: Array
    ) -> tuple[Array, Array]:
        """Give channels in bins, shape (n_trials, n, n_bins), and the trials that pass.

        A trial passes if no target's range exceeds its one of the ``limits``.
        """
        courses, passed, targets = [], [], recording.roles.targets
        for start in self.starts.tolist():
            span = start, start + len(self.times)
            data = read_finite(recording, names, *span)
            courses.append(self.binned(self.from_baseline(data)))
            ranges = np.ptp(read_finite(recording, targets, *span), axis=1)
            passed.append((ranges <= limits).all())
        return np.array(courses), np.array(passed)


def _selected(onsets: dict[str, Array], wanted: str) -> Array:
    """Give the onsets of a condition, or of all that have a tag, as MNE does."""
    if wanted in onsets:
        return onsets[wanted]
    tags = set(str(wanted).split("/"))
    if found := [own for name, own in onsets.items() if tags <= set(name.split("/"))]:
        return np.unique(np.concatenate(found))
    known = abridged(list(onsets)) or "none"
    raise NothingToMeasureError(f"There is no condition {wanted!r}; there are {known}.")
