"""Multiple linear regression on the EOG."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array, check_option, logger
from ..features import Features
from ..recording import Recording
from ._linear import LinearCorrector, products, solve

_REACH = 0.25  # s on each side of an event, that are averaged


@dataclass(repr=False, eq=False, kw_only=True)
class RegressionCorrector(LinearCorrector):
    """Subtract the least-squares fit of the EOG from each channel.

    With single EOG channels, filtered like the data and with no drift or bad spans,
    this equals :class:`mne.preprocessing.EOGRegression`. It can be fitted on an Evoked.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    aligned : bool
        Whether to fit on the average blink and the average saccade in each direction,
        after Croft and Barry (2000), rather than on every sample. Averaging weakens
        the brain signal in the EOG, which biases the weights.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_eog)
        The weight of each of ``pattern_names_`` in each of ``ch_names_``.
    """

    method = "regression"
    _fits_evoked = True

    aligned: bool = False

    def __post_init__(self) -> None:
        check_option("aligned", self.aligned, (False, True))

    def _approach(self) -> str:
        aligned = ", fitted on averaged eye events (Croft and Barry, 2000)"
        return "multiple linear regression on the EOG" + aligned * self.aligned

    def _weights(self, features: Features, eog: Array) -> Array:
        recording = features.recording
        if not self.aligned or recording.kind == "evoked":
            return solve(*products(recording, eog))
        x, y = np.split(_aligned_averages(features, eog), [len(eog)])
        return solve(x @ x.T, x @ y.T)


def _aligned_averages(features: Features, eog: Array) -> Array:
    """Join the centred averages of EOG and targets, each weighted by its count."""
    recording, events = features.recording, features.events
    reach = recording.timeline.samples(_REACH)
    groups = [_with_room(recording, events.peaks, reach)]
    if recording.roles.eog:
        saccades = _with_room(recording, events.saccades.sum(axis=1) // 2, reach)
        groups += _by_direction(saccades, eog, recording.timeline.samples(0.06))
    if not any(len(group) for group in groups):
        raise ValueError(
            f"aligned=True found no blink or saccade with {_REACH} s of usable data on "
            "each side. Fit on a recording that has some, or pass aligned=False."
        )
    logger.info(
        f"Averaging {len(groups[0])} blinks and {sum(map(len, groups[1:]))} saccades"
    )
    targets, averages = recording.roles.targets, []
    for group in filter(len, groups):
        total = np.zeros((len(eog) + len(targets), 2 * reach))
        for start, stop in np.add.outer(group, [-reach, reach]).tolist():
            total[: len(eog)] += eog[:, start:stop]
            total[len(eog) :] += recording.read_centred(targets, start, stop)
        averages.append((total - total.mean(axis=1, keepdims=True)) / len(group) ** 0.5)
    return np.hstack(averages)


def _with_room(recording: Recording, samples: Array, reach: int) -> Array:
    """Keep the events whose window is usable and lies within one segment."""
    spans = recording.timeline.spans(recording.usable)
    if not len(spans):
        return samples[:0]
    start, stop = spans[spans[:, 0].searchsorted(samples, "right") - 1].T
    return samples[(samples - reach >= start) & (samples + reach <= stop)]


def _by_direction(saccades: Array, eog: Array, margin: int) -> list[Array]:
    """Sort saccades by the sign of their step along the EOG's two main axes."""
    if not len(saccades):
        return []
    steps = eog[:, saccades + margin] - eog[:, saccades - margin]
    along = np.linalg.eigh(steps @ steps.T)[1][:, -2:].T @ steps
    direction = np.vstack([along, -along]).argmax(axis=0)
    return [saccades[direction == index] for index in np.unique(direction)]
