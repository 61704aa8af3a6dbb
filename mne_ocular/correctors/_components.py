"""What the methods share that split the data into components and drop some."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from .._utils import Array, logger
from ..numerics.robust import covariance, whitener
from ..recording import Filter, Recording
from ._selection import CORRELATION, ocular_scores
from ._spatial import SpatialCorrector, Training

_RATE = 250.0  # Hz; a faster recording is decimated for the fit
_SAMPLES_PER_WEIGHT = 10


@dataclass(repr=False, eq=False, kw_only=True)
class ComponentCorrector(SpatialCorrector):
    """Decomposes the electrodes, scores the components, and removes the ocular ones.

    A method defines ``_rotation``, or else the whole of ``_decompose``.
    """

    _saved: ClassVar[tuple[str, ...]] = (
        "unmixing_",
        "mixing_",
        "scores_",
        "filters_",
        "_selected",
    )
    _min_duration = 5.0
    _most_components: ClassVar[int] = 40  # unless n_components asks for more
    _highpass: ClassVar[float] = 2.0  # Hz, unless highpass asks for another

    n_components: int | None = None
    threshold: float | None = None
    exclude: Any = None
    highpass: float | None = None

    def __post_init__(self) -> None:
        count = self.n_components
        if count is not None and not (isinstance(count, Integral) and count >= 2):
            raise ValueError(
                f"n_components must be a whole number from 2, or None; got {count!r}."
            )
        if self.threshold is not None:
            self._check_threshold(self.threshold)
        if self.highpass is not None and not 0 <= self.highpass < np.inf:
            raise ValueError(
                f"highpass must be in Hz, with 0 for none; got {self.highpass!r}."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "exclude" and value is not None:
            value = _indices(value)
        if name == "exclude" and self._is_fitted:
            self._remove(value)
        super().__setattr__(name, value)

    @property
    def exclude_(self) -> list[int]:
        """The components that are removed."""
        self._check_fitted()
        if self._idle:
            return []
        return list(self._selected if self.exclude is None else self.exclude)

    def _fit(self, recording: Recording) -> None:
        training = self._training(
            recording, self._rate(), self._filter(recording.sfreq)
        )
        unmixing, mixing = self._decompose(training)
        sources = unmixing @ training.data
        self.unmixing_ = unmixing / training.scales.T
        self.mixing_ = (mixing * training.scales)[: len(recording.roles.targets)]
        self.scores_, ocular = self._select(training, sources)
        if ocular.all():  # nothing would be left
            ocular[self.scores_.argmin()] = False
        self._selected: list[int] = np.flatnonzero(ocular).tolist()
        self._remove(self.exclude)
        if self.exclude is None and not self._selected:
            logger.warning(
                f"No component is ocular: the highest score is {self.scores_.max():.2f}"
                ". See scores_, and lower threshold or set exclude."
            )

    def _remove(self, exclude: tuple[int, ...] | None) -> None:
        """Remove these components, or with None the selected ones."""
        count = 0 if self._idle else len(self.unmixing_)
        if exclude and max(exclude) >= count:
            raise ValueError(
                f"exclude names component {max(exclude)}, but the fit found {count} "
                "components, numbered from 0."
            )
        if count:
            chosen = list(self._selected if exclude is None else exclude)
            names = [f"{self.method.upper()}{index:03}" for index in chosen]
            self._use(self.unmixing_[chosen], self.mixing_[:, chosen], names)

    def _decompose(self, training: Training) -> tuple[Array, Array]:
        """Return the unmixing and mixing of the copy, largest component first."""
        cov = covariance(training.data, training.usable)
        white = whitener(cov)[::-1]
        white = white[: self._count(training, len(white))]
        unmixing = self._rotation(white @ training.data, training).T @ white
        mixing = cov @ unmixing.T
        order = np.argsort(-np.linalg.norm(mixing, axis=0), kind="stable")
        signs = np.sign(mixing[abs(mixing).argmax(axis=0), np.arange(len(order))])
        return (unmixing * signs[:, None])[order], (mixing * signs)[:, order]

    def _rotation(self, white: Array, training: Training) -> Array:
        """Return the rotation whose columns unmix the whitened principal components."""
        raise NotImplementedError

    def _count(self, training: Training, rank: int) -> int:
        """Decide how many principal components to separate."""
        self._check_size(rank)
        if self.n_components is not None:
            if self.n_components > rank:
                raise ValueError(
                    f"n_components is {self.n_components}, but the data have rank "
                    f"{rank}. Ask for no more than that."
                )
            return self.n_components
        supported = int((training.usable.sum() / _SAMPLES_PER_WEIGHT) ** 0.5)
        count = min(rank, self._most_components)
        if not self._is_published:
            count = min(count, max(supported, 2))
        if count < rank:
            logger.info(
                f"Reducing {rank} dimensions to {count} by PCA; n_components sets "
                "another number"
            )
        return count

    def _select(self, training: Training, sources: Array) -> tuple[Array, Array]:
        """Score the components, and tell which are ocular."""
        scores = ocular_scores(sources, training, published=self._is_published)
        return scores, scores > (self.threshold or CORRELATION)

    def _check_threshold(self, threshold: Any) -> None:
        if not (isinstance(threshold, Real) and 0 < float(threshold) < 1):
            raise ValueError(
                f"threshold is a correlation, between 0 and 1; got {threshold!r}."
            )

    def _rate(self) -> float:
        return np.inf if self._is_published else _RATE

    def _filter(self, sfreq: float) -> Filter:
        """Return the filter of the copy that is decomposed."""
        usual = 0.0 if self._is_published else self._highpass
        highpass = usual if self.highpass is None else self.highpass
        if highpass >= min(sfreq, _RATE) / 4:
            raise ValueError(
                f"highpass={highpass} would leave no eye activity to learn from. Use "
                "1 or 2 Hz."
            )
        return Filter(highpass=highpass)

    def _describe(self) -> str:
        if self._idle:
            return super()._describe()
        return f"removing {self.exclude_} of {len(self.scores_)} components"


def _indices(exclude: Any) -> tuple[int, ...]:
    """Check a choice of components; a tuple, so that it cannot change unnoticed."""
    items = list(exclude) if np.iterable(exclude) else [exclude]
    if not all(
        isinstance(item, Integral) and not isinstance(item, bool) and int(item) >= 0
        for item in items
    ):
        raise ValueError(
            f"exclude takes the numbers of components, from 0; got {exclude!r}."
        )
    return tuple(sorted({int(item) for item in items}))
