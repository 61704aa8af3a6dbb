"""What add_gaze does to a Raw, and what users do with it afterwards."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular import Gaze, SynchronizationError, add_gaze
from mne_ocular.simulation import simulate_recording

# The EEG here is noise, so it can confirm no gaze.
pytestmark = pytest.mark.filterwarnings("ignore:The signals cannot confirm")
ONSETS = np.random.default_rng(0).uniform(2, 4, 18).cumsum()


def wave(times):
    return 500 + 100 * np.sin(2 * times)


def make_raw(sfreq=250, dated=True):
    info = mne.create_info(["Cz", "Pz", "Oz", "EOG"], sfreq, ["eeg"] * 3 + ["eog"])
    data = 1e-5 * np.random.default_rng(0).normal(size=(4, int(62 * sfreq)))
    raw = mne.io.RawArray(data, info).set_meas_date(1e9 if dated else None).crop(2)
    return raw.set_annotations(mne.Annotations(ONSETS, 0.1, "go"))


def make_gaze(sfreq=500, spans=((-1, 61),)):
    times = np.concatenate([np.arange(*span, 1 / sfreq) for span in spans])
    x = np.where((times > 10) & (times < 10.2), np.nan, wave(times))
    return Gaze(times + 100, x, -x, pupil=x, events=[(t + 100, "go") for t in ONSETS])


@pytest.mark.parametrize(
    ("ours", "theirs"), [(60, 1000), (2000, 128), (500, 500), (299.7, 600.615)]
)
def test_only_channels_are_added_at_any_ratio_of_rates(ours, theirs):
    raw = make_raw(theirs, dated=ours > 400).filter(1, 40).set_eeg_reference(["Oz"])
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))
    raw.info["bads"], raw.info["temp"] = ["Oz"], "kept"
    before = raw.copy()
    with pytest.warns(RuntimeWarning, match="projectors.*drop_channels"):
        add_gaze(raw, make_gaze(ours))
    assert raw.ch_names[4:] == ["gaze_x", "gaze_y", "pupil"]
    assert raw.get_channel_types()[4:] == ["misc"] * 3
    x = raw.get_data("gaze_x")[0]
    assert_allclose(raw.times[np.isnan(x)][[0, -1]], [10, 10.2], atol=0.015)
    assert np.nanmax(np.abs(x - wave(raw.times))) < 0.5  # 2.5 ms at the steepest
    raw.drop_channels(raw.ch_names[4:])
    assert_array_equal(raw.get_data(), before.get_data())
    assert mne.utils.object_diff(raw.info, before.info) == ""
    assert list(raw.annotations) == list(before.annotations)
    assert raw.first_samp == before.first_samp


def test_a_fast_tracker_does_not_alias():
    raw, times = make_raw(100), np.arange(-1, 61, 0.001)
    add_gaze(raw, Gaze(times, np.sin(2 * np.pi * 97 * times)), sync="none")
    assert np.abs(raw.get_data("gaze_x")[0, 20:-20]).max() < 0.01


@pytest.mark.parametrize("dated", [True, False])
def test_pauses_are_annotated_and_not_bridged(dated):
    raw = make_raw(dated=dated)
    alignment = add_gaze(raw, make_gaze(spans=[(5, 15), (45, 55)]))
    pauses = raw.annotations[raw.annotations.description == "gaze_unrecorded"]
    assert_allclose(pauses.onset - raw.first_time, [0, 15, 55], atol=0.01)
    assert_allclose(pauses.duration, [5, 30, 5], atol=0.01)
    assert raw.n_times == 15000
    assert np.isnan(raw.get_data("gaze_x", tmin=15.01, tmax=44.99)).all()
    assert (alignment.coverage, alignment.loss) == pytest.approx(
        (1 / 3, 0.67), abs=1e-3
    )
    assert Gaze.from_raw(raw).duration == pytest.approx(50, abs=0.01)


def test_attached_twice():
    raw = make_raw()
    add_gaze(raw, make_gaze(spans=[(5, 55)]))
    with pytest.raises(ValueError, match="gaze_x, gaze_y, pupil.*replace=True"):
        add_gaze(raw, make_gaze())
    before = raw.copy()
    with pytest.raises(SynchronizationError, match="share no sample"):
        add_gaze(raw, make_gaze(), sync="none", replace=True)
    assert_array_equal(raw.get_data(), before.get_data())
    assert list(raw.annotations) == list(before.annotations)
    add_gaze(raw, pd.DataFrame(dict(time=raw.times, x=5)), sync="none", replace=True)
    assert raw.ch_names[4:] == ["gaze_x"]
    assert set(raw.annotations.description) == {"go"}


def test_save_reload_crop_filter_concatenate_and_epoch(tmp_path):
    make_raw().save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    add_gaze(raw, make_gaze(spans=[(-1, 58)]))
    x = raw.get_data("gaze_x")[0]
    raw.save(tmp_path / "b_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "b_raw.fif", preload=True).crop(4)
    raw = mne.concatenate_raws([raw.copy(), raw]).filter(1, 30)
    assert_allclose(raw.get_data("gaze_x")[0], np.tile(x[1000:], 2), rtol=1e-6)
    assert np.isfinite(raw.get_data(["eeg", "eog"])).all()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    assert len(epochs) == 56
    assert_allclose(epochs.get_data("gaze_x")[3, 0], x[2500:3000], rtol=1e-6)


def test_attaching_again_mends_what_resampling_ruins():
    raw = make_raw()
    add_gaze(raw, make_gaze())
    raw.resample(100)
    assert np.isfinite(raw.get_data(["eeg", "eog"])).all()
    assert np.isnan(raw.get_data("gaze_x")).all()
    add_gaze(raw, make_gaze(), replace=True)
    assert np.nanmax(np.abs(raw.get_data("gaze_x")[0] - wave(raw.times))) < 0.1


@pytest.fixture(scope="module")
def sim():
    sites = ["Fp1", "Fp2", "Fz", "Cz"]
    sim = simulate_recording(duration=40, eeg=sites, n_eog=4, highpass=0.5, rng=0)
    sim.raw.drop_channels(["gaze_x", "gaze_y"])
    return sim


def test_every_unit_gives_the_same_corrected_eeg(sim):
    results = []
    # Degrees, pixels, 0 to 1 with y flipped, radians and metres.
    units = (1, 1, 0), (35, -1, 960), (0.02, -1, 0.5), (0.01745, 1, 0), (0.014, 1, 0)
    for scale, flip, centre in units:
        x, y = centre + scale * sim.gaze.x, centre + flip * scale * sim.gaze.y
        gaze = Gaze(sim.gaze.times + 7, x, y)
        raw = sim.raw.copy().apply_ocular_correction("eye", gaze=gaze)
        results.append(raw.get_data("eeg"))
    assert_allclose(results[1:], [results[0]] * 4, rtol=0, atol=1e-7)
    assert (
        np.std(results[0] - sim.brain.get_data("eeg"))
        < sim.eye.get_data("eeg").std() / 3
    )


def test_correction_after_resampling_says_what_to_do(sim):
    raw = sim.raw.copy()
    add_gaze(raw, sim.gaze)
    with pytest.raises(ValueError, match=r"add_gaze\(raw, gaze, replace=True\)"):
        raw.resample(125).apply_ocular_correction("eye")


def test_the_remedy_for_projectors_works():
    raw = make_raw().set_eeg_reference(projection=True)
    with pytest.warns(RuntimeWarning, match="projectors"):
        add_gaze(raw, make_gaze())
    events = mne.make_fixed_length_events(raw, duration=0.5)
    assert np.isfinite(mne.Epochs(raw, events, picks="eeg").get_data()).all()


def test_filled_channels_are_finite_and_marked():
    plain, raw = make_raw(), make_raw().set_eeg_reference(projection=True)
    gaze = make_gaze(spans=[(5, 15), (45, 55)])
    with mne.utils.catch_logging() as log:
        add_gaze(plain, gaze, verbose=True)
    assert "fill=True" in log.getvalue()
    add_gaze(raw, gaze, fill=True)
    assert raw.ch_names[4:] == ["gaze_x", "gaze_y", "pupil", "gaze_lost"]
    assert set(raw.get_channel_types()[4:]) == {"misc"}
    assert list(raw.annotations) == list(plain.annotations)
    x, marks = raw.get_data(["gaze_x", "gaze_lost"])
    assert_array_equal(np.where(marks == 1, np.nan, x), plain.get_data("gaze_x")[0])
    assert_allclose(x[2490:2560], wave(raw.times[2490:2560]), atol=2.1)  # a blink
    assert np.ptp(x[4000:11000]) == 0  # a pause is no ramp
    assert_array_equal(Gaze.from_raw(raw).x, Gaze.from_raw(plain).x)
    epochs = mne.make_fixed_length_epochs(raw.copy().resample(100), preload=True)
    assert np.isfinite(epochs.get_data()).all()
    add_gaze(raw.del_proj(), gaze, replace=True)
    assert raw.ch_names == plain.ch_names


@pytest.mark.parametrize("sfreq", [100, 250, 600])
def test_the_eyelids_own_loss_survives_resampling(sfreq):
    raw, times = make_raw(), np.arange(-1, 61, 0.002)
    blinks, away = times % 3 < 0.15, np.abs(times - 31.5) < 0.3
    x, lid = (np.where(gap, np.nan, wave(times)) for gap in (blinks | away, away))
    add_gaze(raw, Gaze(times, x, eyelid=lid), sync="none", fill=True)
    found = Gaze.from_raw(raw.resample(sfreq))
    for values, gap in ((found.x, blinks | away), (found.eyelid, away)):
        wrong = np.isnan(values) != (np.interp(found.times, times, gap) > 0.5)
        edges = times[1:][np.diff(gap)]
        assert np.all(np.abs(found.times[wrong, None] - edges).min(axis=1) < 0.011)


def test_wrong_arguments():
    raw = make_raw()
    with pytest.raises(TypeError, match="before epoching"):
        add_gaze(mne.make_fixed_length_epochs(raw), make_gaze())
    with pytest.raises(TypeError, match=r"Gaze\(times, x, y\)"):
        add_gaze(raw, np.zeros((2, 9)))
    with pytest.raises(ValueError, match="sync must be one of"):
        add_gaze(raw, make_gaze(), sync="triggers")
    with pytest.raises(ValueError, match="'VEOG', which is not a channel"):
        add_gaze(raw, make_gaze(), eog="VEOG")
    with pytest.raises(FileNotFoundError, match="nowhere.asc"):
        add_gaze(raw, "nowhere.asc")
    assert len(raw.ch_names) == 4


def test_repr_and_plot():
    raw, gaze = make_raw(), make_gaze()
    alignment = add_gaze(raw, gaze)
    assert "sync='events', offset -1.000 s" in repr(alignment)
    assert "18 pairs" in repr(alignment)
    figure = alignment.plot()
    assert_allclose(figure.axes[1].lines[-1].get_xdata(), ONSETS, atol=1e-5)
    gaze.times -= 100
    assert len(add_gaze(raw, gaze, sync="none", replace=True).plot().axes) == 1
    plt.close("all")
