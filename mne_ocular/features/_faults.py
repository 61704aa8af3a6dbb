"""Find where a channel shows what no other does, and predict it from the others there.

Volume conduction spreads every source, ocular or cortical, over several electrodes. A
pop, a glitch or a loose contact stays in one, and so cannot be predicted from the rest.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.robust import covariance, quantile, spread
from ..numerics.rows import by_rows
from ..numerics.timeline import Timeline

_RATE = 16.0  # Hz; the changes from one bin of this rate to the next are judged
_ONSET = 8.0  # standard deviations of the prediction error, from which a fault starts
_TAIL = 4.0  # those of the error over _TAIL_LAG, for as long as which it lasts
_TAIL_LAG = 0.25  # s
_MARGIN = 0.15  # s added at both ends of a fault
_LEAST = 4.0  # times a typical channel's changes; smaller errors do no harm
_UNSHARED = 2.0  # times the prediction that the error must be
_NOISIEST = 3.0  # times the median channel's error; more is not usual for any channel
_BEYOND_EYES = 100.0  # times its usual change, for a channel that alone sees the eyes
_FLAT = 0.04  # of the usual roughness, below which a channel has no signal
_NOISY = 6.0  # times that roughness; the eyes are never so rough for long
_LASTING = 0.5  # s for which either must hold
_MOSTLY = 0.4  # of the time
_OUTLIER = 30.0  # times the median bin's size; larger ones count as this large
_LOAD = 1e-3  # of the median variance, added to steady the regression
_EMPTY = 1e-7  # of the median variance: a direction that the reference has taken out


@dataclass(frozen=True, eq=False)
class Faults:
    """The bins of ``bins.coarse`` in which each channel fails, shape (n, n_bins).

    ``flat`` channels show nothing, and are among the ``failed``. ``precision`` is the
    inverse covariance of the channels' changes.
    """

    bins: Decimator
    failed: Array
    flat: Array
    precision: Array


def find_faults(data: Array, timeline: Timeline, alone: Array, alike: Array) -> Faults:
    """Find the faults in channels of shape (n, n_times).

    ``alone`` marks those that may see the eyes better than any other, and so fail only
    beyond any eye's size. ``alike`` marks those whose sizes can be compared.
    """
    bins = Decimator(timeline, _RATE)
    line = bins.coarse
    change = line.diff(bins.down(data, np.float32))
    usual = quantile(abs(change[:, :: max(line.n_times // 2048, 1)]), 0.68)
    flat, noisy = _out_of_contact(data, bins, alike)
    typical = np.where(alike, _median(usual[alike]), usual)[:, None]
    least = np.where(alone[:, None], _BEYOND_EYES, _LEAST) * typical
    failed = flat | noisy
    for _ in range(2):
        precision = _precision(np.where(failed, 0, change), failed)
        size = np.diag(precision)[:, None]
        weights = (precision / np.where(size > 0, size, np.inf)).astype(np.float32)
        error = weights @ change
        noise = spread(error)
        limit = np.where(alike, _NOISIEST * _median(noise[alike]), np.inf)
        floor = np.maximum(_ONSET * np.minimum(noise, limit)[:, None], least)
        found = flat | noisy
        for row in np.flatnonzero((abs(error) > floor).any(axis=1)):
            shared = scipy.ndimage.maximum_filter1d(abs(change[row] - error[row]), 3)
            onsets = abs(error[row]) > np.maximum(floor[row], _UNSHARED * shared)
            if onsets.any():
                found[row] |= _with_tails(onsets, error[row], line)
        if (found == failed).all():
            break
        failed = found
    # What is left of a channel that fails so often is not to be trusted either.
    failed = failed | (np.mean(failed & ~flat.all(axis=0), axis=1) > _MOSTLY)[:, None]
    return Faults(bins, failed, flat, precision)


def repair(data: Array, faults: Faults) -> None:
    """Let each channel, while it fails, change as the others predict; in place.

    It goes on from where that leaves it, so an electrode that jumps to another level
    leaves no step.
    """
    timeline = faults.bins.fine
    rows = np.flatnonzero(faults.failed.any(axis=1) & ~faults.flat.all(axis=1))
    for start, stop in timeline.blocks(2**14) if len(rows) else ():
        if start in timeline.edges:
            offset, last = np.zeros((len(rows), 1), data.dtype), data[:, [start]]
        block = data[:, start:stop]
        failed = faults.failed[:, faults.bins.to_coarse(np.arange(start, stop))]
        index = np.flatnonzero(failed[rows].any(axis=0))
        change = block[:, index] - block[:, index - 1]
        change[:, index == 0] = block[:, :1] - last
        last = block[:, -1:].copy()
        error = np.zeros((len(rows), stop - start))
        wanted = _predicted(change, failed[:, index], faults.precision)
        error[:, index] = (change - wanted)[rows]
        error = offset + np.cumsum(error, axis=1)
        block[rows] -= error
        offset = error[:, -1:]


def _median(values: Array) -> float:
    return float(np.median(values[values > 0])) if values.any() else 0.0


def _out_of_contact(data: Array, bins: Decimator, alike: Array) -> tuple[Array, Array]:
    """Mark where a channel stays far smoother than usual, and far rougher."""
    line = bins.coarse
    index = bins.to_fine(np.arange(line.n_times)).clip(1, max(data.shape[1] - 2, 1))

    def second_difference(rows: slice) -> Array:
        before, at, after = (
            data[rows].take(index + lag, 1, mode="clip") for lag in (-1, 0, 1)
        )
        return abs(before + after - 2 * at)

    roughness = by_rows(second_difference, len(data))
    few = roughness[:, :: max(line.n_times // 2048, 1)]
    few = few[:, few.any(axis=0) | ~few.any()]  # a recording may be padded with zeros
    usual = quantile(few, 0.75)
    live = usual[alike & (usual > 0)]
    typical = np.where(alike, np.quantile(live, 0.3) if len(live) else 0.0, usual)
    limit = _FLAT * np.maximum(np.minimum(usual, typical), _FLAT * typical)
    width = line.samples(_LASTING) | 1
    found = []
    for marked, share in (
        (roughness <= limit[:, None], 1.0),
        (roughness > _NOISY * np.where(alike, typical, np.inf)[:, None], 0.5),
    ):
        mask = np.zeros_like(marked)
        for row in np.flatnonzero(np.count_nonzero(marked, axis=1) >= share * width):
            counts = scipy.ndimage.convolve1d(marked[row] * 1, np.ones(width, int))
            if (lasting := counts >= share * width).any():
                mask[row] = line.widen(lasting, _LASTING / 2 + _MARGIN)
        found.append(mask)
    return found[0], found[1]


def _precision(change: Array, failed: Array) -> Array:
    """Invert the covariance of the changes, within its rank and less the faults."""
    few = np.s_[:, :: max(change.shape[1] // 8192, 1)]
    change, failed = change[few], failed[few]
    size = np.linalg.norm(change, axis=0)
    weights = np.minimum(_OUTLIER * np.median(size) / (size + 1e-30), 1)
    sound = ~failed[failed.mean(axis=1) < 0.25].any(axis=0)
    variances, axes = np.linalg.eigh(
        covariance(change * weights, sound if sound.mean() > 0.25 else None)
    )
    level = _median(variances[variances > _EMPTY**2 * variances[-1]])
    kept = variances > _EMPTY * level
    return axes[:, kept] / (variances[kept] + _LOAD * level) @ axes[:, kept].T


def _predicted(change: Array, failed: Array, precision: Array) -> Array:
    """Replace failed values by their conditional mean."""
    result = change.astype(float)
    starts = np.flatnonzero(np.diff(failed, prepend=False).any(axis=0))
    for start, stop in zip(starts, np.r_[starts[1:], failed.shape[1]], strict=False):
        rows, part = np.flatnonzero(failed[:, start]), result[:, start:stop]
        inner = precision[np.ix_(rows, rows)]
        # What the others cannot predict, as when all fail at once, does not change.
        part[rows] = 0
        inner += _LOAD * np.diag(np.diag(inner)) + 1e-30 * np.eye(len(rows))
        part[rows] = -np.linalg.solve(inner, precision[rows] @ part)
    return result


def _with_tails(onsets: Array, error: Array, line: Timeline) -> Array:
    """Extend faults for as long as the slower error stays large."""
    level, lag = np.cumsum(error, dtype=float), line.samples(_TAIL_LAG / 2)
    slow = line.shift(level, -lag) - line.shift(level, lag)
    spans = line.spans(line.widen(onsets | (abs(slow) > _TAIL * spread(slow)), _MARGIN))
    first, last = np.flatnonzero(onsets).searchsorted(spans).T
    return line.mask(spans[last > first])
