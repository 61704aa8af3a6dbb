"""Measure reading and synchronising gaze: accuracy, refusals, time and memory."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from _suite import clocks
from _suite.real import data_folder, load
from _tables import write

from mne_ocular import Gaze, SynchronizationError, add_gaze, read_gaze
from mne_ocular.simulation import Tracker, add_eye_activity, simulate_recording

SEEDS = range(500, 510)
SITES = ["Fp1", "Fp2", "F7", "F8", "Fz", "Cz"]
LATENCY = Tracker().latency


def clock(times):
    """Give the time on a tracker whose clock is far ahead, and 500 ppm fast."""
    return 98765.4321 + np.asarray(times) * (1 + 500e-6)


def simulate(scenario, seed, duration=300, **options):
    """Give a Raw without gaze, and its gaze on the tracker's clock."""
    sim = simulate_recording(
        scenario, duration=duration, eeg=SITES, n_eog=4, rng=seed, **options
    )
    gaze = Gaze(clock(sim.gaze.times), sim.gaze.x, sim.gaze.y)
    return sim.raw.drop_channels(["gaze_x", "gaze_y"]), gaze


def error(raw, gaze, sync, truth, latency=0.0, **options):
    """Give the largest error in ms at some true times, or NaN for a refusal."""
    try:
        alignment = add_gaze(raw, gaze, sync=sync, replace=True, **options)
    except SynchronizationError:
        return np.nan
    truth = np.asarray(truth)
    elapsed = clock(truth + latency) - gaze.times[0]
    found = alignment.offset + elapsed / (1 + 1e-6 * alignment.drift_ppm)
    return 1e3 * np.abs(found - truth).max()


def summary(errors):
    """Give the median, the worst and the number of refusals."""
    refused = f"{np.isnan(errors).sum()} of {len(errors)}"
    if np.isnan(errors).all():
        return ["", "", refused]
    return [f"{np.nanmedian(errors):.1f}", f"{np.nanmax(errors):.1f}", refused]


def part(gaze, start, stop):
    """Keep the gaze between two of the Raw's times."""
    kept = slice(*gaze.times.searchsorted(clock([start, stop])))
    return Gaze(gaze.times[kept], gaze.x[kept], gaze.y[kept])


def by_events():
    """Match 100 triggers of one code, with some lost, extra and repeated."""
    rows = []
    for sfreq, stamp, label in (
        (1000, np.ceil, "1,000 Hz, next sample"),
        (250, np.round, "250 Hz, nearest sample"),
        (250, np.ceil, "250 Hz, next sample"),
    ):
        errors = []
        for seed in range(100, 150):
            rng = np.random.default_rng(seed)
            onsets = rng.uniform(1.5, 4, 100).cumsum()
            ours, theirs = (
                np.r_[
                    rng.choice(onsets, 90, replace=False),
                    rng.choice(onsets, 5) + 0.012,
                    rng.uniform(0, 300, 5),
                ]
                for _ in range(2)
            )
            stim = np.zeros((1, 320 * sfreq))
            stim[0, stamp(theirs * sfreq).astype(int)] = 1
            raw = mne.io.RawArray(stim, mne.create_info(["STI"], sfreq, "stim"))
            times = clock(np.arange(0, 320, 0.1))
            gaze = Gaze(times, times, events=[(t, 1) for t in clock(ours).round(3)])
            errors.append(error(raw, gaze, "events", [0, 320]))
        rows.append([label, *summary(errors)])
    header = ["The EEG's triggers", "Median (ms)", "Worst (ms)", "Refused"]
    write("gaze_events", header, rows)


def other_people(people):
    """Count what becomes of 30 to 300 s of the gaze of five others, for each EEG."""
    rng, refused, found = np.random.default_rng(500), [], []
    for number, (raw, _) in enumerate(people):
        for step, stop in enumerate((300, 300, 120, 60, 30), 1):
            gaze = part(people[number - step][1], 0, stop)
            refused.append(np.isnan(error(raw, gaze, "signal", [0])))
            gaze.times = (gaze.times - clock(0)) / (clock(1) - clock(0))
            events = rng.uniform(1.5, 4, 100).cumsum(), np.ones(100, int)
            own = raw.copy().pick(["eeg", "eog"])
            found.append(clocks.outcome(clocks.make_pair(own, gaze, events)))
    accepted = [own.said for own in found if own.alignment]
    warned = sum("cannot confirm" in said for said in accepted)
    counts = sum(refused), len(found) - len(accepted), warned, len(accepted) - warned
    return [f"{count} of {len(found)}" for count in counts]


def by_signal():
    """Match five minutes by signal, and try each person's EEG with others' gaze."""
    rows, strangers = [], []
    for label, scenario, options in (
        ("Free viewing", "free_viewing", {}),
        ("Fixation", "fixation", {}),
        ("Fixation, 3 blinks a minute", "fixation", dict(blink_rate=0.05)),
    ):
        people = [simulate(scenario, seed, **options) for seed in SEEDS]
        errors = {}
        for raw, gaze in people:
            measure = partial(error, sync="signal", latency=LATENCY, truth=[0, 300])
            causal = raw.copy().filter(0.5, None, method="iir", phase="forward")
            cases = {
                "EOG and EEG": measure(raw, gaze),
                "EEG, causal 0.5 Hz high-pass": measure(causal, gaze, eog=False),
                "EEG": measure(raw, gaze, eog=False),
                "Fp1": measure(raw.copy().pick("Fp1"), gaze),
                "EOG and EEG, 60 s of overlap": measure(
                    raw.copy().crop(0, 180), part(gaze, 120, 300), truth=[120, 180]
                ),
            }
            for name, value in cases.items():
                errors.setdefault(name, []).append(value)
        rows += [[label, name, *summary(values)] for name, values in errors.items()]
        strangers.append([label, *other_people(people)])

    raw, gaze = in_ear()
    real = error(raw, Gaze(clock(gaze.times), gaze.x), "signal", raw.times)
    rows.append(["Real, 10 minutes at 83 Hz", "One in the ear", *summary([real])])
    header = ["Task", "Electrodes", "Median (ms)", "Worst (ms)", "Refused"]
    write("gaze_signal", header, rows)
    header = ["Same triggers: refused", "Warned", "Accepted in silence"]
    write("gaze_strangers", ["Task", "No triggers: refused", *header], strangers)


def with_cuts():
    """Cut one to three stretches out of recordings, and see where the gaze is put."""
    slow = Tracker(sfreq=60, noise=0.5, latency=0.06, lost=0.08)
    background = load("eeglab").copy().pick("eeg")
    makers = {
        "Free viewing, EOG": lambda seed: unattached("free_viewing", seed),
        "Free viewing": lambda seed: unattached("free_viewing", seed, n_eog=0),
        "Free viewing, noisy tracker at 60 Hz": lambda seed: unattached(
            "free_viewing", seed, n_eog=0, tracker=slow
        ),
        "Free viewing, added to real EEG": lambda seed: add_eye_activity(
            background, gaze=False, rng=seed
        ),
        "Reading": lambda seed: unattached("reading", seed, n_eog=0),
        "Fixation with blinks, EOG": lambda seed: unattached("fixation", seed),
        "Fixation with blinks": lambda seed: unattached("fixation", seed, n_eog=0),
    }
    rows = []
    for label, make in makers.items():
        people = [(sim.raw, sim.gaze) for sim in map(make, SEEDS)]
        latency = slow.latency if "60 Hz" in label else LATENCY
        rows.append([label, *cut_and_placed(people, latency)])
    rows.append(["Real, one electrode in the ear", *cut_and_placed([in_ear()], 0)])
    header = ["Recording", "Over 2 s misplaced", "Most (s)", "Under 70% placed"]
    header += ["Placed: median, least (%)", "Sound pairs that lose gaze"]
    write("gaze_cuts", header, rows)


def unattached(scenario, seed, n_eog=4, **options):
    """Simulate five minutes, with the gaze not attached."""
    return simulate_recording(
        scenario, duration=300, eeg=SITES, n_eog=n_eog, gaze=False, rng=seed, **options
    )


def in_ear():
    """Give the real recording of one electrode, and its gaze."""
    table = pd.read_csv(data_folder() / "eog-gaze" / "eog_gaze.csv")
    info = mne.create_info(["ear"], 1 / 0.012, "eeg")
    raw = mne.io.RawArray(table.eog_mV.to_numpy()[None] / 1000, info)
    return raw, Gaze(raw.times, table.gaze_deg)


def cut_and_placed(people, latency):
    """Summarise 100 pairs with cuts and 20 without, over the patterns of triggers."""
    rng, found = np.random.default_rng(500), []
    for number in range(120):
        person, pattern = people[number // 4 % len(people)], clocks.PATTERNS[number % 4]
        n_cuts = rng.integers(1, 4) * (number < 100)
        pair = clocks.random_pair(*person, pattern, n_cuts, rng)
        found.append(clocks.outcome(pair, latency))
    misplaced, placed = np.transpose([own[:2] for own in found[:100]])
    return [
        f"{np.sum(misplaced > 2)} of 100",
        f"{misplaced.max():.1f}",
        f"{np.sum(placed < 0.7)} of 100",
        f"{100 * np.median(placed):.0f}, {100 * placed.min():.0f}",
        f"{sum(own.placed < 0.995 for own in found[100:])} of 20",
    ]


def seconds(function):
    """Give the least processor time of three calls."""
    spent = []
    for _ in range(3):
        start = time.process_time()
        function()
        spent.append(time.process_time() - start)
    return min(spent)


def megabytes(function):
    """Give the most memory that a call holds in Python objects and arrays."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def write_exports(folder, gaze):
    """Write gaze at 1 kHz as a table and as ASC; say what each reader gets."""
    stamps = np.arange(len(gaze.times)) + 10**6
    table = pd.DataFrame(
        {"time [ms]": stamps, "x": gaze.x, "y": gaze.y, "pupil": 812.0}
    )
    table[["x", "y"]] = (500 + 35 * table[["x", "y"]]).round(1)
    table.to_csv(folder / "gaze.csv", index=False)
    text = table.assign(flags="...").to_csv(sep="\t", na_rep=".", index=False)
    lines = text.splitlines()
    lines[0] = f"** CONVERTED FROM s.edf\nSTART\t{stamps[0]}\tLEFT\tSAMPLES\tEVENTS"
    for row in range(100, len(stamps), 100):  # ten lines of events a second
        lines[row] += f"\n{'SFIX L' if row % 1000 else 'MSG'}\t{stamps[row]} 1"
    (folder / "gaze.asc").write_text("\n".join(lines) + "\n")
    # Lines of events would slow pandas down, so it gets the samples alone.
    (folder / "samples.tsv").write_text(text)
    return {
        "CSV": ("gaze.csv", "gaze.csv", {}),
        "EyeLink ASC": ("gaze.asc", "samples.tsv", dict(sep="\t", na_values=".")),
    }


def cost():
    """Time reading and synchronising at two lengths."""
    rows = {}
    for minutes in (15, 60):
        raw, gaze = simulate(
            "free_viewing", 100, 60 * minutes, tracker=Tracker(sfreq=1e3)
        )
        onsets = np.random.default_rng(100).uniform(0.5, 1.5, 55 * minutes).cumsum()
        raw.set_annotations(mne.Annotations(onsets, 0, "1"))
        gaze.events = [(onset, 1) for onset in clock(onsets)]
        with tempfile.TemporaryDirectory() as folder:
            jobs = {}
            exports = write_exports(Path(folder), gaze)
            for label, (ours, theirs, options) in exports.items():
                job = partial(pd.read_csv, Path(folder, theirs), **options)
                jobs[f"``read_gaze``, {label}"] = partial(read_gaze, Path(folder, ours))
                jobs[f"``pandas.read_csv``, {label}"] = job
            for sync in ("events", "signal", "auto"):
                job = partial(add_gaze, raw, gaze, sync=sync, replace=True)
                jobs[f'``add_gaze``, ``"{sync}"``'] = job
            for label, job in jobs.items():
                cells = [f"{seconds(job):.2f}", f"{megabytes(job):.0f}"]
                rows.setdefault(label, [label]).extend(cells)
    header = ["Call", "15 min (s)", "15 min (MB)", "60 min (s)", "60 min (MB)"]
    write("gaze_cost", header, rows.values())


if __name__ == "__main__":
    mne.set_log_level("error")
    by_events()
    by_signal()
    with_cuts()
    cost()
