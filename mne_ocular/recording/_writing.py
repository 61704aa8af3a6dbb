"""Write a correction back into the data, or signals into an object like it."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import mne
import numpy as np

from .._utils import Array
from ..numerics.timeline import Timeline
from ._annotations import BAD_BLINK, SKIP, annotated
from ._recording import Recording
from ._survey import sliced

# Each is a first sample and an array of shape (n, n_samples), within one segment.
Blocks: TypeAlias = Iterator[tuple[int, Array]]

_FADE = 0.05  # s beside a protected span over which the correction sets in


def subtract(
    recording: Recording, names: Sequence[str], artifact: Blocks, protected: Array
) -> Array:
    """Subtract blocks from channels, but for protected spans; mark what changed.

    A block is written only once the next has been computed, so whoever computes them
    may read back by one block. A baseline correction stays in force.
    """
    inst, timeline, is_raw = recording.inst, recording.timeline, recording.kind == "raw"
    rows, skipped = (
        recording.rows(names),
        annotated(inst, SKIP)[: None if is_raw else 0],
    )
    gain = _gain(timeline, protected)
    changed = np.zeros(recording.n_times, bool)
    probe = np.sqrt(np.arange(2.0, len(rows) + 2))  # no real pattern cancels in it
    if (baseline := _baseline(recording)) is not None:
        level = recording.trials[..., baseline].mean(axis=-1)[:, rows]
    for start, block in _one_behind(artifact):
        stop = start + block.shape[1]
        if ((skipped[:, 0] <= start) & (start < skipped[:, 1])).any():
            continue
        if gain is not None:
            block = block * gain[start:stop]
        if not np.isfinite(size := probe @ block).all():
            raise FloatingPointError(
                f"The correction is not finite near {start / recording.sfreq:.1f} s "
                "and was stopped there. Reload the data, and report this as a bug."
            )
        changed[start:stop] = size != 0
        if is_raw:
            data = inst[sliced(rows), start:stop][0]
            data -= block
            inst[sliced(rows), start:stop] = data
        else:
            trial, offset = divmod(start, len(inst.times))
            recording.trials[trial, rows, offset : offset + stop - start] -= block
    if baseline is not None:
        level -= recording.trials[..., baseline].mean(axis=-1)[:, rows]
        _restore_level(recording.trials, rows, np.nan_to_num(level), baseline, gain)
    return changed


def release_blinks(recording: Recording, changed: Array, protected: Array) -> None:
    """Rename corrected ``BAD_blink`` to ``blink``, so that Epochs keeps them."""
    if recording.kind != "raw":
        return
    descriptions = recording.inst.annotations.description
    marked = [index for index, text in enumerate(descriptions) if BAD_BLINK.match(text)]
    spans = annotated(recording.inst, BAD_BLINK)
    for index, (start, stop) in zip(marked, spans, strict=True):
        left_in = ((protected[:, 0] < stop) & (start < protected[:, 1])).any()
        if changed[start : stop + 1].any() and not left_in:
            descriptions[index] = "blink"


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


def _restore_level(
    trials: Array, rows: Array, level: Array, baseline: slice, gain: Array | None
) -> None:
    """Raise each trial's baseline by a level, through the samples that may change."""
    gains = np.ones((len(trials), 1)) if gain is None else gain.reshape(len(trials), -1)
    for trial, shift, own in zip(trials, level, gains, strict=True):
        if share := 1.0 if gain is None else own[baseline].mean(dtype=float):
            trial[rows] += shift[:, None] / share * own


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


def _baseline(recording: Recording) -> slice | None:
    """Return the samples of the baseline of Epochs or Evoked, if they have one."""
    if recording.kind == "raw" or recording.inst.baseline is None:
        return None
    first, last = recording.inst.baseline
    times = recording.inst.times
    inside = np.flatnonzero((times >= first) & (times <= last))
    return slice(inside[0], inside[-1] + 1) if len(inside) else None


def _one_behind(blocks: Blocks) -> Blocks:
    held: list[tuple[int, Array]] = []
    for block in blocks:
        yield from held
        held = [block]
    yield from held
