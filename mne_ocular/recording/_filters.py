"""The filters that a recording may have been through, offline and live."""

from dataclasses import dataclass, field, replace
from functools import cache

import mne
import numpy as np
import scipy

from .._utils import Array, check_option
from ..numerics.decimator import Decimator
from ..numerics.timeline import Timeline

# Design: (order of the Butterworth filter, number of passes). "fir" and "iir" are
# MNE's defaults, and "causal1" is an AC-coupled amplifier.
_BUTTERWORTH = {
    "iir": (4, 2),
    "iir2": (2, 2),
    "causal1": (1, 1),
    "causal2": (2, 1),
    "causal4": (4, 1),
}
SHORT = 10.0  # s; a shorter segment was cut from data that were filtered whole
_AROUND = 1.5  # s of signal that are made up on each side of a short segment
_FADE = 0.4  # s, the time constant with which they return to the segment's mean
_HIGHEST_LOWPASS = 0.39  # of the rate; above it MNE's transition band passes Nyquist
_HIGHEST_NOTCH = 0.48  # of the rate, likewise
_ABOVE_EYES = 100.0  # Hz; a low-pass from here up leaves ocular signal as it is
_HARMONICS = 5  # of the mains, that are notched
_NOTCH_QUALITY = 30.0  # of the live notch, which is thus about 2 Hz wide
_OVERSAMPLING = (
    40  # times the cutoff: the rate that serves for what a high-pass removes
)
DESIGNS = ("fir", *_BUTTERWORTH)


@dataclass(frozen=True)
class Filter:
    """A high-pass of some design, with a low-pass and a notch; zero means none.

    ``cropped`` tells, for the start and the end of each segment of one recording,
    whether the data went on beyond it when they were filtered.
    """

    highpass: float = 0.0
    design: str = "fir"
    lowpass: float = 0.0
    notch: float = 0.0
    cropped: tuple[tuple[bool, bool], ...] = field(
        default=(), compare=False, metadata={"saved": False}
    )

    @classmethod
    def declared(cls, info: mne.Info) -> "Filter":
        """Return what the info says, taking the design to be MNE's default."""
        lowpass = float(info["lowpass"] or 0)
        return cls(
            highpass=float(info["highpass"] or 0),
            lowpass=lowpass
            if lowpass < min(_HIGHEST_LOWPASS * info["sfreq"], _ABOVE_EYES)
            else 0.0,
        )

    def __post_init__(self) -> None:
        check_option("design", self.design, DESIGNS)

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
        if not (self and len(data)):
            return data

        def run(part: Array) -> Array:
            n_times = part.shape[-1]
            if n_times >= SHORT * timeline.sfreq:
                return self._run(part, timeline.sfreq)
            # What lay around the segment is unknown; guess a return to its mean.
            mean = part.mean(axis=-1, keepdims=True)
            part, pad = part - mean, timeline.samples(_AROUND)
            fade = np.exp(-np.arange(1, pad + 1) / (_FADE * timeline.sfreq))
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
            and self.highpass < timeline.sfreq / (2 * _OVERSAMPLING)
            and np.diff(timeline.edges).min() >= SHORT * timeline.sfreq
        ):
            ends = self.cropped or [(False, False)] * len(timeline.segments)
            for (start, stop), cropped in zip(timeline.segments, ends, strict=True):
                fir_highpass(
                    data[:, start:stop], timeline.sfreq, self.highpass, cropped
                )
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
                np.r_[scipy.signal.iirnotch(self.notch, _NOTCH_QUALITY, fs=sfreq)][None]
            )
        return np.vstack(sections) if sections else None

    def _run(self, data: Array, sfreq: float) -> Array:
        lowpass = self.lowpass if 0 < self.lowpass < _HIGHEST_LOWPASS * sfreq else None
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
        if 0 < self.notch < _HIGHEST_NOTCH * sfreq:
            lines = np.arange(
                self.notch,
                min(_HIGHEST_NOTCH * sfreq, (_HARMONICS + 0.5) * self.notch),
                self.notch,
            )
            data = mne.filter.notch_filter(data, sfreq, lines, verbose="error")
        return data


def fir_highpass(
    data: Array, sfreq: float, cutoff: float, cropped: tuple[bool, bool]
) -> None:
    """Apply MNE's default high-pass in place, finding what it removes at a low rate."""
    decimator = Decimator(
        Timeline(sfreq, np.array([0, data.shape[1]])), _OVERSAMPLING * cutoff
    )
    taps = _slow_taps(decimator.coarse.sfreq, cutoff)
    slow = decimator.down(data, data.dtype.type).astype(float)
    # MNE extends each end by its mirror image through the last sample, then by zeros.
    reach = min(len(taps) // 2, slow.shape[1] - 1)
    before = 2 * data[:, :1] - slow[:, reach:0:-1]
    after = 2 * data[:, -1:] - slow[:, -2 : -reach - 2 : -1]
    if any(cropped):  # what lay beyond is unknown; guess a return to the mean
        mean = slow.mean(axis=1, keepdims=True)
        fade = np.exp(-np.arange(1, reach + 1) / (_FADE * decimator.coarse.sfreq))
        before = mean + (slow[:, :1] - mean) * fade[::-1] if cropped[0] else before
        after = mean + (slow[:, -1:] - mean) * fade if cropped[1] else after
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
    half = round(3 * SHORT * sfreq)
    return filter._run(scipy.signal.unit_impulse(2 * half + 1, half), sfreq)


def highpass_response(design: str, cutoffs: Array, freqs: Array) -> Array:
    """Return the high-passes' responses, shape (n_cutoffs, n_freqs)."""
    if not cutoffs.all():
        return np.ones((len(cutoffs), len(freqs)), complex)
    ratio = freqs / cutoffs[:, None]
    if design == "fir":
        return np.interp(ratio, *_fir_response(), right=1.0).astype(complex)
    order, passes = _BUTTERWORTH[design]
    if passes == 2:
        return 1 / (1 + ratio ** (-2 * order)) + 0j
    return 1 / np.polyval(np.poly(scipy.signal.buttap(order)[1]), -1j / ratio)


@cache
def _fir_response() -> tuple[Array, Array]:
    """Return the shape of MNE's FIR high-pass, the same at any cutoff up to 2 Hz."""
    taps = mne.filter.create_filter(None, 32.0, 1.0, None, verbose="error")
    return scipy.fft.rfftfreq(2048, 1 / 32), abs(scipy.fft.rfft(taps, 2048))
