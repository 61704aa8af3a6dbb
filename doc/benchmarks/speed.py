"""Time our methods beside MNE's in one process, and measure their extra memory.

``python doc/benchmarks/speed.py [section ...]`` runs some of the sections only.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import subprocess
import sys
import time
import tracemalloc
from functools import cache

import mne
import numpy as np
from _tables import write

import mne_ocular as mo

SEED = 100
OURS = {
    "regression": {},
    "eye": {},
    "auto": {},
    "gram_schmidt": {},
    "gram_schmidt, sliding": {"window": 3.0},
    "pca_threshold": {},
    "sobi": {},
    "ica": {},
}


@cache
def simulation(eeg="biosemi64", duration=600.0):
    """Simulate free viewing with 6 EOG channels and gaze, at 500 Hz."""
    return mo.simulation.simulate_recording(
        eeg=eeg, duration=duration, sfreq=500.0, highpass=0.1, rng=SEED
    ).raw.set_eeg_reference([])


def ours(name):
    """Fit and apply one of our methods, in place."""
    return lambda raw: raw.apply_ocular_correction(name.split(",")[0], **OURS[name])


def mne_regression(raw):
    """Fit and apply MNE's regression, in place."""
    mne.preprocessing.EOGRegression().fit(raw).apply(raw, copy=False)


def mne_ica(raw):
    """Run MNE's ICA on a high-passed copy, with the default solver and dimension."""
    filtered = raw.copy().pick(["eeg", "eog"]).filter(1.0, None)
    ica = mne.preprocessing.ICA(random_state=SEED).fit(filtered, verbose="error")
    ica.apply(raw, exclude=ica.find_bads_eog(filtered)[0])


def seconds(functions, raw, repeats):
    """Take turns, so that all meet the same machine, and keep the best CPU times."""
    times = np.empty((repeats, len(functions)))
    for repeat, index in np.ndindex(times.shape):
        copy = raw.copy()
        start = time.process_time()
        functions[index](copy)
        times[repeat, index] = time.process_time() - start
    return times.min(axis=0)


def memory(function, raw):
    """Give the peak of extra memory, in bytes."""
    copy = raw.copy()
    tracemalloc.start()
    function(copy)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def size(raw):
    """Give the bytes of a recording's data."""
    return 8 * raw.n_times * len(raw.ch_names)


def offline():
    """Compare with MNE's regression and ICA."""
    raw = simulation()
    functions = {"MNE's EOGRegression": mne_regression}
    functions |= {f"``{name}``": ours(name) for name in OURS}
    times = [*seconds(list(functions.values()), raw, 5), *seconds([mne_ica], raw, 1)]
    peaks = [
        f"{memory(function, raw) / size(raw):.2f}" for function in functions.values()
    ]
    write(
        "speed_offline",
        [
            "Fit and apply",
            "CPU s",
            "Times EOGRegression's",
            "Times faster than ICA",
            "Extra memory / data",
        ],
        [
            [
                name,
                f"{own:.2f}",
                f"{own / times[0]:.1f}",
                f"{times[-1] / own:.0f}",
                peak,
            ]
            for name, own, peak in zip(
                [*functions, "MNE's ICA"], times, [*peaks, ""], strict=True
            )
        ],
    )


def scaling():
    """Measure ten times the length, and four times the channels."""
    names = ["regression", "eye", "auto"]
    functions = [ours(name) for name in names]
    rows = []
    for label, small, large in (
        ("30 min against 3 min", ("biosemi64", 180.0), ("biosemi64", 1800.0)),
        ("256 EEG against 64, 3 min", ("biosemi64", 180.0), ("biosemi256", 180.0)),
    ):
        raws = simulation(*small), simulation(*large)
        before, after = (seconds(functions, raw, 3) for raw in raws)
        for name, function, ratio in zip(names, functions, after / before, strict=True):
            low, high = (memory(function, raw) for raw in raws)
            share = high / size(raws[1])
            rows.append(
                [
                    label,
                    f"``{name}``",
                    f"{ratio:.1f}",
                    f"{high / low:.1f}",
                    f"{share:.2f}",
                ]
            )
        simulation.cache_clear()
    header = [
        "Recording",
        "Method",
        "Time ratio",
        "Memory ratio",
        "Extra memory / data",
    ]
    write("speed_scaling", header, rows)


def live():
    """Time 20 ms chunks after a calibration of 60 s."""
    raw = simulation(duration=120.0)
    chunks = np.split(raw.get_data(start=30000), 3000, axis=1)
    rows = []
    for name in ("auto", "eye", "regression", "gram_schmidt, sliding", "sgeyesub"):
        corrector = mo.make_corrector(name.split(",")[0], **OURS.get(name, {}))
        stream = corrector.fit(raw.copy().crop(tmax=60)).stream()
        times = []
        for chunk in chunks:
            start = time.process_time()
            stream.process(chunk)
            times.append(time.process_time() - start)
        rows.append(
            [
                f"``{name}``",
                f"{1e3 * stream.delay:.0f}",
                f"{60 / sum(times):.0f}",
                f"{1e3 * np.quantile(times, 0.99):.2f}",
            ]
        )
    header = ["Live", "Delay (ms)", "Times real time", "99th percentile (ms a chunk)"]
    write("speed_live", header, rows)


def endurance():
    """Stream eight hours, and see whether the last minutes are as good as the first."""
    sim = mo.simulation.simulate_recording(duration=600.0, sfreq=100.0, rng=SEED)
    data, eye = sim.raw.get_data(), sim.eye.get_data("Fp1")[0]
    data[:, 500:600] = np.nan
    rows = []
    for name in ("auto", "eye"):
        stream = mo.make_corrector(name).fit(sim.raw.copy().crop(tmax=60)).stream()
        wait, row = round(100 * stream.delay), stream.ch_names.index("Fp1")
        errors, held = [], []
        for repeat in range(48):
            if repeat in (1, 47):  # tracing is slow
                tracemalloc.start()
            result = np.hstack(
                [stream.process(c)[row] for c in np.split(data, 60, axis=1)]
            )
            left = (data[row] - eye)[: len(eye) - wait][-50000:] - result[-50000:]
            errors.append(1e6 * left.std())
            del result, left
            if tracemalloc.is_tracing():
                held.append(tracemalloc.get_traced_memory()[0] / 1e3)
                tracemalloc.stop()
        cells = errors[1], errors[-1], *held
        rows.append([f"``{name}``", *(f"{cell:.1f}" for cell in cells)])
    header = ["Live", "Error at Fp1 at the start (µV RMS)", "After 8 h"]
    header += ["Memory kept from ten minutes at the start (kB)", "After 8 h"]
    write("speed_endurance", header, rows)


def importing():
    """Time the import, after what reading a recording loads of MNE anyway."""
    code = (
        "import time; a = time.process_time(); import mne; mne.io.read_raw_fif; "
        "mne.Epochs; b = time.process_time(); import mne_ocular; "
        "print(b - a, time.process_time() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]) for _ in range(5)]
    theirs, own = np.array([run.split() for run in runs], float).min(axis=0)
    header = ["MNE (CPU s)", "mne_ocular after it (CPU s)", "Ratio"]
    write(
        "speed_import", header, [[f"{theirs:.2f}", f"{own:.2f}", f"{own / theirs:.2f}"]]
    )


if __name__ == "__main__":
    mne.set_log_level("error")
    sections = {f.__name__: f for f in (offline, scaling, live, endurance, importing)}
    for section in sys.argv[1:] or sections:
        sections[section]()
