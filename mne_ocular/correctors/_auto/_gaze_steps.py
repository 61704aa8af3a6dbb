"""Estimate where the eyes point: a position that holds still between sparse steps.

On each axis the state is a random walk, whose step variance is large in a saccade and
nearly zero otherwise. Those variances are estimated along with the walk.
"""

from functools import partial

import numpy as np
import scipy

from ..._utils import Array
from ...numerics.correlation import correlate, pad
from ...numerics.random_walk import smooth_walk
from ...numerics.timeline import Timeline

_EDGE = 0.008  # s, the Gaussian width of a small saccade's velocity
_TAPER = 0.1  # s, of the Gaussian that shortens the matched filter to one fixation
_APART = 0.13  # s within which there is one saccade at most
_FAINT = 4.0  # the least variance of the steps on a further axis, over the background's
_UNLIKELY = 0.05  # the probability of a step, below which there is none
_NOISIER = 1.15  # a step's error, over what a steady background would give
_CERTAIN = 5.0  # the log-likelihood ratio beyond which more adds little
_USUAL = 20.0  # the variance of a step over the background's, until some have been seen
_SPREAD = 0.012  # s over which a step's variance is spread
_REWEIGHT = 1.8  # a step's variance over its smoothed square in the last estimate


def step_variances(
    signals: Array,
    timeline: Timeline,
    whitening: Array,
    leakage: Array,
    prior: Array,
    hidden: Array,
    horizontal: Array,
) -> tuple[Array, Array]:
    """Give the variance of each sample's step, and of one hidden by a blink.

    A matched filter gives the likelihood of a step at each sample, whose ``prior``
    odds are known. ``leakage`` is the factor by which the background is raised.
    ``hidden`` marks the blinks, in which only a ``horizontal`` axis can show a step.
    """
    sizes, noise = map(
        np.array,
        zip(*map(partial(_matched, timeline), signals, whitening), strict=True),
    )
    masked = timeline.widen(hidden, _APART / 2)
    noise = _NOISIER * noise[:, None].astype(np.float32)
    scores = (sizes / noise) ** 2 / leakage
    scores *= ~(masked & ~horizontal[:, None])
    width = timeline.samples(_APART) | 1
    total = scores.sum(axis=0)
    peaks = np.flatnonzero(total == scipy.ndimage.maximum_filter1d(total, width))
    likely = _summed(prior, width)[peaks].clip(max=1) ** 2
    usual = (scores[:, peaks] @ likely + _USUAL) / (likely.sum() + 1) - 1
    usual = usual[:, None].clip(0.05).astype(np.float32)
    share = usual / (1 + usual)
    evidence = (share * scores - np.log1p(usual)).sum(axis=0, dtype=float) / 2
    odds = prior * np.exp(_CERTAIN * np.arcsinh(evidence / _CERTAIN))
    posterior = odds / (1 + _summed(odds, width))
    # Many faint chances of a step would add up, and let the position follow any wave.
    posterior /= 1 + (_UNLIKELY / (_summed(posterior, width) + 1e-30)) ** 2
    # The squared height, halfway between what this step shows and what is usual
    heights = posterior.astype(np.float32) * share * (scores + usual) / 2 * noise**2
    unseen = np.float32(posterior.mean()) * usual * noise**2
    moves = horizontal | (np.arange(len(usual)) == 0) | (usual[:, 0] > _FAINT)
    heights, unseen = heights * moves[:, None], unseen * moves[:, None]
    return timeline.smooth(heights, _SPREAD), unseen * (hidden & ~horizontal[:, None])


def follow_steps(
    signal: Array,
    timeline: Timeline,
    whitening: Array,
    variances: Array,
    drift: float,
    weights: Array,
) -> tuple[Array, Array]:
    """Give one axis's position, and the position together with the slow background.

    Both are random walks, so their sum is smoothed as one, and each step is then
    shared out in proportion to their variances.
    """
    total = variances.astype(float) + drift
    total[timeline.edges[:-1]] = np.inf
    both = smooth_walk(signal, whitening, weights, total)
    position = np.cumsum(timeline.diff(both) * variances / total)
    return position, both


def reweighted(position: Array, timeline: Timeline) -> Array:
    """Give the step variances that an estimate of the position implies."""
    return _REWEIGHT * timeline.smooth(timeline.diff(position), _SPREAD) ** 2


def _summed(values: Array, width: int) -> Array:
    """Sum around each sample. A running sum would lose small values after large."""
    return scipy.ndimage.convolve1d(values, np.ones(width), mode="constant")


def _matched(
    timeline: Timeline, signal: Array, whitening: Array
) -> tuple[Array, float]:
    """Estimate the height of a step just before each sample, and its error."""
    reach, order = timeline.samples(2.5 * _TAPER), len(whitening) - 1
    times = (np.arange(-reach - order, reach + order + 1) + 0.5) / timeline.sfreq
    step = scipy.special.erf(times / _EDGE / np.sqrt(2)) / 2
    taps = np.convolve(step, np.convolve(whitening, whitening[::-1]), "valid")
    times, step = times[order:-order], step[order:-order]
    taper = np.exp(-0.5 * (times / _TAPER) ** 2)
    taps = taper * (taps - taps @ taper / taper.sum())
    taps = (taps / (taps @ step))[:, None]
    sizes = timeline.map(
        lambda x: correlate(pad(x, reach, reach, "edge"), taps, 1), signal
    )
    gains = np.fft.rfft(taps[:, 0], 256) / np.fft.rfft(whitening, 256)
    return sizes, float(np.sqrt(np.mean(abs(gains) ** 2)))
