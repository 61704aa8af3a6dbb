"""What a correction left, and what it harmed. All are taken on the EEG or MEG."""

import numpy as np
from scipy import ndimage, signal

FRONTAL = ["Fp1", "Fp2", "F7", "F8", "Fz"]
# Seconds from a blink's peak or a saccade's middle: the baseline, and the span scored.
BLINK = ((-0.3, -0.2), (-0.1, 0.15))
SACCADE = ((-0.14, -0.06), (0.0, 0.2))


def smooth(data, sfreq, low=None, high=40.0):
    """Limit an array to a band. By default this takes out mains hum and muscle."""
    band, kind = ((low, high), "bandpass") if low else (high, "lowpass")
    return signal.sosfiltfilt(
        signal.butter(4, band, kind, fs=sfreq, output="sos"), data
    )


def signals(raw):
    """Give the EEG, or else the MEG."""
    return raw.get_data("eeg" if "eeg" in raw else "meg")


def snr(after, clean, sites=FRONTAL):
    """Give the truth's variance over the error's, in dB and averaged over the sites."""
    true, found = clean.get_data(sites), after.get_data(sites)
    # Epochs are pooled, each about its own mean.
    power, error = (
        data.var(axis=-1).reshape(-1, true.shape[-2]).mean(axis=0)
        for data in (true, found - true)
    )
    return np.mean(10 * np.log10(power / np.maximum(error, 1e-10 * power)))


def away_from(raw, times, seconds=0.5):
    """Tell which samples are further than `seconds` from all of `times`."""
    marks = np.zeros(raw.n_times, bool)
    marks[raw.time_as_index(times).clip(0, raw.n_times - 1)] = True
    width = 2 * round(seconds * raw.info["sfreq"]) + 1
    return ~ndimage.maximum_filter1d(marks, width)


def changes(before, after, samples=slice(None)):
    """Give each live channel's RMS change in percent, with shape (n_views, n).

    Drift, hum or a noisy reference would hide a change by swelling the denominator. So
    the views are the data as they are, from 0.5 to 40 Hz, and that band against the
    average, where there are channels enough for one.
    """
    data = signals(before)
    alive = np.ptp(data, axis=1) > 1e-9
    pair = np.array([data, signals(after) - data])[:, alive]
    views = [pair, smooth(pair, before.info["sfreq"], 0.5)]
    if alive.sum() >= 8:
        views.append(views[1] - views[1].mean(axis=1, keepdims=True))
    sizes = np.array([view[..., samples].std(axis=-1) for view in views])
    return 100 * sizes[:, 1] / sizes[:, 0]


def median_change(before, after, samples=slice(None)):
    """Give the median channel's change in percent, in the view where it is largest."""
    return np.median(changes(before, after, samples), axis=1).max()


def grown(before, after):
    """Give the percentage of channel-seconds whose RMS below 40 Hz grew by half."""
    length = round(before.info["sfreq"])
    pair = smooth(np.array([signals(before), signals(after)]), before.info["sfreq"])
    pair = pair[..., : before.n_times // length * length]
    was, now = pair.reshape(2, pair.shape[1], -1, length).std(axis=-1)
    # A tenth of a microvolt keeps rounding in a flat channel from counting.
    return 100 * np.mean(now > 1.5 * was + 1e-7)


def share_kept(found, true):
    """Give the percentage of `true` that `found` holds, by least squares."""
    true = true - true.mean(axis=-1, keepdims=True)
    return 100 * np.sum(found * true) / np.sum(true**2)


def _averager(data, sfreq, window):
    """Make a function that averages baseline-corrected trials at the given samples."""
    # The median takes out one-sample glitches, which would swamp an average.
    data = smooth(np.array([signal.medfilt(row) for row in data]), sfreq)
    baseline, scored = (np.arange(*np.round(np.multiply(w, sfreq))) for w in window)

    def average(samples, signs):
        level, trials = (
            data[:, samples[:, None] + offsets.astype(int)]
            for offsets in (baseline, scored)
        )
        return signs @ (trials - level.mean(axis=-1, keepdims=True)) / len(samples)

    return average


def locked(before, after, times, signs=1.0, window=BLINK, clean=None, others=()):
    """Give the percentage left of the average event, and what background explains.

    Both are RMS over the channels that hold at least half as much as the most affected
    one. The second comes from averages at as many random times, away from these and the
    `others` events, before or after correction, whichever is less. It is 1.5 times
    their median, which Gaussian background exceeds about once in ten. A known `clean`
    recording is subtracted first.
    """
    sfreq, end = before.info["sfreq"], before.times[-1]
    inside = (times > 0.5) & (times < end - 0.5)
    samples = np.round(times[inside] * sfreq).astype(int)
    signs = np.broadcast_to(signs, times.shape)[inside]
    pair = signals(before), signals(after)
    truth = 0.0 if clean is None else signals(clean)
    was, left = (
        (_averager(data - truth, sfreq, window)(samples, signs) ** 2).mean(axis=1)
        for data in pair
    )
    # Without the truth, one loose electrode could pass for the most affected channel.
    noise = np.median(abs(np.diff(smooth(pair[0], sfreq))), axis=1)
    was = was * (noise < 5 * np.quantile(noise[noise > 0], 0.25))
    top = was >= was.max() / 4
    free = away_from(before, np.r_[0, times, others, end])
    draws = np.random.default_rng(0).choice(np.flatnonzero(free), (100, len(samples)))
    chance = []
    for data in pair:
        average = _averager(data[top], sfreq, window)
        powers = [(average(draw, signs) ** 2).mean(axis=1).sum() for draw in draws]
        chance.append(1.5**2 * np.median(powers))
    return tuple(
        100 * np.sqrt(np.array([left[top].sum(), min(chance)]) / was[top].sum())
    )
