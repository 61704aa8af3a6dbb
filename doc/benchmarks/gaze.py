"""Measure reading and synchronising gaze: accuracy, refusals, time and memory."""

import os
import tempfile
import time
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from _tables import write

from mne_ocular import Gaze, SynchronizationError, add_gaze, read_gaze
from mne_ocular.simulation import Tracker, simulate_recording

SEEDS = range(100, 110)
SITES = ["Fp1", "Fp2", "F7", "F8", "Fz", "Cz"]
LATENCY = Tracker().latency
DATA = Path(__file__).parents[3] / "shared" / "data"
DATA = Path(os.environ.get("MNE_OCULAR_TEST_DATA", DATA))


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
    return 1e3 * np.abs(alignment.to_raw_times(clock(truth + latency)) - truth).max()


def summary(errors):
    """Give the median, the worst and the number of refusals."""
    refused = f"{np.isnan(errors).sum()} of {len(errors)}"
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
        wrong = [
            error(raw, part(people[number - step][1], 0, stop), "signal", [0])
            for number, (raw, _) in enumerate(people)
            for step, stop in enumerate((300, 300, 120, 60, 30), 1)
        ]
        strangers.append([label, f"{np.isnan(wrong).sum()} of {len(wrong)}"])

    table = pd.read_csv(DATA / "eog-gaze" / "eog_gaze.csv")
    info = mne.create_info(["ear"], 1 / 0.012, "eeg")
    raw = mne.io.RawArray(table.eog_mV.to_numpy()[None] / 1000, info)
    real = error(raw, Gaze(clock(raw.times), table.gaze_deg), "signal", raw.times)
    rows.append(["Real, 10 minutes at 83 Hz", "One in the ear", *summary([real])])
    header = ["Task", "Electrodes", "Median (ms)", "Worst (ms)", "Refused"]
    write("gaze_signal", header, rows)
    write("gaze_strangers", ["Task", "Another person's gaze refused"], strangers)


def in_pieces():
    """Cut two stretches out of five minutes, and match what is left."""
    rows = {}
    for seed in range(200, 210):
        raw, gaze = simulate("free_viewing", seed)
        stranger = simulate("free_viewing", seed + 10)[1]
        rng = np.random.default_rng(seed)
        cuts = np.array([100, 200]) + rng.uniform(-30, 30, 2)
        gone = (raw.times[:, None] - cuts) // rng.uniform(0.5, 10, 2) == 0
        truth = raw.times[~gone.any(axis=1)]
        onsets = rng.uniform(1.5, 4, 100).cumsum()
        joins = truth.searchsorted(cuts) / raw.info["sfreq"]
        kept = onsets[np.interp(onsets, raw.times, gone.any(axis=1)) == 0]
        marks = np.interp(kept[kept < 300], truth, raw.times[: truth.size])
        gaze.pupil = (gaze.times - clock(0)) / (clock(1) - clock(0))  # the true time
        gaze.events = [(time, 1) for time in clock(onsets)]
        data = raw.get_data()[:, ~gone.any(axis=1)]
        for sync, marked in product(("events", "signal"), (True, False)):
            cut = mne.io.RawArray(data, raw.info)
            cut.annotations.append(marks, 0, "1")
            cut.annotations.append(joins[: 2 * marked], 0, "boundary")
            try:
                add_gaze(cut, gaze, sync=sync)
                found = cut.get_data("pupil")[0] - LATENCY * (sync == "signal")
            except SynchronizationError:
                found = np.full(truth.size, np.nan)
            placed = ~np.isnan(found)
            worst = 1e3 * np.abs(found - truth)[placed].max(initial=0)
            refused = sync == "signal" and np.isnan(error(cut, stranger, sync, [0]))
            row = rows.setdefault((sync, marked), [])
            row.append([100 * placed.mean(), worst, refused])
    table = []
    for (sync, marked), values in rows.items():
        shares, worst, refused = np.transpose(values)
        table.append(
            [
                {"events": "Triggers", "signal": "Signals"}[sync],
                "Annotated" if marked else "Unmarked",
                f"{np.median(shares):.0f}, {shares.min():.0f}",
                f"{worst.max():.1f}",
                f"{refused.sum():.0f} of {refused.size}" if sync == "signal" else "",
            ]
        )
    header = ["Matched by", "Cuts", "Given gaze: median, least (%)", "Worst (ms)"]
    write("gaze_pieces", [*header, "Another person's gaze refused"], table)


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
    in_pieces()
    cost()
