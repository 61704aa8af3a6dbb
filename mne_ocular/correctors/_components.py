"""What the methods share that split the data into components and drop some."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from .._utils import MAY_BE_NAN, Array, listed, logger
from ..features import Features
from ..numerics.robust import covariance, whitener
from ..recording import Filter, Roles, Setup
from ._base import fit_of, from_model, is_fitted
from ._model import Model, Solution
from ._selection import CORRELATION, are_cortical, ocular_scores
from ._spatial import SpatialCorrector, SpatialModel, Training, check_rank

_RATE = 250.0  # Hz; a faster recording is decimated for the fit
_SAMPLES_PER_WEIGHT = 10


@dataclass(frozen=True, eq=False)
class ComponentModel(SpatialModel):
    """A decomposition, the components ``selected`` as ocular, and those ``removed``."""

    unmixing: Annotated[Array, "components", "electrodes"]
    mixing: Annotated[Array, "targets", "components"]
    scores: Annotated[Array, "components", MAY_BE_NAN]
    selected: tuple[int, ...]
    removed: Annotated[tuple[int, ...], "patterns"]

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_components(self.selected, len(self.scores))

    @classmethod
    def fit(
        cls,
        training: Training,
        decomposition: tuple[Array, Array],
        scores: Array,
        ocular: Array,
    ) -> Self:
        """Put the unmixing and mixing of a copy in the recording's units.

        The model removes nothing until ``removing`` says what.
        """
        if ocular.all():  # nothing would be left
            ocular = np.arange(len(scores)) != scores.argmin()
        unmixing = decomposition[0] / training.scales.T
        n_targets = len(training.recording.roles.targets)
        mixing = (decomposition[1] * training.scales)[:n_targets]
        selected = tuple(np.flatnonzero(ocular).tolist())
        return cls(
            mixing[:, :0], (), unmixing[:0], unmixing, mixing, scores, selected, ()
        )

    def removing(self, exclude: Sequence[int] | None, method: str) -> Self:
        """Return the model that removes these components, or the selected ones."""
        chosen = list(self.selected if exclude is None else exclude)
        _check_components(chosen, len(self.scores))
        return replace(
            self,
            patterns=self.mixing[:, chosen],
            names=tuple(f"{method.upper()}{index:03}" for index in chosen),
            filters=self.unmixing[chosen],
            removed=tuple(chosen),
        )

    def summary(self, roles: Roles) -> str:
        """Say which components go."""
        return f"removing {list(self.removed)} of {len(self.scores)} components"

    def describe(self, setup: Setup) -> str:
        """State how many components went, and their scores."""
        text = f"Of {len(self.scores)} components, {len(self.removed) or 'none'} "
        text += "was removed" if len(self.removed) < 2 else "were removed"
        if self.removed != self.selected:
            return f"{text}, by the user's choice."
        scores = listed([f"{self.scores[index]:.2f}" for index in self.removed])
        return text + f" as ocular, scoring {scores}" * bool(scores) + "."

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        selected, exclude = tuple(state["_selected"]), options["exclude"]
        return cls(
            patterns=state["patterns_"],
            names=state["pattern_names_"],
            filters=state["filters_"],
            unmixing=state["unmixing_"],
            mixing=state["mixing_"],
            scores=state["scores_"],
            selected=selected,
            removed=selected if exclude is None else exclude,
        )


@dataclass(repr=False, eq=False, kw_only=True)
class ComponentCorrector(SpatialCorrector):
    """Decomposes the electrodes, scores the components, and removes the ocular ones.

    A method defines ``_rotation``, or else the whole of ``_fit_model``.
    """

    _models: ClassVar[tuple[type[Model], ...]] = (ComponentModel,)
    _most_components: ClassVar[int] = 40  # unless n_components asks for more
    _highpass: ClassVar[float] = 2.0  # Hz, unless highpass asks for another

    n_components: int | None = None
    threshold: float | None = None
    exclude: Any = None
    highpass: float | None = None

    unmixing_ = from_model("unmixing", "The components' spatial filters.")
    mixing_ = from_model("mixing", "The components' patterns.")
    scores_ = from_model("scores", "How ocular each component is.")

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
        if name == "exclude" and is_fitted(self):
            model = self._fit.model
            if isinstance(model, ComponentModel):
                self._fit = replace(self._fit, model=model.removing(value, self.method))
            else:
                _check_components(value or (), 0)
        super().__setattr__(name, value)

    @property
    def exclude_(self) -> list[int]:
        """The components that are removed."""
        return list(getattr(fit_of(self).model, "removed", ()))

    def _threads(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _learn(self, features: Features) -> Solution:
        filter = self._filter(features.recording.sfreq)
        model = self._fit_model(Training.of(features, self._rate(), filter))
        if self.exclude is None and not model.selected:
            logger.warning(
                f"No component is ocular: the highest score is {model.scores.max():.2f}"
                ". See scores_, and lower threshold or set exclude."
            )
        model = model.removing(self.exclude, self.method)
        found = {} if self._is_published else features.count_events()
        return Solution(model, features.without_tracker(), found=found)

    def _fit_model(self, training: Training) -> ComponentModel:
        unmixing, mixing = self._decompose(training)
        selection = self._select(training, unmixing @ training.data)
        return ComponentModel.fit(training, (unmixing, mixing), *selection)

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
        check_rank(self.method, rank)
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
        ocular = scores > (self.threshold or CORRELATION)
        if ocular.any() and not self._is_published:
            cortical = np.flatnonzero(ocular)[are_cortical(sources[ocular], training)]
            if len(cortical):
                logger.warning(
                    f"Keeping components {cortical.tolist()}: they follow the eyes, "
                    "but the cortex explains their patterns better. Set exclude to "
                    "overrule this."
                )
            ocular[cortical] = False
        return scores, ocular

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


def _check_components(chosen: Sequence[int], count: int) -> None:
    if outside := [index for index in chosen if not 0 <= index < count]:
        raise ValueError(
            f"exclude names component {max(outside)}, but the fit found {count} "
            "components, numbered from 0."
        )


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
