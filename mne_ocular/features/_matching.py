"""Find the filter that the EEG had and the references lacked.

``raw.filter`` skips EOG and gaze, and an AC-coupled amplifier may leave no note in
the info, so the filter is identified from the signals.
"""

from dataclasses import replace

import numpy as np
import scipy

from .._utils import MAINS, Array
from ..numerics.timeline import Timeline, missing
from ..recording import (
    DESIGNS,
    SHORT,
    Filter,
    Recording,
    fir_highpass,
    highpass_response,
)

_CUTOFFS = np.geomspace(0.01, 3.0, 100)  # Hz, of the high-passes that are tried
_EVIDENCE = 10.0  # log-likelihood by which a filter must beat the expected one
_EVIDENCE_IN_EPOCHS = 2.0  # the same for a stated filter, of which epochs show little
_STATED_GAIN = 1.1  # by which a stated filter must lower the EOG's residual power
_UNSTATED_GAIN = 1.5  # the same for any other filter
_GAP_MARGIN = 0.15  # s beside a gap in the references that are left out too
_LONGEST_WINDOW = 400.0  # s, four periods of the lowest cutoff
_SHORTEST_WINDOW = 12  # samples, below which a spectrum says nothing
_HIGHEST = 5.0  # Hz, up to which spectra are compared; no high-pass tried acts above
_BINS = 100  # log-spaced bins of a spectrum, at most
_INDEPENDENT = 0.7  # the share of a tapered spectrum's values that are independent
_REWEIGHTINGS = 4  # rounds of fitting the gain and the noise in turn
_STOPPED, _PASSED = 0.06, 0.5  # power gains that bound a stop band and a pass band
_LEAKAGE = 0.03  # power gain that the taper lets into a stop band
_WEAKEST_MIXTURE = 0.02  # of the strongest's predicted power
_FAST_WINDOWS = 12  # from which a low-pass or notch is told
_EXCESS = 20.0  # power ratio by which references must exceed targets in a stop band
_FALL = 30.0  # power ratio across a stated low-pass; brain signal alone falls by less
_SPECTRUM = 2.0  # s, of the windows that show that fall
_CHANNELS = 8  # about as many of the targets show it
_REACH = 0.5  # periods of the cutoff, for which a high-pass feels the end of the data
_CROPPED_GAIN = 1.05  # by which taking an end as cropped must lower the residual power


def stated_filter(recording: Recording) -> Filter:
    """Return the filter that the info states, less a low-pass that the targets lack.

    MNE gives a file with several filters, as EDF has for breathing, the narrowest band.
    """
    stated, timeline = Filter.declared(recording.info), recording.timeline
    length = min(timeline.samples(_SPECTRUM), int(np.median(np.diff(timeline.edges))))
    if not stated.lowpass or length < timeline.samples(0.5):
        return stated
    names = recording.roles.targets
    names = names[:: max(len(names) // _CHANNELS, 1)]
    data = [recording.read(names, *w) for w in _windows(timeline, length)]
    freqs, power = _spectrum(np.stack(data), timeline.sfreq)
    start = _stop_band(stated.lowpass)
    passed = (freqs > 0) & (
        abs(freqs - 0.8 * stated.lowpass) <= max(0.2 * stated.lowpass, freqs[1])
    )
    stopped = (freqs > start) & (freqs <= 1.2 * start + freqs[1])
    if not stopped.any():
        return stated
    high, low = (np.median(power[:, band], axis=1) for band in (passed, stopped))
    return (
        stated if np.mean(high >= _FALL * low) >= 0.5 else replace(stated, lowpass=0.0)
    )


def identify_filter(
    recording: Recording, references: Array, expected: Filter
) -> Filter:
    """Find the filter that makes references of shape (n, n_times) match the targets.

    The expected filter stands unless the signals clearly speak for another. Gaps
    in the references are NaN.
    """
    means = recording.survey.downsample(references)
    return _identify_slow(recording, means, expected, electrodes=False)


def identify_eog_filter(recording: Recording, expected: Filter) -> Filter:
    """Find the filter that makes the EOG match the targets.

    Electrodes, unlike gaze, may have been filtered with the targets, and are left as
    they are unless that would do real harm.
    """
    means = recording.survey.of(recording.roles.eog_channels)
    found = _identify_slow(recording, means, expected, electrodes=True)
    return _identify_fast(recording, found)


def _identify_slow(
    recording: Recording, means: Array, expected: Filter, *, electrodes: bool
) -> Filter:
    """Find the high-pass from the references' means in the survey's bins."""
    survey = recording.survey
    gaps = survey.timeline.widen(missing(means), _GAP_MARGIN) | survey.excluded
    if (~gaps).sum() < SHORT * survey.timeline.sfreq:
        return replace(expected, cropped=())
    x = survey.timeline.bridge(means, gaps)
    found = _identify_highpass(recording, x, gaps, expected, electrodes)
    if 0 < found.highpass <= _CUTOFFS[-1] and found.design == "fir":
        found = replace(found, cropped=_cropped_ends(recording, x, gaps, found))
    return found


def _cropped_ends(
    recording: Recording, x: Array, gaps: Array, found: Filter
) -> tuple[tuple[bool, bool], ...]:
    """Tell, for both ends of each segment, whether it was cut after the high-pass."""
    timeline = recording.survey.timeline
    if np.diff(timeline.edges).min() < SHORT * timeline.sfreq:
        return ()
    weights, mixtures = _best_coupled(recording, timeline.diff(x), gaps)
    y = mixtures @ recording.survey.of(recording.roles.targets)
    reach, ends = timeline.samples(_REACH / found.highpass), []
    for start, stop in timeline.segments:
        seen, power = ~gaps[start:stop], []
        for cropped in (False, True):
            predicted = weights @ x[:, start:stop]
            fir_highpass(predicted, timeline.sfreq, found.highpass, (cropped, cropped))
            error = y[:, start:stop] - predicted
            error = (error - np.median(error, axis=1, keepdims=True)) ** 2 * seen
            power.append(np.array([error[:, :reach].sum(), error[:, -reach:].sum()]))
        first, last = (power[0] > _CROPPED_GAIN * power[1]).tolist()
        ends.append((first, last))
    return tuple(ends)


def _identify_highpass(
    recording: Recording, x: Array, gaps: Array, expected: Filter, electrodes: bool
) -> Filter:
    """Maximise Whittle's likelihood of the best-coupled targets over the designs."""
    timeline = recording.survey.timeline
    x = timeline.diff(x)
    weights, mixtures = _best_coupled(recording, x, gaps)
    x, y = weights @ x, mixtures @ recording.survey.of(recording.roles.targets)
    y = timeline.diff(timeline.bridge(y, gaps))
    if not len(x):
        return expected

    length = int(np.median(np.diff(timeline.edges)))
    length = min(length, timeline.samples(_LONGEST_WINDOW))
    starts = [
        s
        for a, b in timeline.segments
        for s in range(a, b - length + 1, max(length // 2, 1))
    ]
    if length < _SHORTEST_WINDOW:
        return expected
    taper = scipy.signal.windows.tukey(length, 0.5)
    index = np.array(starts)[:, None] + np.arange(length)
    x, y = (scipy.fft.rfft(part[:, index] * taper)[..., 1:] for part in (x, y))
    freqs = scipy.fft.rfftfreq(length, 1 / timeline.sfreq)[1:]
    # Bins are narrow enough for a filter to be constant across each; the bands in
    # which the noise is taken as constant hold several bins.
    bins = (
        np.unique(np.geomspace(1, freqs.searchsorted(_HIGHEST), _BINS).astype(int)) - 1
    )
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
    n_values = np.add.reduceat(counts, bands) * max(len(starts) / 2, 1) * _INDEPENDENT

    declared = Filter.declared(recording.info).highpass
    cutoffs = np.unique(np.r_[_CUTOFFS, declared or 1.0])
    options = [(expected.highpass, expected.design), (0.0, "fir")]
    options += [(float(cutoff), design) for design in DESIGNS for cutoff in cutoffs]
    response = np.vstack(
        [
            highpass_response(design, np.array([cutoff]), centres)
            for cutoff, design in options[:2]
        ]
        + [highpass_response(design, cutoffs, centres) for design in DESIGNS]
    )[:, None]
    power = np.add.reduceat(abs(response) ** 2 * xx, bands, axis=-1)
    cross = np.add.reduceat((response.conj() * yx).real, bands, axis=-1)
    total = np.add.reduceat(yy, bands, axis=-1)
    left = np.broadcast_to(total, power.shape)
    for _ in range(_REWEIGHTINGS):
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
    short = length < SHORT * timeline.sfreq  # which shows little of any filter
    possible = _lacks_slow(xx, yy, abs(response[:, 0]) ** 2) | (not electrodes)
    stated &= possible | short
    lenient = (0.0, _EVIDENCE_IN_EPOCHS) if short else (_STATED_GAIN, _EVIDENCE)
    best = 0
    for allowed, margin, evidence in (
        (default & stated, *lenient),
        (stated, *lenient),
        (possible, _UNSTATED_GAIN, _EVIDENCE),
    ):
        rival = int(np.where(allowed, cost, np.inf).argmin())
        matters = (at_stake[best] > margin * at_stake[rival]).any() or not electrodes
        if matters and cost[rival] < cost[best] - evidence:
            best = rival
    return replace(expected, highpass=options[best][0], design=options[best][1])


def _lacks_slow(xx: Array, yy: Array, gains: Array) -> Array:
    """Tell, for each filter, whether the targets are as weak as it would leave them."""
    stopped, passed = (gains < _STOPPED) * 1.0, (gains > _PASSED) * 1.0
    seen = yy @ stopped.T * (xx @ passed.T)
    allowed = (xx @ (stopped * (2 * gains + _LEAKAGE)).T) * (yy @ passed.T)
    return (seen <= allowed).all(axis=0)


def _best_coupled(recording: Recording, x: Array, gaps: Array) -> tuple[Array, Array]:
    """Find the two strongest mixtures of the targets that changes x predict.

    Returns the weights of x that predict each, and the weights of the targets in each.
    """
    survey, names = recording.survey, recording.roles.targets
    y, scales = survey.of(names), survey.scales(names).T
    # Summing by parts takes the changes of the few x in place of those of the many y.
    x = x * ~(gaps | np.roll(gaps, 1))
    cross = (x - np.roll(x, -1, axis=1)) @ y.T
    weights = np.linalg.lstsq(x @ x.T, cross / scales, rcond=1e-10)[0]
    values, vectors = np.linalg.eigh(weights.T @ (x @ x.T) @ weights)
    keep = vectors[:, values > _WEAKEST_MIXTURE * values[-1]][:, -2:].T
    return keep @ weights.T, keep / scales


def _identify_fast(recording: Recording, found: Filter) -> Filter:
    """Add the low-pass and notch that the targets show and the EOG does not."""
    timeline = recording.timeline
    length = min(timeline.samples(1.0), int(np.median(np.diff(timeline.edges))))
    blocks = _windows(timeline, length)
    if len(blocks) < 4 or length < timeline.samples(0.5):
        return found
    names = recording.roles.frontal or recording.roles.targets[:4]
    both = [*names, *recording.roles.eog_channels]
    data = np.stack([recording.read(both, a, b) for a, b in blocks])
    freqs, power = _spectrum(data, timeline.sfreq)
    ratio = power[len(names) :].mean(axis=0) / (
        power[: len(names)].mean(axis=0) + np.finfo(float).tiny
    )

    def excess(inside: Array, outside: Array) -> bool:
        return bool(
            inside.any()
            and np.median(ratio[inside]) > _EXCESS * np.median(ratio[outside])
        )

    lowpass = Filter.declared(recording.info).lowpass
    stop = _stop_band(lowpass) + 3  # the width of the taper's main lobe
    if lowpass and not excess(
        (freqs > stop) & (freqs < 2 * stop),
        abs(freqs - 0.7 * lowpass) <= max(0.3 * lowpass, 1),
    ):
        lowpass = 0.0
    lines = [
        line
        for line in MAINS
        if excess(abs(freqs - line) <= 1, abs(abs(freqs - line) - 7) <= 2)
    ]
    return replace(found, lowpass=lowpass, notch=lines[0] if lines else 0.0)


def _windows(timeline: Timeline, length: int) -> list[tuple[int, int]]:
    """Choose a few windows of one length from all over a recording."""
    starts = np.concatenate(
        [np.arange(a, b - length + 1, length) for a, b in timeline.segments]
    )
    starts = starts[:: max(len(starts) // _FAST_WINDOWS, 1)]
    return [(start, start + length) for start in starts.tolist()]


def _spectrum(windows: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the frequencies, and the median power of (n_windows, n, n_samples)."""
    length = windows.shape[-1]
    ramp = np.linspace(-1, 1, length)
    tapered = windows - windows.mean(axis=-1, keepdims=True)
    tapered -= (tapered @ ramp / (ramp @ ramp))[..., None] * ramp
    tapered *= scipy.signal.windows.blackmanharris(length)
    power = np.median(abs(scipy.fft.rfft(tapered)) ** 2, axis=0)
    return scipy.fft.rfftfreq(length, 1 / sfreq), power


def _stop_band(lowpass: float) -> float:
    """Return the frequency from which MNE's default low-pass lets nothing through."""
    return max(1.25 * lowpass, lowpass + 2)
