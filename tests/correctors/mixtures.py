"""Recordings that are a known mixture of eye signals and background."""

from types import SimpleNamespace

import mne
import numpy as np
import scipy

SFREQ = 100.0
EEG = ["Fp1", "Fp2", "Fz", "Cz", "Pz"]
EOG = ["VEOG", "HEOG"]
WEIGHTS = np.array([[0.6, 0.2], [0.6, -0.2], [0.3, 0.0], [0.15, 0.02], [0.05, 0.0]])


def coloured(rng, shape, pole=0.9):
    """Autoregressive noise of unit variance."""
    gain = np.sqrt(1 - pole**2)
    return scipy.signal.lfilter([gain], [1, -pole], rng.standard_normal(shape))


def make_raw(eeg, eog):
    types = ["eeg"] * len(EEG) + ["eog"] * len(EOG)
    return mne.io.RawArray(
        np.vstack([eeg, eog]), mne.create_info(EEG + EOG, SFREQ, types)
    )


def mixture(duration=60, seed=0, pole=0.9):
    """Blinks every 3 s or so, and saccades between them that both EOG channels see."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(duration * SFREQ)) / SFREQ
    peaks = np.arange(1.5, duration - 1, 3.0)
    peaks += rng.uniform(-0.4, 0.4, len(peaks))
    shapes = np.exp(-0.5 * ((times - peaks[:, None]) / 0.06) ** 2)
    blinks = np.outer([1, 0], rng.uniform(250e-6, 350e-6, len(peaks)) @ shapes)
    places = rng.uniform(-1, 1, (2, len(peaks) + 1))
    gaze = (
        np.array([[50e-6, 40e-6], [0, 100e-6]])
        @ places[:, (peaks + 1.2).searchsorted(times)]
    )
    gaze = scipy.ndimage.gaussian_filter1d(gaze, 1.0)
    eog = blinks + gaze + 1e-6 * rng.standard_normal(gaze.shape)
    brain = 8e-6 * coloured(rng, (len(EEG), len(times)), pole)
    raw = make_raw(brain + WEIGHTS @ eog, eog)
    return SimpleNamespace(raw=raw, brain=brain, eog=eog, blinks=blinks, peaks=peaks)


def cut(raw, seconds=3.0, codes=(1,), baseline=None):
    """Epochs that lie end to end, with the event codes in turn."""
    events = mne.make_fixed_length_events(raw, duration=seconds)
    events[:, 2] = np.resize(codes, len(events))
    tmax = seconds - 1 / SFREQ
    return mne.Epochs(raw, events, tmin=0, tmax=tmax, baseline=baseline, preload=True)


def centred(data):
    return data - data.mean(axis=-1, keepdims=True)
