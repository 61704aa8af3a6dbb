import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_ocular import erp


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def still():
    evokeds, truth = erp.simulate_subjects(1, jitter=0, noise=0)
    return evokeds[0], truth.query("peak != 'Plate'")


def test_simulated_jitter_and_noise_are_as_documented():
    noisy, truth = erp.simulate_subjects(200, ch_names=["Cz"], sfreq=100, rng=0)
    clean, _ = erp.simulate_subjects(200, ch_names=["Cz"], sfreq=100, noise=0, rng=0)
    spread = truth.groupby("peak")["latency"].std()
    assert_allclose(spread[["Nminor", "Plate"]], [0.015, 0.11], rtol=0.15)
    noise = [a.data - b.data for a, b in zip(noisy, clean, strict=True)]
    assert_allclose(np.std(noise), 1e-6, rtol=0.05)


def test_measured_peaks_are_the_simulated_ones(still):
    evoked, truth = still
    table = erp.measure_peaks({"s01": evoked})
    assert list(table.columns) == list(truth.columns)
    assert set(table["subject"]) == {"s01"}
    assert list(table["channel"] + table["peak"]) == list(
        truth["channel"] + truth["peak"]
    )
    assert_allclose(table["latency"], truth["latency"], atol=0.004)
    assert_allclose(table["amplitude"], truth["amplitude"], rtol=0.02)


def test_a_slope_or_a_bad_channel_has_no_peak(still):
    evoked, _ = still
    evoked.info["bads"] = ["Cz"]
    peaks = {"slope": (0.2, 0.26, "pos"), "top": (0.2, 0.4, "pos")}
    for table in (
        erp.measure_peaks(evoked, peaks),
        erp.track_peaks(evoked, evoked, peaks),
    ):
        absent = (table["peak"] == "slope") | (table["channel"] == "Cz")
        assert table["latency"].isna().equals(absent)
        assert table["amplitude"].isna().equals(absent)


@pytest.mark.parametrize("sfreq", [128, 1000])
def test_tracking_follows_a_peak_out_of_its_window_past_a_larger_one(sfreq):
    times = np.arange(-sfreq // 4, 1.25 * sfreq) / sfreq

    def subject(delay):
        data = sum(
            height * np.exp(-(((times - centre - delay) / 0.05) ** 2))
            for centre, height in [(0.3, 2), (0.42, -2), (0.54, 1)]
        )
        return mne.EvokedArray([data], mne.create_info(1, sfreq, "eeg"), times[0])

    peaks, subjects = {"late": (0.45, 0.6, "pos")}, [subject(-0.1), subject(0.2)]
    tracked = erp.track_peaks(subject(0), subjects, peaks)
    assert_allclose(tracked["latency"], [0.44, 0.74], atol=0.008)
    assert_allclose(tracked["amplitude"], 1, atol=0.03)
    assert erp.measure_peaks(subjects[1], peaks)["amplitude"][0] > 1.9
    near = erp.track_peaks(subject(0), subjects, peaks, max_shift=0.05)
    assert (abs(near["latency"] - 0.54) < 0.065).all()


def test_paired_comparison_agrees_with_scipy():
    _, first = erp.simulate_subjects(8, ch_names=["Cz", "Pz"], rng=0)
    _, second = erp.simulate_subjects(8, ch_names=["Cz", "Pz"], rng=1)
    second["amplitude"] *= 1.1
    second.loc[0, "latency"] = np.nan
    table = erp.compare_peaks(first, second.sample(frac=1, random_state=0))
    assert table.query("measure == 'amplitude'")["p"].isna().all()
    table = table.query("measure == 'latency'")
    assert sorted(table["n"]) == [7] + [8] * 7
    for row in table.itertuples():
        rows = (first["channel"] == row.channel) & (first["peak"] == row.peak)
        a, b = first["latency"][rows], second["latency"][rows]
        expected = stats.ttest_rel(b, a, nan_policy="omit")
        assert_allclose([row.t, row.p], [expected.statistic, expected.pvalue])
        assert_allclose(row.difference, (b - a).mean())
    assert_allclose(table["p_fdr"], mne.stats.fdr_correction(table["p"])[1])
    assert erp.compare_peaks(first, first)["p_fdr"].isna().all()


def test_bad_peaks_and_tables(still):
    evoked, truth = still
    for peaks, message in [
        ({"P3": (250, 500, "pos")}, "P3.*no sample.*seconds"),
        ({"P3": (0.25, 0.5, "up")}, "polarity"),
        ({"P3": 0.3}, "peaks must map"),
    ]:
        with pytest.raises(ValueError, match=message):
            erp.measure_peaks(evoked, peaks)
    with pytest.raises(ValueError, match="differ from those of the template"):
        erp.track_peaks(evoked, evoked.copy().crop(0, 1))
    with pytest.raises(TypeError, match="template must be"):
        erp.track_peaks([evoked], evoked)
    for other, message in [
        (truth.assign(subject="b"), "same subjects"),
        (pd.concat([truth, truth]), "repeats"),
        (truth, "two subjects"),
    ]:
        with pytest.raises(ValueError, match=message):
            erp.compare_peaks(truth, other)


def test_maps_show_the_waves_running_from_front_to_back(still):
    evoked, _ = still
    evoked.info["bads"] = ["C3"]
    peaks = {"Pmajor": (0.2, 0.4, "pos"), "none": (0.2, 0.22, "pos")}
    table = erp.measure_peaks(evoked, peaks).sort_values(["peak", "channel"])
    figure = erp.plot_activation_maps(table, evoked.info)
    drawn, empty, colorbar = figure.axes
    assert drawn.get_title() == "Pmajor"
    assert colorbar.get_xlabel() == "Latency (ms)"
    image = drawn.images[0].get_array()  # Its rows run from the back to the front.
    assert_allclose(image[[12, 32, 52], 32], [312, 300, 288], atol=4)
    assert not empty.images


def test_maps_refuse_channels_that_cannot_be_drawn(still):
    evoked, truth = still
    with pytest.raises(ValueError, match="lacks .* Cz"):
        erp.plot_activation_maps(truth, evoked.copy().drop_channels("Cz").info)
    with pytest.raises(ValueError, match="set_montage"):
        erp.plot_activation_maps(truth, evoked.copy().set_montage(None).info)
    with pytest.raises(ValueError, match="one channel type"):
        erp.plot_activation_maps(truth, evoked.set_channel_types({"Cz": "ecog"}).info)
    with pytest.raises(ValueError, match="Gradiometers"):
        erp.plot_activation_maps(truth, mne.create_info(evoked.ch_names, 250, "grad"))
