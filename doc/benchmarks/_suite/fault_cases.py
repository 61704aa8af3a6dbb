"""Faults that must not spread: pops, glitches, hum, and channels that are not EEG."""

from functools import partial

import mne
import numpy as np

from . import measures, real
from .runner import Figure
from .simulated import simulate


def _add_channel(raw, name, kind, values):
    info = mne.create_info([name], raw.info["sfreq"], kind)
    raw.add_channels([mne.io.RawArray(values[None], info)], force_update_info=True)


def _onsets(raw, interval, rng):
    onsets = np.arange(2, raw.times[-1] - 2, interval, dtype=float)
    return onsets + rng.random(len(onsets))


def pops(raw, rng, site="P8", marked=False):
    """Add 3 mV that decay in 50 ms, every 20 s."""
    onsets = _onsets(raw, 20, rng)
    since = raw.times - onsets[:, None]
    wave = 3e-3 * (np.exp(-abs(since) / 0.05) * (since >= 0)).sum(axis=0)
    raw[site, :] = raw.get_data(site) + wave
    if marked:
        raw.annotations.append(raw.first_time + onsets - 0.05, 0.4, "BAD_pop")
    return [site]


def glitches(raw, rng):
    """Add 100 mV to single samples of a frontal and a posterior channel."""
    sites = ["F3", "O1"]
    for site in sites:
        data = raw.get_data(site)
        data[0, raw.time_as_index(_onsets(raw, 45, rng))] += 0.1
        raw[site, :] = data
    return sites


def photodiode(raw, rng):
    """Add an "EEG" channel with 50 mV for 200 ms at each stimulus."""
    lit = ~measures.away_from(raw, _onsets(raw, 3, rng), 0.1)
    _add_channel(raw, "Photo", "eeg", 0.05 * lit + rng.normal(0, 1e-5, raw.n_times))
    return ["Photo"]


def housekeeping(raw, rng):
    """Add a trigger, a sample counter and a battery level, all typed as EEG."""
    channels = {
        "Trig": 8e-6 * ~measures.away_from(raw, _onsets(raw, 3, rng), 0.02),
        "Counter": 1e-6 * (np.arange(raw.n_times) % 256),
        "Battery": 1e-6 * np.round(90 - raw.times / 30),
    }
    for name, values in channels.items():
        _add_channel(raw, name, "eeg", values)
    return list(channels)


def heart_as_eog(raw, rng):
    """Add a channel called EOG that holds an ECG."""
    beats = np.cumsum(rng.normal(0.85, 0.04, round(raw.times[-1] / 0.8)))
    since = (
        raw.times - beats[beats.searchsorted(raw.times - 0.5).clip(0, len(beats) - 1)]
    )
    waves = ((1.0, 0.0, 0.012), (-0.25, 0.03, 0.012), (0.25, 0.25, 0.05))
    ecg = sum(size * np.exp(-0.5 * ((since - at) / s) ** 2) for size, at, s in waves)
    _add_channel(raw, "EOG", "eog", 1e-3 * ecg + rng.normal(0, 5e-6, raw.n_times))
    return ["EOG"]


def hum(raw, rng):
    """Add 50 Hz of up to 300 µV, whose size and phase differ by channel."""
    picks = mne.pick_types(raw.info, eeg=True, eog=True)
    size, phase = rng.uniform(
        [[1e-4], [0]], [[3e-4], [1]], (len(picks), 2, 1)
    ).swapaxes(0, 1)
    raw[picks, :] = raw.get_data(picks) + size * np.sin(100 * np.pi * raw.times + phase)
    return []


FAULTS = {
    "Pops at P8": pops,
    "Marked pops at P8": partial(pops, marked=True),
    "Pops at F3": partial(pops, site="F3"),
    "Glitches": glitches,
    "Photodiode": photodiode,
    "Trigger, counter, battery": housekeeping,
    "ECG called EOG": heart_as_eog,
    "Hum": hum,
}


def _known(layout, head, scenario, seed):
    known = simulate(layout, head, seed, scenario, duration=90)
    return known.raw, known.clean


RECORDINGS = {
    "eeglab": lambda _: (real.load("eeglab", 0.5), None),
    "Blinks, 21 EEG": partial(_known, "21 EEG", "usual", "fixation"),
    "Free viewing, 21 EEG, 6 EOG, other head": partial(
        _known, "21 EEG, 6 EOG", "other head", "free_viewing"
    ),
}


def faults(recording, correct, seed, names=tuple(FAULTS)):
    """Give the decibels that each fault costs the other channels.

    With a truth, that is the loss of SNR at the frontal sites. Without one, it is the
    growth of the worst channel when the difference that the fault made is added to it.
    """
    raw, clean = RECORDINGS[recording](seed)
    without, figures = correct(raw), {}
    for name in names:
        faulty = raw.copy()
        spoilt = FAULTS[name](faulty, np.random.default_rng(seed))
        results = [without, correct(faulty), clean]
        if name == "Hum":
            results = [r and _without_hum(r) for r in results]
        good, bad, truth = results
        if truth is not None:
            loss = measures.snr(good, truth) - measures.snr(bad, truth)
        else:
            others = [n for n in raw.copy().pick("eeg").ch_names if n not in spoilt]
            data = good.get_data(others)
            spread = (bad.get_data(others) - data).var(axis=1) / data.var(axis=1)
            loss = 10 * np.log10(1 + spread.max())
        figures[f"{name} (dB lost)"] = Figure(loss, most=1.5, digits=1)
    return figures


def _without_hum(raw):
    return raw.copy().filter(None, 35).crop(1, raw.times[-1] - 1)


CASES = {name: partial(faults, name) for name in RECORDINGS}
