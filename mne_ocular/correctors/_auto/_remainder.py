"""Take the ocular signal that the steps and blinks have missed, octave by octave.

Real eyes drift and roll, lids lag, and an amplifier's high-pass bends every step. A
Wiener gain takes what exceeds the background, but only where the eyes are known to be
active, or where it is far too large to be anything else.
"""

import numpy as np

from ..._utils import Array
from ...numerics.pyramid import Pyramid
from ...numerics.shrinkage import wiener_gains

_WINDOW = 2.0  # samples of a band, over which its local power is taken
_DOUBT = 1.0  # background variances, below which a known signal cannot be checked
_ACCUMULATED = 0.5  # Hz; in bands of a lower rate, the errors of many steps add up
_FASTEST = 20.0  # Hz; in bands of this rate or more, the eyes act only in their events
_UNDERSHOOT = 1.0  # Hz; in bands of a lower rate, one event leaves nothing behind
_EXCEEDS = 1.5  # times the background's variance, which it often reaches by itself


def ocular_remainder(
    rest: Array,
    known: Array,
    pyramid: Pyramid,
    noise: Array,
    leakage: Array,
    overwhelming: Array,
    share: float,
    moving: Array,
    active: Array,
) -> Array:
    """Give the ocular part of ``rest``, which has shape (k, n_times).

    It has no more than a ``share`` of the power of the ``known`` ocular signal, unless
    it exceeds the background ``overwhelming`` times. ``noise`` is the background's
    variance, shape (n_bands, k), which ``leakage`` multiplies. ``moving`` is the share
    of each axis's known power that is not from blinks, and ``active`` marks the eyes'
    events.
    """
    bands, events = pyramid.split(rest), pyramid.marked(active)
    for rank, pilot in enumerate(pyramid.split(known)):
        line, band = pyramid.timelines[rank], bands[rank]
        variance = noise[rank, :, None].astype(band.dtype)
        power, allowed = (
            line.smooth(part * part, _WINDOW / line.sfreq) / variance
            for part in (band, pilot)
        )
        if line.sfreq > _UNDERSHOOT:
            power /= leakage
        limit = share * allowed * (1 if line.sfreq > _UNDERSHOOT else moving[:, None])
        sure = (power - overwhelming).clip(0)
        limit = np.maximum(limit, sure * (events[rank] | (line.sfreq < _FASTEST)))
        leakage = pyramid.highest(leakage, rank)
        gain = wiener_gains(power, np.ones(line.n_times), 2.2 * _WINDOW, _EXCEEDS)
        gain = np.minimum(gain, limit / (limit + 1))
        # Where taking the known signal out would add power, the data do not hold it.
        against = -line.smooth(band * pilot, _WINDOW / line.sfreq) / variance
        if line.sfreq < _ACCUMULATED:
            absent = (against / (allowed + 1e-12)).clip(0, 1)
        else:
            absent = against / (allowed + _DOUBT)
            absent = absent.clip(0, 1) * (2 * absent - 0.5).clip(0, 1)
        band *= gain
        band -= (1 - gain) * absent * pilot
    return pyramid.join(bands)
