"""Set "auto" beside its rivals, and look for the harm that it could do.

``python doc/benchmarks/auto.py [section ...]`` runs some of the sections only. The
section ``real`` reads the folder that ``MNE_OCULAR_TEST_DATA`` names. What the rivals
removed is kept on disk: delete ``doc/benchmarks/.cache`` after changing one of them.
The section ``rivals`` only fills that folder.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import re
import sys
import warnings
from contextlib import suppress

import mne
import numpy as np
import pandas as pd
from _suite import real as recorded
from _suite.measures import FRONTAL, snr
from _suite.methods import CACHE, cached, mne_ica
from _suite.runner import FIRST_SEED
from _tables import spread, write

import mne_ocular as mo
from mne_ocular import evaluation, simulation

SEEDS = range(FIRST_SEED, FIRST_SEED + 3)
RECORDINGS = {
    "64 EEG, 6 EOG, gaze": {"eeg": "biosemi64"},
    "21 EEG, gaze": {"n_eog": 0},
    "5 frontal EEG, gaze": {"eeg": FRONTAL, "n_eog": 0},
    "21 EEG, 6 EOG": {"gaze": False},
    "Fixation, 21 EEG, 6 EOG": {"scenario": "fixation", "gaze": False},
    "Fixation, 21 EEG": {"scenario": "fixation", "gaze": False, "n_eog": 0},
    "21 EEG": {"gaze": False, "n_eog": 0},
}
CHEAP = dict(list(RECORDINGS.items())[1:4] + list(RECORDINGS.items())[5:6])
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
    raw = raw.copy().pick(["eeg", "eog"]).set_eeg_reference([])
    anodes, cathodes = zip(*simulation.eog_derivations(6).values(), strict=True)
    raw = mne.set_bipolar_reference(raw, list(anodes), list(cathodes))
    return mne.preprocessing.EOGRegression().fit(raw).apply(raw)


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
    for seed in SEEDS:
        for options in RECORDINGS.values():
            raw = simulate(seed, **options).raw
            for name in RIVALS:
                with suppress(ValueError):
                    METHODS[name](raw)


def comparison():
    """Score every method on every recording."""
    scores = np.full((len(METHODS), len(RECORDINGS), len(SEEDS)), np.nan)
    for column, rank in np.ndindex(scores.shape[1:]):
        sim = simulate(SEEDS[rank], **list(RECORDINGS.values())[column])
        clean = truth(sim)
        for row, (name, method) in enumerate(METHODS.items()):
            try:
                scores[row, column, rank] = snr(method(sim.raw), clean)
            except ValueError as refusal:
                print(name, "cannot run:", refusal)
    rows = [
        [name, *("" if np.isnan(cell).any() else spread(cell) for cell in row)]
        for name, row in zip(METHODS, scores, strict=True)
    ]
    means = scores.mean(axis=-1)
    lead = [f"{value:.1f}" for value in means[0] - np.nanmax(means[1:], axis=0)]
    rows += [["*Lead over the next best*", *lead]]
    write("auto_comparison", ["SNR (dB)", *RECORDINGS], rows)


def robustness():
    """Change one thing at a time."""
    changes = {
        "As above": {},
        "100 Hz": {"sfreq": 100.0},
        "500 Hz": {"sfreq": 500.0},
        "2048 Hz": {"sfreq": 2048.0},
        "No high-pass": {"highpass": None},
        "1 Hz high-pass": {"highpass": 1.0},
        "Average reference": {"reference": "average"},
        "Cz reference": {"reference": "Cz"},
        "30 s": {"duration": 30.0},
        "60 s": {"duration": 60.0},
        "10 min": {"duration": 600.0},
        "A blink a second": {"blink_rate": 1.0},
        "Four long closures": {"n_closures": 4},
        "Smooth pursuit": {"scenario": "pursuit"},
    }
    rows = []
    for name, change in changes.items():
        row = [name]
        for options in CHEAP.values():
            sims = (simulate(seed, **options | change) for seed in SEEDS[:2])
            row.append(f"{np.mean([snr(ours()(s.raw), truth(s)) for s in sims]):.1f}")
        rows.append(row)
    for seconds in (1.0, 3.0):
        row = [f"Epochs of {seconds:g} s: change from correcting the Raw"]
        for options in CHEAP.values():
            gains = [epoching(simulate(seed, **options), seconds) for seed in SEEDS[:2]]
            row.append(f"{np.mean(gains):+.1f}")
        rows.append(row)
    write("auto_robustness", ["SNR (dB)", *CHEAP], rows)


def epoching(sim, seconds):
    """Give the decibels gained by correcting after, and not before, cutting epochs."""
    late, early, clean = (
        mne.make_fixed_length_epochs(raw, seconds, preload=True).apply_baseline(
            (0, 0.2)
        )
        for raw in (sim.raw, ours()(sim.raw), truth(sim))
    )
    return snr(ours()(late), clean) - snr(early, clean)


def trackers():
    """Add good, poor and wrong gaze to the same recordings."""
    layouts = {
        "64 EEG, 6 EOG": {"eeg": "biosemi64"},
        "21 EEG, 2 EOG": {"n_eog": 2},
        "21 EEG": {"n_eog": 0},
        "5 frontal EEG": {"eeg": FRONTAL, "n_eog": 0},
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
        row = [name]
        for layout in layouts.values():
            values = []
            for sim in (simulate(seed, **layout | kind) for seed in SEEDS[:2]):
                if late:
                    gaze = ["gaze_x", "gaze_y"]
                    sim.raw[gaze, :] = np.roll(
                        sim.raw.get_data(gaze), round(250 * late), 1
                    )
                values.append(snr(ours()(sim.raw), truth(sim)))
            row.append(f"{np.mean(values):.1f}")
        rows.append(row)
    write("auto_trackers", ["SNR (dB)", *layouts], rows)


def kept(seed, options, response):
    """Give the share of a response's average that correction leaves, in percent."""
    options = options | {"stimuli": response == "erp"}
    sims = (
        simulate(seed, **options),
        simulate(seed, **options, **{f"{response}_amplitude": 0}),
    )
    if response == "erp":
        site, onsets, length = "Fz", sims[0].raw.annotations.onset, 0.7
    else:
        saccades = sims[0].events[sims[0].events.description == "saccade"]
        site, onsets, length = "Oz", saccades.onset + saccades.duration, 0.2
    index = np.round(250 * onsets[:-3, None]).astype(int) + np.arange(
        round(250 * length)
    )
    true, found = (
        (first.get_data(site) - second.get_data(site))[0, index].mean(axis=0)
        for first, second in ([s.raw for s in sims], [ours()(s.raw) for s in sims])
    )
    true -= true.mean()
    return 100 * (found @ true) / (true @ true)


def harm():
    """Measure brain responses, phase, and still eyes."""
    recordings = {"64 EEG, 6 EOG, gaze": RECORDINGS["64 EEG, 6 EOG, gaze"], **CHEAP}
    rows = {}
    for options in recordings.values():
        moving = "scenario" not in options and options.get("eeg") != FRONTAL
        cells = {
            "Lambda wave kept at Oz (%)": spread(
                [kept(s, options, "lambda") for s in SEEDS], 0
            )
            if moving
            else "",
            "Frontal ERP kept at Fz (%)": spread(
                [kept(s, options, "erp") for s in SEEDS], 0
            ),
        }
        tables = []
        for sim in (simulate(seed, **options) for seed in SEEDS[:2]):
            for name, method in (("auto", ours()), ("ica", METHODS["ica"])):
                table = evaluation.phase_distortion(
                    sim.raw, method(sim.raw), sim, picks=FRONTAL
                )
                tables.append(
                    table[table.comparison == "after - truth"].assign(method=name)
                )
        for freq, part in pd.concat(tables).groupby("freq"):
            sizes = np.degrees(part.groupby("method")["size"].mean())
            cells[f"Phase error at {freq:g} Hz (°): auto / ica"] = (
                f"{sizes['auto']:.1f} / {sizes['ica']:.1f}"
            )
        still = options | {
            "scenario": "fixation",
            "blink_rate": 0,
            "gaze": True,
            "tracker": NOISY,
        }
        worst = min(
            snr(ours()(s.raw), truth(s))
            for s in (simulate(seed, **still) for seed in SEEDS)
        )
        cells["Still eyes, noisy tracker: lowest SNR (dB)"] = (
            "unchanged" if worst > 99 else f"{worst:.1f}"
        )
        for name, cell in cells.items():
            rows.setdefault(name, []).append(cell)
    write("auto_harm", ["", *recordings], [[name, *row] for name, row in rows.items()])


def live():
    """Calibrate on the first minute, and correct the other two as a stream."""
    recordings = {"21 EEG, 6 EOG, gaze": {}, **CHEAP}
    rows = {"``auto``, live": [], "``auto``, offline, same fit": []}
    for options in recordings.values():
        values = []
        for sim in (simulate(seed, **options) for seed in SEEDS):
            corrector = mo.make_corrector().fit(sim.raw.copy().crop(tmax=60))
            rest, clean, stream = (
                sim.raw.copy().crop(60),
                truth(sim).crop(60),
                corrector.stream(),
            )
            data = np.hstack([stream.process(rest.get_data()), stream.flush()])
            results = mne.io.RawArray(data, rest.info), corrector.apply(rest)
            values.append([snr(result, clean) for result in results])
        for row, column in zip(rows.values(), np.transpose(values), strict=True):
            row.append(spread(column))
    write(
        "auto_live",
        ["SNR (dB)", *recordings],
        [[name, *row] for name, row in rows.items()],
    )


def real():
    """Measure real blinks, and simulated eyes on a real background."""
    folder, eeglab = recorded.data_folder(), recorded.load("eeglab")
    eyelid = mne.io.read_raw(folder / "eyelid" / "eyelid_raw.fif", preload=True)
    recordings = {
        "EEGLAB sample, FPz": (eeglab, "FPz"),
        "The same without its EOG": (eeglab.copy().pick("eeg"), "FPz"),
        "One frontal EEG, EOG, eyelid": (
            eyelid.rename_channels({"EAR-avg_ear": "eyelid"}),
            "EEG-E8",
        ),
    }
    rows = []
    for method in ("auto", "eye", "ica", "sobi", "sgeyesub", "regression"):
        row = [f"``{method}``"]
        for raw, site in recordings.values():
            try:
                after = ours(method)(raw)
            except ValueError:
                row.append("")
                continue
            left = evaluation.locked_residual(raw, after).residual
            change = evaluation.quiet_change(raw, after, band=(8, 30))[site]
            row.append(f"{left:.0f} / {change:.0f}")
        rows.append(row)
    write("auto_real", ["Blink left / 8-30 Hz changed (%)", *recordings], rows)

    closed = recorded.load("eyes_closed", 0.1)
    scenarios = {
        "Free viewing, gaze": {},
        "Free viewing": {"gaze": False},
        "Fixation": {"scenario": "fixation", "gaze": False},
    }
    rows = []
    for method in ("auto", "ica", "sobi", "sgeyesub"):
        row = [f"``{method}``"]
        for options in scenarios.values():
            sims = (
                simulation.add_eye_activity(closed, **options, rng=s) for s in SEEDS
            )
            row.append(spread([snr(ours(method)(s.raw), closed) for s in sims]))
        try:
            after = ours(method)(closed)
        except ValueError:
            after = None
        if after is not None:
            alpha = [
                raw.compute_psd(fmin=8, fmax=13).get_data().sum(1)
                for raw in (closed, after)
            ]
        rows.append(
            [*row, f"{100 * abs(alpha[1] / alpha[0] - 1).max():.1f}" if after else ""]
        )
    header = ["SNR (dB)", *scenarios, "No eyes added: most change in alpha power (%)"]
    write("auto_background", header, rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    sections = {
        f.__name__: f for f in (comparison, robustness, trackers, harm, live, real)
    }
    for section in sys.argv[1:] or sections:
        (sections | {"rivals": rivals})[section]()
