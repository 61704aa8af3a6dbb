"""Switch off each stage of "auto" in turn, and measure what is lost."""

import argparse
import warnings
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

import mne
import numpy as np
from _suite import brain_cases, fault_cases, measures, real
from _suite.methods import auto
from _suite.runner import FIRST_SEED
from _suite.simulated import WEBCAM, simulate
from _tables import write

from mne_ocular.correctors._auto import _learning, _observation, _sources, _timing
from mne_ocular.features import _weighing
from mne_ocular.features._detector import Sensors

DURATION = 90  # seconds
_unshared, _make_subspace = _weighing._unshared, _learning.make_subspace


def _no_faults(profile, sizes, known, *arguments):
    return known, _unshared(profile, sizes, known, *arguments)[1]


def _same_patterns(seen, subspace, sources):
    return subspace.patterns, seen.slow


def _same_filter(patterns, horizontal, whites, steps, quiet):
    """Give the slow band the filter of the steps, as the first estimate does."""
    return _make_subspace(patterns, horizontal, [steps, *whites[1:]], steps, quiet)


def _no_steps(signals, *_):
    return np.zeros((2, *signals.shape))


def _whole_blinks(signals, timeline, whitening, weights, inside, free):
    """Take all that departs from a straight line under each blink."""
    return signals - timeline.bridge(signals, inside)


# What stands in for each stage: the owner of a function, its name, and the stand-in.
STAGES = {
    "Nothing": [],
    "Head model's prior on patterns": [
        (
            Sensors,
            "plausibility",
            lambda _, patterns, wholes: np.ones(patterns.shape[1]),
        )
    ],
    "Search for unshared faults": [(_weighing, "_unshared", _no_faults)],
    "Spike potential": [(_observation, "fit_spikes", lambda *_: None)],
    "Refined patterns and slow filter": [
        (_learning, "_refined", _same_patterns),
        (_learning, "make_subspace", _same_filter),
    ],
    "Sparse steps": [(_sources, "step_variances", _no_steps)],
    "Blink waveforms": [(_sources, "blink_waveforms", _whole_blinks)],
    "Remainder": [(_sources, "ocular_remainder", lambda rest, *_: 0 * rest)],
    "Detector's sign of other activity": [(_timing, "_LEAK", 0.0)],
    "Brief transients": [(_sources, "brief_transients", lambda *_: (0.0, 0.0))],
}


@cache
def _known(layout, head, seed, scenario="free_viewing", **options):
    return simulate(layout, head, seed, scenario, DURATION, **options)


@cache
def _popping(seed):
    raw = _known("21 EEG", "hard", seed).raw.copy()
    fault_cases.pops(raw, np.random.default_rng(seed), "F3")
    return raw


def simulated_figures(seed):
    """Give the figures that depend on a seed, by the heading of their column."""
    cases = {
        "EEG alone (dB)": _known("21 EEG", "hard", seed),
        "EOG, other head (dB)": _known("21 EEG, 6 EOG", "other head", seed),
        "Webcam gaze (dB)": _known(
            "5 frontal EEG, gaze", "usual", seed, tracker=WEBCAM
        ),
        "Gaze (dB)": _known("21 EEG, gaze", "hard", seed),
        "Blinks only (dB)": _known("5 frontal EEG", "usual", seed, "fixation"),
    }
    after = {name: auto(known.raw) for name, known in cases.items()}
    figures = {name: measures.snr(after[name], cases[name].clean) for name in cases}
    known, corrected = cases["EEG alone (dB)"], after["EEG alone (dB)"]
    figures["Lost to pops (dB)"] = figures["EEG alone (dB)"] - measures.snr(
        auto(_popping(seed)), known.clean
    )
    figures["Frontal delta kept (%)"] = brain_cases.signal_kept(
        auto, known.raw, corrected, brain_cases.SIGNALS["Frontal delta"], seed
    )
    return figures


def real_figures():
    """Give the blink left in one recording, and the change in one without blinks."""
    blinking, patient = real.load("clinic_blinks"), real.load("icu_periodic_general")
    left, _ = measures.locked(blinking, auto(blinking), real.blinks("clinic_blinks"))
    return {
        "Real blink left (%)": left,
        "Periodic discharges changed (%)": measures.median_change(
            patient, auto(patient)
        ),
    }


def main():
    """Print a row for each stage. Only a run on the fresh seed writes the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    seed = parser.parse_args().seed
    mne.set_log_level("critical")
    warnings.simplefilter("ignore")
    rows = []
    for stage, stand_ins in STAGES.items():
        with ExitStack() as stack:
            for stand_in in stand_ins:
                stack.enter_context(patch.object(*stand_in))
            figures = simulated_figures(seed) | real_figures()
        rows.append([stage, *(f"{value:z.1f}" for value in figures.values())])
        print(*rows[-1], sep=" | ", flush=True)
    if seed == FIRST_SEED:
        write("auto_ablation", ["Switched off", *figures], rows)
    else:
        print("Switched off", *figures, sep=" | ")


if __name__ == "__main__":
    main()
