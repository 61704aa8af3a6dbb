"""Calibrate "auto" on the start of a recording, and stream the rest.

``python doc/benchmarks/auto_live.py [FIRST_SEED]`` only prints if given a seed.
"""

import sys
import warnings
from functools import partial

import mne
import numpy as np
from _suite import brain_cases, fault_cases, measures, real
from _suite.runner import FIRST_SEED
from _suite.simulated import on_background, simulate
from _tables import spread, write

import mne_ocular as mo

CALIBRATION = 60.0  # s
# The layout, the head and the scenario.
SIMULATED = {
    "21 EEG, 6 EOG, gaze": ("21 EEG, 6 EOG, gaze", "usual", "free_viewing"),
    "21 EEG, gaze": ("21 EEG, gaze", "usual", "free_viewing"),
    "5 frontal EEG, gaze": ("5 frontal EEG, gaze", "usual", "free_viewing"),
    "21 EEG, 6 EOG": ("21 EEG, 6 EOG", "usual", "free_viewing"),
    "21 EEG": ("21 EEG", "usual", "free_viewing"),
    "Fixation, 21 EEG": ("21 EEG", "usual", "fixation"),
}
HARMED = {
    "Fixation, 21 EEG": SIMULATED["Fixation, 21 EEG"],
    "21 EEG, hard": ("21 EEG", "hard", "free_viewing"),
    "21 EEG, 6 EOG, other head": ("21 EEG, 6 EOG", "other head", "free_viewing"),
}
SIGNALS = ("Frontal delta", "Spikes", "K-complexes", "Midline theta")
FAULTS = ("Pops at F3", "Glitches", "Hum")
# The seconds that come before the seizure and the K-complex, or else half.
PATIENTS = {"icu_seizure": 20, "icu_periodic_general": 25, "sleep": 15}
BLINKING = ("eeglab", "eeglab_without_eog", "motor_task", "clinic_blinks")


def streamed(corrector, raw):
    """Correct a copy as a stream."""
    stream, raw = corrector.stream(), raw.copy()
    raw[:, :] = np.hstack([stream.process(raw.get_data()), stream.flush()])
    return raw


def both_ways(calibration):
    """Give the live and the offline correction of one fit."""
    corrector = mo.make_corrector().fit(calibration)
    return partial(streamed, corrector), lambda raw: corrector.apply(raw.copy())


def parted(setting, seed, duration):
    """Give the corrections, and the recording and its truth after the calibration."""
    layout, head, scenario = setting
    known = simulate(layout, head, seed, scenario, duration)
    rest, clean = (raw.copy().crop(CALIBRATION) for raw in (known.raw, known.clean))
    return both_ways(known.raw.copy().crop(tmax=CALIBRATION)), rest, clean


def snr(seeds):
    """Yield the frontal SNR."""
    values = {name: [] for name in SIMULATED}
    for seed in seeds:
        for name, setting in SIMULATED.items():
            ways, rest, clean = parted(setting, seed, 180)
            values[name].append([measures.snr(way(rest), clean) for way in ways])
    for name, runs in values.items():
        yield name, "SNR (dB)", *map(spread, np.transpose(runs))


def harm_of(correct, rest, clean, seed):
    """Give the percentage kept of each signal, and the decibels lost to each fault."""
    without = correct(rest)
    figures = [
        brain_cases.signal_kept(correct, rest, without, brain_cases.SIGNALS[name], seed)
        for name in SIGNALS
    ]
    for name in FAULTS:
        faulty = rest.copy()
        fault_cases.FAULTS[name](faulty, np.random.default_rng(seed))
        result = correct(faulty)
        result[:, :] = result.get_data() - faulty.get_data() + rest.get_data()
        figures.append(measures.snr(without, clean) - measures.snr(result, clean))
    return figures


def harm(seeds):
    """Yield the worst case of each signal and fault that starts after the fit."""
    for case, setting in HARMED.items():
        runs = []
        for seed in seeds:
            ways, rest, clean = parted(setting, seed, 120)
            runs.append([harm_of(way, rest, clean, seed) for way in ways])
        kept, lost = np.split(np.transpose(runs), [len(SIGNALS)])
        for name, row in zip(SIGNALS, kept.min(axis=2), strict=True):
            yield case, f"{name} kept (%)", *(f"{x:z.0f}" for x in row)
        for name, row in zip(FAULTS, lost.max(axis=2), strict=True):
            yield case, f"{name} (dB lost)", *(f"{x:z.1f}" for x in row)


def patients(seeds):
    """Yield the change in recordings that have no blinks of their own."""
    for name, seconds in PATIENTS.items():
        raw = real.load(name).copy().pick("eeg")
        quiet, rest = raw.copy().crop(tmax=seconds), raw.crop(seconds)
        changes = [
            [
                measures.changes(rest, way(rest))
                for way in both_ways(on_background(quiet, seed, "fixation").raw)
            ]
            for seed in seeds
        ]
        for label, pick in (("Median", np.median), ("Worst", np.max)):
            worst = pick(changes, axis=3).max(axis=(0, 2))
            yield name, f"{label} channel changed (%)", *(f"{x:.0f}" for x in worst)


def blinks():
    """Yield what is left of the average real blink."""
    for name in BLINKING:
        raw = real.load(name, 0.5)
        seconds = round(min(CALIBRATION, raw.times[-1] / 2))
        rest, times = raw.copy().crop(seconds), real.blinks(name) - seconds
        left = [
            measures.locked(rest, way(rest), times[times > 0])[0]
            for way in both_ways(raw.copy().crop(tmax=seconds))
        ]
        yield name, "Blink left (%)", *(f"{x:.0f}" for x in left)


if __name__ == "__main__":
    mne.set_log_level("critical")
    warnings.simplefilter("ignore")
    first = int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED
    five, two = range(first, first + 5), range(first, first + 2)
    rows = [*snr(five), *harm(two), *patients(two), *blinks()]
    if sys.argv[1:]:
        print(*(" | ".join(row) for row in rows), sep="\n")
    else:
        write("auto_live", ["Recording", "Measure", "Live", "Offline, same fit"], rows)
