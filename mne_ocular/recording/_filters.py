"""Find the filter that the EEG had and the references lacked, and give it to them.

``raw.filter`` skips EOG and gaze, and an AC-coupled amplifier may leave no note in
the info, so the filter is identified from the signals.
"""

from dataclasses import dataclass, replace
from functools import cache

import mne
import numpy as np
import scipy

from .._utils import Array
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline, missing
from ._recording import Recording

# Design: (order of the Butterworth filter, number of passes). "fir" and "iir" are
# MNE's defaults, and "causal1" is an AC-coupled amplifier.
_BUTTERWORTH = {
    "iir": (4, 2),
    "iir2": (2, 2),
    "causal1": (1, 1),
    "causal2": (2, 1),
    "causal4": (4, 1),
}
_CUTOFFS = np.geomspace(0.01, 3.0, 100)
_SHORT = 10.0  # s; a shorter segment was cut from data that were filtered whole
_EVIDENCE = 10.0  # log-likelihood by which a filter must beat the expected one


@dataclass(frozen=True)
class Filter:
    """A high-pass of some design, with a low-pass and a notch; zero means none."""

    highpass: float = 0.0
    design: str = "fir"
    lowpass: float = 0.0
    notch: float = 0.0

    @classmethod
    def declared(cls, info: mne.Info) -> "Filter":
        """Return what the info says, taking the design to be MNE's default."""
        lowpass = float(info["lowpass"] or 0)
        return cls(
            highpass=float(info["highpass"] or 0),
            lowpass=lowpass if lowpass < min(0.39 * info["sfreq"], 100) else 0.0,
        )

    def __bool__(self) -> bool:
        return bool(self.highpass or self.lowpass or self.notch)

    def __str__(self) -> str:
        parts = (
            (self.highpass, f"high-pass ({self.design})"),
            (self.lowpass, "low-pass"),
            (self.notch, "notch"),
        )
        return ", ".join(f"{hz:.3g} Hz {name}" for hz, name in parts if hz) or "none"

    def apply(self, data: Array, timeline: Timeline) -> Array:
        """Filter signals of shape (n, n_times) in place, one at a time."""
        if not self:
            return data

        def run(part: Array) -> Array:
            n_times = part.shape[-1]
            if n_times >= _SHORT * timeline.sfreq:
                return self._run(part, timeline.sfreq)
            # What lay around the segment is unknown; guess a return to its mean.
            mean = part.mean(axis=-1, keepdims=True)
            part, pad = part - mean, timeline.samples(1.5)
            fade = np.exp(-np.arange(1, pad + 1) / (0.4 * timeline.sfreq))
            sides = part[..., :1] * fade[::-1], part, part[..., -1:] * fade
            kernel = _impulse_response(self, timeline.sfreq)
            middle = len(kernel) // 2
            kernel = kernel[middle - n_times - pad : middle + n_times + pad + 1]
            kernel = kernel.reshape((1,) * (part.ndim - 1) + (-1,))
            result = scipy.signal.fftconvolve(
                np.concatenate(sides, axis=-1), kernel, "same", axes=-1
            )[..., pad:-pad]
            return result if self.highpass else result + mean

        if (
            self.highpass
            and self.design == "fir"
            and self.highpass < timeline.sfreq / 80
            and np.diff(timeline.edges).min() >= _SHORT * timeline.sfreq
        ):
            for start, stop in timeline.segments:
                _fir_highpass(data[:, start:stop], timeline.sfreq, self.highpass)
            return replace(self, highpass=0.0).apply(data, timeline)
        for row in data:
            row[:] = timeline.map(run, row.astype(float))
        return data

    def causal(self, sfreq: float) -> Array | None:
        """Return second-order sections that do this filter's job live, if any."""
        sections = []
        if self.highpass:
            order, passes = _BUTTERWORTH.get(self.design, (1, 2))
            # No live signal has been through a zero-phase filter. A first-order
            # one at the half-amplitude point is the nearest that distorts little.
            cutoff = self.highpass / (2 if self.design == "fir" else 1)
            order = order if passes == 1 else 1
            sections.append(
                scipy.signal.butter(order, cutoff, "high", fs=sfreq, output="sos")
            )
        if 0 < self.notch < sfreq / 2:
            sections.append(
                np.r_[scipy.signal.iirnotch(self.notch, 30, fs=sfreq)][None]
            )
        return np.vstack(sections) if sections else None

    def _run(self, data: Array, sfreq: float) -> Array:
        lowpass = self.lowpass if 0 < self.lowpass < 0.39 * sfreq else None
        highpass = self.highpass if self.design == "fir" else 0
        if self.highpass and self.design in _BUTTERWORTH:
            order, passes = _BUTTERWORTH[self.design]
            if passes == 2:
                design = {"order": order, "ftype": "butter", "output": "sos"}
                data = mne.filter.filter_data(
                    data,
                    sfreq,
                    self.highpass,
                    None,
                    method="iir",
                    iir_params=design,
                    verbose="error",
                )
            else:
                sos = scipy.signal.butter(
                    order, self.highpass, "high", fs=sfreq, output="sos"
                )
                level = data[..., : round(sfreq)].mean(axis=-1, keepdims=True)
                data = scipy.signal.sosfilt(sos, data - level)
        if highpass or lowpass:
            data = mne.filter.filter_data(
                data, sfreq, highpass or None, lowpass, verbose="error"
            )
        if 0 < self.notch < 0.48 * sfreq:
            lines = np.arange(
                self.notch, min(0.48 * sfreq, 5.5 * self.notch), self.notch
            )
            data = mne.filter.notch_filter(data, sfreq, lines, verbose="error")
        return data


def _fir_highpass(data: Array, sfreq: float, cutoff: float) -> None:
    """Apply MNE's default high-pass in place, finding what it removes at a low rate."""
    decimator = Decimator(Timeline(sfreq, np.array([0, data.shape[1]])), 40 * cutoff)
    taps = _slow_taps(decimator.coarse.sfreq, cutoff)
    slow = decimator.down(data, data.dtype.type).astype(float)
    # MNE extends each end by its mirror image through the last sample, then by zeros.
    reach = min(len(taps) // 2, slow.shape[1] - 1)
    before = 2 * data[:, :1] - slow[:, reach:0:-1]
    after = 2 * data[:, -1:] - slow[:, -2 : -reach - 2 : -1]
    slow = scipy.signal.fftconvolve(
        np.hstack([before, slow, after]), taps[None], "same", axes=1
    )
    slow = slow[:, reach : reach + decimator.coarse.n_times].astype(data.dtype)
    for start, stop in decimator.fine.blocks(2**15):
        data[:, start:stop] -= decimator.up(slow, start, stop)


@cache
def _slow_taps(sfreq: float, cutoff: float) -> Array:
    taps = -mne.filter.create_filter(None, sfreq, cutoff, None, verbose="error")
    taps[len(taps) // 2] += 1
    return taps


@cache
def _impulse_response(filter: Filter, sfreq: float) -> Array:
    half = round(3 * _SHORT * sfreq)
    return filter._run(scipy.signal.unit_impulse(2 * half + 1, half), sfreq)


def identify_filter(
    recording: Recording, references: Array, expected: Filter, *, electrodes: bool
) -> Filter:
    """Find the filter that makes references of shape (n, n_times) match the targets.

    The expected filter stands unless the signals clearly speak for another. Gaps
    in the references are NaN. Electrodes, unlike gaze, may have been filtered with
    the targets, and are left as they are unless that would do real harm.
    """
    found = _identify_highpass(recording, references, expected, electrodes)
    return _identify_fast(recording, references, found) if electrodes else found


def _identify_highpass(
    recording: Recording, references: Array, expected: Filter, electrodes: bool
) -> Filter:
    """Maximise Whittle's likelihood of the best-coupled targets over the designs."""
    survey, names = recording.survey, recording.roles.targets
    timeline = survey.timeline
    outline = survey.cell_means(references)
    gaps = missing(outline)
    gaps = timeline.widen(gaps, 0.15) | survey.spoilt
    if (~gaps).sum() < _SHORT * timeline.sfreq:
        return expected
    targets = survey.outline[survey.rows(names)] / survey.scales(names)
    x, y = (timeline.diff(timeline.bridge(part, gaps)) for part in (outline, targets))
    x, y = _best_coupled(x, y)
    if not len(x):
        return expected

    length = int(np.median(np.diff(timeline.edges)))
    length = min(length, timeline.samples(400.0))
    starts = [
        s
        for a, b in timeline.segments
        for s in range(a, b - length + 1, max(length // 2, 1))
    ]
    if length < 12:
        return expected
    taper = scipy.signal.windows.tukey(length, 0.5)
    index = np.array(starts)[:, None] + np.arange(length)
    x, y = (scipy.fft.rfft(part[:, index] * taper)[..., 1:] for part in (x, y))
    freqs = scipy.fft.rfftfreq(length, 1 / timeline.sfreq)[1:]
    # Bins are narrow enough for a filter to be constant across each; the bands in
    # which the noise is taken as constant hold several bins.
    bins = np.unique(np.geomspace(1, freqs.searchsorted(5.0), 100).astype(int)) - 1
    counts = np.diff(bins)
    xx, yy, yx, centres = (
        np.add.reduceat(part, bins, axis=-1)[..., :-1]
        for part in (
            (abs(x) ** 2).sum(1),
            (abs(y) ** 2).sum(1),
            (y * x.conj()).sum(1),
            freqs,
        )
    )
    centres = centres / counts
    bands = np.arange(0, len(counts), 5 if len(starts) < 5 else 2)
    n_values = np.add.reduceat(counts, bands) * max(len(starts) / 2, 1) * 0.7

    declared = Filter.declared(recording.info).highpass
    cutoffs = np.unique(np.r_[_CUTOFFS, declared or 1.0])
    designs = ("fir", *_BUTTERWORTH)
    options = [(expected.highpass, expected.design), (0.0, "fir")]
    options += [(float(cutoff), design) for design in designs for cutoff in cutoffs]
    response = np.vstack(
        [
            _response(design, np.array([cutoff]), centres)
            for cutoff, design in options[:2]
        ]
        + [_response(design, cutoffs, centres) for design in designs]
    )[:, None]
    power = np.add.reduceat(abs(response) ** 2 * xx, bands, axis=-1)
    cross = np.add.reduceat((response.conj() * yx).real, bands, axis=-1)
    total = np.add.reduceat(yy, bands, axis=-1)
    left = np.broadcast_to(total, power.shape)
    for _ in range(4):
        weights = n_values / left
        gain = (weights * cross).sum(-1, keepdims=True) / (weights * power).sum(
            -1, keepdims=True
        )
        left = total - 2 * gain * cross + gain**2 * power + 1e-9 * total.mean()
    cost = (n_values * np.log(left)).sum(axis=(1, 2))
    # Undo the differencing, to see how much of the signal is at stake.
    at_stake = (left / centres[bands] ** 2).sum(axis=-1)

    # From the likeliest kind of filter to any at all, each must prove itself.
    stated = np.array([cutoff in (0, declared) for cutoff, _ in options])
    default = stated & np.array([design == "fir" for _, design in options])
    # Electrodes share brain signal, so their gain varies with frequency anyway. To have
    # had a filter, the targets must lack the slow power too.
    short = length < _SHORT * timeline.sfreq  # which shows little of any filter
    possible = _lacks_slow(xx, yy, abs(response[:, 0]) ** 2) | (not electrodes)
    stated &= possible | short
    best = 0
    for allowed, margin, evidence in (
        (default & stated, 0.0 if short else 1.1, 2.0 if short else _EVIDENCE),
        (stated, 0.0 if short else 1.1, 2.0 if short else _EVIDENCE),
        (possible, 1.5, _EVIDENCE),
    ):
        rival = int(np.where(allowed, cost, np.inf).argmin())
        matters = (at_stake[best] > margin * at_stake[rival]).any() or not electrodes
        if matters and cost[rival] < cost[best] - evidence:
            best = rival
    return replace(expected, highpass=options[best][0], design=options[best][1])


def _lacks_slow(xx: Array, yy: Array, gains: Array) -> Array:
    """Tell, for each filter, whether the targets are as weak as it would leave them."""
    stopped, passed = (gains < 0.06) * 1.0, (gains > 0.5) * 1.0
    seen = yy @ stopped.T * (xx @ passed.T)
    allowed = (xx @ (stopped * (2 * gains + 0.03)).T) * (yy @ passed.T)
    return (seen <= allowed).all(axis=0)


def _best_coupled(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the two strongest mixtures of y that x predicts, and the predictions."""
    weights = np.linalg.lstsq(x @ x.T, x @ y.T, rcond=1e-10)[0]
    values, vectors = np.linalg.eigh(weights.T @ (x @ x.T) @ weights)
    keep = vectors[:, values > 0.02 * values[-1]][:, -2:].T
    return (keep @ weights.T) @ x, keep @ y


def _response(design: str, cutoffs: Array, freqs: Array) -> Array:
    """Return the high-passes' responses, shape (n_cutoffs, n_freqs)."""
    if not cutoffs.all():
        return np.ones((len(cutoffs), len(freqs)), complex)
    ratio = freqs / cutoffs[:, None]
    if design == "fir":
        return np.interp(ratio, *_fir_response(), right=1.0).astype(complex)
    order, passes = _BUTTERWORTH[design]
    poles = scipy.signal.buttap(order)[1]
    response = 1 / np.prod(1 / (1j * ratio[..., None]) - poles, axis=-1)
    return response if passes == 1 else abs(response) ** 2 + 0j


@cache
def _fir_response() -> tuple[Array, Array]:
    """Return the shape of MNE's FIR high-pass, the same at any cutoff up to 2 Hz."""
    taps = mne.filter.create_filter(None, 32.0, 1.0, None, verbose="error")
    return scipy.fft.rfftfreq(2048, 1 / 32), abs(scipy.fft.rfft(taps, 2048))


def _identify_fast(recording: Recording, references: Array, found: Filter) -> Filter:
    """Add the low-pass and notch that the targets show and the references do not."""
    timeline = recording.timeline
    length = min(timeline.samples(1.0), int(np.median(np.diff(timeline.edges))))
    blocks = [(a, b) for a, b in timeline.blocks(length) if b - a == length]
    blocks = blocks[:: max(len(blocks) // 12, 1)]
    if len(blocks) < 4 or length < timeline.samples(0.5):
        return found
    names = recording.roles.frontal or recording.roles.targets[:4]
    data = np.stack(
        [
            np.vstack([recording.read(names, a, b), references[:, a:b]])
            for a, b in blocks
        ]
    )
    taper = scipy.signal.windows.blackmanharris(length)
    power = np.median(
        abs(scipy.fft.rfft(scipy.signal.detrend(data) * taper)) ** 2, axis=0
    )
    freqs = scipy.fft.rfftfreq(length, 1 / timeline.sfreq)
    ratio = power[len(names) :].mean(axis=0) / (
        power[: len(names)].mean(axis=0) + 1e-300
    )

    def excess(inside: Array, outside: Array) -> bool:
        return bool(
            inside.any() and np.median(ratio[inside]) > 20 * np.median(ratio[outside])
        )

    lowpass = Filter.declared(recording.info).lowpass
    stop = max(1.25 * lowpass, lowpass + 2) + 3
    if lowpass and not excess(
        (freqs > stop) & (freqs < 2 * stop),
        abs(freqs - 0.7 * lowpass) <= max(0.3 * lowpass, 1),
    ):
        lowpass = 0.0
    lines = [
        line
        for line in (50.0, 60.0)
        if excess(abs(freqs - line) <= 1, abs(abs(freqs - line) - 7) <= 2)
    ]
    return replace(found, lowpass=lowpass, notch=lines[0] if lines else 0.0)
