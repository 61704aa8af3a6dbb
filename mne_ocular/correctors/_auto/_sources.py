"""Tell the eyes' signal from the brain's within the ocular subspace."""

from collections.abc import Sequence

import numpy as np
import scipy

from ..._utils import Array
from ...numerics.decimator import Decimator
from ...numerics.pyramid import Pyramid, inpaint
from ...numerics.robust import capped, covariance, roots, spread, trimmed_covariance
from ...numerics.shrinkage import wiener_gains
from ...recording import Filter, Recording
from ._electrodes import Electrodes
from ._eyes import Eyes
from ._subspace import SLOW_CONTRAST, Subspace

RATE = 200.0  # Hz, the least at which the spike potential keeps its shape
_CROSSOVERS = (0.025, 0.005)  # s, of the Gaussians that part the beams near 8 and 35 Hz
_SCALES = (2.0, 0.5, 0.12, 0.03)  # s, over which background is carried into gaps
_DRIFT = 1.5  # s, of the Gaussian that takes what is slower for drift
_WINDOW = 1.2  # samples of a band, over which its local power is taken
_RHYTHMS = 4.9  # Hz; from this band up, the eyes show only at their events
# How many times the background's variance may still be brain signal
_DOUBT_AT_EVENTS = 1.1
_DOUBT_AFTER_GAZE = 2.5  # at saccades, when gaze has already taken the bulk
_DOUBT_ELSEWHERE = 2.0
_DOUBT_IN_RHYTHMS = 12.0
_NOISIEST_GAZE = 2.5  # times the background's variance
_ENOUGH = 15.0  # s, from which a recording gives its own noise levels

Levels = tuple[Array, Array]  # each band's frequency, and its noise covariance


class Sources:
    """The ocular sources, on ``decimator.coarse``.

    ``signals`` has shape (k, n_times). ``levels`` are measured, unless the recording
    is short and those of an earlier one are given.
    """

    def __init__(
        self,
        electrodes: Electrodes,
        eyes: Eyes,
        subspace: Subspace,
        levels: Levels | None = None,
    ) -> None:
        recording = electrodes.recording
        self.decimator = decimator = Decimator(recording.timeline, RATE)
        self._timeline = timeline = decimator.coarse
        self._pyramid = pyramid = Pyramid(timeline, 0.06)
        self._highpass = Filter(eyes.filter.highpass, eyes.filter.design)
        self._spoilt = decimator.any(~recording.usable)
        self._gaps = decimator.any(eyes.unseen)
        self._usable = [~mask for mask in pyramid.marked(self._spoilt)]
        blinks = decimator.any(recording.timeline.mask(eyes.blinks, 0.03, 0.05))
        moving = decimator.any(recording.timeline.mask(eyes.saccades, 0.015, 0.03))

        mixed, witnesses = self._project(electrodes, subspace)
        self.signals = np.zeros_like(mixed)
        near = _DOUBT_AT_EVENTS
        if len(eyes.terms):
            weights = subspace.beams[0] @ (eyes.weights.T / electrodes.scales)
            predicted = weights.astype(np.float32) @ decimator.down(
                eyes.terms, np.float32
            )
            predicted = self._trusted(predicted, mixed, subspace.background)
            if self._is_useful(predicted, mixed, subspace.background):
                self.signals += predicted
                mixed -= predicted
                near = _DOUBT_AFTER_GAZE
            del predicted
        for rows in (mixed, witnesses):
            self._centre(rows, recording)
        spikes = self._spikes(
            mixed, decimator.to_coarse(eyes.saccades[:, 0]), eyes.sizes
        )
        mixed -= spikes
        self.signals += spikes
        del spikes
        hidden = self._hidden(mixed)
        if levels is None or (~self._spoilt).sum() > _ENOUGH * timeline.sfreq:
            rest = mixed - self._highpass.apply(hidden.copy(), timeline)
            levels = self._measure(rest, witnesses, subspace, self._gaps | moving)
            del rest
        del witnesses
        self.levels = levels
        nearest = abs(np.log(pyramid.freqs[:, None] / levels[0])).argmin(axis=1)
        noise = levels[1][nearest]

        if self._gaps.any():
            # Slow background has been carried into the gaps, so less of it is left.
            left = noise * np.minimum(pyramid.freqs / 2, 1)[:, None, None]
            doubts = np.ones((len(noise), 2))
            hidden = self._shrink(
                hidden, left, blinks, doubts, pyramid.marked(self._gaps)
            )
            hidden *= self._taper(timeline.widen(self._gaps, 0.02))
            self._highpass.apply(hidden, timeline)
            mixed -= hidden
            self.signals += hidden
        del hidden
        far = np.where(pyramid.freqs < _RHYTHMS, _DOUBT_ELSEWHERE, _DOUBT_IN_RHYTHMS)
        doubts = np.column_stack([np.full(len(far), near), far])
        self.signals += self._shrink(mixed, noise, moving, doubts, self._usable)

    def _project(
        self, electrodes: Electrodes, subspace: Subspace
    ) -> tuple[Array, Array]:
        """Pass the electrodes through each band's beams, and the witnesses."""
        timeline = self._timeline
        filters = np.vstack([*subspace.beams, subspace.witnesses]) / electrodes.scales.T
        level = filters @ electrodes.outline.mean(axis=1, keepdims=True)
        rows = self.decimator.down(
            lambda a, b: filters @ electrodes.read(a, b) - level, np.float32
        )
        k = len(subspace.background)
        slow, middle, fast, witnesses = np.split(rows, [k, 2 * k, 3 * k])
        slow -= middle
        middle -= fast
        mixed = fast + timeline.smooth(middle, _CROSSOVERS[1])
        mixed += timeline.smooth(slow, _CROSSOVERS[0])
        return mixed, witnesses.copy()

    def _trusted(self, predicted: Array, mixed: Array, background: Array) -> Array:
        """Scale what gaze predicts in each band and direction to fit the electrodes.

        That turns a tracker down where it is noisy, and up where it is sluggish.
        """
        pyramid, unknown = self._pyramid, self._gaps | self._spoilt
        mix, unmix = _main_axes(predicted, background)
        bands = pyramid.split(unmix @ predicted)
        errors = pyramid.split(
            self._timeline.bridge(unmix @ (mixed - predicted), unknown)
        )
        for band, error, mask in zip(
            bands, errors, pyramid.marked(~unknown), strict=True
        ):
            x, y = band[:, mask], error[:, mask]
            products, power = x * y, np.sum(x * x, axis=1) + 1e-20
            change = products.sum(axis=1) / power
            chance = 9 * np.sum(products**2, axis=1) / power**2
            change *= (1 - chance / (change**2 + 1e-20)).clip(0)
            band *= change.clip(-1, 1)[:, None]
        return predicted + mix @ pyramid.join(bands)

    def _is_useful(self, predicted: Array, mixed: Array, background: Array) -> bool:
        """Tell whether gaze errs, on some axis, by little more than the beams do.

        Beside several EOG electrodes, a noisy tracker would only add its noise.
        """
        timeline, (half, width) = self._timeline, SLOW_CONTRAST
        unmix = _main_axes(predicted, background)[1]
        error = timeline.smooth(unmix @ mixed - unmix @ predicted, width)
        contrast = error - timeline.shift(error, timeline.samples(2 * half))
        known = ~timeline.widen(self._gaps | self._spoilt, 2 * half)
        if not known.any():
            return True
        return bool(spread(contrast[:, known][:, ::4]).min() ** 2 < _NOISIEST_GAZE)

    def _centre(self, rows: Array, recording: Recording) -> None:
        """Take out, in place, the drift or each run's level, which are to stay."""
        timeline, known = self._timeline, ~(self._gaps | self._spoilt)
        if recording.survey.drifts:
            bridged = timeline.bridge(rows, ~known)
            # Smoothing mirrors the ends, which bends a slope; so smooth around one.
            straight = (
                timeline.map(scipy.signal.detrend, bridged) if len(rows) else rows
            )
            rows -= bridged - straight + timeline.smooth(straight, _DRIFT)
            return
        whole = [(0, timeline.n_times)]
        for start, stop in timeline.segments if recording.kind == "raw" else whole:
            if (part := known[start:stop]).any():
                rows[:, start:stop] -= rows[:, start:stop].mean(
                    1, keepdims=True, where=part
                )

    def _spikes(self, mixed: Array, onsets: Array, sizes: Array) -> Array:
        """Fit the waveform that saccades of each size start with."""
        timeline = self._timeline
        lags = np.arange(-timeline.samples(0.02), timeline.samples(0.03) + 1)
        index = onsets[:, None] + lags
        first, last = timeline.edges.searchsorted(index[:, [0, -1]].T, "right")
        whole = (first == last) & ~(self._spoilt | self._gaps)[onsets]
        index, sizes = index[whole], sizes[whole]
        result = np.zeros_like(mixed)
        if len(index) > 15 * sizes.shape[1]:
            parts = mixed[:, index]
            ends = parts[..., :2].mean(axis=-1), parts[..., -2:].mean(axis=-1)
            parts -= np.linspace(*ends, len(lags), axis=-1)
            taper = scipy.signal.windows.tukey(len(lags) + 2, 0.3)[1:-1]
            fitted = sizes @ (np.linalg.pinv(sizes) @ parts) * taper
            for row, part in zip(result, fitted, strict=True):
                row[:] = np.bincount(index.ravel(), part.ravel(), len(row))
        return result

    def _hidden(self, mixed: Array) -> Array:
        """Give what departs, in the gaps, from the background that surrounds them.

        A high-pass has spread part of that around the gaps, so it is put back first.
        """
        hidden = np.zeros_like(mixed)
        if not self._gaps.any():
            return hidden
        slow = Decimator(self._timeline, 50.0)
        timeline, taper = slow.coarse, self._taper(self._gaps)
        seen, unknown = (
            slow.down(mixed, np.float32),
            slow.any(self._gaps | self._spoilt),
        )
        inside = slow.down(taper[None], np.float32)
        lobes = np.zeros_like(seen)
        background = inpaint(seen, unknown, timeline, _SCALES)
        cutoff = self._highpass.highpass
        for _ in range(0 if not cutoff else 2 if cutoff < 0.2 else 5):
            part = (seen + lobes - background) * inside
            lobes = part - self._highpass.apply(part.copy(), timeline)
            background = inpaint(seen + lobes, unknown, timeline, _SCALES)
        hidden = slow.up(lobes - background)
        hidden += mixed
        hidden *= taper
        return hidden

    def _taper(self, mask: Array) -> Array:
        return self._timeline.smooth(mask.astype(np.float32), 0.008)

    def _measure(
        self, rest: Array, witnesses: Array, subspace: Subspace, busy: Array
    ) -> Levels:
        """Measure the background in each band.

        Slow bands are never free of the eyes. There the witnesses give the shape of
        the background's spectrum, and what exceeds it counts as ocular.
        """
        pyramid, k = self._pyramid, len(rest)
        white = roots(subspace.background)[1]
        noise = []
        for freq, timeline, band, mask, usable in zip(
            pyramid.freqs,
            pyramid.timelines,
            pyramid.split(np.vstack([rest, witnesses])),
            pyramid.marked(busy),
            self._usable,
            strict=True,
        ):
            usable = usable if usable.sum() > 4 else np.ones_like(usable)
            quiet = usable & ~timeline.widen(mask, 2 / timeline.sfreq)
            enough = quiet.sum() > max(0.15 * usable.sum(), 30)
            cov = trimmed_covariance(band[:k, quiet if enough else usable])
            if freq < 12:
                if len(witnesses):
                    level = np.median(np.mean(band[k:, usable] ** 2, axis=1))
                else:
                    level = np.linalg.eigvalsh(white @ cov @ white.T)[0]
                cov = capped(cov, 1.3 * max(level, 1e-12) * subspace.background)
            noise.append(cov)
        return pyramid.freqs, np.array(noise)

    def _shrink(
        self,
        data: Array,
        noise: Array,
        events: Array,
        doubts: Array,
        counted: Sequence[Array],
    ) -> Array:
        """Keep what stands out from the noise, band by band.

        Samples near events and the others each get their own directions and prior,
        learnt from the ``counted`` ones, and their own column of ``doubts``.
        """
        pyramid = self._pyramid
        bands = pyramid.split(data)
        for rank, mask in enumerate(pyramid.marked(events)):
            timeline, band = pyramid.timelines[rank], bands[rank]
            mix, white = roots(noise[rank])
            near = timeline.smooth(mask.astype(np.float32), 0.7 / timeline.sfreq)
            near = np.minimum(1.5 * near, 1)
            bands[rank] = np.zeros_like(band)
            for share, doubt in zip((near, 1 - near), doubts[rank], strict=True):
                weights = share * counted[rank]
                if weights.sum() < 1e-3:
                    continue
                axes = np.linalg.eigh(white @ ((band * weights) @ band.T) @ white.T)[1]
                parts = (axes.T @ white).astype(np.float32) @ band
                power = timeline.smooth(parts * parts, _WINDOW / timeline.sfreq)
                parts *= wiener_gains(power, weights, 2.2 * _WINDOW, doubt)
                parts *= share
                bands[rank] += (mix @ axes).astype(np.float32) @ parts
        return pyramid.join(bands)


def _main_axes(signals: Array, background: Array) -> tuple[Array, Array]:
    """Give the patterns and filters of the two directions that stand out most."""
    mix, white = roots(background)
    axes = np.linalg.eigh(white @ covariance(signals) @ white.T)[1][:, -2:]
    return (mix @ axes).astype(np.float32), (axes.T @ white).astype(np.float32)
