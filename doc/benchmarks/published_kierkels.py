"""Figure 2.4, Table 3.2 and Figure 4.3 of Kierkels (2007)."""

from functools import partial
from itertools import product

import pandas as pd
from published_methods import ADDED, RIVALS, correct, keep_eog

from mne_ocular.evaluation import signal_to_noise, snr_gain
from mne_ocular.simulation import simulate_recording

EEG_SETS = ("cz", "midline", "10-20", "10-10", "10-5")
MOVEMENTS = ("random", "none", "deterministic", "saccade")
RATES = (0.1, 0.25, 0.5, 1.0)
TABLE_3_2 = {
    "EYE": (15.5, 21.1, 17.3, 10.3),
    "MLR": (3.1, 0.1, 5.5, 5.4),
    "PCA": (2.5, 2.5, 0.8, 1.2),
    "SOBI": (7.9, 18.3, 15.6, 9.9),
}
simulate = partial(simulate_recording, sfreq=256)


def last(raw, seconds):
    """Copy the end of a recording."""
    return raw.copy().crop(raw.n_times / raw.info["sfreq"] - seconds)


def at_fp1(sim, after, seconds):
    """Give SNR1 and SNR2 at Fp1 over the end of a recording."""
    pair = last(sim.raw, seconds), last(after, seconds)
    return signal_to_noise(*pair, sim, picks="Fp1").loc["Fp1", ["SNR1", "SNR2"]]


def electrodes(
    seeds, methods=(*RIVALS, "ICA", "auto"), eeg_sets=EEG_SETS, eog_sets=(2, 4, 6, 8)
):
    """Measure G in 10 s, for each set of EEG and EOG electrodes."""
    rows = []
    for eeg, seed in product(eeg_sets, seeds):
        sim = simulate("edges", duration=10, eeg=eeg, n_eog=8, gaze=False, rng=seed)
        for n_eog, method in product(eog_sets, methods):
            raw = keep_eog(sim.raw, n_eog)
            after = correct(raw, method, n_eog=n_eog, threshold=0.7)
            rows.append((eeg, n_eog, method, seed, snr_gain(raw, after, sim)))
    return pd.DataFrame(rows, columns=["eeg", "n_eog", "method", "seed", "G"])


def _best(sim, method, *, given, scored, mlr_sets, threshold):
    """Score a method at Fp1; like the thesis, keep the best of MLR's EOG sets.

    The thesis's rivals to EYE get only the last ``given`` seconds of the recording.
    """
    raw = last(sim.raw, given) if method in RIVALS else sim.raw
    runs = (
        correct(keep_eog(raw, n), method, n_eog=n, threshold=threshold, picks="Fp1")
        for n in (mlr_sets if method == "MLR" else [6])
    )
    return pd.DataFrame([at_fp1(sim, after, scored) for after in runs]).max()


def movements(seeds, methods=(*TABLE_3_2, *ADDED)):
    """Measure SNR1 in the last 10 of 40 s."""
    settings = {"given": 20.5, "scored": 10, "mlr_sets": (2, 4, 6, 8), "threshold": 0.7}
    rows = []
    for movement, seed in product(MOVEMENTS, seeds):
        sim = simulate(movement, duration=40, n_eog=8, rng=seed)
        rows += [(movement, m, seed, _best(sim, m, **settings).SNR1) for m in methods]
    return pd.DataFrame(rows, columns=["movement", "method", "seed", "SNR1"])


def blinks(seeds, methods=("EYE", *RIVALS, *ADDED), movements=MOVEMENTS, rates=RATES):
    """Measure SNR1 and SNR2 in the last 30 s of 2 minutes."""
    settings = {"given": 60, "scored": 30, "mlr_sets": (2, 4, 6), "threshold": 0.5}
    rows = []
    for movement, rate, seed in product(movements, rates, seeds):
        sim = simulate(movement, duration=120, blink_rate=rate, rng=seed)
        rows += [(movement, rate, m, seed, *_best(sim, m, **settings)) for m in methods]
    columns = ["movement", "rate", "method", "seed", "SNR1", "SNR2"]
    return pd.DataFrame(rows, columns=columns)
