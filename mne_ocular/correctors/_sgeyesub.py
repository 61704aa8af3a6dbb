"""Sparse generalised eye artifact subspace subtraction."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from .._utils import Array, listed, logger
from ..features import Features
from ..live import DRIFT_FILTER, Chunk, Engine
from ..numerics.causal import CausalFilter
from ..numerics.logistic import logistic_weights
from ..numerics.robust import covariance, whitener
from ..recording import Filter, Recording, Setup
from ._model import Model, Solution
from ._spatial import SpatialCorrector, SpatialModel, Training, check_rank

_RATE = 100.0  # Hz, of the copy that is learnt from
_HIGHPASS = 0.4  # Hz, of that copy
_SHRINKAGE = 0.01  # of the rest covariance, in median variances
_MOST_SAMPLES = 3000  # of each label
_FEWEST_SACCADES = 8
_RATIO = 4.0  # power over that of the background, from which an axis is ocular
_BLINK_TAILS = (0.05, 0.1)  # s before and after a blink in which the lid still moves
_SACCADE_TAILS = (0.02, 0.02)  # s, likewise
_REST_SHARE = 1 / 3  # of the still samples, nearest the centre, that count as rest
_SIDES = (0.25, 0.75)  # quantiles of gaze beyond which a sample counts for one side
_SIGMA = 0.02  # s of smoothing, which damps alpha and muscle
_STEP = 0.06  # s on each side of a saccade between which its step is taken
_CLEAR = 0.08  # s from any event, so that such a step holds nothing of it
_USUAL_MICROVOLTS = 50.0  # the size given to MEG where there is no EEG or EOG


@dataclass(frozen=True, eq=False)
class SGEYESUBModel(SpatialModel):
    """The operator, with the ``levels`` and ``drifts`` that centre a live run."""

    levels: Annotated[Array, "electrodes"]
    drifts: bool

    @classmethod
    def fit(cls, features: Features, alpha: float, beta: float) -> Solution:
        """Find the filters for gaze, and then the one for blinks in what they leave."""
        recording = features.recording
        training = Training.of(features, _RATE, Filter(highpass=_HIGHPASS))
        check_rank(
            "sgeyesub", len(whitener(covariance(training.data, training.usable)))
        )
        unit = _microvolts(recording)
        data = training.data * unit
        events = features.events
        open_eyes = training.usable & ~training.mask(events.blinks, *_BLINK_TAILS)
        positions = _gaze_axes(training, open_eyes)
        still = open_eyes & ~training.mask(events.saccades, *_SACCADE_TAILS)
        if still.sum() < training.timeline.samples(1.0):
            raise ValueError(
                "'sgeyesub' needs a second or more in which the eyes are open and "
                "still. Fit on a longer recording."
            )
        positions -= np.median(positions[:, still], axis=1, keepdims=True)
        distance = np.linalg.norm(positions, axis=0)
        rest = still & (distance <= np.quantile(distance[still], _REST_SHARE))

        filters, patterns = np.empty((0, len(data))), np.empty((len(data), 0))
        names = [f"gaze axis {number + 1}" for number in range(len(positions))]
        if len(positions):
            low, high = np.quantile(positions[:, still], _SIDES, axis=1)[..., None]
            sides = zip(
                still & (positions >= high), still & (positions <= low), strict=True
            )
            filters, patterns = _subspace(data, list(sides), rest, alpha, beta)
        if (shut := training.usable & _lid_down(training)).any():
            data -= patterns @ (filters @ data)
            filter, pattern = _subspace(data, [(shut, rest)], rest, alpha, beta)
            # (I - a w')(I - A W') = I - A W' - a w'(I - A W')
            filters = np.vstack([filters, filter - filter @ patterns @ filters])
            patterns = np.hstack([patterns, pattern])
            names.append("blink")
        logger.info(f"Found: {', '.join(names) or 'no blinks and too few saccades'}")

        roles, survey = recording.roles, recording.survey
        model = cls(
            patterns=(patterns * training.scales / unit)[: len(roles.targets)],
            names=tuple(names),
            filters=filters * unit / training.scales.T,
            levels=survey.usable_levels(roles.electrodes),
            drifts=survey.drifts,
        )
        return Solution(
            model, features.without_tracker(), found=features.count_events()
        )

    def live(self, setup: Setup) -> Engine:
        """Start applying the operator, without delay."""
        roles, eog = setup.roles, setup.eog_filter
        drift = DRIFT_FILTER if self.drifts else Filter()
        if not eog.highpass:
            eog = replace(drift, notch=eog.notch)
        others, references = (
            CausalFilter(filter.causal(setup.layout.sfreq)) for filter in (drift, eog)
        )
        split = len(roles.electrodes) - len(roles.eog_channels)
        return _Live(self, split, others, references)

    def describe(self, setup: Setup) -> str:
        """Name the patterns."""
        return f"The patterns removed were: {listed(self.names) or 'none'}."

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        names = ("patterns_", "pattern_names_", "filters_", "_levels", "_drifts")
        return cls(*(state[name] for name in names))


@dataclass(repr=False, eq=False, kw_only=True)
class SGEYESUBCorrector(SpatialCorrector):
    """Eye artifact subspace subtraction (Kobler et al., 2020), also for live data.

    Logistic regression finds a spatial filter for each axis of gaze, and then one for
    blinks. The labels come from the detected blinks and saccades, in place of the
    paper's calibration task.

    Parameters
    ----------
    alpha : float
        The weight of the penalty on what a filter lets through while the eyes rest.
    beta : float
        The weight of the penalty on a filter's absolute weights, per microvolt.
    picks, eog, gaze, eyelid
        See :class:`Corrector`. Gaze serves only to find saccades, in the fit.

    Attributes
    ----------
    filters_ : ndarray, shape (n_patterns, n_electrodes)
        The spatial filter of each pattern, over the corrected channels and then the
        other electrodes in use.
    """

    method = "sgeyesub"
    _models = (SGEYESUBModel,)
    _uses_tracker = True
    _runs_live = True

    alpha: float = 1.0
    beta: float = 0.01

    def __post_init__(self) -> None:
        if not (0 < self.alpha < np.inf and 0 <= self.beta < np.inf):
            raise ValueError(
                "alpha must be positive, and beta positive or zero; got "
                f"{self.alpha!r} and {self.beta!r}."
            )

    def _approach(self) -> str:
        return (
            "sparse generalised eye artifact subspace subtraction (Kobler et al., "
            "2020), trained on detected eye events"
        )

    def _learn(self, features: Features) -> Solution:
        return SGEYESUBModel.fit(features, self.alpha, self.beta)


@dataclass
class _Live:
    """Applies the fitted operator to electrodes less their levels, without delay."""

    model: SGEYESUBModel
    split: int
    others: CausalFilter
    eog: CausalFilter
    delay: int = 0

    def process(self, chunk: Chunk) -> Array:
        data = chunk.electrodes - self.model.levels[:, None]
        data[: self.split] = self.others(data[: self.split])
        if len(data) > self.split:
            data[self.split :] = self.eog(data[self.split :])
        return self.model.patterns @ (self.model.filters @ data)


def _subspace(
    data: Array,
    contrasts: list[tuple[Array, Array]],
    rest: Array,
    alpha: float,
    beta: float,
) -> tuple[Array, Array]:
    """Return a filter for each pair of labels, and the filters' patterns."""
    calm = np.cov(data[:, rest])
    calm += _SHRINKAGE * np.median(np.diag(calm)) * np.eye(len(calm))
    filters, samples = [], []
    for masks in contrasts:
        count = min(max(mask.sum() for mask in masks), _MOST_SAMPLES)
        one, other = (_evenly(data, mask, count) for mask in masks)
        filters.append(logistic_weights(one, other, alpha * calm, beta))
        samples += [one, other]
    weights = np.array(filters)
    cross = np.cov(np.hstack(samples)) @ weights.T
    return weights, cross @ np.linalg.pinv(weights @ cross, 1e-10)


def _microvolts(recording: Recording) -> float:
    """Return the usual size of the electrodes in microvolts."""
    roles = recording.roles
    electric = (roles.frontal + roles.eog_channels)[-1:]
    size = 1e6 * float(recording.scales(electric)[0, 0]) if electric else 0.0
    return size if 1 < size < 1000 else _USUAL_MICROVOLTS


def _evenly(data: Array, mask: Array, count: int) -> Array:
    """Take so many of the marked samples, evenly, and repeat them if there are few."""
    index = np.flatnonzero(mask)
    return data[:, index[np.arange(count) * len(index) // count]]


def _lid_down(training: Training) -> Array:
    """Mark the deeper half of each blink."""
    events = training.events
    return training.mask((events.blinks + events.peaks[:, None] + [0, 1]) // 2)


def _gaze_axes(training: Training, open_eyes: Array) -> Array:
    """Estimate where the eyes point along up to two axes, in units of their spread."""
    smooth = training.timeline.smooth(training.data, _SIGMA)
    axes = max(
        _saccade_axes(training, smooth, open_eyes),
        _eog_axes(training, smooth, open_eyes),
        key=len,
    )
    positions = axes @ smooth
    if not len(axes):
        return positions
    return whitener(covariance(positions, open_eyes)) @ positions


def _saccade_axes(training: Training, smooth: Array, open_eyes: Array) -> Array:
    """Find the mixtures that change far more across saccades than elsewhere."""
    timeline = training.timeline
    saccades = training.events.saccades
    clear = ~timeline.widen(~open_eyes, _CLEAR)
    middles = training.decimator.to_coarse(saccades.sum(axis=1) // 2)
    middles = middles[clear[middles]]
    between = clear & ~training.mask(saccades, _CLEAR, _CLEAR)
    if len(middles) < _FEWEST_SACCADES or not between.any():
        return np.empty((0, len(smooth)))
    reach = timeline.samples(_STEP)
    steps = timeline.shift(smooth, -reach) - timeline.shift(smooth, reach)
    white = whitener(covariance(steps, between), _SHRINKAGE)
    ratios, axes = np.linalg.eigh(covariance(white @ steps[:, middles]))
    chance = (1 + (len(white) / len(middles)) ** 0.5) ** 2  # Marchenko-Pastur's edge
    return axes[:, ratios > max(_RATIO, 2 * chance)][:, :-3:-1].T @ white


def _eog_axes(training: Training, smooth: Array, open_eyes: Array) -> Array:
    """Find the mixtures of EOG that are too large for brain, as in smooth pursuit."""
    first = len(smooth) - len(training.recording.roles.eog_channels)
    cov = np.cov(smooth[:, open_eyes])
    variances, axes = np.linalg.eigh(cov[first:, first:])
    # Brain signal that the electrodes share adds up as the absolute weights do.
    large = variances > abs(axes).sum(axis=0) ** 2 * 2 * np.median(np.diag(cov)[:first])
    return np.pad(axes[:, large][:, :-3:-1].T, ((0, 0), (first, 0)))
