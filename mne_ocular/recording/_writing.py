"""Check a correction, and write it back into the data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np

from .._utils import Array
from ..numerics.timeline import Bins, Timeline
from ._annotations import SKIP, annotated
from ._blocks import Block, Blocks, recut
from ._bound import BIN, Gate, Rules, Sums, find_gate
from ._rank import Dependencies
from ._recording import Recording
from ._survey import NOT_IN_VOLTS, sliced

_FADE = 0.05  # s beside a protected span over which the correction sets in
_LONG = 50_000_000  # values, from which work shows a progress bar


@dataclass(frozen=True, eq=False)
class Subtraction:
    """An artifact that has been checked, and is ready to be taken from ``names``.

    ``gate`` says where it would do harm. It is left out there if ``bounded``.
    """

    recording: Recording
    names: tuple[str, ...]
    blocks: Callable[[], Iterator[Block]]
    gate: Gate
    bounded: bool
    changes: bool

    @classmethod
    def of(
        cls,
        recording: Recording,
        names: Sequence[str],
        artifact: Blocks,
        protected: Array,
        *,
        bounded: bool,
    ) -> "Subtraction":
        """Go through an artifact without changing anything.

        The artifact and the protected spans, in which it is left out, are in samples of
        the whole recording. A baseline correction stays in force.
        """
        if isinstance(artifact, Iterator):  # which could be gone through only once
            artifact = list(artifact)
        dependencies = Dependencies.of(recording, names) if bounded else None
        n_rows, names = len(names), dependencies.names if dependencies else tuple(names)
        counted, recording = recording.mask_in_whole(recording.usable), recording.whole
        bins, baseline = Bins(recording.timeline, BIN), _baseline(recording)
        gain = _gain(recording.timeline, protected)
        if recording.kind == "raw" and len(skips := annotated(recording.inst, SKIP)):
            skipped = recording.timeline.mask(skips)
            gain = ~skipped if gain is None else gain * ~skipped
        spans = recording.timeline.segments if baseline else list(recording.blocks())

        def blocks() -> Iterator[Block]:
            for start, block in recut(artifact, spans, n_rows):
                with np.errstate(
                    all="ignore"
                ):  # the gate deals with what is not finite
                    own = None if gain is None else gain[start:][: block.shape[1]]
                    block = _prepared(block, own, baseline, dependencies)
                yield start, block

        read = partial(recording.read_stored, names)
        sums = Sums.of(read, _shown(blocks(), recording, "Checking"), bins, len(names))
        types = recording.info.get_channel_types(recording.rows(names))
        rules = Rules(
            counted=counted,
            in_volts=~np.isin(types, NOT_IN_VOLTS),
            tied=dependencies.tied if dependencies else (),
            whole_segments=bool(baseline),
            levels=bounded,
            average=recording.kind == "evoked",
        )
        gate = find_gate(sums, rules)
        if not bounded and sums.broken.any():
            first = bins.bounds[sums.broken.any(axis=0).argmax()] / recording.sfreq
            raise FloatingPointError(
                f"The published algorithm's correction is not finite near {first:.1f} "
                "s, so the data are unchanged. Leave published=True out."
            )
        changes = (sums.changed & ~gate.off if bounded else sums.changed).any()
        return cls(recording, names, blocks, gate, bounded, bool(changes))

    def writes(self) -> Iterator[Callable[[], None]]:
        """Yield what changes each block of the data. Nothing else ever does."""
        rows = self.recording.rows(self.names)
        for start, block in _shown(self.blocks(), self.recording, "Correcting"):
            if self.bounded:
                block = self.gate.apply(start, block)
            if block.any():
                yield partial(_subtract, self.recording, rows, start, block)


def _subtract(recording: Recording, rows: Array, start: int, block: Array) -> None:
    inst, stop = recording.inst, start + block.shape[1]
    if recording.kind == "raw":
        data = inst[sliced(rows), start:stop][0]
        data -= block
        inst[sliced(rows), start:stop] = data
    else:
        trial, offset = divmod(start, len(inst.times))
        recording.trials[trial, rows, offset : offset + stop - start] -= block


def _prepared(
    block: Array,
    gain: Array | None,
    baseline: slice | None,
    dependencies: Dependencies | None,
) -> Array:
    """Give a block its gain, a baseline of zero, and the rank of the data."""
    own = np.ones(block.shape[1]) if gain is None else gain.astype(float)
    if gain is not None:
        block = block * own
    if baseline and (share := own[baseline].mean()):
        level = block[:, baseline].mean(axis=1, keepdims=True, dtype=float)
        block = block - level / share * own
    return dependencies.keep(block) if dependencies else block


def _gain(timeline: Timeline, protected: Array) -> Array | None:
    """Return 0 in protected spans, rising beside them to 1; None if there are none."""
    if not len(protected):
        return None
    gain, fade = np.ones(timeline.n_times, np.float32), timeline.samples(_FADE)
    for start, stop in timeline.spans(timeline.mask(protected)).tolist():
        first, last = timeline.segment_at(start)
        near = np.arange(max(start - fade, first), min(stop + fade, last))
        distance = np.maximum(start - near, near - stop + 1).clip(0) / (fade + 1)
        gain[near] *= np.sin(np.pi / 2 * distance) ** 2
    return gain


def _baseline(recording: Recording) -> slice | None:
    """Return the samples of the baseline of Epochs or Evoked, if they have one."""
    if recording.kind == "raw" or recording.inst.baseline is None:
        return None
    first, last = recording.inst.baseline
    times = recording.inst.times
    inside = np.flatnonzero((times >= first) & (times <= last))
    return slice(inside[0], inside[-1] + 1) if len(inside) else None


def _shown(blocks: Iterator[Block], recording: Recording, text: str) -> Iterator[Block]:
    """Show the progress through the blocks of a long recording."""
    if recording.n_times * len(recording.roles.targets) < _LONG:
        yield from blocks
        return
    progress = mne.utils.ProgressBar(recording.n_times, mesg=text)
    for start, block in blocks:
        yield start, block
        progress.update(start + block.shape[1])
