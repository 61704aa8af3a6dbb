"""Estimate how strongly regressors show in the electrodes, through coloured noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

from .._utils import TINY, Array
from ..numerics.kalman import smooth_weights
from ..numerics.locked import Locking
from ..numerics.robust import covariance, median, whitener
from ..numerics.rows import groups
from ..recording import Experiment, Recording

_ORDER = 2  # of the autoregression that whitens the background
_SIGMA = 0.05  # s; above about 3 Hz a tracker's noise and timing shrink the weights
_REDUNDANCY = 3.0  # samples for each independent value after that smoothing
_BLOCK = 2.0  # s over which weights are taken as constant
_LEVEL = 20.0  # s over which the whitened background has one mean
_FALSE_ALARM = 1e-3  # the chance that a term with no effect is kept
_SHRINKAGE = 0.02  # of the median variance, added before channels are whitened
_COLLINEAR = 1e-5  # relative size of what a term adds, below which it adds nothing
_MISFIT = 0.1  # of a term's effect, taken as error: no model of the eyes is exact
_DOUBT = 1.5  # times the power that chance gives on average, which it often reaches
_OUTLIER = 5.0  # robust standard deviations, beyond which a sample counts less
_CHANNELS = 8  # about as many share in the fit of the autoregression
_MIXTURES = 3  # of channels that choose the memory: two axes of gaze, and the lid
_CONSTANT_BONUS = 2.0  # log-likelihood by which changing weights must be better
_CONSTANT_MEMORY = 3e4  # s, longer than a recording
_NEW_RUN = 10.0  # s of a new run's data that outweigh the run before
_AT_ONCE = 1024  # samples of the residual that are held
_FLOOR = 1e-12  # the least noise, in units of an electrode's usual size
# Seconds of data that the weights rest on at any time; None is all of it.
MEMORIES = (None, 1000.0, 300.0, 100.0, 30.0, 10.0)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """What a live filter needs in order to go on adapting the weights of some terms.

    ``autoregression`` whitens the background, whose standard deviation is then
    ``noise``. ``information`` is the Gram matrix of one second of the whitened terms.
    """

    autoregression: Annotated[Array, _ORDER]
    information: Annotated[Array, "used", "used"]
    noise: Annotated[Array, "targets"]


class Coupling:
    """A regression of electrodes on terms, with the background whitened.

    It works on the survey's downsampled copy, at about 16 Hz. Plain least squares would
    be ruled by drift and slow brain signal; after whitening, each saccade's step
    decides. ``weights`` has shape (n_terms, n_channels). They owe nothing to what is
    locked to the events of an ``experiment``.
    """

    def __init__(
        self,
        recording: Recording,
        downsampled: Array,
        scales: Array,
        terms: Array,
        adapt: Array,
        experiment: Experiment | None = None,
    ) -> None:
        survey = recording.survey
        self._timeline = timeline = survey.timeline
        self._recording = recording
        self._scales = scales
        blocks = np.array(list(timeline.blocks(timeline.samples(_BLOCK))))
        self._starts, self._lengths = blocks[:, 0], np.diff(blocks)[:, 0]
        self.knots = survey.bin_starts[blocks.sum(axis=1) // 2]
        blind = survey.any(~adapt) | survey.excluded
        blind = timeline.widen(blind, 0, _ORDER / timeline.sfreq)
        for lag in range(_ORDER):
            blind[np.minimum(timeline.edges[:-1] + lag, timeline.n_times - 1)] = True
        self._valid = ~blind
        self.seconds = self._valid.sum() / timeline.sfreq
        samples = recording.in_whole(survey.bin_starts)
        self._locking = Locking(
            experiment.latencies(samples) if experiment else [],
            round(recording.sfreq / timeline.sfreq),
            self._valid,
        )

        x = survey.downsample(terms)
        x -= survey.means(x)

        def y(rows: slice) -> Array:
            return (downsampled[rows] - survey.means(downsampled[rows])) / scales[rows]

        self._y = np.empty(downsampled.shape)
        self._whiten(x, y, np.r_[1.0, np.zeros(_ORDER - 1)], self._valid * 1.0)
        if self.seconds > 0:
            weights = self._solve()
            some = np.s_[:: max(len(scales) // _CHANNELS, 1)]
            ar = self._autoregression(y(some) - weights.T[some] @ x)
            self._whiten(x, y, ar, self._robust_weights(weights))
        self._fitted = weights = self._solve()
        cov = np.zeros((len(scales), len(scales)))
        for start in range(0, timeline.n_times, _AT_ONCE):
            part = np.s_[:, start : start + _AT_ONCE]
            error = self._y[part] - weights.T @ self._x[part]
            cov += error @ error.T
        self._error_cov = cov / timeline.n_times
        self._white = whitener(self._error_cov, _SHRINKAGE)
        self._noise = np.sqrt(self._variance(np.diag(cov))) + _FLOOR
        self.weights = weights * self._scales.T

    def significant(self) -> tuple[Array, Array]:
        """Shrink away terms that are no better than chance; give weights and shares.

        Each term is judged by what it adds to those before it. With still eyes,
        gaze is all noise, and every share is zero.
        """
        x = self._x.copy()
        mixing = np.eye(len(x))  # x = mixing @ self._x
        shares = np.zeros(len(x))
        weights = np.zeros_like(self.weights)
        white = self._in_standard_errors()
        chance = scipy.special.chdtri(max(len(white), 1), _FALSE_ALARM)
        for term, size in enumerate(np.linalg.norm(x, axis=1)):
            if (norm := np.linalg.norm(x[term])) <= _COLLINEAR * size:
                continue
            unit = x[term] / norm
            fit = self._y @ unit
            along = white @ fit
            size = along @ along + TINY
            error = self._residual(along @ white, self._fitted)
            # Sums over blocks give a standard error that one odd event cannot fake.
            scatter = np.add.reduceat(
                (error + _MISFIT * size * unit) * unit, self._starts
            )
            score = size / max(scatter @ scatter / size, 1.0)
            shares[term] = max(1 - (chance / score) ** 3, 0)
            if shares[term]:
                weights += shares[term] * np.outer(mixing[term] / norm, fit)
                overlap = x[term + 1 :] @ unit
                x[term + 1 :] -= np.outer(overlap, unit)
                mixing[term + 1 :] -= np.outer(overlap / norm, mixing[term])
        return weights * self._scales.T, shares

    def mended(self, weights: Array, used: Array, span: Array) -> Array:
        """Move weights that may be biased to the data's, as far as those are exact.

        They are first confined to the ``span`` of some columns, which are in the
        channels' usual sizes. The change to the ``used`` terms is then shrunk by what
        chance would give (James and Stein 1961), within that span and outside it.
        """
        white = self._in_standard_errors()
        within = span @ np.linalg.pinv(white @ span) @ white
        weights = weights / self._scales.T @ within.T
        units, mixing = np.linalg.qr(self._x[used].T)
        change = self._y @ units - weights.T @ (self._x @ units)
        inner, rank = within @ change, np.trace(within)
        for part, count in ((inner, rank), (change - inner, len(white) - rank)):
            power = np.sum((white @ part) ** 2, axis=0) + TINY
            weights[used] += (
                np.linalg.pinv(mixing) @ (part * (1 - _DOUBT * count / power).clip(0)).T
            )
        return weights * self._scales.T

    def explained(self, weights: Array) -> float:
        """Return the share explained in the mixture of channels where it is largest."""
        white = whitener(covariance(self._y), 0.01)
        explained = white @ self._model_cov(weights) @ white.T
        return float(np.linalg.eigvalsh(explained).max(initial=0))

    def follow(self, weights: Array, terms: Array, memory: float | None) -> Array:
        """Let some terms' weights wander, shape (n_knots, n_terms, n_channels)."""
        unit = (self._noise[:, None] * self._scales).T
        result = np.repeat(weights[None], len(self.knots), axis=0)
        if len(terms):
            scaled = weights / self._scales.T
            x, cross = self._x[terms], []
            for rows in groups(len(self._y)):
                error = self._y[rows] - scaled.T[rows] @ self._x
                gram, part = self._sums(x, error / self._noise[rows, None])
                cross.append(part)
            result[:, terms] += self._smooth(gram, np.dstack(cross), memory)[0] * unit
        return result

    def best_memory(self, weights: Array, terms: Array) -> float | None:
        """Choose the memory by the likelihood of the best-coupled mixtures."""
        if not len(terms):
            return None
        white = self._white
        vectors = np.linalg.eigh(white @ self._model_cov(weights) @ white.T)[1]
        mixtures = vectors[:, -min(len(terms), _MIXTURES) :].T @ white
        y = self._residual(mixtures, weights / self._scales.T)
        y /= np.sqrt(self._variance(np.sum(y * y, axis=1)))[:, None] + _FLOOR
        return self._choose(*self._sums(self._x[terms], y))

    def gain(self, weights: Array) -> Array:
        """Follow one gain on all weights, as the eye's potential changes with light."""
        scaled = weights / self._scales.T
        mixtures = scaled @ self._white.T @ self._white
        power = np.einsum("kt,kt->t", self._x, mixtures @ scaled.T @ self._x)
        along = np.einsum("kt,kt->t", self._x, self._residual(mixtures, scaled))
        gram, cross = (np.add.reduceat(part, self._starts) for part in (power, along))
        # What no slow gain explains shows in the scatter from block to block.
        step = np.diff(cross / (gram + TINY)) ** 2 / (
            1 / (gram[1:] + TINY) + 1 / (gram[:-1] + TINY)
        )
        noise = np.mean(step[step > 0]) if step.any() else 1.0
        sums = gram[:, None, None] / noise, cross[:, None, None] / noise
        return 1 + self._smooth(*sums, self._choose(*sums))[0][:, 0, 0]

    def adaptation(self, terms: Array) -> Adaptation:
        """Return what a live filter needs to go on adapting the weights of terms."""
        x = self._x[terms]
        information = x @ x.T / max(self.seconds, 1.0)
        return Adaptation(self._ar, information, self._noise * self._scales[:, 0])

    def _in_standard_errors(self) -> Array:
        """Whiten the channels so that a term of unit norm has errors of one at most."""
        power = np.sum(self._white @ self._error_cov * self._white, axis=1)
        largest = self._variance(power * self._timeline.n_times).max(initial=TINY)
        return self._white / np.sqrt(largest)

    def _residual(self, mixtures: Array, weights: Array) -> Array:
        """Return mixtures of what weights, in the channels' usual sizes, leave."""
        return mixtures @ self._y - mixtures @ weights.T @ self._x

    def _model_cov(self, weights: Array) -> Array:
        scaled = weights / self._scales.T
        return scaled.T @ covariance(self._x) @ scaled

    def _whiten(
        self, x: Array, y: Callable[[slice], Array], ar: Array, counts: Array
    ) -> None:
        timeline = self._timeline
        starts, stops = np.array(list(timeline.blocks(timeline.samples(_LEVEL)))).T

        def prepare(data: Array) -> Array:
            data = self._locking.residual(data, timeline)
            white = data.copy()
            for lag, coefficient in enumerate(ar, 1):
                white[:, lag:] -= coefficient * data[:, :-lag]
            # Each stretch gets its own intercept, which absorbs steady drift.
            weight = np.add.reduceat(counts**2, starts) + TINY
            level = np.add.reduceat(white * counts**2, starts, axis=1) / weight
            white -= np.repeat(level, stops - starts, axis=1)
            return self._timeline.smooth(white * counts, _SIGMA)

        self._x, self._ar = prepare(x), ar
        for rows in groups(len(self._y)):
            self._y[rows] = prepare(y(rows))

    def _solve(self) -> Array:
        size = np.linalg.norm(self._x, axis=1, keepdims=True) + TINY
        x = self._x / size
        return np.linalg.lstsq(x @ x.T, x @ self._y.T, rcond=1e-10)[0] / size

    def _autoregression(self, background: Array) -> Array:
        """Fit one autoregression to the background of the channels."""
        index = np.flatnonzero(self._valid)
        lagged = np.array([background[:, index - lag] for lag in range(_ORDER + 1)])
        lagged -= lagged.mean(axis=2, keepdims=True)
        lagged /= np.linalg.norm(lagged[0] - lagged[1], axis=1)[:, None] + TINY
        now, *past = lagged.reshape(_ORDER + 1, -1)
        design = np.array(past)
        return np.linalg.lstsq(design @ design.T, design @ now, rcond=1e-12)[0]

    def _robust_weights(self, weights: Array) -> Array:
        """Weigh down the moments at which some channel is far from the model."""
        size = np.zeros(self._timeline.n_times)
        for rows in groups(len(self._y)):
            error = abs(self._y[rows] - weights.T[rows] @ self._x)
            typical = median(error.compress(self._valid, axis=1))[:, None]
            size = np.maximum(size, np.max(error / (1.48 * typical + _FLOOR), axis=0))
        return self._valid * np.minimum(_OUTLIER / (size + _FLOOR), 1)

    def _variance(self, squares: Array) -> Array:
        return _REDUNDANCY * squares / max(self._valid.sum(), 1)

    def _sums(self, x: Array, y: Array) -> tuple[Array, Array]:
        index = self._starts[:, None] + np.arange(self._lengths.max())
        inside = index < (self._starts + self._lengths)[:, None]
        x = (x.take(index, axis=1, mode="clip") * inside).transpose(1, 0, 2)
        y = y.take(index, axis=1, mode="clip").transpose(1, 2, 0)
        return x @ x.transpose(0, 2, 1), x @ y

    def _choose(self, gram: Array, cross: Array) -> float | None:
        evidence = [self._smooth(gram, cross, memory)[1] for memory in MEMORIES]
        evidence[0] += _CONSTANT_BONUS
        return MEMORIES[int(np.argmax(evidence))]

    def _smooth(
        self, gram: Array, cross: Array, memory: float | None
    ) -> tuple[Array, float]:
        """Smooth changes of the weights, whose steps scale as the terms' precision."""
        per_block = gram.mean(axis=0)
        per_block += np.diag(1e-6 * np.diag(per_block) + _FLOOR)
        block = self._lengths.mean() / self._timeline.sfreq
        stiffness = np.full(len(gram), ((memory or _CONSTANT_MEMORY) / 2 / block) ** 2)
        # Another run may have other weights.
        fresh = np.isin(self._starts, self._timeline.edges) & (
            self._recording.kind == "raw"
        )
        fresh[0] = True
        stiffness[fresh] = np.minimum(stiffness[fresh], _NEW_RUN / block)
        return smooth_weights(
            gram, cross, np.zeros(cross.shape[1:]), stiffness, per_block
        )
