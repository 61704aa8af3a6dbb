import mne
import numpy as np
import pytest
from correctors.mixtures import (
    EEG,
    EOG,
    WEIGHTS,
    coloured,
    cut,
    make_raw,
    mixture,
)
from numpy.testing import assert_allclose

import mne_ocular as mo


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_equals_mne(kind):
    inst = mixture().raw.set_eeg_reference([])
    inst.apply_function(lambda x: x + 3e-4, picks="all")
    if kind != "raw":
        inst = cut(inst)
    if kind == "evoked":
        inst = inst.average(picks="all")
    theirs = mne.preprocessing.EOGRegression().fit(inst)
    ours = mo.RegressionCorrector().fit(inst)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-10)
    assert_allclose(
        ours.apply(inst.copy()).get_data(), theirs.apply(inst).get_data(), atol=1e-14
    )


def test_equals_mne_on_a_real_recording(data_dir):
    path = data_dir / "eeglab-sample" / "eeglab_data.set"
    raw = mne.io.read_raw_eeglab(
        path, eog=["EOG1", "EOG2"], preload=True, verbose="error"
    )
    raw.set_eeg_reference([])
    model, before = mne.preprocessing.EOGRegression().fit(raw), raw.get_data()
    expected = model.apply(raw).get_data()
    corrector = mo.RegressionCorrector().fit(raw)
    assert_allclose(corrector.coef_, model.coef_, atol=1e-9)
    found = corrector.apply(raw).get_data()
    # MNE's result has a step of 70 µV in FPz, which was not in the data.
    added = abs(raw.times - 57) < 0.5
    assert expected[0, added].std() > 2.5 * before[0, added].std()
    assert_allclose(found[0, added], before[0, added], atol=1e-13)
    rest = abs(raw.times - 57) > 2
    assert_allclose(found[:, rest], expected[:, rest], atol=1e-13)
    assert_allclose(found[1:], expected[1:], atol=1e-13)


def test_bipolar_derivations_cancel_a_common_signal():
    mix = mixture()
    common = 5 * mix.brain[2]
    names = ["up", "down", "left", "right"]
    electrodes = common + np.kron(mix.eog, [[0.7], [-0.3]])
    info = mne.create_info(EEG + names, mix.raw.info["sfreq"], "eeg")
    raw = mne.io.RawArray(np.vstack([mix.raw.get_data(EEG), electrodes]), info)
    corrector = mo.RegressionCorrector(eog=[("up", "down"), ("left", "right")]).fit(raw)
    assert corrector.pattern_names_ == ["up-down", "left-right"]
    assert_allclose(corrector.coef_, WEIGHTS, atol=0.025)


def test_bad_spans_are_left_out_of_the_fit():
    mix = mixture()
    data = mix.raw.get_data()
    data[:5, 1000:2000] += data[5, 1000:2000]
    raw = make_raw(data[:5], data[5:])
    assert abs(mo.RegressionCorrector().fit(raw).coef_ - WEIGHTS).max() > 0.1
    raw.set_annotations(mne.Annotations(10, 10, "BAD_motion"))
    assert_allclose(mo.RegressionCorrector().fit(raw).coef_, WEIGHTS, atol=0.025)


def test_aligned_averages_resist_brain_signal_in_the_eog():
    mix = mixture(240)
    shared = 20e-6 * coloured(np.random.default_rng(1), mix.raw.n_times, 0.8)
    raw = make_raw(mix.raw.get_data(EEG) + shared, mix.eog + shared)
    plain, aligned = (
        abs(mo.RegressionCorrector(aligned=aligned).fit(raw).coef_ - WEIGHTS).max()
        for aligned in (False, True)
    )
    assert aligned < plain / 2


def test_aligned_needs_whole_events():
    with pytest.raises(ValueError, match="no blink or saccade.*aligned=False"):
        mo.RegressionCorrector(aligned=True).fit(cut(mixture(12).raw, 0.4))


def test_an_evoked_needs_eog():
    evoked = cut(mixture(12).raw).average(picks=EEG)
    with pytest.raises(ValueError, match="needs EOG.*picks='all'"):
        evoked.apply_ocular_correction("regression")


def test_weights_are_zero_when_the_eyes_were_still():
    noise = 8e-6 * coloured(np.random.default_rng(0), (7, 3000))
    corrector = mo.RegressionCorrector().fit(mixture(12).raw)
    corrector.fit(make_raw(noise[:5], noise[5:]))
    assert np.array_equal(corrector.coef_, np.zeros((len(EEG), len(EOG))))
