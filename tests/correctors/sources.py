"""A square mixture of known sources, the first of which is the blinks."""

from functools import cache

import mne
import numpy as np
import scipy

import mne_ocular as mo

NAMES = ["Fp1", "Fp2", "Fz", "Cz", "Pz", "EOG"]
SFREQ = 128.0
FRONTAL = ["Fp1", "Fp2", "F7", "F8", "Fz"]


@cache
def _mixture():
    rng = np.random.default_rng(0)
    times = np.arange(round(60 * SFREQ)) / SFREQ
    peaks = np.arange(1, 59, 2.5) + rng.uniform(0, 1, 24)
    blinks = np.exp(-0.5 * ((times - peaks[:, None]) / 0.06) ** 2).sum(axis=0)
    # Each brain source has a spectrum and a distribution of its own.
    brain = [
        np.sin(2 * np.pi * 10.1 * times),
        scipy.signal.sawtooth(2 * np.pi * 17.3 * times),
        rng.laplace(size=len(times)),
        scipy.signal.lfilter([1], [1, 0.6], rng.standard_t(5, len(times))),
        scipy.signal.square(2 * np.pi * 6.7 * times),
    ]
    sources = np.vstack([blinks - blinks.mean(), scipy.stats.zscore(brain, axis=1)])
    mixing = 4e-6 * rng.standard_normal((6, 6)) + 8e-6 * np.eye(6)
    mixing[:, 0] = 1e-6 * np.array([200, 190, 90, 40, 10, -250])
    return sources, mixing


def mixture():
    """Return the recording, its sources and their mixing."""
    sources, mixing = _mixture()
    info = mne.create_info(NAMES, SFREQ, ["eeg"] * 5 + ["eog"])
    return mne.io.RawArray(mixing @ sources, info), sources, mixing


def leak(corrector):
    """Return the largest share of another source in any source's component."""
    sources, mixing = _mixture()
    transfer = abs(corrector.unmixing_ @ mixing * sources.std(axis=1))
    assert sorted(transfer.argmax(axis=1)) == list(range(6))
    ordered = np.sort(transfer, axis=1)
    return (ordered[:, -2] / ordered[:, -1]).max()


def error(corrector):
    """Return the RMS error of the correction as a share of the artifact."""
    raw, sources, mixing = mixture()
    left = corrector.apply(raw).get_data("eeg") - mixing[:5, 1:] @ sources[1:]
    return left.std() / np.std(mixing[:5, :1] * sources[0])


@cache
def simulated(scenario="free_viewing", n_eog=6, gaze=False, sfreq=125.0):
    return mo.simulation.simulate_recording(
        scenario, duration=90, sfreq=sfreq, n_eog=n_eog, gaze=gaze, highpass=0.1, rng=5
    )


def snr(corrector, sim):
    """Return the frontal signal-to-noise ratio after correction, in decibels."""
    truth = sim.raw.get_data(FRONTAL) - sim.eye.get_data(FRONTAL)
    left = corrector.apply(sim.raw.copy()).get_data(FRONTAL) - truth
    return np.mean(10 * np.log10(truth.var(axis=1) / left.var(axis=1)))
