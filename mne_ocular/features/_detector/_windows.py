"""Read signals at the network's rate, in windows that fit the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..._utils import Array
from .._signals import Signals
from ._inputs import RATE, high_pass
from ._network import DILATIONS, STRIDE

_WINDOW = 60.0  # s that go through the network at once
_EDGE = 4  # samples at each end that are not read, since hum leaves a transient there
_SETTLES = 5.0  # s that the high-pass takes to forget where a window started
# Seconds before and after a sample that the network sees
_REACH = np.array([2 * sum(DILATIONS["trunk"]), 0]) + sum(DILATIONS["offline"])
_REACH = _REACH * STRIDE / RATE + [_SETTLES, 0]


@dataclass(frozen=True, eq=False)
class Batch:
    """Windows of one shape: the ``spans`` that they are for, and the ``places`` read.

    Both are in samples of the signals, of which each holds ``pace`` of the network's.
    """

    spans: Array
    places: Array
    pace: float


def batches_of(signals: Signals) -> Iterator[Batch]:
    """Cut the signals into windows with margins, and gather those of one shape."""
    timeline, pace = signals.timeline, RATE / signals.timeline.sfreq
    spans = np.array(list(timeline.blocks(timeline.samples(_WINDOW))))
    ends = np.array([timeline.segment_at(start) for start in spans[:, 0]])
    reach = np.ceil(_REACH * timeline.sfreq / STRIDE).astype(int) * [-STRIDE, STRIDE]
    windows = np.c_[spans, (spans + reach).clip(ends[:, :1], ends[:, 1:])]
    for (length, _, first, last), group in groupby(
        windows, lambda row: (row[3] - row[2], *(row[1:] - row[0])[[0, 1, 2]])
    ):
        offsets = np.arange(-(-length * pace // STRIDE) * STRIDE) / pace + first
        rows, count = np.array(list(group)), int(_WINDOW * RATE / len(offsets)) + 1
        for some in np.split(rows, np.arange(count, len(rows), count)):
            yield Batch(some[:, :2], some[:, :1] + offsets.clip(max=last - 1), pace)


def read(signals: Signals, batch: Batch) -> Array:
    """Give the high-passed windows, shape (n_channels, n_windows, n_samples)."""
    index = np.arange(length := batch.places.shape[1])
    index = index.clip(min(_EDGE, length // 2), max(length - 1 - _EDGE, length // 2))
    return high_pass(interpolated(signals.data, batch.places[:, index]))


def counted(usable: Array, batch: Batch) -> Array:
    """Mark the samples read that are usable, each in one window only."""
    usable = (usable | ~usable.any())[batch.places.astype(int)]
    inside = (batch.places >= batch.spans[:, :1]) & (batch.places < batch.spans[:, 1:])
    return usable & inside


def interpolated(data: Array, places: Array) -> Array:
    """Interpolate linearly along the last axis."""
    left = places.astype(int)
    first, second = (data.take(left + lag, axis=-1, mode="clip") for lag in (0, 1))
    return first + (places - left).astype(np.float32) * (second - first)
