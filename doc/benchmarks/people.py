"""Measure "auto" on people whom the detector was not trained on, and on single trials.

The recordings are read from ``bench`` in the folder that MNE_OCULAR_TEST_DATA names.
"""

import csv
import warnings
from collections import defaultdict

import mne
import numpy as np
from _suite import measures, real
from _suite.methods import auto
from _suite.runner import FIRST_SEED
from _suite.simulated import on_background, simulate
from _tables import spread, write

import mne_ocular as mo

CAUTIONS = (0.2, 0.5, 0.9)
SEEDS = range(FIRST_SEED, FIRST_SEED + 3)


def unseen(role):
    """Yield the row and the filtered recording of each file that has a role."""
    folder = real.data_folder() / "bench"
    with (folder / "index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    for row in rows:
        if row["split"] == "check" and role in row["roles"].split():
            raw = mne.io.read_raw_fif(folder / row["file"], preload=True)
            raw.pick(["eeg", "eog"]).filter(0.5, min(40, 0.4 * raw.info["sfreq"]))
            yield row, raw


def blinks_left(raw, after, row):
    """Give the percentage of each marked blink that is left, from 1 to 10 Hz."""
    was, now = (
        x.copy().pick(row["channel"]).filter(1, 10)[0][0][0] for x in (raw, after)
    )
    for time in map(float, row["blinks"].split()):
        near = abs(raw.times - time) < 0.2
        yield abs(measures.share_kept(now[near] - now[near].mean(), was[near]))


def people():
    """Yield each set's figures at each caution."""
    values = defaultdict(lambda: defaultdict(list))
    for role in ("blinks", "harm"):
        for row, raw in unseen(role):
            for caution in CAUTIONS:
                after = raw.copy().apply_ocular_correction(caution=caution)
                if role == "blinks":
                    found = list(blinks_left(raw, after, row))
                else:
                    found = [measures.median_change(raw, after)]
                values[role, row["set"]][caution].append(found)
    summaries = {
        "blinks": {
            "Blinks that stay (%)": lambda x: 100 * np.mean(np.hstack(x) > 50),
            "The same, worst recording": lambda x: max(
                100 * np.mean(np.greater(own, 50)) for own in x
            ),
            "Median blink left (%)": lambda x: np.median(np.hstack(x)),
        },
        "harm": {"Changed, worst recording (%)": np.max},
    }
    for (role, name), runs in values.items():
        for label, summary in summaries[role].items():
            figures = (f"{summary(x):.1f}" for x in runs.values())
            yield f"{name} ({len(runs[CAUTIONS[0]])})", label, *figures


def on_rest():
    """Yield the SNR of simulated eyes on resting people."""
    resting = [raw for row, raw in unseen("harm") if row["set"] == "rest"]
    for scenario in ("free_viewing", "fixation"):
        values = [
            measures.snr(auto(on_background(raw, seed, scenario).raw), raw)
            for seed, raw in enumerate(resting, FIRST_SEED)
        ]
        yield scenario, f"{np.mean(values):.1f}", f"{min(values):.1f}"


def band_passed(raw):
    """Filter a copy as for decoding."""
    return raw.copy().filter(4, 38, ["eeg", "eog"])


def trials(layout, scenario, seed):
    """Give the SNR in a batch and singly, and of a band filtered late or early."""
    known = simulate(layout, "usual", seed, scenario, 120)
    corrector = mo.AutoCorrector().fit(known.raw.copy().crop(tmax=60))
    epochs, clean = (
        mne.make_fixed_length_epochs(raw.copy().crop(60), 2.0, preload=True)
        for raw in (known.raw, known.clean)
    )
    singly = [corrector.apply(epochs[rank]) for rank in range(len(epochs))]
    truth = band_passed(known.clean)
    return [
        measures.snr(corrector.apply(epochs), clean),
        measures.snr(mne.concatenate_epochs(singly), clean),
        measures.snr(band_passed(auto(known.raw)), truth),
        measures.snr(auto(band_passed(known.raw)), truth),
    ]


if __name__ == "__main__":
    mne.set_log_level("critical")
    warnings.simplefilter("ignore")
    cautions = [f"``caution={caution}``" for caution in CAUTIONS]
    write("people_blinks", ["Set (recordings)", "Measure", *cautions], list(people()))
    write("people_rest", ["Eyes", "Mean SNR (dB)", "Worst person"], list(on_rest()))
    rows = [
        [", ".join(case), *map(spread, np.transpose([trials(*case, s) for s in SEEDS]))]
        for case in [
            ("21 EEG", "fixation"),
            ("21 EEG", "free_viewing"),
            ("21 EEG, 6 EOG", "free_viewing"),
        ]
    ]
    header = ["In a batch", "Singly", "Filtered afterwards", "Filtered first"]
    write("people_trials", ["SNR (dB)", *header], rows)
