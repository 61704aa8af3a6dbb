"""The sources of "auto" can be read, and left in the data."""

import mne
import numpy as np
import pytest
from contract import EEG, GAZE, pair, snapshot, trials
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import mne_ocular as mo


@pytest.fixture(scope="module")
def raw():
    raw = pair()[0].drop_channels(GAZE).set_meas_date(None)
    return raw.set_annotations(mne.Annotations(25, 1, "cue")).crop(20)


def test_a_kept_source_is_what_stays_in_its_largest_channel(raw, tmp_path):
    corrector, before = mo.AutoCorrector().fit(raw), snapshot(raw)
    sources = corrector.get_sources(raw)
    assert_equal(snapshot(raw), before)
    assert sources.ch_names == corrector.pattern_names_
    assert set(sources.get_channel_types()) == {"misc"}
    assert sources.first_samp == raw.first_samp
    assert_allclose(sources.annotations.onset, raw.annotations.onset)
    clean = corrector.apply(raw.copy()).get_data(EEG)
    name, row = sources.ch_names[0], abs(corrector.patterns_[:, 0]).argmax()
    corrector.keep = name
    corrector.save(tmp_path / "a-ocular.npz")
    for how in (corrector, mo.AutoCorrector(keep=[name]), tmp_path / "a-ocular.npz"):
        how = how if isinstance(how, mo.Corrector) else mo.read_corrector(how)
        left = raw.copy().apply_ocular_correction(how).get_data(EEG) - clean
        assert np.ptp(left[row]) > 1e-4
        assert_allclose(left[row], sources.get_data(name)[0], atol=1e-8)


def test_sources_of_epochs(raw):
    epochs = trials(raw)
    sources = mo.AutoCorrector().fit(epochs).get_sources(epochs)
    assert_array_equal(sources.events, epochs.events)
    blinks = sources.get_data()[:, 0].ravel(), epochs.get_data("Fp1").ravel()
    assert abs(np.corrcoef(*blinks)[0, 1]) > 0.7


def test_an_unknown_source_is_refused(raw):
    with pytest.raises(ValueError, match="keep names nose"):
        raw.copy().apply_ocular_correction(keep="nose")
    with pytest.raises(TypeError, match="names of sources"):
        mo.AutoCorrector(keep=[0])
