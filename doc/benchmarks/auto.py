"""Set "auto" beside all other methods, and vary the tracker and the recording.

``python doc/benchmarks/auto.py [section ...]`` runs some of the sections only. What the
rivals removed is kept in ``MNE_OCULAR_CACHE``, or else in ``doc/benchmarks/.cache``:
delete it after changing one of them. The section ``rivals`` only fills that folder.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import re
import sys
import warnings
from contextlib import suppress
from time import process_time

import mne
import numpy as np
import pandas as pd
from _suite.measures import FRONTAL, snr
from _suite.methods import CACHE, cached, mne_ica
from _suite.runner import FIRST_SEED
from _tables import write

from mne_ocular import evaluation, simulation

SEEDS = range(FIRST_SEED, FIRST_SEED + 2)
RECORDINGS = {
    "64 EEG, 6 EOG, gaze": {"eeg": "biosemi64"},
    "21 EEG, gaze": {"n_eog": 0},
    "5 frontal EEG, gaze": {"eeg": FRONTAL, "n_eog": 0},
    "21 EEG, 6 EOG": {"gaze": False},
    "Fixation, 21 EEG, 6 EOG": {"scenario": "fixation", "gaze": False},
    "Fixation, 21 EEG": {"scenario": "fixation", "gaze": False, "n_eog": 0},
    "21 EEG": {"gaze": False, "n_eog": 0},
}
# Channels to pick from one simulation of all of them.
LAYOUTS = {
    "21 EEG, 6 EOG": ["eeg", "eog"],
    "21 EEG, gaze": ["eeg", "misc"],
    "21 EEG": ["eeg"],
}
NOISY = simulation.Tracker(sfreq=60, noise=0.5, slow_error=1, latency=0.06, lost=0.1)
AWFUL = simulation.Tracker(sfreq=30, noise=2, slow_error=3, latency=0.1, lost=0.3)


def simulate(seed, **options):
    """Simulate three minutes at 250 Hz, high-passed at 0.1 Hz, by default."""
    return simulation.simulate_recording(**({"highpass": 0.1} | options), rng=seed)


def truth(sim):
    """Give the recording without its eye activity."""
    clean, names = sim.raw.copy(), sim.eye.ch_names
    clean[names, :] = clean.get_data(names) - sim.eye.get_data()
    return clean


def ours(method="auto", **options):
    """Make a function that corrects a copy."""
    return lambda raw: raw.copy().apply_ocular_correction(method, **options)


def bipolar(method, **options):
    """Likewise, with the bipolar EOG that regression methods are meant to have."""
    pairs = list(simulation.eog_derivations(6).values())
    return lambda raw: ours(
        method, eog=pairs if "EO1" in raw.ch_names else None, **options
    )(raw)


def mne_regression(raw):
    """Run MNE's regression on bipolar EOG."""
    if "eog" not in raw:
        raise ValueError("It needs EOG.")
    paired = raw.copy().pick(["eeg", "eog"]).set_eeg_reference([])
    anodes, cathodes = zip(*simulation.eog_derivations(6).values(), strict=True)
    paired = mne.set_bipolar_reference(paired, list(anodes), list(cathodes))
    raw = raw.copy()  # the cache needs the same channels back
    raw["eeg"] = (
        mne.preprocessing.EOGRegression().fit(paired).apply(paired).get_data("eeg")
    )
    return raw


def gratton(raw):
    """Run Gratton's method on the recording cut into trials, and join them again."""
    epochs = mne.make_fixed_length_epochs(raw, 12.0, preload=True)
    raw = raw.copy()
    raw[:, :] = np.hstack(bipolar("gratton")(epochs).get_data())
    return raw


RIVALS = {
    "eye": ours("eye"),
    "sobi": ours("sobi"),
    "ica": ours("ica"),
    "ica, variance ratio": ours("ica", selection="variance_ratio"),
    "ica, OPTICAT": ours("ica", opticat=True),
    "sgeyesub": ours("sgeyesub"),
    "jade": ours("jade"),
    "pca": ours("pca"),
    "regression": bipolar("regression"),
    "regression, aligned": bipolar("regression", aligned=True),
    "rare": bipolar("rare"),
    "gratton": gratton,
    "gram_schmidt": bipolar("gram_schmidt"),
    "pca_threshold": bipolar("pca_threshold"),
    "MNE's ICA": mne_ica,
    "MNE's EOGRegression": mne_regression,
}
METHODS = {
    "**auto**": ours(),
    **{
        n: cached(m, CACHE / re.sub(r"\W+", "_", f"rival {n}"))
        for n, m in RIVALS.items()
    },
    "No correction": mne.io.Raw.copy,
}


def rivals():
    """Run the rivals alone, so that the comparison is quick later."""
    for options in RECORDINGS.values():
        raw = simulate(FIRST_SEED, **options).raw
        for name in RIVALS:
            with suppress(ValueError):
                METHODS[name](raw)


def comparison():
    """Score every method on every recording."""
    scores = np.full((len(METHODS), len(RECORDINGS)), np.nan)
    for column, options in enumerate(RECORDINGS.values()):
        sim = simulate(FIRST_SEED, **options)
        clean = truth(sim)
        for row, (name, method) in enumerate(METHODS.items()):
            try:
                scores[row, column] = snr(method(sim.raw), clean)
            except ValueError as refusal:
                print(name, "cannot run:", refusal)
    lead = scores[0] - np.nanmax(scores[1:], axis=0)
    rows = [
        [name, *("" if np.isnan(value) else f"{value:z.1f}" for value in row)]
        for name, row in zip(
            [*METHODS, "*Lead over the next best*"], [*scores, lead], strict=True
        )
    ]
    write("auto_comparison", ["SNR (dB)", *RECORDINGS], rows)


def robustness():
    """Change one thing at a time."""
    changes = {
        "Unchanged": {},
        "100 Hz": {"sfreq": 100.0},
        "1000 Hz": {"sfreq": 1000.0},
        "No high-pass": {"highpass": None},
        "1 Hz high-pass": {"highpass": 1.0},
        "Average reference": {"reference": "average"},
        "Cz reference": {"reference": "Cz"},
        "30 s": {"duration": 30.0},
        "A blink a second": {"blink_rate": 1.0},
        "Four long closures": {"n_closures": 4},
    }
    rows = []
    for name, change in changes.items():
        sims = (simulate(seed, **change) for seed in SEEDS)
        scores = [[snr(ours()(raw), clean) for raw, clean in layouts(s)] for s in sims]
        rows.append([name, *(f"{value:.1f}" for value in np.mean(scores, axis=0))])
    sims = [simulate(seed) for seed in SEEDS]
    for seconds in (1.0, 3.0):
        gains = [[epoching(*pair, seconds) for pair in layouts(s)] for s in sims]
        name = f"Epochs of {seconds:g} s: change from correcting the Raw"
        rows.append([name, *(f"{gain:+z.1f}" for gain in np.mean(gains, axis=0))])
    write("auto_robustness", ["SNR (dB)", *LAYOUTS], rows)


def layouts(sim):
    """Yield the recording in each layout, with its truth."""
    clean = truth(sim)
    for kinds in LAYOUTS.values():
        yield sim.raw.copy().pick(kinds), clean


def epoching(raw, clean, seconds):
    """Give the decibels gained by correcting after, and not before, cutting epochs."""
    late, early, clean = (
        mne.make_fixed_length_epochs(part, seconds, preload=True).apply_baseline(
            (0, 0.2)
        )
        for part in (raw, ours()(raw), clean)
    )
    return snr(ours()(late), clean) - snr(early, clean)


def trackers():
    """Add good, poor and wrong gaze to the same recordings."""
    picks = {
        "21 EEG, 2 EOG": ["eeg", "eog"],
        "21 EEG": ["eeg"],
        "5 frontal EEG": FRONTAL,
    }
    kinds = {
        "No gaze": ({"gaze": False}, 0),
        "500 Hz, 0.05° of noise": ({}, 0),
        "60 Hz, 0.5°, 10% lost": ({"tracker": NOISY}, 0),
        "30 Hz, 2°, 30% lost": ({"tracker": AWFUL}, 0),
        "Good, but 0.2 s late": ({}, 0.2),
        "Good, but 1 s late": ({}, 1.0),
    }
    rows = []
    for name, (kind, late) in kinds.items():
        scores = []
        for sim in (simulate(seed, n_eog=2, **kind) for seed in SEEDS):
            raw, clean = sim.raw, truth(sim)
            gaze = [name for name in raw.ch_names if name.startswith("gaze")]
            if late:
                raw[gaze, :] = np.roll(raw.get_data(gaze), round(250 * late), 1)
            names = (raw.copy().pick(part).ch_names + gaze for part in picks.values())
            scores.append([snr(ours()(raw.copy().pick(n)), clean) for n in names])
        rows.append([name, *(f"{value:.1f}" for value in np.mean(scores, axis=0))])
    write("auto_trackers", ["SNR (dB)", *picks], rows)


def kept(seed, response):
    """Give the percentage of a response's average that is left, in each layout."""
    sims = [
        simulate(seed, stimuli=response == "erp", **change)
        for change in ({}, {f"{response}_amplitude": 0})
    ]
    if response == "erp":
        site, onsets, length = "Fz", sims[0].raw.annotations.onset, 0.7
    else:
        saccades = sims[0].events[sims[0].events.description == "saccade"]
        site, onsets, length = "Oz", saccades.onset + saccades.duration, 0.2
    index = np.round(250 * onsets[:-3, None]).astype(int) + np.arange(
        round(250 * length)
    )

    def average(first, second):
        return (first.get_data(site) - second.get_data(site))[0, index].mean(axis=0)

    true = average(*(sim.raw for sim in sims))
    true -= true.mean()
    corrected = ([ours()(raw) for raw, _ in layouts(sim)] for sim in sims)
    return [
        100 * (average(*pair) @ true) / (true @ true)
        for pair in zip(*corrected, strict=True)
    ]


def phase_errors(options):
    """Give the mean error of phase in degrees, by frequency and method."""
    sim = simulate(FIRST_SEED, **options)
    errors = {}
    for name, method in (("auto", ours()), ("ica", METHODS["ica"])):
        table = evaluation.phase_distortion(
            sim.raw, method(sim.raw), sim, picks=FRONTAL
        )
        table = table[table.comparison == "after - truth"]
        errors[name] = np.degrees(table.groupby("freq")["size"].mean())
    return pd.DataFrame(errors)


def responses():
    """Measure what is kept of brain responses, and the error of phase."""
    titles = {"lambda": "Lambda wave kept at Oz (%)", "erp": "ERP kept at Fz (%)"}
    rows = []
    for response, title in titles.items():
        shares = np.min([kept(seed, response) for seed in SEEDS], axis=0)
        rows.append([title, *(f"{share:.0f}" for share in shares)])
    errors = [phase_errors(RECORDINGS[name]) for name in LAYOUTS]
    for freq in errors[0].index:
        cells = (f"{e.auto[freq]:.1f} / {e.ica[freq]:.1f}" for e in errors)
        rows.append([f"Phase error at {freq:g} Hz (°): auto / ica", *cells])
    write("auto_responses", ["Measure", *LAYOUTS], rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    sections = {f.__name__: f for f in (comparison, robustness, trackers, responses)}
    for section in sys.argv[1:] or sections:
        start = process_time()
        (sections | {"rivals": rivals})[section]()
        print(f"== {section}: {process_time() - start:.0f} s", flush=True)
