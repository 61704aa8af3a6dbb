"""A copy of some electrodes in the band of the eyes, free of hum and of faults."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..anatomy import Topographies
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline
from ..recording import Recording
from ._faults import Faults, find_faults, repair

RATE = 80.0  # Hz, at least
_BAND = (31.0, 47.0)  # Hz: blinks and steps lie below the first, mains above the second
_IN_MEMORY = 2**25  # values; a longer copy is kept in a temporary file
_ALONE = 2.5  # times its size in any other channel, where one alone sees the eyes
_BURST = 75.0  # times the mean change in 0.1 s: more than the eyes or a seizure give


@dataclass(frozen=True, eq=False)
class Signals:
    """The channels ``names`` on ``decimator.coarse``, each divided by its ``scales``.

    ``usable`` marks what is not annotated as bad, nor in a burst, where too many
    channels fail at once to be repaired.
    """

    names: tuple[str, ...]
    data: Array
    scales: Array
    decimator: Decimator
    faults: Faults
    usable: Array

    @property
    def timeline(self) -> Timeline:
        """The time axis of the copy."""
        return self.decimator.coarse

    def rows(self, names: Sequence[str]) -> list[int]:
        """Return the rows that hold these channels."""
        return [self.names.index(name) for name in names]


def read_signals(
    recording: Recording, names: Sequence[str], model: Topographies, placed: set[str]
) -> Signals:
    """Copy and repair channels; ``placed`` are those whose site is known."""
    decimator = Decimator(recording.timeline, RATE, _BAND)
    timeline, survey = decimator.coarse, recording.survey
    scales, rows = recording.scales(names), survey.rows(names)
    # Single precision could not hold an amplifier's offset and the signal on it.
    levels = survey.downsampled[:, survey.timeline.edges[:-1]][rows]

    def read(start: int, stop: int) -> Array:
        segment = recording.timeline.edges.searchsorted(start, "right") - 1
        block = recording.read(names, start, stop)
        level = levels[:, [segment * (recording.kind == "raw")]]
        return np.subtract(block, level, out=np.empty(block.shape, np.float32))

    data = decimator.down(read, np.float32, _empty(len(names), timeline.n_times))
    data /= scales.astype(np.float32)
    is_eog = np.isin(names, recording.roles.eog_channels)
    alone = is_eog | ~np.isin(names, list(placed - _only_views(model)))
    kinds = np.array(recording.info.get_channel_types(recording.rows(names)))
    alone &= ~np.isin(kinds, ["mag", "grad"])
    faults = find_faults(data, timeline, alone, ~is_eog)
    repair(data, faults)
    bursts = _still_bursting(data, timeline, decimator.any(survey.bursts))
    for start, stop in timeline.spans(bursts):
        _bridge(data, start, stop, *timeline.segment_at(start))
    usable = ~bursts & ~decimator.any(~recording.unmarked())
    padding = faults.bins.hold(np.asarray(faults.flat.all(axis=0)))
    usable &= ~padding | padding.all()
    return Signals(tuple(names), data, scales, decimator, faults, usable)


def _empty(n_rows: int, n_times: int) -> Array:
    if n_rows * n_times < _IN_MEMORY:
        return np.empty((n_rows, n_times), np.float32)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.float32, "w+", shape=(n_rows, n_times)))


def _only_views(model: Topographies) -> set[str]:
    """Name the channels in which a blink or a saccade is far larger than elsewhere."""
    if len(model.names) < 4:
        return set(model.names)
    patterns = np.hstack([model.blinks[:, :1], model.movements[:, :2]])
    sizes = abs(patterns - np.median(patterns, axis=0))
    second = np.sort(sizes, axis=0)[-2]
    return {model.names[row] for row in np.nonzero(sizes > _ALONE * second)[0]}


def _still_bursting(data: Array, timeline: Timeline, bursts: Array) -> Array:
    """Keep those of the recording's bursts that the repair has not taken away."""
    if not bursts.any():
        return bursts
    lag = timeline.samples(0.1)
    calm = np.flatnonzero(~bursts[lag:] & ~bursts[:-lag])
    calm = calm[:: max(len(calm) // 4096, 1)]
    if not len(calm):
        return bursts
    usual = np.mean(abs(data[:, calm + lag] - data[:, calm]), axis=1)
    limit = np.maximum(usual, np.median(usual)) * _BURST
    spans = timeline.spans(bursts)
    large = [(np.ptp(data[:, a:b], axis=1) > limit).any() for a, b in spans]
    return timeline.mask(spans[np.array(large)])


def _bridge(data: Array, start: int, stop: int, first: int, last: int) -> None:
    ends = [end for end in (start - 1, stop) if first <= end < last]
    left, right = (
        (data[:, ends[0]], data[:, ends[-1]]) if ends else (0 * data[:, 0],) * 2
    )
    data[:, start:stop] = np.linspace(left, right, stop - start + 2, axis=1)[:, 1:-1]
