import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.evaluation import signal_to_noise, snr_gain
from mne_ocular.simulation import add_eye_activity, simulate_casarotto


def raw_of(*rows):
    info = mne.create_info(["Fz", "Cz", "Pz"][: len(rows)], 100.0, "eeg")
    return mne.io.RawArray(1e-5 * np.array(rows), info)


def test_equations_by_hand():
    brain, error = np.sin(2 * np.pi * np.outer([10, 13], np.arange(1000) / 100))
    truth = raw_of(brain, brain, brain)
    before = raw_of(brain + 10 * error, brain + error, brain)
    after = raw_of(brain + error + 7, brain + error / 2, brain + error / 10)
    table = signal_to_noise(before, after, truth)
    assert_allclose(table["SNR1"], [0, 6.0206, 20], atol=1e-4)
    assert_allclose(table["SNR1_before"], [-20, 0, np.inf], atol=1e-4)
    assert table["SNR2"].isna().all()
    assert snr_gain(before, after, truth) == pytest.approx(20 * np.log10(104 / 2))
    assert snr_gain(before, before.copy(), truth) == 0
    assert np.isnan(snr_gain(before, after, truth, picks="Pz"))


def test_noise_is_error_for_g_alone(viewing, corrected):
    table = signal_to_noise(viewing.raw, corrected(viewing, 0.1), viewing)
    assert_allclose(table["SNR1"] - table["SNR1_before"], 20)
    assert_allclose(table["SNR2"] - table["SNR2_before"], 20)
    eye, noise = (part.get_data("Fz")[0] for part in (viewing.eye, viewing.noise))
    gain = snr_gain(viewing.raw, corrected(viewing), viewing, picks="Fz")
    assert gain == pytest.approx(20 * np.log10((eye + noise).var() / noise.var()))


def test_snr2_of_a_crop_takes_its_blinks(viewing):
    crop = viewing.raw.copy().crop(40, 80)
    inside = np.zeros(crop.n_times, bool)
    for blink in viewing.events[viewing.events.description == "blink"]:
        since = crop.times + 40 - blink["onset"]
        inside |= (since >= 0) & (since < blink["duration"])
    brain, eye = (
        p.get_data("Fp1", 8000, 16001)[0] for p in (viewing.brain, viewing.eye)
    )
    signal, error = (((x - x.mean())[inside] ** 2).sum() for x in (brain, eye))
    expected = 10 * np.log10(signal / error)
    for truth, tolerance in ((viewing, 0.2), (viewing.brain, 2)):
        row = signal_to_noise(crop, crop.copy(), truth).loc["Fp1"]
        assert row["SNR2"] == pytest.approx(expected, abs=tolerance)
        assert row["SNR2"] < row["SNR1"] - 5


def test_epochs_and_evoked():
    sim = simulate_casarotto(n_contaminated=4, n_clean=4, rng=0)
    after = sim.epochs.copy()
    after.get_data(copy=False)[:] -= 0.9 * sim.eye.get_data()
    assert snr_gain(sim.epochs, after, sim) == pytest.approx(40)
    averages = (epochs.average() for epochs in (sim.epochs, after, sim.brain))
    table = signal_to_noise(*averages)
    assert_allclose(table["SNR1"] - table["SNR1_before"], 20)
    with pytest.raises(ValueError, match="from other events"):
        snr_gain(sim.epochs[:4], after[1:5], sim.brain[:4])


def test_data_that_do_not_match_are_refused(viewing):
    raw = viewing.raw
    with pytest.raises(ValueError, match="same object"):
        snr_gain(raw, raw, viewing)
    with pytest.raises(ValueError, match="Crop, resample and reject both alike"):
        snr_gain(raw.copy().crop(1, 11), raw.copy().crop(2, 12), viewing)
    with pytest.raises(ValueError, match="Crop, resample and reject both alike"):
        snr_gain(raw.copy().crop(0, 10), raw.copy().crop(2, 12), viewing)
    with pytest.raises(ValueError, match="truth has 2001 samples"):
        snr_gain(raw, raw.copy(), viewing.brain.copy().crop(0, 10))
    with pytest.raises(ValueError, match="after lacks the channels Cz"):
        snr_gain(raw, raw.copy().drop_channels("Cz"), viewing)
    with pytest.raises(TypeError, match="truth must be a simulation"):
        snr_gain(raw, raw.copy(), raw.get_data())
    with pytest.warns(RuntimeWarning, match="Filter both alike"):
        snr_gain(raw, raw.copy().filter(2, None), viewing)
    broken = raw.copy()
    broken["Cz", 5] = np.nan
    with pytest.raises(ValueError, match="NaN or infinite values in Cz"):
        snr_gain(raw, broken, viewing)


def test_eye_activity_added_to_meg_and_eeg(corrected):
    info = mne.create_info(["Fp1", "MEG 1", "Cz"], 100.0, ["eeg", "mag", "eeg"])
    data = np.random.default_rng(0).normal(0, [[1e-5], [1e-13], [1e-5]], (3, 2000))
    sim = add_eye_activity(mne.io.RawArray(data, info, first_samp=777), rng=0)
    pair = (raw.copy().crop(5) for raw in (sim.raw, corrected(sim, 0.1)))
    table = signal_to_noise(*pair, sim)
    assert list(table.index) == ["Fp1", "Cz"]
    assert_allclose(table["SNR1"] - table["SNR1_before"], 20)


def test_channels_are_matched_by_name(viewing, corrected):
    after = corrected(viewing, 0.3)
    expected = snr_gain(viewing.raw, after, viewing)
    after.reorder_channels(after.ch_names[::-1])
    assert snr_gain(viewing.raw, after, viewing) == expected


def test_bad_spans_are_skipped(viewing, corrected):
    before, after = viewing.raw.copy(), corrected(viewing, 0.1)
    before.annotations.append(10, 5, "BAD_movement")
    after["Fz", 2100:2900] = 1e-3
    table = signal_to_noise(before, after, viewing)
    assert_allclose(table["SNR1"] - table["SNR1_before"], 20)
