"""Turn any set of channels into the fixed set of signals that the network reads.

The network was trained on exactly this, so a change here calls for training it again.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

from ..._utils import Array
from ...anatomy import matched_filter, shares_explained
from ...numerics.robust import covariance, median, quantile
from .._signals import RATE
from ._sensors import SITES, Sensors

# Hz, of two causal poles. The first roughly whitens the background, and the second
# takes out what that leaves of a steady drift.
HIGHPASS = (1.0, 0.1)
_SAMPLED = 4000  # samples that give the spatial filters
_LOAD = 0.05  # of the typical variance, added to each so that filters stay small
_EVENTS = (0.85, 0.99)  # quantiles between which a sample counts ever more as an event
_ROUNDS = 3  # of turning a component towards the pattern of its own events
# Taps that give the band in which filters are to be quiet, and the band of the events
_SMOOTHING = np.array([[0, 0, 4, 8, 4, 0, 0], [1, 2, 3, 4, 3, 2, 1]], np.float32) / 16
_FREE = 3  # components that start from the data and not from the head model
_LOUDEST = 100.0  # an event over the background, beyond which there is taken to be none
_N_PLAIN = 6  # filters not turned: the model's two, the mean, and three principal ones
_N_TURNED = 2 + _FREE
_N_SHOWN = len(SITES) + _N_PLAIN + _N_TURNED
N_INPUTS = _N_SHOWN + 3


@dataclass(frozen=True, eq=False)
class Projection:
    """The spatial filters that give the network's inputs, and facts about them.

    The rows of ``filters`` give ``SITES``, then the components that may be ocular, and
    last the whitened rest of the channels. ``traits`` describes the channels, and the
    pattern and the distribution of each component.
    """

    filters: Annotated[Array, "filtered", "searched"]
    traits: Annotated[Array, "traits"]

    def scaled(self, scales: Array) -> "Projection":
        """Give the projection for channels that are divided by scales."""
        return Projection(self.filters * scales, self.traits)

    def inputs(self, data: Array) -> Array:
        """Filter and compress high-passed channels, shape (N_INPUTS, n_times)."""
        shown = self.filters.astype(data.dtype, copy=False) @ data
        sites, rest = shown[: len(SITES)], shown[_N_SHOWN:]
        result = np.ones((N_INPUTS, data.shape[1]), data.dtype)
        size = np.sqrt(np.einsum("ct,ct->t", sites, sites) / len(sites)) + 1e-6
        result[-3] = np.arcsinh(size)
        result[-2] = np.log1p(np.einsum("ct,ct->t", rest, rest)) / 2
        # All sites share one gain, so that a pattern keeps its shape at any size.
        result[: len(SITES)] = sites * (result[-3] / size)
        result[len(SITES) : _N_SHOWN] = np.arcsinh(shown[len(SITES) : _N_SHOWN])
        return result


def high_pass_filter() -> Array:
    """Give the numerator and the denominator of that filter."""
    return np.array(
        [[1, -2, 1], np.poly(np.exp(-2 * np.pi * np.divide(HIGHPASS, RATE)))]
    )


def high_pass(data: Array) -> Array:
    """High-pass along the last axis, as if the first value had always held."""
    filtered = scipy.signal.lfilter(*high_pass_filter(), data - data[..., :1])
    return filtered.astype(np.float32)


def project(data: Array, usable: Array, sensors: Sensors) -> Projection:
    """Find the filters for high-passed channels, from their ``usable`` samples."""
    index = np.flatnonzero(usable | ~usable.any())
    index = index[:: max(len(index) // _SAMPLED, 2)]
    near = np.array([data.take(index + lag, 1, mode="clip") for lag in range(-3, 4)])
    smooth, slow = np.tensordot(_SMOOTHING, near, 1).astype(float)
    rough = median(abs(near[3] - smooth))
    usual = float(np.median(median(abs(smooth)))) + 1e-20
    noise = np.maximum(rough / (np.median(rough) + 1e-20), 1) ** 2
    # No one burst may decide a direction.
    sizes = np.linalg.norm(smooth, axis=0) + 1e-30
    limits = np.minimum(quantile(sizes, _EVENTS[1]) / sizes, 1)
    smooth, slow = smooth * limits, slow * limits
    cov = covariance(smooth)
    load = usual**2 * (_LOAD + 4 * len(cov) / len(index)) * noise
    white = np.linalg.inv(np.linalg.cholesky(cov + np.diag(load + 1e-9 * cov.trace())))

    modelled = np.zeros((2, len(cov)))
    if sensors.model.can_be_checked:
        model, placed = sensors.model, sensors.placed
        eyes = np.column_stack([model.blinks[:, 0], model.movements[:, 0]])
        inner = (cov + np.diag(load))[np.ix_(placed, placed)]
        modelled[:, placed] = matched_filter(eyes, inner, model)
    principal, of_eog = (_principal(cov, rows) for rows in (~sensors.eog, sensors.eog))
    seeds = np.vstack([of_eog[:2][of_eog[:2].any(axis=1)], principal])[:_FREE]
    whitened = white @ slow
    turned = [_turned(seed @ slow, whitened, [], 1) for seed in modelled]
    for seed in seeds:
        turned.append(_turned(seed @ slow, whitened, turned[2:], _ROUNDS))
    plain = [*modelled, ~sensors.eog, principal[0], *of_eog[:2]]
    filters = np.vstack([plain, np.array(turned) @ white])
    shown = filters @ smooth
    # Only the model's filters know their sign; the others' events are to point up.
    signs = np.where(np.sum(shown**3, axis=1) < 0, -1.0, 1.0)
    signs[[0, 1, 2, _N_PLAIN, _N_PLAIN + 1]] = 1
    gains = (signs / _size(abs(shown)))[:, None]
    filters, shown = filters * gains, shown * gains

    sites = sensors.interpolation(noise)
    sites /= _size(np.sqrt(np.mean((sites @ smooth) ** 2, axis=0)))
    rest = scipy.linalg.null_space(np.array(turned[:3])).T @ white
    rest /= _size(np.linalg.norm(rest @ smooth, axis=0))
    traits = _traits(shown[_N_PLAIN:], smooth / usual, sensors)
    return Projection(np.vstack([sites, filters, rest]), traits)


def _size(magnitudes: Array) -> Array:
    """Give the background's size along the last axis; infinite where all is zero."""
    size = np.maximum(2 * median(magnitudes), magnitudes.max(axis=-1) / _LOUDEST)
    return np.where(size > 0, size, np.inf)


def _principal(cov: Array, rows: Array) -> Array:
    """Give the first principal components of some rows; zero where there are none."""
    axes = np.linalg.eigh(cov[np.ix_(rows, rows)])[1].T[::-1][:_FREE]
    filters = np.zeros((_FREE, len(cov)))
    filters[: len(axes), rows] = axes
    return filters


def _events(shown: Array) -> Array:
    """Keep of signals what stands out."""
    low, high = (quantile(abs(shown), share)[..., None] for share in _EVENTS)
    return np.sign(shown) * (abs(shown).clip(low, high) - low)


def _turned(shown: Array, whitened: Array, others: list[Array], rounds: int) -> Array:
    """Give the whitened pattern of a signal's events, less what ``others`` hold."""
    for _ in range(rounds):
        pattern = whitened @ _events(shown)
        whole = np.linalg.norm(pattern)
        pattern -= sum(other * (other @ pattern) for other in others)
        size = np.linalg.norm(pattern)
        pattern = pattern / size if size > 1e-6 * whole else 0 * pattern
        shown = pattern @ whitened
    return pattern


def _traits(shown: Array, data: Array, sensors: Sensors) -> Array:
    """Describe the channels, and the components that they show."""
    model, eog, events = sensors.model, sensors.eog, _events(shown)
    patterns = data @ events.T / (abs(events).sum(axis=1) + 1e-20)
    scalp = patterns[~eog] if not eog.all() else 0 * patterns
    power = np.sort((scalp - np.median(scalp, axis=0)) ** 2, axis=0)[::-1]
    shares = np.cumsum(power, axis=0) / (power.sum(axis=0) + 1e-20)
    largest = [abs(patterns[rows]).max(axis=0, initial=0) for rows in (eog, ~eog)]
    units = shown / (np.linalg.norm(shown, axis=1, keepdims=True) + 1e-20)
    components = [
        *shares_explained(patterns[sensors.placed], model),
        *shares[np.minimum([0, 1, len(shares) // 4], len(shares) - 1)],
        scalp.mean(axis=0) / (abs(scalp).max(axis=0) + 1e-20),
        largest[0] / (largest[0] + largest[1] + 1e-20),
        np.log1p(np.maximum(*largest)) / 3,
        np.log1p(quantile(abs(shown), _EVENTS[1])) / 3,
        events.sum(axis=1) / (abs(events).sum(axis=1) + 1e-20),
        *abs(units[[0, 2]] @ units.T),
    ]
    known = np.zeros(len(SITES))
    if model.is_eeg and model.can_be_checked:
        own, weights = sensors.prior[0], sensors.interpolation(np.ones(len(eog)))
        weights = weights[:, sensors.placed]
        known = np.einsum("sc,cd,sd->s", weights, own, weights)
    counts = np.log1p([np.sum(~eog), len(sensors.placed), np.sum(eog)]) / 2
    kinds = [model.can_be_checked and model.is_eeg == kind for kind in (True, False)]
    return np.r_[np.ravel(components), np.sqrt(known), counts, kinds]
