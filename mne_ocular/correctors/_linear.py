"""What the methods that subtract a weighted sum of the EOG share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

import numpy as np

from .._utils import Array
from ..numerics.causal import CausalFilter
from ..recording import Filter, Recording
from ._base import Corrector
from ._engine import Chunk, Engine

_DRIFT_CUTOFF = 0.05  # Hz, of the causal high-pass that stands in for centring


@dataclass(repr=False, eq=False, kw_only=True)
class LinearCorrector(Corrector):
    """Subtracts ``coef_`` times the EOG. A method defines ``_weights``."""

    _saved: ClassVar[tuple[str, ...]] = ("_levels", "_drifts")

    @property
    def coef_(self) -> Array:
        """The weights, shape (n_channels, n_eog); zero if the eyes were still."""
        self._check_fitted()
        if self._idle:
            return np.zeros((len(self.patterns_), len(self._roles.eog) or 1))
        return self.patterns_

    def _weights(self, recording: Recording, eog: Array) -> Array:
        """Estimate the weights, shape (n_targets, n_eog)."""
        raise NotImplementedError

    def _fit(self, recording: Recording) -> None:
        recording.prepared = self._references(recording)
        self.patterns_ = self._weights(recording, recording.prepared)
        self.pattern_names_ = self._reference_names(recording)
        survey = recording.survey
        outline = survey.outline[survey.rows(recording.roles.electrodes)]
        self._levels = outline.mean(axis=1, where=~survey.spoilt | survey.spoilt.all())
        self._drifts = survey.drifts

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        eog = self._references(recording)
        for start, stop in recording.blocks():
            yield start, self.patterns_ @ eog[:, start:stop]

    def _references(self, recording: Recording) -> Array:
        check_average_has_eog(self, recording)
        if recording.prepared is not None:
            return recording.prepared
        return super()._references(recording)

    def _live(self) -> Engine:
        return _FixedWeights(self.patterns_, self._live_references())

    def _live_references(self) -> Callable[[Chunk], Array]:
        """Return the causal counterpart of ``_references``."""
        roles = self._roles
        if not roles.eog:
            raise ValueError(
                f"{self.method!r} needs EOG channels to run live, since a blink can be "
                "cut from the frontal EEG only once it is over. Use 'auto' instead."
            )
        level = dict(zip(roles.electrodes, self._levels, strict=True))
        levels = [level[a] - (level[c] if c else 0) for a, c in roles.eog]
        centre = self._live_centring(np.array(levels), self._eog_filter)
        return lambda chunk: centre(chunk.derive(roles.eog))

    def _live_centring(self, levels: Array, filter: Filter) -> Callable[[Array], Array]:
        """Take off the calibration's levels, or the drift if it had any, and filter."""
        if self._drifts and not filter.highpass:
            filter = replace(filter, highpass=_DRIFT_CUTOFF, design="causal1")
        run = CausalFilter(filter.causal(self._layout["sfreq"]))
        return lambda data: run(data - levels[:, None])


@dataclass
class _FixedWeights:
    weights: Array
    references: Callable[[Chunk], Array]
    delay: int = 0

    def process(self, chunk: Chunk) -> Array:
        return self.weights @ self.references(chunk)


def check_average_has_eog(corrector: Corrector, recording: Recording) -> None:
    """Refuse an Evoked without EOG, in which a brain response could pass as a blink."""
    if recording.kind == "evoked" and not recording.roles.eog:
        raise ValueError(
            f"{corrector.method!r} needs EOG channels to correct an Evoked, which "
            "shows no single blinks. Average with picks='all' to keep the EOG, or "
            "correct the Raw or Epochs before averaging."
        )


def check_window(window: object) -> None:
    """Refuse a window that is no plausible number of seconds."""
    if not (isinstance(window, Real) and 0.1 <= float(window) <= 120):
        raise ValueError(f"window must be from 0.1 to 120 seconds; got {window!r}.")


def products(
    recording: Recording, signals: Array, *, centred: bool = True
) -> tuple[Array, Array]:
    """Sum the products of signals with themselves and with the targets, where usable.

    The shapes are (n, n) and (n, n_targets).
    """
    targets, survey = recording.roles.targets, recording.survey
    gram = np.zeros((len(signals), len(signals)))
    cross = np.zeros((len(signals), len(targets)))
    for start, stop in recording.blocks():
        block = signals[:, start:stop] * survey.usable[start:stop]
        data = recording.read(targets, start, stop)
        if centred and survey.drifts:
            survey.centre(data, targets, start)
        elif centred:  # it is quicker to take a constant off the sums
            offsets = np.zeros((len(targets), 1))
            survey.centre(offsets, targets, start)
            cross += np.outer(block.sum(axis=1), offsets)
        gram += block @ block.T
        cross += block @ data.T
    return gram, cross


def solve(gram: Array, cross: Array) -> Array:
    """Solve the normal equations in any units and at any rank, shape (n_targets, n)."""
    size = np.sqrt(np.diag(gram))[:, None]
    size[size == 0] = 1
    return (np.linalg.lstsq(gram / size / size.T, cross / size, 1e-12)[0] / size).T
