"""Regression with an autoregressive error (Kierkels 2007, section 1.5.3.2)."""

from dataclasses import dataclass
from numbers import Integral

import mne
import numpy as np

from .._utils import Array
from ..features import Features
from ..numerics.autoregression import LaggedProducts, regress
from ..recording import Recording
from ._linear import LinearCorrector, products

_MAX_ORDER = 32


@dataclass(repr=False, eq=False, kw_only=True)
class RARECorrector(LinearCorrector):
    """Regress on the EOG, taking each channel's brain signal to be autoregressive.

    The weights minimise what an autoregressive model cannot predict of the corrected
    channel, so they rest mostly on fast changes.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    order : int
        The number of past samples in the model; Kierkels (2007) has 4 at 256 Hz.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_eog)
        The weight of each of ``pattern_names_`` in each of ``ch_names_``.
    """

    method = "rare"

    order: int = 4

    def __post_init__(self) -> None:
        if not (isinstance(self.order, Integral) and 1 <= self.order <= _MAX_ORDER):
            raise ValueError(
                f"order must be a whole number from 1 to {_MAX_ORDER}; got "
                f"{self.order!r}."
            )

    def _weights(self, features: Features, eog: Array) -> Array:
        recording = features.recording
        targets = recording.roles.targets
        lagged = LaggedProducts(len(eog), len(targets), self.order)
        spans = recording.timeline.spans(recording.usable)
        if (longest := np.diff(spans).max()) <= 2 * self.order:
            raise ValueError(
                f"order={self.order} is too high for stretches of {longest} samples. "
                "Lower it, or use longer epochs."
            )
        for first, last in spans.tolist():
            for start in range(first, last, 1024):
                stop = min(start + 1024 + self.order, last)
                lagged.add(
                    eog[:, start:stop], recording.read_centred(targets, start, stop)
                )
        weights = _within_span(regress(lagged)[0], recording)
        _warn_if_worse(weights, recording, eog)
        return weights


def _warn_if_worse(weights: Array, recording: Recording, eog: Array) -> None:
    """Warn of weights that add power, which least squares never does but RARE can."""
    gram, cross = products(recording, eog)
    added = np.sum(weights * (weights @ gram - 2 * cross.T), axis=1)
    if added @ recording.scales(recording.roles.targets)[:, 0] ** -2.0 > 0:
        mne.utils.warn(
            "'rare' makes these data larger, not smaller: the EOG's fast changes, on "
            "which its weights rest, are mostly not the eyes'. Use 'regression' or "
            "'auto'."
        )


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
