"""Everyday accidents. Each damages a Raw, and gives it back with what it spoilt.

That is the names of the channels that are now bad. The first channel is never among
them, so that it can show whether the blinks went. Junk comes only after the recording,
or within stretches that hold at most a fifth of it.
"""

from functools import partial

import mne
import numpy as np


def _some(raw, rng, count=1):
    """Choose EEG channels; a ``count`` below one is a share of them."""
    names = raw.copy().pick("eeg").ch_names[1:]
    count = count if count >= 1 else round(count * len(names))
    return [str(name) for name in rng.choice(names, count, replace=False)]


def _brief(raw, rng, seconds):
    """Choose a stretch of samples."""
    length = min(round(seconds * raw.info["sfreq"]), raw.n_times // 5)
    start = rng.integers(raw.n_times - length)
    return slice(start, start + length)


def white(rng, shape, volts=3e-4):
    """Give white noise."""
    return rng.normal(0, volts, shape)


def wandering(rng, shape, volts=5e-5):
    """Give a random walk, as a loose electrode does."""
    return rng.normal(0, volts, shape).cumsum(axis=1)


def railing(rng, shape):
    """Give what swings between an amplifier's limits."""
    return 0.1 * np.tanh(wandering(rng, shape, 1.0))


def floating(rng, shape):
    """Give what open inputs pick up: much the same in all, with hum."""
    common = wandering(rng, (1, shape[1]), 3e-4) + 2e-3 * np.sin(np.arange(shape[1]))
    return rng.uniform(0.5, 1.5, (shape[0], 1)) * common + white(rng, shape)


def silence(rng, shape):
    """Give zeros."""
    return np.zeros(shape)


def bad_channels(raw, rng, signal, count=1, seconds=None, added=True):
    """Add a signal to some channels, or put it in their place."""
    names = _some(raw, rng, count)
    span = _brief(raw, rng, seconds) if seconds else slice(0, raw.n_times)
    data = raw[names, span][0]
    raw[names, span] = added * data + signal(rng, data.shape)
    return raw, [] if seconds else names


def gain(raw, rng, times, count=1):
    """Give some channels another gain."""
    names = _some(raw, rng, count)
    return raw.apply_function(lambda x: times * x, picks=names), names


def extra_inputs(raw, rng, signal, share):
    """Add unconnected inputs that are typed as EEG."""
    count = len(raw.ch_names)
    names = [f"In{count + index}" for index in range(round(share * count))]
    info = mne.create_info(names, raw.info["sfreq"], "eeg")
    data = signal(rng, (len(names), raw.n_times))
    extra = mne.io.RawArray(data, info, raw.first_samp)
    return raw.add_channels([extra], force_update_info=True), names


def runs_on(raw, rng, signal, times, marked=False):
    """Go on recording for so many times as long after the cap has come off."""
    data, end = raw.get_data(), raw.n_times / raw.info["sfreq"]
    junk = signal(rng, (len(data), round(times * raw.n_times)))
    raw = mne.io.RawArray(np.hstack([data, junk]), raw.info)
    if marked:
        raw.annotations.append(end, junk.shape[1] / raw.info["sfreq"], "BAD_cap")
    return raw, []


def interruptions(raw, rng, signal, seconds, count=1, added=False):
    """Spoil all channels for some stretches."""
    for _ in range(count):
        span = _brief(raw, rng, min(seconds, raw.times[-1] / 5 / count))
        data = raw[:, span][0]
        raw[:, span] = added * data + signal(rng, data.shape)
    return raw, []


def pops(raw, rng, count=3, decay=0.1):
    """Let some channels jump by about a millivolt every few seconds, and recover."""
    for name in _some(raw, rng, count):
        onsets = rng.uniform(0, raw.times[-1], round(raw.times[-1] / 8) + 1)
        since = raw.times - onsets[:, None]
        waves = np.exp(-abs(since) / decay) * (since > 0)
        raw[name, :] = raw.get_data(name) + rng.normal(0, 1e-3, len(onsets)) @ waves
    return raw, []


def glitches(raw, rng):
    """Put a few samples of a volt into every channel, as a broken packet does."""
    for sample in rng.integers(raw.n_times, size=3):
        raw[:, sample : sample + 1] = rng.normal(0, 1, (len(raw.ch_names), 1))
    return raw, []


def lost_samples(raw, rng):
    """Lose some channels for a while, and mark their NaN."""
    names, span = _some(raw, rng, 3), _brief(raw, rng, 6)
    raw[names, span] = np.nan
    marks = mne.preprocessing.annotate_nan(raw)
    raw.annotations.append(
        marks.onset, marks.duration, marks.description, marks.ch_names
    )
    return raw, []


def then(first, second):
    """Let one accident follow another."""

    def both(raw, rng):
        raw, spoilt = first(raw, rng)
        raw, more = second(raw, rng)
        return raw, spoilt + more

    return both


def averaged(raw, rng):
    """Take the average reference."""
    return raw.set_eeg_reference("average"), []


def filtered(raw, rng):
    """Filter from 0.5 to 30 Hz, which spreads and smooths what came before."""
    return raw.filter(0.5, 30, picks="all", verbose="error"), []


noisy = partial(bad_channels, signal=white)
ACCIDENTS = {
    "A noisy channel": noisy,
    "A slightly noisy channel": partial(
        bad_channels, signal=partial(white, volts=5e-5)
    ),
    "Most channels noisy": partial(noisy, count=0.6),
    "Most channels loose": partial(bad_channels, signal=wandering, count=0.6),
    "Most channels dead": partial(bad_channels, signal=silence, count=0.6, added=False),
    "Two channels railing": partial(bad_channels, signal=railing, count=2, added=False),
    "Floating inputs in place of three": partial(
        bad_channels, signal=floating, count=3, added=False
    ),
    "A third of the channels loose for a while": partial(
        bad_channels, signal=wandering, count=0.3, seconds=10
    ),
    "Three channels flat for a while": partial(
        bad_channels, signal=silence, count=3, seconds=10, added=False
    ),
    "A gain of 4": partial(gain, times=4),
    "Two channels in microvolts": partial(gain, times=1e6, count=2),
    "Two gains of a hundredth": partial(gain, times=0.01, count=2),
    "Twice as many idle inputs": partial(
        extra_inputs, signal=partial(white, volts=1e-6), share=2
    ),
    "As many floating inputs": partial(extra_inputs, signal=floating, share=1),
    "Running on, floating": partial(runs_on, signal=floating, times=4),
    "Running on, railing": partial(runs_on, signal=railing, times=1.5),
    "Running on, flat": partial(runs_on, signal=silence, times=3),
    "Running on, mild noise": partial(
        runs_on, signal=partial(white, volts=3e-5), times=2
    ),
    "Running on, idle": partial(runs_on, signal=partial(white, volts=2e-6), times=2),
    "Running on, marked": partial(runs_on, signal=wandering, times=2, marked=True),
    "Running on, then filtered": then(
        partial(runs_on, signal=floating, times=2), filtered
    ),
    "Unplugged for a while": partial(interruptions, signal=floating, seconds=12),
    "Dropouts": partial(interruptions, signal=silence, seconds=0.4, count=5),
    "Jolts": partial(
        interruptions,
        signal=partial(wandering, volts=3e-4),
        seconds=0.5,
        count=3,
        added=True,
    ),
    "Pops": pops,
    "Jumps": partial(pops, decay=1e6),
    "Glitches": glitches,
    "NaN that is marked": lost_samples,
    "A noisy channel, then filtered": then(noisy, filtered),
    "A noisy channel, then averaged": then(noisy, averaged),
    "Pops, then averaged": then(pops, averaged),
    "A noisy channel, and running on": then(
        noisy, partial(runs_on, signal=floating, times=2)
    ),
}
