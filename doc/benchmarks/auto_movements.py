"""Measure "auto" on eye movements, as its gain over the earlier release."""

from functools import partial

import numpy as np
from _suite import measures, real
from _suite.runner import Figure, Section, main
from _suite.simulated import HEADS, WEBCAM, on_background, simulate
from _tables import write

SNR = "SNR (dB)"
# Decibels to gain in free viewing, in the simulator's two settings. Any other case
# should be no worse than before.
TARGETS = {
    "64 EEG": 2,
    "21 EEG": 4.5,
    "5 frontal EEG": 2.5,
    "21 EEG, one EOG below the eye": 3,
    "21 EEG, gaze": 1.5,
    "5 frontal EEG, gaze": 1.5,
    "64 EEG, 6 EOG, gaze": 0,
    "21 EEG, 6 EOG": 0,
}
REAL_BACKGROUND = {"64 EEG; eyes_closed": 3}
# Where the five frontal sites are absent, the channels that the eyes reach most.
SITES = {
    "double banana": ["Fp1-F7", "Fp2-F8", "Fp1-F3", "Fp2-F4", "F7-T7", "F8-T8"],
    "headband against Fpz": "eeg",
    "headband against the mastoids": "eeg",
}


def simulated(layout, head, options, correct, seed):
    """Score three simulated minutes."""
    known = simulate(layout, head, seed, **options)
    sites = SITES.get(layout, measures.FRONTAL)
    return {SNR: Figure(measures.snr(correct(known.raw), known.clean, sites), digits=1)}


def real_background(correct, seed):
    """Score simulated free viewing on a real minute with closed eyes."""
    known = on_background(real.load("eyes_closed", 0.1), seed)
    return {SNR: Figure(measures.snr(correct(known.raw), known.clean), digits=1)}


def cases(layouts, heads=HEADS[:2], title="", **options):
    """Name each case "recording; head"."""
    return {
        f"{title}{layout}; {head}": partial(simulated, layout, head, options)
        for head in heads
        for layout in layouts
    }


def write_gains(name, results):
    """Write the mean SNR, and the mean and least gain on the same recordings."""
    rows = []
    for case, by_method in results.items():
        recording, head = case.split("; ")
        now, earlier = (
            np.array([run[SNR].value if run else np.nan for run in by_method[method]])
            for method in ("auto", "released")
        )
        gain = now - earlier
        target = REAL_BACKGROUND.get(
            case, TARGETS.get(recording, 0) * (head in HEADS[:2])
        )
        mean = f"{gain.mean():+z.1f}"
        mean = mean if float(mean) >= target else f"**{mean}**"
        figures = (
            f"{now.mean():.1f}",
            f"{earlier.mean():.1f}",
            mean,
            f"{gain.min():+z.1f}",
        )
        rows.append([recording, head, *figures, f"{target:+g}"])
    header = ["Recording", "Setting", "auto (dB)", "Earlier auto", "Gain", "Least gain"]
    write(name, [*header, "Target"], rows)


_section = partial(Section, write=write_gains)
SECTIONS = {
    "free_viewing": _section(
        cases(TARGETS) | dict.fromkeys(REAL_BACKGROUND, real_background), 3
    ),
    "other_head": _section(
        cases(["21 EEG", "21 EEG, 6 EOG", "21 EEG, gaze"], HEADS[2:]), 3
    ),
    "further": _section(
        cases(["21 EEG, bipolar VEOG and HEOG", *SITES])
        | cases(
            ["21 EEG", "21 EEG, 6 EOG"], HEADS[:1], "Fixation, ", scenario="fixation"
        )
        | cases(["21 EEG"], title="Reading, ", scenario="reading")
        | cases(["21 EEG"], title="Pursuit, ", scenario="pursuit")
        | cases(["21 EEG, gaze"], title="30 Hz webcam, ", tracker=WEBCAM),
        3,
    ),
}

if __name__ == "__main__":
    main("auto", SECTIONS, __doc__)
