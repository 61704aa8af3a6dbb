"""Dynamic time warping, with one path for each channel and all channels at once."""

from collections.abc import Sequence

import numpy as np

from .._utils import Array


def warping_paths(x: Array, y: Array, max_shift: int) -> tuple[Array, Array]:
    """Find, for each channel, the cheapest matching of two signals' samples.

    A path runs from the first pair of samples to the last in steps of (1, 1),
    (1, 0) or (0, 1), keeps ``|i - j| <= max_shift`` (Sakoe and Chiba, 1978), and
    minimises the sum of ``|x[i] - y[j]|`` over its pairs and the features.

    Parameters
    ----------
    x, y : ndarray, shape (n_features, n_channels, n_times)
        The signals.
    max_shift : int
        The largest distance between matched samples.

    Returns
    -------
    i, j : ndarray of int, shape (n_channels, n_steps)
        The matched samples of ``x`` and ``y``. Paths shorter than the longest
        begin with repeats of (0, 0).
    """
    _, n_channels, n_times = x.shape
    last = n_times - 1
    # Cells with the same i + j do not depend on each other, so each such diagonal
    # is one array operation. With y reversed, both of its slices run forwards.
    x = np.ascontiguousarray(x.transpose(0, 2, 1))
    y = np.ascontiguousarray(y.transpose(0, 2, 1)[:, ::-1])
    diagonals = np.arange(2 * last + 1)
    starts = np.maximum((diagonals - max_shift + 1) // 2, diagonals - last).clip(0)
    stops = np.minimum((diagonals + max_shift) // 2, diagonals).clip(max=last) + 1

    # Whether the best step into a cell moved in one signal only, and if so in x.
    single = np.zeros((len(diagonals), (stops - starts).max(), n_channels), bool)
    in_x = np.zeros_like(single)
    # The least total cost on three diagonals in turn; row i + 1 holds sample i.
    older, previous, current = np.full((3, n_times + 2, n_channels), np.inf)
    older[0] = 0.0
    for diagonal, (start, stop) in enumerate(
        zip(starts.tolist(), stops.tolist(), strict=True)
    ):
        offset = last - diagonal
        cost = np.abs(x[:, start:stop] - y[:, offset + start : offset + stop]).sum(0)
        by_x, by_y = previous[start:stop], previous[start + 1 : stop + 1]
        by_one, by_both = np.minimum(by_x, by_y), older[start:stop]
        in_x[diagonal, : stop - start] = by_x < by_y
        single[diagonal, : stop - start] = by_one < by_both
        current[start + 1 : stop + 1] = cost + np.minimum(by_one, by_both)
        current[start] = current[stop + 1] = np.inf
        older, previous, current = previous, current, older

    channels = np.arange(n_channels)
    i = j = np.full(n_channels, last)
    path = [(i, j)]
    while (reached := i + j).any():
        cell = reached, i - starts[reached], channels
        both, moved_x = ~single[cell], in_x[cell]
        i = np.maximum(i - (both | moved_x), 0)
        j = np.maximum(j - (both | ~moved_x), 0)
        path.append((i, j))
    i, j = np.array(path[::-1]).transpose(1, 2, 0)
    return i, j


def with_derivatives(signals: Array, *, balance: bool) -> Array:
    """Stack signals with their first and second derivatives per sample.

    Parameters
    ----------
    signals : ndarray, shape (n_signals, n_channels, n_times)
        The signals that will be compared, of two samples or more.
    balance : bool
        Whether to scale the three features of each channel to the same spread,
        so that none dominates the distance whatever the sampling rate.

    Returns
    -------
    features : ndarray, shape (n_signals, 3, n_channels, n_times)
        Value, slope and curvature.
    """
    slope = np.gradient(signals, axis=-1)
    features = np.stack([signals, slope, np.gradient(slope, axis=-1)], axis=1)
    if balance:
        spread = features.std(axis=(0, -1), keepdims=True)
        features = features / np.where(spread > 0, spread, 1.0)
    return features


def double_mean(x: Array, y: Array, i: Array, j: Array, weight: float) -> Array:
    """Average matched samples in both value and time, and resample the result.

    Parameters
    ----------
    x, y : ndarray, shape (n_channels, n_times)
        The signals.
    i, j : ndarray of int, shape (n_channels, n_steps)
        Their warping paths.
    weight : float
        The share of ``y`` in the mean, between 0 and 1.

    Returns
    -------
    mean : ndarray, shape (n_channels, n_times)
        The mean on the inputs' time axis.
    """
    n_channels, n_times = x.shape
    rows = np.arange(n_channels)[:, np.newaxis]
    values = x[rows, i] + weight * (y[rows, j] - x[rows, i])
    # Channels laid end to end need only one interpolation.
    times = i + weight * (j - i) + n_times * rows
    return np.interp(np.arange(x.size), times.ravel(), values.ravel()).reshape(x.shape)


def warp_mean(
    scales: Array, spans: Sequence[slice], max_shifts: Sequence[int], *, balance: bool
) -> Array:
    """Average signals by double means over a binary tree, each with equal weight.

    Each scale has its own path, found on the sum of that scale and those before it.

    Parameters
    ----------
    scales : ndarray, shape (n_signals, n_scales, n_channels, n_times)
        Additive parts of the signals, coarsest first. Neighbouring signals are
        merged first.
    spans : sequence of slice
        For each scale, the samples to align. The others get a plain mean.
    max_shifts : sequence of int
        For each scale, the largest distance between matched samples in one merge.
    balance : bool
        See :func:`with_derivatives`.

    Returns
    -------
    mean : ndarray, shape (n_scales, n_channels, n_times)
        The warped mean of each scale.
    """
    if len(scales) == 1:
        return scales[0]
    half = len(scales) // 2
    weight = 1 - half / len(scales)
    x = warp_mean(scales[:half], spans, max_shifts, balance=balance)
    y = warp_mean(scales[half:], spans, max_shifts, balance=balance)
    mean = x + weight * (y - x)
    guides = np.zeros((2, *x.shape[1:]))
    for scale, (span, max_shift) in enumerate(zip(spans, max_shifts, strict=True)):
        guides[0] += x[scale]
        guides[1] += y[scale]
        if guides[..., span].shape[-1] < 3:  # Both ends are pinned: nothing can move.
            continue
        features = with_derivatives(guides[..., span], balance=balance)
        i, j = warping_paths(features[0], features[1], max_shift)
        part = scale, slice(None), span
        mean[part] = double_mean(x[part], y[part], i, j, weight)
    return mean
