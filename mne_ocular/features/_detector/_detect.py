"""Calibrate the detector on a recording, and give its probabilities at each sample."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

from ..._utils import Array
from .._signals import Signals
from . import _network
from ._inputs import Projection, project
from ._network import N_OUTPUTS, STRIDE
from ._sensors import Sensors
from ._windows import Batch, batches_of, counted, interpolated, read

_STUDIED = 10  # batches, of a minute each, that suffice for the spatial filters
_APART, _CLEAREST = 1.0, 3  # s between the events that vouch for others, and how many
# Their mean odds at which a recording is as likely as not to hold any. The network is
# surer of true events if it has this many channels on the head model.
_VOUCHES, _MAPPED = {True: 25.0, False: 10.0}, 8
_NEAR = 4.0  # s on each side of a blink, which gives a usual share of blinking
_BLINK, _SACCADE = 0, 2  # rows of the outputs; the closure lies between them


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the detector has learnt of a person; a short stretch cannot show that.

    ``projection`` is for the channels ``names`` in their own units. ``context`` sums up
    their events for the network whose weights have the digest ``network``.
    """

    names: Annotated[tuple[str, ...], "searched"]
    projection: Projection
    context: Annotated[Array, "context"]
    network: str

    @property
    def is_current(self) -> bool:
        """Whether it was made for the weights that are installed."""
        return self.network == _network.digest()


@dataclass(frozen=True, eq=False)
class Probabilities:
    """The network's outputs at each sample, all from 0 to 1.

    ``blink`` and ``saccade`` are the probabilities of lying within one, and ``closure``
    is 1 at a blink's peak. In the eyes' own patterns, ``ocular`` is their share of the
    power, and ``other`` rises from 0 as brain signal or a fault exceeds the background.
    """

    blink: Array
    closure: Array
    saccade: Array
    ocular: Array
    other: Array

    def at(self, caution: float) -> "Probabilities":
        """Shift the odds, so that an event as likely as ``caution`` gets a half."""
        if caution == 0.5:
            return self
        odds = scipy.special.logit(list(vars(self).values())) - odds_shift(caution)
        return Probabilities(*scipy.special.expit(odds).astype(np.float32))


def odds_shift(caution: float) -> Array:
    """Give what a caution takes off the log odds of each output, shape (5, 1)."""
    return scipy.special.logit(caution) * np.c_[[1, 0, 1, 1, -1]]


def detect(
    signals: Signals, sensors: Sensors, lost: Array | None, known: Calibration | None
) -> tuple[Probabilities, Calibration]:
    """Run the network. ``lost`` marks where a tracker, if any, lost the pupil."""
    timeline, usable, scales = signals.timeline, signals.usable, signals.scales.T
    batches = list(batches_of(signals))
    if known:
        trunk = _Trunk.of(signals, batches, known.projection.scaled(scales), lost)
        return _probabilities(trunk.log_odds(known.context)), known

    some = batches[:: -(-len(batches) // _STUDIED)]
    projection = project(
        np.hstack([read(signals, batch).reshape(scales.size, -1) for batch in some]),
        np.concatenate([counted(usable, batch).ravel() for batch in some]),
        sensors,
    )
    trunk = _Trunk.of(signals, batches, projection, lost)
    context = trunk.context(usable)
    odds, habits = trunk.log_odds(context), np.zeros((N_OUTPUTS, 1))
    if not sensors.eog.any():  # which leaves little else that looks like the eyes
        apart = timeline.samples(_APART)
        vouches = _VOUCHES[len(sensors.placed) >= _MAPPED]
        for row in (_BLINK, _SACCADE):
            habits[row] = _habit(odds[row, usable], apart, vouches)
    # Rare blinks are lost in the context of a whole recording, so take that near them.
    near = timeline.widen(odds[_BLINK] + habits[_BLINK] > 0, _NEAR) & usable
    if _CLEAREST * timeline.samples(2 * _NEAR) <= near.sum() < usable.sum() / 3:
        context = trunk.context(near)
        odds[:_SACCADE] = trunk.log_odds(context)[:_SACCADE]
    projection = projection.scaled(1 / scales)
    calibration = Calibration(signals.names, projection, context, _network.digest())
    return _probabilities(odds + habits), calibration


@dataclass(frozen=True, eq=False)
class _Trunk:
    """The trunk's output for each batch, and the rest of what the head reads.

    ``tracker`` is 1 where a tracker lost the pupil, -1 elsewhere, and 0 without one.
    """

    batches: list[Batch]
    hidden: list[Array]
    traits: Array
    tracker: Array

    @classmethod
    def of(
        cls,
        signals: Signals,
        batches: list[Batch],
        projection: Projection,
        lost: Array | None,
    ) -> "_Trunk":
        hidden = []
        for batch in batches:
            data = read(signals, batch)
            inputs = projection.inputs(data.reshape(len(data), -1))
            frames = inputs.T.reshape(len(batch.places), -1, STRIDE * len(inputs))
            hidden.append(_network.trunk(frames, projection.traits))
        tracker = np.zeros(signals.timeline.n_times, np.float32)
        if lost is not None:
            tracker += np.where(lost, 1, -1)
        return cls(batches, hidden, projection.traits, tracker)

    def context(self, marked: Array) -> Array:
        """Sum up the marked samples."""
        sums = [
            _network.pooled(values[counted(marked, batch)[:, ::STRIDE]])
            for batch, values in zip(self.batches, self.hidden, strict=True)
        ]
        return _network.context(np.sum(sums, axis=0), self.traits)

    def log_odds(self, context: Array) -> Array:
        """Run the offline head, and carry its outputs to the samples of the signals."""
        result = np.empty((N_OUTPUTS, len(self.tracker)), np.float32)
        for batch, values in zip(self.batches, self.hidden, strict=True):
            told = self.tracker[batch.places[:, ::STRIDE].astype(int)]
            odds = _network.offline(values, told, context)
            # All windows of a batch have their samples at the same places.
            places = (np.arange(*batch.spans[0]) - batch.places[0, 0]) * batch.pace
            index = batch.spans[:, :1] + np.arange(len(places))
            result[:, index] = interpolated(np.moveaxis(odds, -1, 0), places)
        return result


def _probabilities(log_odds: Array) -> Probabilities:
    """Convert them; single precision would round larger odds to certainty."""
    return Probabilities(*scipy.special.expit(log_odds.clip(-15, 15), dtype=np.float32))


def _habit(log_odds: Array, apart: int, vouches: float) -> float:
    """Give the log probability that a recording holds some kind of event at all.

    Whoever blinks does so clearly at times, whereas the background gives only doubtful
    events. So the odds of the clearest few vouch for the others.
    """
    tops = np.maximum.reduceat(
        np.r_[log_odds, -np.inf], np.r_[: len(log_odds) + 1 : apart]
    )
    clearest = scipy.special.logsumexp(np.sort(tops)[-_CLEAREST:], b=1 / _CLEAREST)
    return float(scipy.special.log_expit(2 * (clearest - np.log(vouches))))
