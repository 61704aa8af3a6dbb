"""Find microsaccades by their spike potentials, since their steps are too small to see.

They follow stimuli, and then pass for a burst of gamma power (Yuval-Greenberg et al.
2008). A spike has one sign, so the spatial filter that shows it gives a skewed signal.
"""

from dataclasses import replace

import mne
import numpy as np
import scipy

from ..._utils import MAINS, TINY, Array
from ...anatomy import matched_filter
from ...features import Features
from ...numerics.decimator import Decimator
from ...numerics.locked import locked_scores
from ...numerics.robust import covariance, spread, whitener
from ...numerics.timeline import Timeline
from ._spikes import SpikeFit, fit_spikes

_RATE = 200.0  # Hz, the least at which a spike keeps its shape
_LOWEST = 60.0  # Hz that the data must reach
_SEARCHED = 240.0  # s that suffice
_BAND = (0.002, 0.007)  # s, of the Gaussians between which a spike has its power
_SHRINKAGE = 0.02  # of the median variance
_ROUNDS = 12  # of improving the filter
_CLEAR, _HUGE = 3.5, 8.0  # standard deviations of a spike, and the most that count
_ONE_SIDED = 3.0  # peaks of the spikes' sign, for each one of the other
_APART = 0.06  # s between two spikes, at least
_RISES = 4.0  # standard errors of a rise


def fit_microsaccades(features: Features) -> SpikeFit | None:
    """Fit the spike where the EOG shows it, and warn if only other channels do."""
    recording, events = features.recording, features.events
    sensors, signals = events.sensors, events.signals
    top = min(recording.sfreq / 2, recording.info["lowpass"])
    if top < _LOWEST or not (sensors.eog.any() or sensors.model.can_be_checked):
        return None
    edges = recording.timeline.edges
    stop = min(recording.timeline.samples(_SEARCHED), recording.n_times)
    searched = Timeline(recording.sfreq, np.r_[edges[edges < stop], stop])
    decimator = Decimator(searched, _RATE)
    timeline = decimator.coarse
    # The lid's own speed reaches into this band, so blinks do not count.
    unsound = recording.timeline.mask(events.blinks) | ~signals.decimator.hold(
        signals.sound
    )
    sound = ~decimator.any(unsound[:stop])
    data = recording.decimated(signals.names, decimator)
    for row, scale in zip(data, signals.scales, strict=True):
        row[:] = _sharp(row / scale, timeline) * sound
    if not data.any():
        return None
    cov, weights = covariance(data), -1.0 * sensors.eog
    if sensors.model.can_be_checked:
        own, weights = np.ix_(sensors.placed, sensors.placed), 0 * weights
        weights[sensors.placed] = -matched_filter(
            sensors.model.spike, cov[own], sensors.model
        )[0]
    shown = weights @ data
    if sensors.eog.any():
        onsets = decimator.to_fine(_one_sided_peaks(data, cov, shown, sound, timeline))
        if fit := fit_spikes(features, onsets):
            return replace(fit, rate=len(onsets) * recording.sfreq / stop)
    latencies = features.experiment.latencies(
        recording.in_whole(decimator.starts[sound])
    )
    power = np.minimum((shown / (spread(shown, sound) + TINY)) ** 2, _HUGE**2)
    if locked_scores(power[sound], latencies, recording.sfreq).max() > _RISES:
        mne.utils.warn(
            "Fast activity around the eyes rises after the events, as the spike "
            "potential of microsaccades does, and can pass for gamma power. It stays. "
            "EOG electrodes around the eyes, or gaze, would let it be removed."
        )
    return None


def _one_sided_peaks(
    data: Array, cov: Array, shown: Array, sound: Array, timeline: Timeline
) -> Array:
    """Make a mixture of the data as skewed as can be; give its peaks if it is so."""
    white = whitener(cov, _SHRINKAGE).astype(np.float32)
    for _ in range(_ROUNDS):
        shown = (shown / (spread(shown, sound) + TINY)).clip(-_HUGE, _HUGE)
        shown = white @ (data @ shown.astype(np.float32) ** 2) @ white @ data
    shown /= spread(shown, sound) + TINY
    # A spike has a smaller wave of the other sign, which does not count against it.
    peaks = scipy.signal.find_peaks(
        abs(shown), _CLEAR, distance=timeline.samples(_APART)
    )[0]
    upward = shown[peaks] > 0
    return peaks[upward & (upward.sum() > _ONE_SIDED * np.sum(~upward))]


def _sharp(signal: Array, timeline: Timeline) -> Array:
    """Keep the band of the spikes, less the mains."""
    signal = timeline.smooth(signal, _BAND[0]) - timeline.smooth(signal, _BAND[1])
    for hertz in (f for f in MAINS if f < 0.45 * timeline.sfreq):
        notch = scipy.signal.iirnotch(hertz, hertz / 2, timeline.sfreq)
        signal = scipy.signal.filtfilt(*notch, signal, padtype=None)
    return signal
