"""Measure ERP templates: amplitude, latency, tracking, order, noise and speed."""

import time
from functools import partial

import mne
import numpy as np
from _tables import write

from mne_ocular import erp

SEEDS = range(1000, 1040)
CHANNELS = ["Fz", "Cz", "Pz"]
PEAKS = {
    "Nminor": (0.08, 0.22, "neg"),
    "Pmajor": (0.2, 0.4, "pos"),
    "Nmajor": (0.35, 0.6, "neg"),
    "Plate": (0.7, 1.15, "pos"),
}
AVERAGES = {
    "Grand average": mne.grand_average,
    "``warp_average``": erp.warp_average,
    "``published=True``": partial(erp.warp_average, published=True),
    '``method="single"``': partial(erp.warp_average, method="single"),
}
simulate = partial(erp.simulate_subjects, ch_names=CHANNELS)


def values(table, column):
    """Arrange one column as (n_subjects, n_channels, n_peaks)."""
    return table[column].to_numpy().reshape(-1, len(CHANNELS), len(PEAKS))


def own_latencies(seed):
    """Find each subject's peaks without noise: the turns nearest the waves' centres.

    Overlapping waves push each other's peaks away from their centres.
    """
    evokeds, truth = simulate(noise=0, rng=seed)
    data, times = np.array([evoked.data for evoked in evokeds]), evokeds[0].times
    bends = np.diff(np.sign(np.diff(data)))[:, :, np.newaxis]
    turns = bends * values(truth, "amplitude")[..., np.newaxis] < 0
    distances = np.abs(times[1:-1] - values(truth, "latency")[..., np.newaxis])
    return times[1:-1][np.where(turns, distances, np.inf).argmin(axis=-1)]


def rms(data):
    """Give the root mean square."""
    return np.sqrt(np.mean(np.square(data)))


def mean_and_error(groups):
    """Format the mean over groups with its standard error."""
    error = np.std(groups, ddof=1) / np.sqrt(len(groups))
    return f"{np.mean(groups):.1f} ± {error:.1f}"


def accuracy():
    """Compare each average with the response that has no jitter and no noise."""
    ideal = erp.measure_peaks(simulate(1, jitter=0, noise=0)[0], PEAKS)
    swings = np.abs(np.diff(values(ideal, "amplitude")))
    losses = {(name, noise): [] for noise in (1, 0) for name in AVERAGES}
    biases = {name: [] for name in AVERAGES}
    for seed in SEEDS:
        own = own_latencies(seed).mean(axis=0)
        for noise in (1, 0):
            evokeds, _ = simulate(noise=noise * 1e-6, rng=seed)
            for name, average in AVERAGES.items():
                table = erp.measure_peaks(average(evokeds), PEAKS)
                kept = np.abs(np.diff(values(table, "amplitude"))) / swings
                losses[name, noise].append(100 * np.nanmean(1 - kept, axis=(0, 1)))
                error = values(table, "latency") - own
                if noise:
                    biases[name].append(1e3 * np.nanmean(error, axis=(0, 1)))
    names = list(PEAKS)
    pairs = [f"{names[index]} to {names[index + 1]}" for index in range(3)]
    write(
        "erp_amplitude",
        ["Amplitude lost (%)", "Noise (µV)", *pairs],
        [[*key, *map(mean_and_error, np.transpose(v))] for key, v in losses.items()],
    )
    write(
        "erp_latency",
        ["Latency error (ms)", *PEAKS],
        [[key, *map(mean_and_error, np.transpose(v))] for key, v in biases.items()],
    )


def tracking():
    """Compare tracked peaks, and peaks picked in fixed windows, with the truth."""
    errors = {"``track_peaks``": [], "``measure_peaks``": []}
    for seed in SEEDS[:20]:
        evokeds, _ = simulate(rng=seed)
        tracked = erp.track_peaks(erp.warp_average(evokeds), evokeds, PEAKS)
        tables = tracked, erp.measure_peaks(evokeds, PEAKS)
        for found, table in zip(errors.values(), tables, strict=True):
            found.append(1e3 * (values(table, "latency") - own_latencies(seed)))
    rows = []
    for name, found in errors.items():
        sizes = np.abs(found).reshape(-1, len(PEAKS))
        quantiles = np.nanpercentile(sizes, [50, 95], axis=0).T
        rows.append([name, *(f"{half:.0f} / {most:.0f}" for half, most in quantiles)])
    write("erp_tracking", ["Error (ms), median / 95th percentile", *PEAKS], rows)


def order():
    """Shuffle the subjects of each group."""
    waves, latencies, amplitudes = [], [], []
    for seed in SEEDS[:10]:
        evokeds, _ = simulate(rng=seed)
        orders = np.random.default_rng(seed).random((6, len(evokeds))).argsort()
        templates = [erp.warp_average([evokeds[i] for i in row]) for row in orders]
        data = np.array([template.data for template in templates])
        waves.append(100 * rms(data.std(axis=0, ddof=1)) / rms(data))
        table = erp.measure_peaks(templates, PEAKS)
        latencies.append(1e3 * values(table, "latency").std(axis=0, ddof=1))
        amplitudes.append(1e6 * values(table, "amplitude").std(axis=0, ddof=1))
    write(
        "erp_order",
        ["Standard deviation over orders", *PEAKS, "Whole waveform"],
        [
            ["Latency (ms)", *np.nanmean(latencies, axis=(0, 1)).round(1), ""],
            ["Amplitude (µV)", *np.nanmean(amplitudes, axis=(0, 1)).round(2), ""],
            ["Share of the RMS (%)", *[""] * len(PEAKS), f"{np.mean(waves):.0f}"],
        ],
    )


def pure_noise():
    """Average subjects that have no response at all."""
    sizes = {name: [] for name in AVERAGES}
    for seed in SEEDS[:20]:
        pairs = zip(simulate(rng=seed)[0], simulate(noise=0, rng=seed)[0], strict=True)
        evokeds = [mne.combine_evoked(list(pair), [1, -1]) for pair in pairs]
        for name, average in AVERAGES.items():
            data = 1e6 * average(evokeds).get_data(tmin=0)
            sizes[name].append([rms(data), np.ptp(data, axis=-1).mean()])
    means = {name: np.mean(found, axis=0) for name, found in sizes.items()}
    plain = means["Grand average"][0]
    write(
        "erp_noise",
        ["Noise of 1 µV RMS alone", "RMS (µV)", "Peak to peak (µV)", "RMS ratio"],
        [
            [name, f"{size:.2f}", f"{swing:.1f}", f"{size / plain:.1f}"]
            for name, (size, swing) in means.items()
        ],
    )


def speed():
    """Time 8 and 64 channels in turn, and keep the best of five runs."""
    names = mne.channels.make_standard_montage("easycap-M1").ch_names
    groups = [simulate(ch_names=names[:count], rng=0)[0] for count in (8, 64)]
    seconds = np.empty((5, 2))
    for run, group in np.ndindex(seconds.shape):
        start = time.process_time()
        erp.warp_average(groups[group])
        seconds[run, group] = time.process_time() - start
    few, many = seconds.min(axis=0)
    write(
        "erp_speed",
        ["Subjects", "8 channels (CPU s)", "64 channels (CPU s)", "Ratio"],
        [[16, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}"]],
    )


if __name__ == "__main__":
    mne.set_log_level("warning")
    for measure in (accuracy, tracking, order, pure_noise, speed):
        measure()
