"""Figure 5.3 of Kierkels (2007), on the simulated stop-signal task."""

import mne
import numpy as np
import pandas as pd
from published_methods import ADDED, RIVALS, correct

from mne_ocular.evaluation import signal_to_noise, yardstick
from mne_ocular.simulation import simulate_recording

PICKS = ["Fz", "F3", "F4"]
METHODS = ("Perfect", "EYE", "GRAT", *RIVALS, "rare", *ADDED)
CONTINUOUS = ("EYE", "eye", "ICA", "auto")  # these correct before trials are cut
THRESHOLD = 0.8 * np.tan(np.radians(0.3))  # metres on the screen
# The thesis's Table 5.1, without participant 9.
COUNTS = {
    "quiet": (51, 104, 42, 61, 39, 20, 36, 58),
    "movement": (28, 36, 31, 76, 61, 22, 11, 125),
    "blink": (69, 26, 53, 44, 22, 29, 49, 11),
}


def stop_trials(raw):
    """Cut 2 s around each stop stimulus, less the mean of 0.5 s before its go."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    goes, stops = (
        raw.time_as_index(notes.onset[[d.startswith(kind) for d in notes.description]])
        for kind in ("go", "stop")
    )
    goes = goes[goes.searchsorted(stops, "right") - 1]
    half, data = round(sfreq / 2), raw.get_data()
    trials = np.array([data[:, stop - half : stop + 3 * half] for stop in stops])
    levels = np.array([data[:, go - half : go].mean(axis=1) for go in goes])
    electrodes = np.isin(raw.get_channel_types(), ["eeg", "eog"])
    trials[:, electrodes] -= levels[:, electrodes, None]
    return mne.EpochsArray(trials, raw.info, tmin=-0.5)


def stop_signal(seeds, methods=METHODS, duration=810):
    """Measure j in square microvolts, and SNR1 against the truth."""
    rows = []
    for seed in seeds:
        sim = simulate_recording(
            "stop_signal", duration=duration, sfreq=256, reference="M2", rng=seed
        )
        before, perfect = stop_trials(sim.raw), stop_trials(sim.raw)
        eye = stop_trials(sim.eye).get_data()
        perfect.get_data(copy=False)[:, : eye.shape[1]] -= eye
        for method in methods:
            if method == "Perfect":
                after = perfect
            elif method in CONTINUOUS:
                after = stop_trials(correct(sim.raw, method, picks=PICKS))
            else:
                after = correct(before, method, picks=PICKS)
            result = yardstick(before, after, threshold=THRESHOLD, picks=PICKS)
            snr = signal_to_noise(before, after, perfect, picks=PICKS, eog=False)
            powers = 1e12 * result.powers["after"]
            row = {"method": method, "seed": seed, "j": 1e12 * result.j}
            row |= {"SNR1": snr["SNR1"].mean(), **powers}
            rows.append(row | dict(result.powers["n_trials"].add_prefix("n_")))
    return pd.DataFrame(rows)
