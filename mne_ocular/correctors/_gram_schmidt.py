"""Gram-Schmidt orthogonalisation against the EOG (Runnova et al.)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from .._utils import Array, check_option
from ..features import Features
from ..live import Chunk, Engine
from ..numerics.sliding import window_grams, window_products, window_sums
from ..recording import Block, Blocks, Filter, Recording, Setup, repeatable
from ._base import is_fitted
from ._linear import (
    LinearCorrector,
    LinearModel,
    check_window,
    products,
    references,
    solve,
    weighted,
)
from ._model import Model, Solution

_PRIOR = 0.1  # windows' worth of the whole interval, added to each window
_TINY = 1e-12  # keeps a window with flat EOG solvable


@dataclass(frozen=True, eq=False)
class GramSchmidtModel(LinearModel):
    """The weights over the whole interval, and the ``covariance`` of its references."""

    covariance: Annotated[Array, "references", "references"]
    window: float | None
    published: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None:
            check_window(self.window)

    @classmethod
    def fit(  # type: ignore[override]
        cls, features: Features, window: float | None, published: bool
    ) -> Solution:
        """Project the references out of the whole recording."""
        recording, eog = features.recording, references(features, centred=not published)
        gram, cross = products(recording, eog, centred=not published)
        # Projecting out one signal after another is forward substitution.
        weights = solve(np.tril(gram) if published else gram, cross)
        covariance = gram / max(recording.usable.sum(), 1)
        model = cls(weights, *cls._describe(recording), covariance, window, published)
        return Solution(model, features, model._artifact(recording, eog))

    def predict(self, features: Features) -> Blocks:
        """Yield the part of the targets that lies along the references."""
        eog = references(features, centred=not self.published)
        return self._artifact(features.recording, eog)

    def live(self, setup: Setup) -> Engine:
        """Start a run, which a window delays by half its length."""
        if self.window is None:
            return super().live(setup)
        n_targets, sfreq = len(self.patterns), setup.layout.sfreq
        eog = self._live_references(setup)
        centre = self._live_centring(self.levels[:n_targets], Filter(), sfreq)

        def stack(chunk: Chunk) -> Array:
            targets = centre(chunk.electrodes[:n_targets])
            return np.vstack([chunk.valid, eog(chunk), targets])

        return _Sliding(stack, self._slide, _half(self.window, sfreq))

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        return cls(
            **vars(super().from_version_1(state, options)),
            covariance=state["_covariance"],
            window=options["window"],
            published=bool(options["published"]),
        )

    @repeatable
    def _artifact(self, recording: Recording, eog: Array) -> Iterator[Block]:
        if self.window is None:
            yield from weighted(self.patterns, eog, recording)
            return
        half = _half(self.window, recording.sfreq)
        read = recording.read if self.published else recording.read_centred
        for start, stop in recording.blocks(self.window):
            first, last = recording.timeline.segment_at(start)
            a, b = max(start - half, first), min(stop + half, last)
            usable = recording.usable[a:b] | self.published
            rows = np.vstack([usable, eog[:, a:b], read(recording.roles.targets, a, b)])
            padding = (a - (start - half), stop + half - b)
            yield start, self._slide(np.pad(rows, ((0, 0), padding)), half)

    def _slide(self, rows: Array, half: int) -> Array:
        """Find the artifact at all but the outer samples of stacked rows.

        They are: 1 where a sample counts and else 0; the EOG; the targets.
        """
        counts, eog, targets = np.split(rows, [1, 1 + len(self.covariance)])
        width, now, counted = 2 * half + 1, eog[:, half:-half], eog * counts
        grams = window_grams(counted, width)
        variance = np.diag(self.covariance)
        grams += _TINY * width * np.diag(np.where(variance > 0, variance, 1))
        if self.published:
            grams = np.triu(grams)
        else:  # the whole interval also stands in for the samples that do not count
            prior = (1 + _PRIOR) * width - window_sums(counts[0], width)
            grams += prior[:, None, None] * self.covariance
        gains = np.linalg.solve(grams, now.T[..., None])[..., 0]
        artifact = window_products(gains, counted, targets, width)
        if not self.published:
            artifact += self.patterns @ self.covariance @ (gains.T * prior)
        return artifact

    def _live_centring(
        self, levels: Array, filter: Filter, sfreq: float
    ) -> Callable[[Array], Array]:
        if self.published:
            return np.asarray
        return super()._live_centring(levels, filter, sfreq)


@dataclass(repr=False, eq=False, kw_only=True)
class GramSchmidtCorrector(LinearCorrector):
    """Make each channel orthogonal to the EOG, after Runnova et al.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    window : float | None
        None finds one set of weights for the whole fitted recording. A duration in
        seconds (1.5 to 5 in the paper) finds them anew around every sample, which
        delays a stream by half of it.
    published : bool
        Whether to follow the paper: the signals are taken as they are stored, and the
        EOG channels are projected out one after another, so give the vertical one
        first. The default centres the signals, makes the EOG channels orthogonal to
        each other, and steadies each window with the whole recording's fit.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_eog)
        The weights over the whole fitted recording.
    """

    method = "gram_schmidt"
    _models = (GramSchmidtModel,)
    _fits_evoked = True

    window: float | None = None
    published: bool = False

    def __post_init__(self) -> None:
        check_option("published", self.published, (False, True))
        if self.window is not None:
            check_window(self.window)

    def __setattr__(self, name: str, value: Any) -> None:
        # The fit does not depend on the window, so that may be changed afterwards.
        model = self._fit.model if is_fitted(self) else None
        if name == "window" and isinstance(model, GramSchmidtModel):
            self._fit = replace(self._fit, model=replace(model, window=value))
        super().__setattr__(name, value)

    def _approach(self) -> str:
        sliding = f" in a sliding window of {self.window:g} s" if self.window else ""
        return (
            f"Gram-Schmidt orthogonalisation against the EOG{sliding} "
            "(Runnova et al., n.d.)"
        )

    def _learn(self, features: Features) -> Solution:
        return GramSchmidtModel.fit(features, self.window, self._is_published)


def _half(window: float, sfreq: float) -> int:
    return max(round(window * sfreq / 2), 1)


@dataclass
class _Sliding:
    """Keeps the last window, from which each chunk's sums start afresh."""

    stack: Callable[[Chunk], Array]
    slide: Callable[[Array, int], Array]
    delay: int
    past: Array | None = None

    def process(self, chunk: Chunk) -> Array:
        rows = self.stack(chunk)
        if self.past is None:
            self.past = np.zeros((len(rows), 2 * self.delay))
        rows = np.hstack([self.past, rows])
        self.past = rows[:, -2 * self.delay :]
        return self.slide(rows, self.delay)
