"""Measure the brain signal that the spatial filters let through.

The eyes are never still for long enough to show the slow background in their own
patterns. The eye-blind channels show it at all times, and also when it is unusual.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..._utils import Array
from ...numerics.pyramid import Pyramid
from ...numerics.random_walk import whitening_filter
from ...numerics.robust import covariance, median, quantile
from ...numerics.timeline import Timeline

LOWEST = 0.06  # Hz; what is slower makes one band
SLOW_RATE = 20.0  # Hz, at least, of the eye-blind channels
_ORDER = 8  # of the background's autoregression, which then spans a cycle of alpha
_FLAT_BELOW = 0.5  # Hz; slower background is modelled as a random walk
_STEEPEST = 8.0  # the most by which the spectrum is taken to fall in an octave
_UNKNOWN = 2.0  # by which it is taken to rise in each octave below a high-pass
_CORNER = 0.12  # Hz; slower change between saccades is never taken for the eyes'
_ALLOWANCE = 1.15  # by which the eyes' patterns may hold more than the blind channels
_SLOWER = 3.0  # by which that share may grow from the alpha band to the slow ones
_TYPICAL = 0.6  # the quantile of the blind channels' variances that stands for them
_PER_OCTAVE = 1.3  # by which a band's variance grows downwards, if nothing shows it
_WAVES = (0.04, 0.25)  # s, of the Gaussians between which delta and theta waves lie
_USUAL = (1.2, 3.0)  # blind power for each channel, and in all, that is no excess
_OWN = 0.01  # the most that the eyes put in those, over their power on the axes
_LEAK = 5.0  # the power that cortex puts on an axis, over that in those channels


@dataclass(frozen=True, eq=False)
class Background:
    """The variance of the background on each axis, in the octaves around ``freqs``."""

    freqs: Annotated[Array, "bands"]
    variances: Annotated[Array, "bands", "k"]

    def at(self, freqs: Array) -> Array:
        """Give the variances in other octaves, shape (n_freqs, k)."""
        order = np.argsort(self.freqs)
        places, logs = np.log(self.freqs[order]), np.log(self.variances[order])
        return np.exp([np.interp(np.log(freqs), places, row) for row in logs.T]).T

    def autoregression(self, sfreq: float, highpass: float) -> tuple[Array, Array]:
        """Give each axis's whitening filter, and the step variance of its drift.

        The data have been through a ``highpass`` at so many Hz, or none.
        """
        freqs = 0.35 * sfreq / 2.0 ** np.arange(10)
        density = self.at(freqs) * (0.7 * sfreq / freqs)[:, None]
        for band in (2, 1):  # a low-pass leaves no noise, but no sharp steps either
            density[band - 1] = np.maximum(density[band - 1], density[band] / _STEEPEST)
        # What a high-pass has taken is unknown, which is as if it were full of noise.
        for band in np.flatnonzero(freqs[1:] < highpass).tolist():
            density[band + 1] = np.maximum(density[band + 1], _UNKNOWN * density[band])
        grid = np.log(np.linspace(0, sfreq / 2, 257).clip(_FLAT_BELOW))
        spectra = np.exp(
            [
                np.interp(grid, np.log(freqs[::-1]), np.log(row[::-1]))
                for row in density.T
            ]
        )
        slow = (freqs < _FLAT_BELOW) & (freqs > 2 * LOWEST)
        excess = (density[slow] - spectra[:, 0]) * freqs[slow, None] ** 2
        corner = max(highpass / 2, _CORNER)
        drift = np.maximum(excess.max(axis=0, initial=0), spectra[:, 0] * corner**2)
        filters = np.array(
            [whitening_filter(r[: _ORDER + 1]) for r in np.fft.irfft(spectra)]
        )
        return filters, drift * (2 * np.pi / sfreq) ** 2


def blind_levels(signals: Array, pyramid: Pyramid, usable: Array) -> Array:
    """Give the typical variance of eye-blind channels in each band; NaN if unknown.

    They lie on one of the pyramid's slower timelines.
    """
    first = [line.n_times for line in pyramid.timelines].index(signals.shape[1])
    levels, masks = np.full(len(pyramid.freqs), np.nan), pyramid.marked(usable)
    if len(signals):
        signals = _principal(signals, masks[first])
        for rank, band in enumerate(pyramid.split(signals, first), first):
            levels[rank] = quantile(_variance(band, masks[rank]), _TYPICAL)
    return levels


def unusual_power(blind: Array, ocular: Array, timeline: Timeline) -> Array:
    """Give the slow power in eye-blind channels beyond the usual, and the eyes' own.

    A source that shows there leaks into the axes too, whose signals are ``ocular``.
    The result is in units of the background's variance.
    """
    if not len(blind):
        return np.zeros(timeline.n_times, np.float32)
    blind, ocular = (
        timeline.smooth(x - timeline.smooth(x, _WAVES[1]), _WAVES[0])
        for x in (blind, ocular)
    )
    blind = _principal(blind)
    usual = _variance(blind, np.ones(timeline.n_times, bool))
    power = (1 / usual) @ blind**2 - _OWN * np.sum(ocular**2, axis=0) / np.median(usual)
    excess = timeline.smooth(power, _WAVES[1]) - _USUAL[0] * len(blind) - _USUAL[1]
    return _LEAK * excess.clip(0).astype(np.float32)


def measure_background(
    signals: Array, pyramid: Pyramid, levels: Array, usable: Array, busy: Array
) -> Background:
    """Measure it between the ``busy`` samples; no band holds more than blind ones do.

    Each axis has the blind channels' variance in the band of the spatial filters.
    """
    variances: list[Array] = []
    scale = np.ones(len(signals))
    for line, band, mask, counted, level in zip(
        pyramid.timelines,
        pyramid.split(signals),
        pyramid.marked(busy),
        pyramid.marked(usable),
        levels,
        strict=True,
    ):
        quiet = counted & ~line.widen(mask, 1 / line.sfreq)
        enough = quiet.sum() > max(0.15 * counted.sum(), 30)
        own = _variance(band, quiet if enough else counted)
        if line.sfreq >= SLOW_RATE and np.isfinite(level):
            scale = np.minimum(_SLOWER * own / level, 1)
        elif np.isfinite(level):
            own = np.minimum(own, _ALLOWANCE * scale * level)
        elif line.sfreq < SLOW_RATE / 2 and variances:
            own = np.minimum(own, _PER_OCTAVE * variances[-1])
        variances.append(own)
    return Background(pyramid.freqs, np.array(variances, float))


def _principal(signals: Array, mask: Array | None = None) -> Array:
    """Turn signals so that one strong source shows in one of them, and not in all."""
    return np.linalg.eigh(covariance(signals, mask))[1].T.astype(np.float32) @ signals


def _variance(band: Array, mask: Array) -> Array:
    """Estimate the variance robustly, and never as zero."""
    index = np.flatnonzero(mask) if mask.sum() > 4 else np.arange(len(mask))
    values = band.take(index[:: max(len(index) // 2048, 1)], axis=1)
    robust = (median(abs(values)) * 1.4826) ** 2
    return np.maximum(robust, 1e-4 * np.mean(values**2, axis=1)) + 1e-12
