"""Regression with an autoregressive error (Kierkels 2007, section 1.5.3.2)."""

from dataclasses import dataclass
from numbers import Integral

import mne
import numpy as np

from .._utils import Array, check_option
from ..features import Features
from ..numerics.autoregression import LaggedProducts, regress
from ..recording import Recording
from ._linear import LinearCorrector, products, solve

_MAX_ORDER = 32
# Hz, of the block means that the default fits on. Whitening gives every frequency the
# same weight, and above half this rate the EOG holds more brain signal than blink.
_FIT_RATE = 8.0
_CHUNK = 1024  # samples read at a time


@dataclass(repr=False, eq=False, kw_only=True)
class RARECorrector(LinearCorrector):
    """Regress on the EOG, taking each channel's brain signal to be autoregressive.

    The weights minimise what an autoregressive model cannot predict of the corrected
    channel.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    order : int
        The number of past samples in the model; Kierkels (2007) has 4.
    published : bool
        Whether to fit at the full sampling rate, as the thesis does. The weights then
        rest on high frequencies and can enlarge a blink. The default fits on means of
        1/8 s, matches the EOG's filter to the data's, and falls back on least squares
        in a channel whose power it would raise.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_eog)
        The weight of each of ``pattern_names_`` in each of ``ch_names_``.
    """

    method = "rare"

    order: int = 4
    published: bool = False

    def __post_init__(self) -> None:
        check_option("published", self.published, (False, True))
        if not (isinstance(self.order, Integral) and 1 <= self.order <= _MAX_ORDER):
            raise ValueError(
                f"order must be a whole number from 1 to {_MAX_ORDER}; got "
                f"{self.order!r}."
            )

    def _approach(self) -> str:
        return (
            "regression on the EOG with an autoregressive error of order "
            f"{self.order} (Kierkels, 2007)"
        )

    def _weights(self, features: Features, eog: Array) -> Array:
        recording = features.recording
        spans = recording.timeline.spans(recording.usable)
        if (longest := int(np.diff(spans).max())) <= 2 * self.order:
            raise ValueError(
                f"order={self.order} is too high for stretches of {longest} samples. "
                "Lower it, or use longer epochs."
            )
        width = min(round(recording.sfreq / _FIT_RATE), longest // (2 * self.order + 1))
        width = 1 if self.published else max(width, 1)
        weights = regress(_lagged(recording, eog, spans, self.order, width))[0]
        gram, cross = products(recording, eog)
        if not self.published:
            worse = _added_power(weights, gram, cross) > 0
            weights[worse] = solve(gram, cross)[worse]
        weights = _within_span(weights, recording)
        scales = recording.scales(recording.roles.targets)[:, 0]
        if self.published and _added_power(weights, gram, cross) @ scales**-2.0 > 0:
            mne.utils.warn(
                "'rare' makes these data larger, not smaller: the EOG's fast changes, "
                "on which the published weights rest, are mostly not the eyes'. Leave "
                "out published=True, or use 'auto'."
            )
        return weights


def _lagged(
    recording: Recording, eog: Array, spans: Array, order: int, width: int
) -> LaggedProducts:
    """Sum the lagged products of the means of ``width`` samples, within each span."""
    targets = recording.roles.targets
    lagged = LaggedProducts(len(eog), len(targets), order)
    step = max(_CHUNK // width, 1) * width
    for first, last in spans.tolist():
        end = last - (last - first) % width
        for start in range(first, end, step):
            stop = min(start + step + order * width, end)
            pair = eog[:, start:stop], recording.read_centred(targets, start, stop)
            lagged.add(*(x.reshape(len(x), -1, width).mean(axis=2) for x in pair))
    return lagged


def _added_power(weights: Array, gram: Array, cross: Array) -> Array:
    """Give the change in each channel's sum of squares; least squares never adds."""
    return np.sum(weights * (weights @ gram - 2 * cross.T), axis=1)


def _within_span(weights: Array, recording: Recording) -> Array:
    """Keep weights to what the reference, projectors and interpolation allow.

    Each channel has its own error model, so weights that should cancel, as under an
    average reference, do not quite.
    """
    scales = recording.scales(recording.roles.targets)
    sample = recording.survey.sample(recording.roles.targets) / scales
    values, vectors = np.linalg.eigh(sample @ sample.T)
    silent = vectors[:, values < 1e-10 * values.mean()]
    return weights - scales * (silent @ (silent.T @ (weights / scales)))
