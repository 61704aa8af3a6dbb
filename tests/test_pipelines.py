"""Correction within whole MNE pipelines: what comes before it, and after."""

import mne
import numpy as np
import pytest
from contract import (
    EEG,
    EOG,
    GAZE,
    SFREQ,
    add,
    difference,
    disturbance,
    fitted,
    gain,
    pair,
    samples,
    simulation,
    trials,
    true_blinks,
)
from mne.io.constants import FIFF
from numpy.testing import assert_allclose, assert_array_equal

import mne_ocular as mo
from mne_ocular.recording import Recording


def untracked():
    return tuple(inst.drop_channels(GAZE) for inst in pair())


def regress(inst, **options):
    return inst.copy().apply_ocular_correction("regression", **options)


@pytest.mark.filterwarnings("ignore:Encountered unsupported non-voltage units")
@pytest.mark.parametrize("tracked", [False, True])
def test_everything_works_after_correction(tracked, tmp_path):
    import mne_bids

    raw = untracked()[0].set_meas_date(1e9)
    raw.info["description"], raw.info["line_freq"] = "Pilot", 50
    raw.set_annotations(
        mne.Annotations(np.arange(2, 58, 2), 0, "cue", raw.info["meas_date"])
    )
    raw.apply_ocular_correction(gaze=simulation().gaze if tracked else None)
    assert ("gaze_lost" in raw.ch_names) == tracked
    assert mne.events_from_annotations(raw)[1] == {"cue": 1}

    raw.save(tmp_path / "raw.fif")
    again = mne.io.read_raw_fif(tmp_path / "raw.fif")
    assert again.info["description"] == "Pilot"
    assert mo.get_corrections(again) == mo.get_corrections(raw) != []
    for name in ("raw.edf", "raw.vhdr"):
        raw.export(tmp_path / name, verbose="error")
        back = mne.io.read_raw(tmp_path / name).get_data(EEG)
        assert_allclose(back, raw.get_data(EEG), atol=1e-7)
    path = mne_bids.BIDSPath(subject="1", task="a", root=tmp_path / "bids")
    mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )
    assert_allclose(
        mne_bids.read_raw_bids(path, verbose="error").get_data(EEG),
        raw.get_data(EEG),
        0,
        1e-9,
    )

    raw.info["bads"] = ["C3"]
    raw.interpolate_bads(origin=(0.0, 0.0, 0.04)).filter(1.0, None, picks="all")
    raw.resample(80).set_eeg_reference(projection=True)
    ica = mne.preprocessing.ICA(4, method="picard").fit(raw, verbose="error")
    epochs = mne.Epochs(ica.apply(raw), tmin=-0.5, tmax=1.0, preload=True)
    power = epochs.compute_tfr("morlet", [8.0, 12.0], n_cycles=3)
    covariance = mne.compute_covariance(epochs, tmax=0)
    assert len(epochs) == 28
    for data in (epochs.average("all").data, power.data, covariance.data):
        assert np.isfinite(data).all()


def test_lost_track_stays_known(tmp_path):
    raw = untracked()[0].apply_ocular_correction("eye", gaze=simulation().gaze)
    lost = np.isnan(Recording(raw).gaze()[0])[1000:]
    assert 0.02 < lost.mean() < 0.3
    raw.crop(10).resample(2 * SFREQ).save(tmp_path / "raw.fif")
    epochs = trials(mne.io.read_raw_fif(tmp_path / "raw.fif"))
    epochs.apply_function(lambda x: x - x[:40].mean(), "gaze_lost")
    assert np.mean(np.isnan(Recording(epochs).gaze()[0, ::2]) != lost) < 0.005


def test_a_stream_reads_the_mark_of_lost_track():
    raw = untracked()[0]
    mo.add_gaze(raw, simulation().gaze, fill=True)
    live, data = mo.EyeCorrector().fit(raw).stream(), raw.get_data(stop=1000)
    expected = live.process(data)[: len(EEG)]
    live.flush()
    data[np.ix_(np.isin(raw.ch_names, GAZE), data[-1] > 0.5)] = np.nan
    assert np.isnan(data).any()
    assert_array_equal(live.process(data)[: len(EEG)], expected)


# The record


def test_a_new_fit_is_told_and_can_be_applied_once():
    once = regress(untracked()[0])
    with pytest.warns(RuntimeWarning, match="already been corrected, with regression"):
        second = mo.RARECorrector().fit(once)
    assert len(mo.get_corrections(second.apply(once))) == 2
    for inst in (once, trials(once), trials(once).average("all")):
        with pytest.raises(ValueError, match="regression, rare"):
            second.apply(inst)


def test_other_channels_can_be_corrected_afterwards():
    raw = untracked()[0]
    front, back = (mo.RegressionCorrector(picks=p).fit(raw) for p in (EEG[:4], EEG[4:]))
    assert difference(back.apply(front.apply(raw.copy())), regress(raw)) < 1e-9


def test_two_correctors_that_were_fitted_first_apply_in_turn():
    raw = untracked()[0]
    first, second = (mo.RegressionCorrector(eog=e).fit(raw) for e in (EOG[:2], EOG[2:]))
    once = first.apply(raw.copy())
    with pytest.warns(RuntimeWarning) as said:
        twice = second.apply(once.copy())
    assert "already been corrected" in str(said[0].message)
    assert difference(twice, once) > 0.01


def test_gaze_can_be_attached_again_after_its_channels_were_dropped():
    raw = untracked()[0].apply_ocular_correction(gaze=simulation().gaze)
    expected = raw.get_data(GAZE)
    mo.add_gaze(raw.drop_channels(GAZE), simulation().gaze, sync="none")
    assert "gaze_lost" not in raw.ch_names
    assert np.nanmedian(abs(raw.get_data(GAZE) - expected)) < 0.1


def test_the_record_counts_events():
    raw = pair()[0].apply_ocular_correction("sgeyesub", alpha=2.0)
    (record,) = mo.get_corrections(raw.info)
    assert abs(record["found in the fit"]["blinks"] - len(true_blinks())) <= 3
    assert (record["options"], record["eog"]) == ("alpha=2.0", EOG)


def test_a_record_in_the_description_is_still_read_however_it_was_edited():
    line = (  # as the second release wrote it
        'mne_ocular: {"version": "0.1.0", "method": "regression", "fit": "using EO1", '
        '"eog": ["EO1"], "corrected types": {"eeg": 10}}'
    )
    raw = pair()[0]
    raw.info["description"] = f"mne_ocular: [1\nSee {line} above\nmne_ocular: 3"
    assert [record["eog"] for record in mo.get_corrections(raw)] == [["EO1"]]
    with pytest.raises(ValueError, match="with regression,"):
        fitted("regression").apply(raw)


# Protected spans


def test_protected_epochs_stay_baseline_corrected():
    raw = untracked()[0].set_annotations(mne.Annotations(10.2, 0.8, "keep"))
    epochs = trials(raw).apply_baseline((0, 0.3))
    result = regress(epochs, protect=["keep"]).get_data(EEG)
    assert_array_equal(result[5, :, 20:100], epochs.get_data(EEG)[5, :, 20:100])
    assert_allclose(result[..., :31].mean(axis=-1), 0, atol=1e-12)


def test_a_protected_blink_stays_bad_and_a_typo_is_told():
    blinks, raw = true_blinks()[:2], untracked()[0]
    marks = mne.Annotations(blinks.onset, blinks.duration, "BAD_blink")
    raw.set_annotations(marks + mne.Annotations(blinks.onset[0], 0.05, "keep"))
    left = regress(raw, protect="keep").annotations.description
    assert sorted(left) == ["BAD_blink", "blink", "keep"]
    with pytest.warns(RuntimeWarning, match="starts with 'kepe'"):
        regress(raw, protect="kepe")
    with pytest.raises(TypeError, match="descriptions of annotations"):
        regress(raw, protect=True)


# Marks


def test_a_mark_for_one_channel_counts_for_it_alone():
    raw = untracked()[0]
    expected = mo.RegressionCorrector().fit(raw).coef_
    add(
        raw, ["Fp1"], np.abs(disturbance(1, 20)[:1]) * raw.get_data("EO2")[:, :2000] * 3
    )
    raw.set_annotations(mne.Annotations(0, 20, "BAD_x", ch_names=[["Fp1"]]))
    for inst in (raw, trials(raw)):
        assert Recording(inst).usable.all()
    found = mo.RegressionCorrector().fit(raw).coef_
    assert_allclose(found[1:], expected[1:], atol=1e-9)
    assert abs(found[0] - expected[0]).max() < 0.1 * abs(expected[0]).max()


def test_long_bad_spans_that_hide_the_blinks_are_named():
    raw = untracked()[0].set_annotations(mne.Annotations([0, 16, 32], 15, "BAD_"))
    with pytest.warns(RuntimeWarning, match="blinks lie in spans that are marked bad"):
        regress(raw)


def test_eye_movements_and_pops_are_no_steps():
    raw = untracked()[0].apply_function(lambda x: 4 * x, picks="all")
    add(raw, EEG + EOG, 3e-3 * np.exp(-np.arange(100) / 5) * np.ones((14, 1)), 20)
    assert len(Recording(raw).split_at_steps().timeline.segments) == 1


def test_two_people_in_one_recording():
    one, clean = (inst.pick(EEG).set_montage(None) for inst in pair("fixation"))
    other = mne.io.RawArray(np.roll(one.get_data(), 1234, axis=1), one.info.copy())
    other.rename_channels(lambda name: f"{name}_1")
    both = other.add_channels([one.copy().rename_channels(lambda name: f"{name}_2")])
    with pytest.warns(RuntimeWarning, match="2 people.*picks="):
        regress(both)
    second = [f"{name}_2" for name in EEG]
    result = regress(both, picks=second).pick(second).rename_channels(lambda n: n[:-2])
    assert difference(result, regress(one)) < 1e-9
    assert gain(result, one, clean) > 10


# What is done between fit and apply


def projected(raw, seed):
    vector = np.random.default_rng(seed).standard_normal((1, len(EEG)))
    data = {"nrow": 1, "ncol": len(EEG), "row_names": None, "col_names": EEG}
    proj = mne.Projection(data=data | {"data": vector}, desc="heart")
    return raw.copy().add_proj(proj).apply_proj()


@pytest.mark.parametrize("reference", [["Pz"], ["O1", "O2"], "average"])
def test_a_reference_set_after_none(reference):
    raw = untracked()[0].set_eeg_reference([])
    corrector = mo.RegressionCorrector().fit(raw)
    corrector.stream().process(raw.get_data())
    raw.set_eeg_reference(reference)
    with pytest.raises(ValueError, match="reference"):
        corrector.apply(raw)
    for live, data in (
        (corrector.stream(), raw.get_data()),
        (mo.RegressionCorrector().fit(raw).stream(), untracked()[0].get_data()),
    ):
        with pytest.raises(ValueError, match="reference"):
            for chunk in np.split(data, 1200, axis=1):
                live.process(chunk)


@pytest.mark.parametrize("reference", [["Pz"], "average"])
def test_the_same_reference_in_an_average_or_one_trial(reference):
    raw = untracked()[0].set_eeg_reference(reference).filter(None, 8, picks="all")
    epochs = trials(raw)
    for one, other in ((epochs.average("all"), raw), (raw, epochs[0].crop(0, 0.5))):
        result = mo.RegressionCorrector().fit(one).apply(other.copy())
        assert np.ptp(samples(result) - samples(other)) > 1e-6


def test_another_projector_of_the_same_name():
    raw = untracked()[0]
    corrector, other = (
        mo.RegressionCorrector().fit(projected(raw, 0)),
        projected(raw, 1),
    )
    corrector.apply(projected(raw, 0))
    with pytest.raises(ValueError, match="whatever their names"):
        corrector.apply(other)
    with pytest.raises(ValueError, match="whatever their names"):
        corrector.stream().callback(other.get_data().T, other.times, other.info)


def ctf_pair():
    """Return the recording and its clean twin as CTF data with reference sensors."""
    for inst in untracked():
        eye = inst.get_data(["Fp1", "F8"]) - pair()[1].get_data(["Fp1", "F8"])
        room = 1e-5 * np.random.default_rng(0).standard_normal(eye.shape)
        data = np.vstack(
            [1e-8 * inst.get_data(EEG), 1e-8 * (eye / 2 + room), inst.get_data(EOG)]
        )
        types = ["mag"] * len(EEG) + ["ref_meg"] * 2 + ["eog"] * len(EOG)
        info = mne.create_info([*EEG, "R1", "R2", *EOG], SFREQ, types)
        for channel in info["chs"][: len(EEG)]:
            channel["coil_type"] = FIFF.FIFFV_COIL_CTF_GRAD
        weights = np.random.default_rng(1).uniform(-1, 1, (len(EEG), 2))
        matrix = {
            "nrow": len(EEG),
            "ncol": 2,
            "row_names": EEG,
            "col_names": ["R1", "R2"],
        }
        scales = {"rowcals": np.ones(len(EEG)), "colcals": np.ones(2)}
        info["comps"].append(
            {"ctfkind": 3, "kind": 3, "save_calibrated": False, **scales}
            | {"data": matrix | {"data": weights}}
        )
        yield mne.io.RawArray(data, info)


def test_ctf_grade_before_and_after():
    raw, clean = ctf_pair()
    corrector = mo.RegressionCorrector().fit(raw)
    result = corrector.apply(raw.copy())
    before = gain(result, raw, clean)
    for inst in (result, raw, clean):
        inst.apply_gradient_compensation(3)
    assert gain(result, raw, clean) > before - 1.5 > 10
    with pytest.raises(ValueError, match="grade was 0 at the fit and is 3"):
        corrector.apply(raw)


def test_maxwell_filtering_between_fit_and_apply():
    raw = next(ctf_pair())
    corrector = mo.RegressionCorrector().fit(raw)
    raw.info["proc_history"].append({"max_info": {"sss_info": {"in_order": 8}}})
    with pytest.raises(ValueError, match="Only these data have been Maxwell filtered"):
        corrector.apply(raw)
