"""Run the network on a stream, with no look at the future."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ..._utils import Array
from ...numerics.causal import Delay
from ._detect import Calibration, odds_shift
from ._inputs import RATE, high_pass_filter
from ._network import DILATIONS, STRIDE, biases, weights


class LiveDetector:
    """Gives, for each sample, a summary of the end of the latest whole frame.

    It takes the channels of a ``calibration`` that are divided by ``scales``, and free
    of hum. ``summarise`` turns the rows of ``Probabilities``, at this ``caution``, into
    one number for each frame. Before the first, that is zero.
    """

    def __init__(
        self,
        calibration: Calibration,
        scales: Array,
        sfreq: float,
        caution: float,
        summarise: Callable[[Array], Array],
    ) -> None:
        self._summarise, self._shift = summarise, odds_shift(caution)
        self._projection = calibration.projection.scaled(scales)
        self._pace, self._filter = sfreq / RATE, tuple(high_pass_filter())
        self._trunk = _Part("trunk", "entry", calibration.projection.traits)
        self._head = _Part("live", "live_exit", calibration.context)
        self._recent = Delay(math.ceil(STRIDE * self._pace) + 1)
        self._state: Array | None = None
        self._samples = self._frames = 0
        self._latest = np.zeros(1)

    def __call__(self, data: Array) -> Array:
        """Take the next samples. A single value stands for all of them."""
        first, self._samples = self._samples, self._samples + data.shape[1]
        line = self._recent.extend(data)
        count = math.ceil((self._samples - 1) / self._pace) // STRIDE
        if count <= self._frames:
            return self._latest
        places = np.arange(self._frames * STRIDE, count * STRIDE) * self._pace
        left, origin = places.astype(int), self._samples - line.shape[1]
        index = left - origin
        before, after = line.take(index, 1), line.take(index + 1, 1, mode="clip")
        self._frames = count
        found = self._run(before + (places - left) * (after - before))
        found = np.concatenate((self._latest, self._summarise(found)))
        self._latest, done = found[-1:].copy(), left[STRIDE - 1 :: STRIDE]
        return found[done.searchsorted(np.arange(first, self._samples))]

    def _run(self, data: Array) -> Array:
        if self._state is None:
            self._state = scipy.signal.lfilter_zi(*self._filter) * data[:, :1]
        data, self._state = scipy.signal.lfilter(*self._filter, data, zi=self._state)
        inputs = self._projection.inputs(data)
        frames = inputs.T.reshape(-1, STRIDE * len(inputs))
        hidden = np.maximum(self._head(self._trunk(self._trunk.dense(frames))), 0)
        return scipy.special.expit(self._head.dense(hidden).T - self._shift)


class _Part:
    """One part's causal layers with what they have seen, and a linear layer."""

    def __init__(self, part: str, linear: str, facts: Array) -> None:
        *own, self._shift, scale = biases(part, facts).astype(float)
        self._scale = 1 + scale
        self._weight = weights()[f"{linear}.weight"].T.astype(float)
        self._bias = weights()[f"{linear}.bias"]
        self._layers = [
            (step, bias, weights()[f"{part}.layers.{rank}"].T.astype(float))
            for rank, (step, bias) in enumerate(zip(DILATIONS[part], own, strict=True))
        ]
        self._past = [np.zeros((2 * step, len(scale))) for step in DILATIONS[part]]

    def dense(self, values: Array) -> Array:
        return values.dot(self._weight) + self._bias

    def __call__(self, values: Array) -> Array:
        values, count = values * self._scale + self._shift, len(values)
        for rank, (step, bias, taps) in enumerate(self._layers):
            active = np.maximum(values + bias, 0)
            line = np.concatenate((self._past[rank], active))
            self._past[rank] = line[count:].copy()
            seen = np.concatenate((line[:count], line[step : step + count], active), 1)
            values += seen.dot(taps)
        return values
