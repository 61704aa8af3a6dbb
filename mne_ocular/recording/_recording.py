"""Read and write Raw, Epochs and Evoked in blocks, along one time axis."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline, missing
from ._roles import Derivation, Roles, find_roles, label
from ._survey import Survey

_JOIN = re.compile("edge|boundary$|bad_acq_skip", re.IGNORECASE)
_SKIP = re.compile("bad_acq_skip", re.IGNORECASE)
_BAD_BLINK = re.compile(r"bad[\W_]*(eye)?[\W_]*blink", re.IGNORECASE)
_BAD_OTHER = re.compile(r"bad(?![\W_]*(blink|saccade|eye|eog|ocular))", re.IGNORECASE)


class Recording:
    """One view of Raw, Epochs or Evoked: channel roles, segments and blocks.

    Epochs lie end to end, each as a segment of its own. Data that are not in memory
    are loaded into a copy, so load them first in order to write.
    """

    def __init__(self, inst: Any, roles: Roles | None = None, **channels: Any) -> None:
        self.kind = kind_of(inst)
        if self.kind != "evoked" and not inst.preload:
            inst = inst.copy().load_data()
        self.inst = inst
        self.info = inst.info
        self.sfreq = float(inst.info["sfreq"])
        self.roles = roles or find_roles(inst.info, **channels)
        self._index = {name: index for index, name in enumerate(inst.ch_names)}
        if self.kind == "raw":
            joins = self._annotated(_JOIN)
            edges = np.unique(np.r_[0, joins.ravel(), inst.n_times])
        else:
            epochs = self.kind == "epochs"
            self._trials = inst.get_data(copy=False) if epochs else inst.data[None]
            if not len(self._trials):
                raise ValueError("There are no epochs left; see epochs.drop_log.")
            edges = np.arange(len(self._trials) + 1) * len(inst.times)
        self.timeline = Timeline(self.sfreq, edges)
        self.n_times = self.timeline.n_times
        # Findings that are costly to make, kept here by whoever makes them first.
        self.eog_filter: Any = None
        self.events: Any = None
        self.tracker: Any = None
        self.prepared: Any = None  # by a corrector's fit, for its own use in apply

    # Reading

    def read(
        self, names: Sequence[str], start: int = 0, stop: int | None = None
    ) -> Array:
        """Copy out channels as they are stored, shape (n_names, n_samples)."""
        rows = self._rows(names)
        stop = self.n_times if stop is None else stop
        if not len(rows):
            return np.empty((0, stop - start))
        if self.kind == "raw":
            return np.ascontiguousarray(self.inst[_sliced(rows), start:stop][0], float)
        length = self._trials.shape[-1]
        first, last = start // length, -(-stop // length)
        joined = np.hstack(self._trials[first:last, rows], dtype=float)
        return joined[:, start - first * length : stop - first * length]

    def read_centred(
        self, names: Sequence[str], start: int = 0, stop: int | None = None
    ) -> Array:
        """Read electrodes less their mean in each segment, or less their drift."""
        data = self.read(names, start, stop)
        self.survey.centre(data, names, start)
        return data

    def derive(self, derivations: Sequence[Derivation]) -> Array:
        """Read whole derivations as they are stored, shape (n, n_times)."""
        data = self.read([anode for anode, _ in derivations])
        for row, (_, cathode) in zip(data, derivations, strict=True):
            if cathode:
                row -= self.read([cathode])[0]
        return data

    def decimated(self, names: Sequence[str], decimator: Decimator) -> Array:
        """Read whole electrodes at a lower rate, less their mean, as float32."""
        level = self.survey.level(names)
        return decimator.down(lambda a, b: self.read(names, a, b) - level, np.float32)

    def blocks(self, seconds: float = 0.0) -> Iterator[tuple[int, int]]:
        """Yield blocks within segments; all but a segment's last are this long."""
        # About 2 MB, so that a block stays in the processor's cache.
        length = max(2**18 // max(len(self.roles.electrodes), 16), 1024)
        return self.timeline.blocks(max(length, self.timeline.samples(seconds)))

    def gaze(self) -> Array:
        """Read gaze with the eyes merged, NaN where lost, shape (n_axes, n_times)."""
        axes = np.empty((len(self.roles.gaze), self.n_times))
        for axis, names in zip(axes, self.roles.gaze, strict=True):
            axis[:], *others = self.read(names)
            for other in others:
                both = np.isfinite(axis) & np.isfinite(other)
                if both.any():  # or the loss of one eye would look like a step
                    other -= np.median(other[both] - axis[both])
                axis[both] = (axis[both] + other[both]) / 2
                np.copyto(axis, other, where=~np.isfinite(axis))
        axes[:, missing(axes)] = np.nan
        return axes

    def scales(self, names: Sequence[str]) -> Array:
        """Give the typical size of each electrode's type, shape (n_names, 1)."""
        return self.survey.scales(names)

    # What can be learnt from

    @cached_property
    def survey(self) -> Survey:
        """Levels, sizes and bursts of the electrodes. It refuses NaN."""
        names = self.roles.electrodes
        types = self.info.get_channel_types(self._rows(names))
        return Survey(self.read, self.timeline, names, types, self.unmarked())

    @property
    def usable(self) -> Array:
        """The samples to learn from: no burst, and not marked bad but for the eyes."""
        return self.survey.usable

    def drop_dead_references(self) -> None:
        """Drop flat and collinear EOG, and flat frontal channels, from the roles."""
        roles, survey = self.roles, self.survey
        kept: list[Derivation] = []
        basis: list[Array] = []
        for anode, cathode in roles.eog:
            signal = survey.sample([anode])[0]
            if cathode:
                signal = signal - survey.sample([cathode])[0]
            rest = signal - sum((unit @ signal) * unit for unit in basis)
            # Single-precision files leave rounding errors of 1e-7 of the level.
            if np.linalg.norm(rest) > 1e-4 * np.linalg.norm(signal):
                kept.append((anode, cathode))
                basis.append(rest / np.linalg.norm(rest))
            else:
                why = "a mixture of the other EOG" if signal.any() else "flat"
                mne.utils.warn(f"Dropping EOG {label((anode, cathode))}: it is {why}.")
        frontal = tuple(name for name in roles.frontal if survey.sample([name]).any())
        self.roles = replace(roles, eog=tuple(kept), frontal=frontal)

    def unmarked(self) -> Array:
        """Mark the samples outside bad spans; those for the eyes do not count."""
        return ~self.timeline.mask(self._annotated(_BAD_OTHER))

    def _annotated(self, pattern: re.Pattern[str]) -> Array:
        """Return the spans of the matching annotations, shape (n, 2)."""
        if self.kind != "raw":
            return self._annotated_in_trials(pattern)
        annotations = self.inst.annotations
        match = [bool(pattern.match(text)) for text in annotations.description]
        onset = annotations.onset[match] - self.inst.first_time
        times = np.column_stack([onset, onset + annotations.duration[match]])
        return np.round(times * self.sfreq).astype(int).clip(0, self.inst.n_times)

    def _annotated_in_trials(self, pattern: re.Pattern[str]) -> Array:
        annotations = getattr(self.inst, "annotations", None)
        if annotations is None or not any(map(pattern.match, annotations.description)):
            return np.empty((0, 2), int)
        length = len(self.inst.times)
        spans = [
            trial * length + np.clip(np.round(times * self.sfreq), 0, length)
            for trial, found in enumerate(self.inst.get_annotations_per_epoch())
            for onset, duration, text in found
            if pattern.match(text)
            for times in [onset - self.inst.tmin + np.array([0, duration])]
        ]
        return np.array(spans, int).reshape(-1, 2)

    def _rows(self, names: Sequence[str]) -> Array:
        return np.array([self._index[name] for name in names], int)

    # Writing

    def subtract(self, artifact: Iterable[tuple[int, Array]]) -> Array:
        """Subtract blocks from the targets, and return which samples changed.

        Each block is a first sample and an array of shape (n_targets, n_samples)
        within one segment. It is written only once the next has been computed, so
        whoever computes them may read back by one block.
        """
        rows = self._rows(self.roles.targets)
        skipped = self.timeline.mask(self._annotated(_SKIP)) & (self.kind == "raw")
        changed = np.zeros(self.n_times, bool)
        probe = np.sqrt(np.arange(2.0, len(rows) + 2))  # no real pattern cancels in it
        baseline = self._baseline()
        if baseline is not None:
            level = self._trials[..., baseline].mean(axis=-1)
        for start, block in _one_behind(artifact):
            stop = start + block.shape[1]
            if skipped[start]:
                continue
            if not np.isfinite(size := probe @ block).all():
                raise FloatingPointError(
                    f"The correction is not finite near {start / self.sfreq:.1f} s and "
                    "was stopped there. Reload the data, and report this as a bug."
                )
            changed[start:stop] = size != 0
            if self.kind == "raw":
                data = self.inst[_sliced(rows), start:stop][0]
                data -= block
                self.inst[_sliced(rows), start:stop] = data
            else:
                trial, offset = divmod(start, self._trials.shape[-1])
                self._trials[trial, rows, offset : offset + stop - start] -= block
        if baseline is not None:
            level -= self._trials[..., baseline].mean(axis=-1)
            self._trials += level[..., None]
        return changed

    def release_blinks(self, changed: Array) -> None:
        """Rename corrected ``BAD_blink`` to ``blink``, so that Epochs keeps them."""
        if self.kind != "raw":
            return
        annotations = self.inst.annotations
        marked = [
            i for i, d in enumerate(annotations.description) if _BAD_BLINK.match(d)
        ]
        for index, (start, stop) in zip(
            marked, self._annotated(_BAD_BLINK), strict=True
        ):
            if changed[start : stop + 1].any():
                annotations.description[index] = "blink"

    def _baseline(self) -> slice | None:
        """Return the samples of the baseline of Epochs or Evoked, if they have one."""
        if self.kind == "raw" or self.inst.baseline is None:
            return None
        first, last = self.inst.baseline
        times = self.inst.times
        inside = np.flatnonzero((times >= first) & (times <= last))
        return slice(inside[0], inside[-1] + 1) if len(inside) else None


def kind_of(inst: Any) -> str:
    """Tell Raw, Epochs and Evoked apart, and refuse anything else."""
    kinds = {"raw": mne.io.BaseRaw, "epochs": mne.BaseEpochs, "evoked": mne.Evoked}
    for kind, cls in kinds.items():
        if isinstance(inst, cls):
            return kind
    raise TypeError(f"inst must be Raw, Epochs or Evoked; got {type(inst).__name__}.")


def _one_behind(blocks: Iterable[tuple[int, Array]]) -> Iterator[tuple[int, Array]]:
    held: list[tuple[int, Array]] = []
    for block in blocks:
        yield from held
        held = [block]
    yield from held


def _sliced(rows: Array) -> Array | slice:
    """Turn consecutive rows into a slice, which MNE has less to check in."""
    return slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
