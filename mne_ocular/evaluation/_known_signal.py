"""Add a known frontal signal to a recording, and see how much a corrector keeps."""

from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..anatomy import LeadField
from ..correctors import Corrector
from ..features import Events
from ..recording import Recording
from ..simulation._brain import FRONTAL, patch
from ._anatomy import model_gain
from ._inputs import NothingToMeasureError

AMPLITUDE = 10e-6  # V, at the channel where the signal is largest
# Seconds of the recording that are corrected again: as many as hold so many values.
_SHORTEST, _LONGEST, _MOST_VALUES = 20.0, 180.0, 2e6
_INTERVAL = 2.9  # s between the waves, which no usual task or epoch keeps in step with
_FRONTAL_POLE = np.array([0.0, 0.085, 0.04])  # head frame, m
_RADIUS = 0.025  # m, of a patch of cortex
# Each signal's place, and its frequency in Hz under a bell of `_WIDTH`.
SIGNALS = {
    "Slow wave at Fz": (FRONTAL, 0.0),
    "Theta at Fz": (FRONTAL, 6.0),
    "Slow wave at Fpz": (_FRONTAL_POLE, 0.0),
}
_WIDTH = 0.2  # s, as a standard deviation


def known_signal_kept(
    before: Recording, events: Events, corrector: Corrector
) -> dict[str, float]:
    """Give the percentage kept of each of `SIGNALS`, over all EEG channels.

    It is the difference between two corrections of the middle of the recording, with
    and without the signal. The corrector is not fitted again.
    """
    placed, patterns = model_gain(before, _patches)
    patterns = _within_rank(before, placed, patterns)
    if not (peaks := abs(patterns).max(axis=0)).all():
        raise NothingToMeasureError("The channels do not see the frontal cortex.")
    patterns = patterns * AMPLITUDE / peaks
    others = [name for name in before.roles.electrodes if name not in placed]
    excerpt, start = _middle(before)
    timeline = Recording(excerpt, before.roles).timeline
    stop = start + timeline.n_times
    spread = _spread(before, events, placed, others, start, stop) @ patterns
    since = np.arange(stop - start) / before.sfreq % _INTERVAL - _INTERVAL / 2

    def corrected(inst: Any) -> Array:
        try:
            corrector.apply(inst, verbose="error")
        except ValueError as refusal:
            raise NothingToMeasureError(str(refusal)) from refusal
        return Recording(inst, before.roles).read(placed)

    without, kept = corrected(excerpt.copy()), {}
    for column, (name, (_, hertz)) in enumerate(SIGNALS.items()):
        wave = np.exp(-0.5 * (since / _WIDTH) ** 2) * np.cos(2 * np.pi * hertz * since)
        # Most methods leave the mean of an epoch alone, which would count as kept.
        wave = timeline.map(lambda x: x - x.mean(axis=-1, keepdims=True), wave)
        pattern = patterns[:, column]
        weights = np.r_[pattern, spread[:, column]]
        added = _plus(excerpt, placed + others, np.outer(weights, wave))
        found = pattern @ corrected(added) - pattern @ without
        kept[name] = 100 * (found @ wave) / (pattern @ pattern) / (wave @ wave)
    return kept


def _patches(field: LeadField) -> Array:
    moments = np.array([patch(centre, _RADIUS) for centre, _ in SIGNALS.values()])
    return np.tensordot(field.brain, moments, ([1, 2], [1, 2]))


def _within_rank(recording: Recording, names: list[str], patterns: Array) -> Array:
    """Make patterns obey what the data obey, such as interpolated or flat channels."""
    stop = min(recording.n_times, recording.timeline.samples(_SHORTEST))
    powers, axes = np.linalg.eigh(np.atleast_2d(np.cov(recording.read(names, 0, stop))))
    # Single-precision files leave rounding of about 1e-14 of the power in every axis.
    axes = axes[:, powers > 1e-10 * powers[-1]]
    return axes @ (axes.T @ patterns)


def _middle(recording: Recording) -> tuple[Any, int]:
    """Copy out the middle of a recording, and give its first sample."""
    inst = recording.inst
    seconds = _MOST_VALUES / len(inst.ch_names) / recording.sfreq
    length = recording.timeline.samples(np.clip(seconds, _SHORTEST, _LONGEST))
    if recording.kind == "epochs":
        count = max(length // len(inst.times), 1)
        first = max(len(inst) - count, 0) // 2
        return inst[first : first + count], first * len(inst.times)
    start = max(recording.n_times - length, 0) // 2
    data = inst.get_data(start=start, stop=start + length)
    excerpt = mne.io.RawArray(data, inst.info, inst.first_samp + start, verbose="error")
    marks = inst.annotations
    excerpt.annotations.append(
        marks.onset, marks.duration, marks.description, marks.ch_names
    )
    return excerpt, start


def _spread(
    recording: Recording,
    events: Events,
    placed: list[str],
    others: list[str],
    start: int,
    stop: int,
) -> Array:
    """Give the weights that carry brain signal from the placed channels to the others.

    The EOG records brain signal too, which is how regression comes to remove it. Its
    place and reference are seldom known, so the weights are learnt between eye events,
    from changes over 30 ms, which slow eye movement hardly reaches.
    """
    timeline = recording.timeline
    busy = timeline.mask(events.blinks, 0.1, 0.3) | timeline.mask(
        events.saccades, 0.05, 0.1
    )
    lag = timeline.samples(0.03)
    # No change is taken across a join.
    busy |= timeline.mask(
        np.column_stack([timeline.edges[:-1], timeline.edges[:-1] + lag])
    )
    quiet = (recording.usable & ~busy)[start:stop]
    data = recording.read(placed + others, start, stop)
    steps = (data[:, lag:] - data[:, :-lag])[:, quiet[lag:] & quiet[:-lag]]
    known, unknown = steps[: len(placed)], steps[len(placed) :]
    covariance = known @ known.T
    ridge = 0.01 * np.trace(covariance) / len(placed) * np.eye(len(placed))
    return unknown @ known.T @ np.linalg.pinv(covariance + ridge, hermitian=True)


def _plus(inst: Any, names: list[str], signal: Array) -> Any:
    """Copy a Raw or Epochs, and add to channels along epochs laid end to end."""
    inst, rows = inst.copy(), [inst.ch_names.index(name) for name in names]
    if isinstance(inst, mne.io.BaseRaw):
        inst[rows, :] = inst.get_data(rows) + signal
    else:
        trials = signal.reshape(len(rows), len(inst), -1).swapaxes(0, 1)
        inst.get_data(copy=False)[:, rows] += trials
    return inst
