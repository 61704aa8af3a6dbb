"""Read Raw, Epochs and Evoked in blocks, along one time axis."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._utils import Array, logger
from ..numerics.decimator import Decimator
from ..numerics.faults import RATE
from ..numerics.timeline import Bins, Timeline, missing, runs
from ._annotations import bad_spans, find_joins
from ._blocks import Blocks
from ._bound import BIN
from ._lost import LOST, THRESHOLDS, marked_lost, without_baseline
from ._profile import Profile
from ._roles import Derivation, Roles, find_roles, label
from ._steps import find_steps
from ._survey import BLOCK_VALUES, ROUNDING, Survey, sliced
from ._weights import Estimates, Weights

_BLOCK_SAMPLES = (1024, 16384)  # the fewest and the most in a block


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """A read-only view of Raw, Epochs or Evoked: channel roles, segments and blocks.

    Epochs lie end to end, each as a segment of its own. Data that are not in memory
    are loaded into a copy, so load them first in order to correct them. ``bad_spans``
    holds the spans that are marked bad, by the channels that they name. An electrode
    is trusted wherever it is not marked, until the view is given other weights.
    """

    inst: Any
    kind: str
    info: mne.Info
    sfreq: float
    roles: Roles
    timeline: Timeline
    n_times: int
    bad_spans: dict[tuple[str, ...], Array]
    weights: Weights | None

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
            bad_spans=bad_spans(inst),
            weights=None,
        )
        if np.iscomplexobj(inst[0, :1][0] if kind == "raw" else self.trials):
            raise TypeError(
                "The data are complex. Correct them before apply_hilbert, or whatever "
                "else made them so."
            )

    def with_roles(self, roles: Roles) -> "Recording":
        """View the same data with other roles; the survey is shared if it serves."""
        other = copy.copy(self)
        vars(other).update(roles=roles)
        if not set(roles.electrodes) <= set(self.roles.electrodes):
            return other._unsurveyed()
        return other

    def afresh(self, roles: Roles) -> "Recording":
        """View the same data with other roles, and nothing known of the others."""
        return self._unsurveyed(roles=roles)

    def with_weights(self, weights: Weights, profile: Profile) -> "Recording":
        """View the same data with electrodes estimated where they have no weight."""
        if not (weights.failed.any() or self._faulty):
            other = copy.copy(self)
            vars(other).update(weights=weights)
            return other
        other = self._unsurveyed(weights=weights)
        vars(other).update(_estimates=Estimates(weights, profile))
        return other

    def with_bad_spans(self, spans: Array) -> "Recording":
        """View the same data with other spans marked bad for all channels."""
        return self._unsurveyed(bad_spans=self.bad_spans | {(): spans})

    def split_at_steps(self) -> "Recording":
        """View the same data with a join wherever the level jumps unmarked."""
        if self.kind != "raw":
            return self
        steps = find_steps(self.read, self.survey, self.roles.eog_channels)
        if not len(steps):
            return self
        logger.info(
            f"The level jumps in {len(steps)} places, first at "
            f"{steps[0] / self.sfreq:.2f} s; correcting each side by itself"
        )
        edges = np.union1d(self.timeline.edges, steps)
        return self._unsurveyed(timeline=Timeline(self.sfreq, edges))

    def _unsurveyed(self, **changes: Any) -> "Recording":
        other = copy.copy(self)
        vars(other).update({"weights": None} | changes)
        for name in ("survey", "_faulty", "_estimates"):
            vars(other).pop(name, None)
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

    # As a part of a longer recording; see Excerpt

    @property
    def whole(self) -> "Recording":
        """The recording as it is stored, with nothing cut out, split or weighed."""
        return Recording(self.inst, self.roles)

    def in_whole(self, samples: Array) -> Array:
        """Convert sample numbers to those of the whole recording."""
        return samples

    def placed(self, blocks: Blocks) -> Blocks:
        """Give blocks their places in the whole recording."""
        return blocks

    def mask_in_whole(self, mask: Array) -> Array:
        """Give marks their places in the whole recording."""
        return mask

    # Reading

    def read(
        self, names: Sequence[str], start: int = 0, stop: int | None = None
    ) -> Array:
        """Copy out channels, shape (n_names, n_samples).

        Gaze and eyelid are NaN where track was lost. An electrode is estimated from the
        others where it has no weight.
        """
        stop = self.n_times if stop is None else stop
        data = self.read_stored(names, start, stop)
        if self._estimates:
            self._estimates.apply(data, names, start, self.read_stored)
        if LOST in self._index:
            for name, row in zip(names, data, strict=True):
                if name in THRESHOLDS:
                    row[marked_lost(self._lost(start, stop), name)] = np.nan
        return data

    def _lost(self, start: int, stop: int) -> Array:
        if self.kind == "raw":
            return self.read_stored([LOST], start, stop)[0]
        return without_baseline(self.trials[:, self._index[LOST]]).ravel()[start:stop]

    def read_stored(self, names: Sequence[str], start: int, stop: int) -> Array:
        """Copy out channels exactly as they are stored."""
        rows = self.rows(names)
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
        """Read whole derivations, shape (n, n_times)."""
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
        length = max(length, self.timeline.samples(seconds))
        return self.timeline.blocks(length + -length % self.timeline.samples(BIN))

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
        """Levels, sizes and bursts of the electrodes. It refuses unmarked NaN."""
        names = self.roles.electrodes
        types = self.info.get_channel_types(self.rows(names))
        counted = self.unmarked() & ~self.junk()
        return Survey(self.read, self.timeline, names, types, counted)

    def profile(self) -> Profile:
        """Go through the electrodes as they are stored, to see what each is like."""
        bins = Bins(self.timeline, 1 / RATE)
        return Profile.of(self.read_stored, self.roles.electrodes, bins)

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
        """Mark the samples outside bad spans; those for the eyes do not count.

        A span that names channels counts if it names EOG, or half the electrodes.
        """
        bad = self.timeline.mask(self.bad_spans[()])
        if self._faulty:
            count = np.zeros(self.n_times, np.int16)
            for name, spans in self._faulty.items():
                count += (mask := self.timeline.mask(spans))
                bad |= mask & (name in self.roles.eog_channels)
            bad |= 2 * count >= len(self.roles.electrodes)
        return ~bad

    def junk(self) -> Array:
        """Mark the samples at which too few electrodes are sound."""
        if not self.weights:
            return np.zeros(self.n_times, bool)
        return self.timeline.mask(self.weights.bins.spans(self.weights.junk))

    def estimated(self, names: Sequence[str] | None = None) -> Array:
        """Mark the samples at which some electrode is estimated from the others.

        One that is so throughout does not count.
        """
        names = self.roles.electrodes if names is None else names
        if not self.weights:
            spans = [self._faulty[name] for name in names if name in self._faulty]
            return self.timeline.mask(np.vstack([np.empty((0, 2)), *spans]))
        failed = self.weights.failed[np.isin(self.weights.names, names)]
        failed = np.any(failed[~failed.all(axis=1)], axis=0)
        return self.timeline.mask(self.weights.bins.spans(failed))

    def marked_faults(self, profile: Profile) -> Array:
        """Mark the bins in and beside the bad spans of each electrode, and its NaN."""
        bins, marked = profile.bins, np.zeros(profile.levels.shape, bool)
        for row, name in enumerate(profile.names):
            if name in self._faulty:
                own = bins.any(self.timeline.mask(self._faulty[name]))
                own |= np.isnan(profile.levels[row])
                marked[row] = bins.timeline.widen(own, 1 / bins.timeline.sfreq)
        return marked

    @cached_property
    def _faulty(self) -> dict[str, Array]:
        """For each electrode, the bad spans that name it or in which it is NaN."""
        electrodes, timeline = self.roles.electrodes, self.timeline
        found: dict[str, list[Array]] = {}
        for names, spans in self.bad_spans.items():
            for name in set(names) & set(electrodes):
                found.setdefault(name, []).append(spans)
        for first, last in self.bad_spans[()].tolist():
            # Annotations are rounded to samples, so look one further.
            for start in range(max(first - 1, 0), last + 1, _BLOCK_SAMPLES[0]):
                stop = min(start + _BLOCK_SAMPLES[0], last + 1, self.n_times)
                if start == stop:
                    continue
                broken = ~np.isfinite(self.read_stored(electrodes, start, stop))
                for row in np.flatnonzero(broken.any(axis=1)):
                    spans = start + runs(broken[row])
                    found.setdefault(electrodes[row], []).append(spans)
        sample = 1 / self.sfreq
        merged = {
            name: timeline.spans(timeline.mask(np.vstack(spans), sample, sample))
            for name, spans in found.items()
        }
        return {name: spans for name, spans in merged.items() if len(spans)}

    @cached_property
    def _estimates(self) -> Estimates | None:
        if not self._faulty:
            return None
        profile = self.profile()
        counted = ~profile.bins.any(~self.unmarked())
        weights = Weights.given(profile, self.marked_faults(profile), counted)
        return Estimates(weights, profile)


def kind_of(inst: Any) -> str:
    """Tell Raw, Epochs and Evoked apart, and refuse anything else."""
    kinds = {"raw": mne.io.BaseRaw, "epochs": mne.BaseEpochs, "evoked": mne.Evoked}
    for kind, cls in kinds.items():
        if isinstance(inst, cls):
            return kind
    raise TypeError(f"inst must be Raw, Epochs or Evoked; got {type(inst).__name__}.")
