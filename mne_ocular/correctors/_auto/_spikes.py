"""The spike potential: one pattern and one waveform, at the start of each saccade."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

from ..._utils import MAINS, Array
from ...features import Features, Signals
from ...numerics.decimator import Decimator
from ...numerics.random_walk import whitening_filter
from ...numerics.robust import covariance, spread, whitener
from ...numerics.timeline import Timeline
from ...recording import Recording

_RATE = 200.0  # Hz, the least at which the spike keeps its shape
_SPAN = (0.02, 0.032)  # s before and after a saccade's onset
_FLANK = 0.06  # s on each side of that, which give the level, the slope and the hum
_JITTER = 0.016  # s by which a detected onset may be off
_FEWEST, _MOST = 20, 400  # saccades that the fit needs, and that suffice
_CLEAR = 2.0  # the mean spike's power, over the most that chance leaves in a mean
_SHRINKAGE = 0.02  # of the median variance
_ORDER = 10  # of the autoregression that whitens the background, and its hum
# White noise that is added to its changes, over their variance. Without that, the band
# that a low-pass has emptied would count most, and the waveform is not exact there.
_FLOOR = 0.3
_SIZES = 0.35  # the standard deviation of the spikes' sizes, over their mean
_AT_SACCADES = 10.0  # the prior odds that a detected saccade has a spike
_MISSED = 0.3  # saccades too small for a tracker, for each one that it shows
_APART = 0.06  # s on each side of a spike, in which there is no other


@dataclass(frozen=True, eq=False)
class SpikeFit:
    """The spike's mean ``waveform`` at ``times`` from its onset, and its ``pattern``.

    ``filter`` passes that pattern whole, and the least background. ``rate`` is how
    many spikes came in a second with no saccade to show for them.
    """

    pattern: Annotated[Array, "electrodes"]
    filter: Annotated[Array, "electrodes"]
    times: Annotated[Array, "lags"]
    waveform: Annotated[Array, "lags"]
    rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Spikes:
    """The spikes of one recording: a ``signal`` on ``decimator.coarse``."""

    fit: SpikeFit
    decimator: Decimator
    signal: Array

    def between(self, start: int, stop: int) -> Array:
        """Give a stretch at the recording's rate, shape (1, n_samples)."""
        return self.decimator.up(self.signal, start, stop)


def fit_spikes(features: Features, onsets: Array) -> SpikeFit | None:
    """Average the electrodes at the saccades' onsets, if that shows a spike."""
    recording, signals = features.recording, features.events.signals
    timeline, names = recording.timeline, recording.roles.electrodes
    scales = recording.scales(names)
    stride = Decimator(timeline, 2 * _RATE).factor
    reach, flank = (
        timeline.samples(_JITTER) // stride,
        timeline.samples(_FLANK) // stride,
    )
    before, after = (timeline.samples(s) // stride + reach + flank for s in _SPAN)
    lags = np.arange(-before, after + 1) * stride
    whole = timeline.same_segment(onsets + lags[0], onsets + lags[-1])
    onsets = onsets[whole & signals.sound[signals.decimator.to_coarse(onsets)]]
    if len(onsets) < _FEWEST:
        return None
    cleaning = _cleaning(lags / recording.sfreq, flank)
    across = np.r_[-np.ones(flank), np.zeros(len(lags) - 2 * flank), np.ones(flank)]
    weights, parts = np.c_[cleaning, across / flank].astype(np.float32), []
    # Those of one block are read at once, and the blocks come from all over.
    starts = [start for start, _ in recording.blocks()]
    blocks = [x for x in np.split(onsets, onsets.searchsorted(starts)) if len(x)]
    for some in blocks[:: -(-len(onsets) // _MOST)]:
        data = recording.read(names, some[0] + lags[0], some[-1] + lags[-1] + 1)
        data = (data - data[:, :1]) / scales
        data = data.astype(np.float32).take(some[:, None] - some[0] + lags - lags[0], 1)
        parts.append(data @ weights)
    trials, steps = np.split(np.hstack(parts), [-1], axis=2)
    found = mean_spike(trials, steps[..., 0], reach)
    if found is None:
        return None
    pattern, weights, waveform = found
    near = pattern[[names.index(name) for name in signals.names], None]
    prior = features.events.sensors.plausibility(near, near)[0]
    if prior < 0.5 and not recording.roles.gaze:  # which vouches for the onsets
        return None
    times = lags[flank + reach : -flank - reach] / recording.sfreq
    return SpikeFit(pattern * scales[:, 0], weights / scales[:, 0], times, waveform)


def mean_spike(
    trials: Array, steps: Array, reach: int
) -> tuple[Array, Array, Array] | None:
    """Give the pattern, filter and waveform of trials that jitter by ``reach`` samples.

    The trials have shape (n_channels, n_trials, n_samples). What varies with the
    saccade's own step, shape (n_channels, n_trials), is no part of the spike.
    """
    n, count, length = trials.shape
    scatter = covariance(trials[..., ::2].reshape(n, -1)) - covariance(trials.mean(1))
    white = whitener(scatter, _SHRINKAGE)
    directions = np.linalg.svd(steps, full_matrices=False)[2][:2]
    averaging = np.linalg.pinv(np.vstack([np.ones(count), directions]))[:, 0]
    inner, shifts = np.arange(reach, length - reach), np.zeros(count, int)
    shifted = np.lib.stride_tricks.sliding_window_view(trials, len(inner), 2)
    for rank in range(4):
        aligned = shifted[:, np.arange(count), reach + shifts]
        mean = averaging.astype(np.float32) @ aligned
        left, sizes, right = np.linalg.svd(white @ mean, full_matrices=False)
        # Aligning noise would make a waveform of it, so judge the mean before that.
        chance = (len(white) ** 0.5 + len(inner) ** 0.5) ** 2 * averaging @ averaging
        if not rank and sizes[0] ** 2 < _CLEAR * chance:
            return None
        weights = left[:, 0] @ white / sizes[0]
        change = np.diff(np.tensordot(weights.astype(np.float32), trials, 1))
        windows = np.lib.stride_tricks.sliding_window_view(change, len(inner) - 1, 1)
        template = np.diff(right[0])
        evidence = windows @ template / (spread(change.ravel()) ** 2 + 1e-30)
        delays = np.arange(-reach, reach + 1)
        shifts = np.argmax(evidence - 2 * (delays / max(reach, 1)) ** 2, axis=1) - reach
    taper = scipy.signal.windows.tukey(len(inner) + 2, 0.2)[1:-1]
    return mean @ right[0], weights, right[0] * taper


def find_spikes(
    recording: Recording, signals: Signals, fit: SpikeFit, onsets: Array, unseen: Array
) -> Spikes:
    """Estimate each spike's size and moment; ``unseen`` marks where more may hide."""
    decimator = Decimator(recording.timeline, _RATE)
    timeline = decimator.coarse
    level = fit.filter @ recording.survey.level(signals.names)
    shown = decimator.down(
        lambda a, b: fit.filter[None] @ recording.read(signals.names, a, b) - level,
        np.float32,
    )[0]
    samples = signals.decimator.to_coarse(decimator.starts)
    reach = timeline.samples(max(_SPAN))
    times = np.arange(-reach, reach + 1) / timeline.sfreq
    waveform = np.interp(times, fit.times, fit.waveform, 0, 0)
    rate = len(onsets) / timeline.n_times * np.where(unseen[samples], 1, _MISSED)
    train = spike_train(
        shown,
        timeline,
        waveform,
        decimator.to_coarse(onsets),
        rate + fit.rate / timeline.sfreq,
        signals.sound[samples],
    )
    return Spikes(fit, decimator, train[None].astype(np.float32))


def spike_train(
    shown: Array,
    timeline: Timeline,
    waveform: Array,
    onsets: Array,
    rate: Array,
    sound: Array,
) -> Array:
    """Give the posterior mean of the spikes in one signal, where that is ``sound``.

    They are likely near ``onsets``, and elsewhere come at ``rate`` for each sample.
    """
    change = timeline.diff(shown) * sound
    change = change.clip(-(limit := 20 * spread(change[sound | ~sound.any()])), limit)
    lags = [change[: len(change) - lag] @ change[lag:] for lag in range(_ORDER + 1)]
    lags = np.array(lags, float) + np.eye(_ORDER + 1)[0] * (_FLOOR * lags[0] + 1e-30)
    whitening = np.convolve(whitening_filter(lags), [1, -1])
    white = np.convolve(waveform, whitening)
    taps = np.correlate(white, whitening, "full") / (white @ white)
    sizes = timeline.map(
        lambda x: scipy.ndimage.correlate1d(x, taps, mode="nearest"), shown
    )
    noise = float(spread(sizes[sound | ~sound.any()])) ** 2 + 1e-30
    evidence = (sizes**2 / noise - (sizes - 1) ** 2 / (noise + _SIZES**2)) / 2
    evidence -= np.log1p(_SIZES**2 / noise) / 2
    likelihood = np.exp(30 * np.arcsinh(evidence / 30), dtype=float)  # never infinite
    likelihood *= sound & (sizes > 0) & (sizes < 1 + 8 * np.sqrt(noise + _SIZES**2))
    reach = timeline.samples(_JITTER)
    index = (onsets[:, None] + np.arange(-reach, reach + 1)).clip(0, len(shown) - 1)
    delays = np.full(index.shape[1], 1 / index.shape[1])
    for _ in range(4 if len(onsets) else 0):  # how exact the onsets are
        odds = _AT_SACCADES * delays * likelihood[index]
        delays = np.sum(odds / (1 + odds.sum(axis=1, keepdims=True)), axis=0) + 0.1
        delays /= delays.sum()
    prior = (
        rate
        + np.bincount(index.ravel(), np.tile(delays, len(index)), len(shown))
        * _AT_SACCADES
    )
    odds = prior * likelihood
    window = np.ones(2 * timeline.samples(_APART) + 1)
    odds /= 1 + np.convolve(odds, window)[len(window) // 2 :][: len(odds)]
    odds *= 1 + (sizes - 1) * _SIZES**2 / (noise + _SIZES**2)
    return timeline.map(
        lambda x: scipy.ndimage.convolve1d(x, waveform, mode="constant"), odds
    )


def _cleaning(times: Array, flank: int) -> Array:
    """Give the matrix that cuts the flanks off, and subtracts what they predict."""
    nyquist = 0.5 / (times[1] - times[0])
    angles = 2 * np.pi * np.outer([f for f in MAINS if f < 0.98 * nyquist], times)
    design = np.vstack([times**0, times, np.cos(angles), np.sin(angles)])
    outer = np.r_[:flank, -flank:0]
    cleaning = np.eye(len(times))
    cleaning[outer] -= np.linalg.pinv(design[:, outer]) @ design
    return cleaning[:, flank:-flank]
