"""The results of Casarotto et al., Runnova et al. and Montefusco-Siegmund et al."""

import numpy as np
import pandas as pd

import mne_ocular as mo
from mne_ocular.evaluation import phase_distortion, quiet_change, signal_to_noise
from mne_ocular.simulation import (
    simulate_casarotto,
    simulate_montefusco,
    simulate_recording,
)

AMPLITUDES = np.linspace(91e-6, 606e-6, 17)
RATIOS = np.geomspace(0.4, 16, 10)
VERTICAL, HORIZONTAL = ("EO2", "EO4"), ("EO5", "EO6")
INFOMAX = {"extended": False, "max_iter": 60}
GRAM_SCHMIDT = {
    "Vertical EOG": {"published": True, "eog": [VERTICAL]},
    "Both EOG": {"published": True, "eog": [VERTICAL, HORIZONTAL]},
    "Both, 5 s window": {"published": True, "eog": [VERTICAL, HORIZONTAL], "window": 5},
    "Both, 1.5 s window": {
        "published": True,
        "eog": [VERTICAL, HORIZONTAL],
        "window": 1.5,
    },
    "Both, our default": {"eog": [VERTICAL, HORIZONTAL]},
}


def correlation(first, second):
    """Correlate along the last axis."""
    first, second = (x - x.mean(axis=-1, keepdims=True) for x in (first, second))
    sizes = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return (first * second).sum(axis=-1) / sizes


def amplitudes(seeds):
    """Run Casarotto's first simulation: one trial for each EOG amplitude."""
    rows = []
    for seed in seeds:
        sim = simulate_casarotto(
            eog_amplitude=AMPLITUDES, n_clean=0, snr=RATIOS, rng=seed
        )
        # With this threshold the first component is always the one reported.
        always = mo.make_corrector(
            "pca_threshold", published=True, thresholds=(1e-9, 1)
        )
        first = always.fit(sim.epochs).trials_["correlation"]
        rule = mo.make_corrector("pca_threshold", published=True).fit(sim.epochs)
        after = rule.apply(sim.epochs.copy())
        kept = correlation(after.get_data("eeg"), sim.brain.get_data("eeg"))
        removed = rule.trials_["component"] > 0
        for row in zip(1e6 * AMPLITUDES, first, removed, *kept.T, strict=True):
            rows.append((seed, *row))
    ratios = [f"SNR {ratio:.1f}" for ratio in RATIOS]
    return pd.DataFrame(rows, columns=["seed", "peak", "c1", "removed", *ratios])


def averages(seeds):
    """Run Casarotto's second simulation: averages of 90 trials, 30 with a blink."""
    rows = []
    for seed in seeds:
        sim = simulate_casarotto(snr=RATIOS, rng=seed)
        after = sim.epochs.copy().apply_ocular_correction(
            "pca_threshold", published=True
        )
        trials = {
            "60 clean": sim.epochs[30:],
            "30 clean": sim.epochs[30:60],
            "30 clean, 30 with blinks": sim.epochs[:60],
            "30 clean, 30 corrected": after[:60],
        }
        for name, epochs in trials.items():
            values = correlation(epochs.average().data, sim.erp.get_data("eeg"))
            for ratio, value in zip(RATIOS, values, strict=True):
                rows.append((seed, name, round(ratio, 2), value))
    return pd.DataFrame(rows, columns=["seed", "average", "snr", "r"])


def gram_schmidt(seeds, duration=300):
    """Measure Runnova's two stages: still eyes, then movements and blinks."""
    tables = []
    for seed in seeds:
        options = {"duration": duration, "n_eog": 4, "gaze": False, "rng": seed}
        sim = simulate_recording("free_viewing", highpass=0.5, **options)
        sim.raw.drop_channels(["Fpz", "Oz"])
        names = sim.raw.copy().pick("eeg").ch_names
        eye, rest = sim.eye.get_data(names), sim.raw.copy()
        rest[:] = rest.get_data() - sim.eye.get_data(rest.ch_names)
        for label, options in GRAM_SCHMIDT.items():
            after, rested = (
                raw.copy().apply_ocular_correction("gram_schmidt", **options)
                for raw in (sim.raw, rest)
            )
            taken = sim.raw.get_data(names) - after.get_data(names)
            snr = signal_to_noise(sim.raw, after, sim)
            table = {
                "removed": 100 * (taken * eye).sum(axis=1) / (eye**2).sum(axis=1),
                "net": 100 * (1 - 10 ** ((snr["SNR1_before"] - snr["SNR1"]) / 10)),
                "rest": quiet_change(rest, rested),
            }
            tables.append(pd.DataFrame(table).assign(seed=seed, method=label))
    return pd.concat(tables).reset_index()


def phase(seeds, duration=360, sfreq=2048):
    """Remove the blinks' Infomax component, chosen as a person would choose it."""
    tables = []
    for seed in seeds:
        # Only the paper's test depends on the rate, so the rest runs at a lower one.
        full, sim = (
            simulate_montefusco(duration=duration, sfreq=rate, rng=seed)
            for rate in (sfreq, 256)
        )
        options = {"fit_params": INFOMAX, "highpass": 0, "rng": seed}
        ica = mo.make_corrector("ica", algorithm="infomax", **options).fit(sim.raw)
        sources = ica.unmixing_ @ sim.raw.get_data([*ica.ch_names_, "VO"])
        ica.exclude = [abs(correlation(sources, sim.eye.get_data("VO"))).argmax()]
        paper = phase_distortion(full.raw, ica.apply(full.raw.copy()))
        more = phase_distortion(sim.raw, ica.apply(sim.raw.copy()), sim, control=True)
        more = more[more["comparison"] != "after - before"]
        tables.append(pd.concat([paper, more]).assign(seed=seed))
    table = pd.concat(tables)
    table = table.assign(paper_test=table.published_p < 0.05, block_test=table.p < 0.05)
    parts = table.groupby(["seed", "comparison", "freq", "channel"], sort=False)
    measures = ["published_mean", "size", "paper_test", "block_test"]
    return parts[measures].mean().reset_index()
