"""One pass over the electrodes, for their levels, sizes, drift and bursts."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy

from .._utils import Array
from ..numerics.faults import RATE
from ..numerics.rows import by_rows
from ..numerics.timeline import Bins, Timeline

BLOCK_VALUES = 2**18  # 2 MB, so that a block stays in the processor's cache
ROUNDING = 1e-4  # relative amplitude; single-precision files stay below it
NOT_IN_VOLTS = ("mag", "grad", "ref_meg", "csd")
_WINDOW = 8  # samples of the downsampled copy over which peak-to-peak is taken
_BURST_RATIO = 25.0  # times the channel's median peak-to-peak
_BURST_VOLTS = 1.5e-3  # no eye gives this much, however quiet the channel
_OTHER_UNIT = 50.0  # times its type's size; such a channel has a scale of its own
_DRIFT_SIGMA = 1.5  # s; half amplitude at 0.125 Hz
_BURST_MARGIN = 0.5  # s beside a burst, in which filters and amplifiers recover
_DRIFT_SPAN = 4 * _DRIFT_SIGMA  # s; in a shorter segment drift shows only as a slope
_DRIFT_RATIO = 2.0  # slow RMS over mean peak-to-peak, from which a channel drifts
_SLOPE_RATIO = 0.15  # the same for the slope within epochs
_SLOPE_EPOCHS = 5.0  # epochs, the Gaussian's width, over which a slope is steady
_SAMPLED = 2048  # sample-to-sample changes that are kept, to tell the data's rank
_SAMPLED_EACH = 8  # of those for each channel, if that is more


class Survey:
    """What one pass over the electrodes shows.

    ``downsampled`` holds the mean of each channel in bins of about 1/16 s, which start
    at the samples ``bin_starts`` and make up ``timeline``. ``excluded`` marks the bins
    with a sample that is not ``usable``. ``peak_to_peak`` is each channel's median over
    half seconds.
    """

    def __init__(
        self,
        read: Callable[[Sequence[str], int, int], Array],
        timeline: Timeline,
        names: Sequence[str],
        types: Sequence[str],
        unmarked: Array,
    ) -> None:
        self.fine = timeline
        self.names = tuple(names)
        self._row = {name: row for row, name in enumerate(names)}
        self._types = np.array(
            [kind if kind in NOT_IN_VOLTS else "V" for kind in types]
        )
        self.in_volts = self._types == "V"
        self._bins = bins = Bins(timeline, 1 / RATE)
        step = bins.step
        window = step * _WINDOW
        blocks = list(
            timeline.blocks(max(BLOCK_VALUES // len(names) // window, 4) * window)
        )
        self.bin_starts, self._counts = bins.bounds[:-1], np.diff(bins.bounds)
        self.timeline = bins.timeline
        starts = np.concatenate([np.arange(a, b, window) for a, b in blocks])
        self.downsampled = np.empty((len(names), len(self.bin_starts)))
        size = np.empty((len(names), len(starts)))
        stride = max(timeline.n_times // max(_SAMPLED, _SAMPLED_EACH * len(names)), 1)
        steps = []
        for start, stop in blocks:
            data = read(names, start, stop)
            if not np.isfinite(sums := _sums(data, step)).all():
                _refuse_nan(data, names, start, timeline.sfreq)
            self.downsampled[:, bins.between(start, stop)] = sums
            cuts = np.arange(0, stop - start, window)
            highest = np.maximum.reduceat(data, cuts, axis=1)
            highest -= np.minimum.reduceat(data, cuts, axis=1)
            size[:, slice(*starts.searchsorted([start, stop]))] = highest
            steps.append(data[:, 1::stride] - data[:, :-1:stride])
        self.downsampled /= self._counts
        self._steps = np.hstack(steps)

        # Flat stretches, as where a recording was padded, say nothing about size.
        in_use = size.any(axis=0) | ~size.any()
        counted = in_use & np.logical_and.reduceat(unmarked, starts)
        counted |= in_use & ~counted.any()
        self.peak_to_peak = np.median(size[:, counted], axis=1)
        limit = np.maximum(
            _BURST_RATIO * self.peak_to_peak, _BURST_VOLTS * self.in_volts
        )
        burst = (size > limit[:, None])[self.peak_to_peak > 0].any(axis=0)
        calm = counted & ~burst
        self._mean_size = size[:, calm].sum(axis=1) / max(calm.sum(), 1)
        spans = np.column_stack([starts, np.r_[starts[1:], timeline.n_times]])
        self.bursts = timeline.mask(spans[burst], _BURST_MARGIN, _BURST_MARGIN)
        self.usable = unmarked & ~self.bursts
        self.excluded = self.any(~self.usable)

    def rows(self, names: Sequence[str]) -> list[int]:
        """Return the rows of ``downsampled`` that hold these channels."""
        return [self._row[name] for name in names]

    def of(self, names: Sequence[str]) -> Array:
        """Return these rows of ``downsampled``, to be read and not written."""
        return self.downsampled[sliced(np.array(self.rows(names), int))]

    def sample(self, names: Sequence[str]) -> Array:
        """Return sample-to-sample changes from all over the recording."""
        return self._steps[self.rows(names)]

    def level(self, names: Sequence[str]) -> Array:
        """Return each channel's mean over the usable samples, shape (n_names, 1)."""
        return self.usable_levels(names)[:, None]

    def usable_levels(self, names: Sequence[str]) -> Array:
        """Return each channel's mean over the usable samples, shape (n_names,)."""
        counted = ~self.excluded | self.excluded.all()
        return self.of(names) @ (counted / counted.sum())

    def scales(self, names: Sequence[str]) -> Array:
        """Return the typical size of each channel's type, shape (n_names, 1)."""
        scales = np.ones(len(self._types))
        for kind in set(self._types):
            alive = self.peak_to_peak[(self._types == kind) & (self.peak_to_peak > 0)]
            if len(alive):
                scales[self._types == kind] = np.median(alive)
        other = self.peak_to_peak > _OTHER_UNIT * scales
        return np.where(other, self.peak_to_peak, scales)[self.rows(names), None]

    def any(self, mask: Array) -> Array:
        """Mark the bins that hold a marked sample."""
        return self._bins.any(mask)

    def downsample(self, data: Array) -> Array:
        """Downsample other signals of shape (n, n_times) as the electrodes were."""
        return np.add.reduceat(data, self.bin_starts, axis=1) / self._counts

    @cached_property
    def drifts(self) -> bool:
        """Whether slow drift dwarfs the signal, as in a DC-coupled recording."""
        data, longest = self.downsampled, np.diff(self.timeline.edges).max()

        def most(ratio: float) -> bool:
            def size(rows: slice) -> Array:
                return (self._slow(data[rows]) - self.means(data[rows])).std(axis=1)

            return bool(
                np.mean(by_rows(size, len(data)) > ratio * self._mean_size) > 0.5
            )

        if longest < _DRIFT_SPAN * self.timeline.sfreq:
            # Epochs are too short to drift far, so judge by how steadily they slope.
            return most(_SLOPE_RATIO)
        # The slow part is no larger than the whole, which is much quicker to size.
        if (
            np.mean(data[:, ::_WINDOW].std(axis=1) > _DRIFT_RATIO * self._mean_size)
            <= 0.5
        ):
            return False
        return most(_DRIFT_RATIO)

    def centre(self, data: Array, names: Sequence[str] | None, start: int = 0) -> None:
        """Take the drift if there is any, else each segment's mean, out of data.

        Without names, the data are whole signals other than the electrodes.
        """
        stop = start + data.shape[1]
        if names is None:
            trend, rows = self._trend_of(self.downsample(data)), list(range(len(data)))
        else:
            trend, rows = self._trend, self.rows(names)
        first = int(self.fine.edges.searchsorted(start, "right")) - 1
        for index in range(first, int(self.fine.edges.searchsorted(stop))):
            a, b = self.fine.segments[index]
            i, j = self.timeline.segments[index]
            a, b = max(a, start), min(b, stop)
            part = data[:, a - start : b - start]
            if not self.drifts or j - i < 2:
                part -= trend[rows, i if self.drifts else index, None]
                continue
            step = self._counts[i]
            place = i + (np.arange(a, b) - self.bin_starts[i] - (step - 1) / 2) / step
            left = np.floor(place).astype(int).clip(i, j - 2)
            near = trend[rows, left[0] : left[-1] + 2]
            slope = np.diff(near)[:, left - left[0]]
            part -= near[:, left - left[0]] + (place - left) * slope

    @cached_property
    def _trend(self) -> Array:
        return self._trend_of(self.downsampled)

    def _trend_of(self, downsampled: Array) -> Array:
        """Return the drift in every bin if there is any, else each segment's mean."""
        part = self._slow if self.drifts else self._segment_means
        return by_rows(lambda rows: part(downsampled[rows]), len(downsampled))

    def means(self, downsampled: Array) -> Array:
        """Return each segment's mean over its usable bins, in every bin."""
        lengths = np.diff(self.timeline.edges)
        return np.repeat(self._segment_means(downsampled), lengths, axis=1)

    def _segment_means(self, downsampled: Array) -> Array:
        starts = self.timeline.edges[:-1]
        if len(starts) == 1:
            return (downsampled @ self._shares)[:, None]
        return np.add.reduceat(downsampled * self._shares, starts, axis=1)

    @cached_property
    def _shares(self) -> Array:
        """Each bin's share in the mean of its segment."""
        starts, lengths = self.timeline.edges[:-1], np.diff(self.timeline.edges)
        hopeless = np.repeat(np.logical_and.reduceat(self.excluded, starts), lengths)
        weights = self._counts * (~self.excluded | hopeless)
        return weights / np.repeat(np.add.reduceat(weights, starts), lengths)

    def _slow(self, downsampled: Array) -> Array:
        means = self.means(downsampled)
        centred = self.timeline.bridge(downsampled - means, self.excluded)
        lengths = np.diff(self.timeline.edges)
        if lengths.max() < _DRIFT_SPAN * self.timeline.sfreq:
            if lengths.min() < max(lengths.max(), 2):
                return means
            # Within one epoch a slope may be an eye movement; drift outlasts several.
            ramp = np.arange(lengths[0]) - (lengths[0] - 1) / 2
            slopes = (
                centred.reshape(len(centred), len(lengths), -1) @ ramp / (ramp @ ramp)
            )
            slopes = scipy.ndimage.gaussian_filter1d(slopes, _SLOPE_EPOCHS)
            return means + (slopes[..., None] * ramp).reshape(means.shape)
        # Smoothing mirrors the ends, which would bend a slope; so smooth around one.
        straight = self.timeline.map(scipy.signal.detrend, centred)
        slow = self.timeline.smooth(straight, _DRIFT_SIGMA)
        return means + centred - straight + slow


def sliced(rows: Array) -> Array | slice:
    """Turn consecutive rows into a slice, which is quicker and gives a view."""
    consecutive = len(rows) and (rows[1:] - rows[:-1] == 1).all()
    return slice(rows[0], rows[-1] + 1) if consecutive else rows


def _sums(data: Array, step: int) -> Array:
    """Sum each ``step`` samples; a product does it thrice as fast as ``reduceat``."""
    if data.shape[1] % step:
        return np.add.reduceat(data, np.arange(0, data.shape[1], step), axis=1)
    return (data.reshape(-1, step) @ np.ones(step)).reshape(len(data), -1)


def _refuse_nan(data: Array, names: Sequence[str], start: int, sfreq: float) -> None:
    broken = ~np.isfinite(data)
    culprits = [name for name, row in zip(names, broken, strict=True) if row.any()]
    time = (start + broken.any(axis=0).argmax()) / sfreq
    raise ValueError(
        f"There are NaN or infinite values in {', '.join(culprits)}, first at "
        f"{time:.2f} s into the data. Add the channel to info['bads'], crop or "
        "fill in those samples, or mark them with mne.preprocessing.annotate_nan."
        + (len(culprits) > 2)
        * (
            " Applying projectors, as Epochs do, spreads the NaN of lost gaze over all "
            "channels: correct the Raw first, or drop the gaze channels."
        )
    )
