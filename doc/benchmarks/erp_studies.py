"""Measure "auto" in ERP experiments, and the table of eye events.

``python doc/benchmarks/erp_studies.py [section ...]`` runs some of the sections only.
The real recordings are read from the folder that MNE_OCULAR_TEST_DATA names.
"""

import sys
import warnings
from functools import cache

import mne
import numpy as np
from _suite import event_cases, experiments, real
from _suite.methods import auto
from _suite.runner import FIRST_SEED
from _suite.simulated import HEADS, simulate
from _tables import write

import mne_ocular as mo

LAYOUTS = ("21 EEG", "21 EEG, bipolar VEOG and HEOG", "21 EEG, 6 EOG", "21 EEG, gaze")


@cache
def studies(**eyes):
    """Simulate one experiment in each head, each with a seed of its own."""
    pairs = enumerate(HEADS, FIRST_SEED)
    return [experiments.experiment(head, seed, **eyes) for seed, head in pairs]


def extent(values):
    """Give the least and the greatest of some percentages."""
    low, high = (f"{x:z.0f}" for x in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def warned(raw, text):
    """Correct a copy, and tell whether a warning held some text."""
    with warnings.catch_warnings(record=True) as said, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        return auto(raw), any(text in str(one.message) for one in said)


def kept():
    """Measure what is kept of brain responses."""

    def blind(raw):
        return raw.copy().apply_ocular_correction(events=False)

    blinks, saccades = {"blinks": 0.7}, {"saccade": 1.0}
    cases = {
        "Frontal ERP under blinks, Raw": (auto, blinks, "Frontal ERP"),
        "The same, Epochs": (auto, blinks, "Frontal ERP", experiments.cut),
        "The same, ``events=False``": (blind, blinks, "Frontal ERP"),
        "ERP at AFz under blinks": (auto, blinks, "ERP at AFz"),
        "Asymmetry at F7 and F8": (auto, blinks, "Asymmetry at F7 and F8"),
    } | {f"{x}, with saccades": (auto, saccades, x) for x in experiments.LATERALISED}
    rows = [
        [label]
        + [
            extent(
                [
                    experiments.response_kept(how, one, layout, *rest)
                    for one in studies(**eyes)
                ]
            )
            for layout in LAYOUTS
        ]
        for label, (how, eyes, *rest) in cases.items()
    ]
    write("experiments_kept", ["Kept (%)", *LAYOUTS], rows)


def left():
    """Measure what is left of small saccades, and of microsaccades' gamma power."""

    def cell(eyes, layout, text, measure):
        runs = [(one, *warned(one.recording(layout), text)) for one in studies(**eyes)]
        count = sum(said for *_, said in runs)
        values = [measure(after, one, layout) for one, after, _ in runs]
        return extent(values) + f" ({count} warned)" * bool(count)

    def gamma(after, one, layout):
        was, clean = (one.recording(layout, eyes=x) for x in (True, False))
        rises = [experiments.gamma_rise(raw, clean) for raw in (after, was)]
        return 100 * rises[0] / rises[1]

    cases = {
        f"Saccades of {x:g}°": ({"saccade": x}, "sideways", experiments.saccade_left)
        for x in (0.3, 1.0, 2.0)
    } | {"Microsaccades' rise in gamma": ({"microsaccades": True}, "gamma", gamma)}
    rows = [
        [label, *(cell(eyes, layout, *rest) for layout in LAYOUTS)]
        for label, (eyes, *rest) in cases.items()
    ]
    shuffled = [
        [
            100 * ratio
            for one in studies(saccade=1.0)
            for ratio in experiments.shuffled_differences(auto, one, layout, range(3))
        ]
        for layout in LAYOUTS
    ]
    rows.append(["Difference between shuffled labels", *map(extent, shuffled)])
    write("experiments_left", ["Left (%)", *LAYOUTS], rows)


def _real_row(label, results):
    """Sum up the checks of several recordings."""
    trials = [one.conditions.sum() for one in results]
    sme = [
        np.sqrt(
            (one.conditions[["sme_before", "sme_after", "sme_rejecting"]] ** 2).mean()
        )
        for one in results
    ]
    ratios = [100 * own.sme_after / own.sme_before for own in sme]
    total = sum(trials)
    return [
        label,
        f"{total.trials:.0f}",
        *(
            f"{100 * total[x] / total.trials:.0f}"
            for x in ("with_blink", "kept_before", "kept_after")
        ),
        *(f"{x:.1f}" for x in 1e6 * np.nanmedian(sme, axis=0)),
        extent(ratios),
        sum((one.differences.p < 0.01).any() for one in results),
    ]


def real_studies():
    """Check EEGLAB's sample and the schoolchildren's P300 for eye confounds."""
    folder, rows = real.data_folder() / "bench" / "school", []
    school = [mne.io.read_raw_fif(f).load_data() for f in sorted(folder.iterdir())]
    for name, raws, sites in (
        ("EEGLAB", [real.load("eeglab").copy()], ("FPz", "Pz")),
        ("Children", school, ("Fz", "Pz")),
    ):
        pairs = [(raw.filter(0.1, 30, ["eeg", "eog"]), auto(raw)) for raw in raws]
        for site in sites:
            results = [
                mo.evaluation.eye_confounds(*pair, channels=site, window=(0.3, 0.6))
                for pair in pairs
            ]
            rows.append(_real_row(f"{name} ({len(raws)}), {site}", results))
        print(results[0].differences.to_string())
        print(results[0].courses.query("0.26 < time < 0.28").to_string())
    header = ["Recordings", "Trials", "With a blink (%)", "Kept before (%)"]
    header += ["Kept after (%)", "SME before (µV)", "SME after", "SME rejecting blinks"]
    write(
        "experiments_real", [*header, "After over before (%)", "Eyes differ in"], rows
    )


def events():
    """Set the listed saccades beside the true ones, and beside an EyeLink's."""
    scores = np.array(
        [
            [event_cases.simulated(simulate(layout, head, seed)) for layout in LAYOUTS]
            for head in HEADS
            for seed in range(FIRST_SEED, FIRST_SEED + 2)
        ]
    )
    rows = [
        [layout, *(f"{x.mean():.0f} ({extent(x)})" for x in own.T)]
        for layout, own in zip(LAYOUTS, scores.swapaxes(0, 1), strict=True)
    ]
    for name in ("eyelink_binocular_500hz.asc", "eyelink_message_offsets.asc"):
        count, *shares, blinks = event_cases.eyelink(name)
        print(f"{name}: {blinks:.0f}% of the blinks found")
        rows.append([f"An EyeLink's {count} saccades", *(f"{x:.0f}" for x in shares)])
    write("eye_events", ["Saccades", "Found (%)", "False (%)"], rows)


if __name__ == "__main__":
    mne.set_log_level("critical")
    warnings.simplefilter("ignore")
    sections = {f.__name__: f for f in (kept, left, real_studies, events)}
    for section in sys.argv[1:] or sections:
        sections[section]()
