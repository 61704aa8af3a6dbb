"""Read Raw, Epochs and Evoked in blocks, along one time axis."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline, missing
from ._annotations import BAD_OTHER, annotated, find_joins
from ._roles import Derivation, Roles, find_roles, label
from ._survey import BLOCK_VALUES, ROUNDING, Survey

_BLOCK_SAMPLES = (1024, 16384)  # the fewest and the most in a block


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """A read-only view of Raw, Epochs or Evoked: channel roles, segments and blocks.

    Epochs lie end to end, each as a segment of its own. Data that are not in memory
    are loaded into a copy, so load them first in order to correct them.
    """

    inst: Any
    kind: str
    info: mne.Info
    sfreq: float
    roles: Roles
    timeline: Timeline
    n_times: int

    def __init__(self, inst: Any, roles: Roles | None = None, **channels: Any) -> None:
        kind = kind_of(inst)
        sfreq = float(inst.info["sfreq"])
        if kind != "evoked" and not inst.preload:
            inst = inst.copy().load_data()
        if kind == "raw":
            edges = np.r_[0, find_joins(inst), inst.n_times]
        elif count := len(inst) if kind == "epochs" else 1:
            edges = np.arange(count + 1) * len(inst.times)
        else:
            raise ValueError("There are no epochs left; see epochs.drop_log.")
        vars(self).update(
            inst=inst,
            kind=kind,
            info=inst.info,
            sfreq=sfreq,
            roles=roles or find_roles(inst.info, **channels),
            timeline=Timeline(sfreq, edges),
            n_times=int(edges[-1]),
        )

    def with_roles(self, roles: Roles) -> "Recording":
        """View the same data with other roles; the survey is shared if it serves."""
        other = copy.copy(self)
        vars(other).update(roles=roles)
        if not set(roles.electrodes) <= set(self.roles.electrodes):
            vars(other).pop("survey", None)
        return other

    def rows(self, names: Sequence[str]) -> Array:
        """Return the indices of channels in the data."""
        return np.array([self._index[name] for name in names], int)

    @cached_property
    def trials(self) -> Array:
        """The data of Epochs or Evoked, shape (n_trials, n_channels, n_samples)."""
        epochs = self.kind == "epochs"
        return self.inst.get_data(copy=False) if epochs else self.inst.data[None]

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.info["ch_names"])}

    # Reading

    def read(
        self, names: Sequence[str], start: int = 0, stop: int | None = None
    ) -> Array:
        """Copy out channels as they are stored, shape (n_names, n_samples)."""
        rows = self.rows(names)
        stop = self.n_times if stop is None else stop
        if not len(rows):
            return np.empty((0, stop - start))
        if self.kind == "raw":
            return np.ascontiguousarray(self.inst[sliced(rows), start:stop][0], float)
        length = self.trials.shape[-1]
        first, last = start // length, -(-stop // length)
        joined = np.concatenate(self.trials[first:last, rows], axis=1, dtype=float)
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
        length = BLOCK_VALUES // max(len(self.roles.electrodes), 1)
        length = int(np.clip(length, *_BLOCK_SAMPLES))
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
        types = self.info.get_channel_types(self.rows(names))
        return Survey(self.read, self.timeline, names, types, self.unmarked())

    @property
    def usable(self) -> Array:
        """The samples to learn from: no burst, and not marked bad but for the eyes."""
        return self.survey.usable

    def without_dead_references(self) -> "Recording":
        """Leave flat and collinear EOG, and flat frontal channels, out of the roles."""
        roles, survey = self.roles, self.survey
        kept: list[Derivation] = []
        basis: list[Array] = []
        for anode, cathode in roles.eog:
            signal = survey.sample([anode])[0]
            if cathode:
                signal = signal - survey.sample([cathode])[0]
            rest = signal - sum((unit @ signal) * unit for unit in basis)
            if np.linalg.norm(rest) > ROUNDING * np.linalg.norm(signal):
                kept.append((anode, cathode))
                basis.append(rest / np.linalg.norm(rest))
            else:
                why = "a mixture of the other EOG" if signal.any() else "flat"
                mne.utils.warn(f"Dropping EOG {label((anode, cathode))}: it is {why}.")
        frontal = tuple(name for name in roles.frontal if survey.sample([name]).any())
        return self.with_roles(replace(roles, eog=tuple(kept), frontal=frontal))

    def unmarked(self) -> Array:
        """Mark the samples outside bad spans; those for the eyes do not count."""
        return ~self.timeline.mask(annotated(self.inst, BAD_OTHER))


def kind_of(inst: Any) -> str:
    """Tell Raw, Epochs and Evoked apart, and refuse anything else."""
    kinds = {"raw": mne.io.BaseRaw, "epochs": mne.BaseEpochs, "evoked": mne.Evoked}
    for kind, cls in kinds.items():
        if isinstance(inst, cls):
            return kind
    raise TypeError(f"inst must be Raw, Epochs or Evoked; got {type(inst).__name__}.")


def sliced(rows: Array) -> Array | slice:
    """Turn consecutive rows into a slice, which MNE has less to check in."""
    return slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
