"""The model head tells the eyes from the cortex, in heads that are not its own."""

import mne
import numpy as np
import pytest
from _suite import other_head
from _suite.simulated import LAYOUTS, TEN_TWENTY
from numpy.testing import assert_allclose

from mne_ocular.anatomy import place_sensors, shares_explained, topographies

BANANA = [name for name, *_ in LAYOUTS["double banana"]]


def model_of(info):
    return topographies(info, place_sensors(info, info["ch_names"]))


def judged(patterns, model):
    """Give the share of power that the eyes explain, less that which a patch does."""
    blink, movement, _, cortex = shares_explained(patterns, model)
    return np.maximum(blink, movement) - cortex


def ocular_patterns(names, seed):
    """Give a blink and a sideways glance, with displaced eyes and a cap askew."""
    rng = np.random.default_rng(seed)
    electrodes, matrix = other_head._derivations(names)
    gain = other_head._ocular_gain(other_head._worn(electrodes, rng), matrix, rng)
    return np.column_stack([gain[:, 6:10].sum(axis=1), gain[:, 0] + gain[:, 3]])


def cortical_patterns(names):
    patches = (("Fz", 0.9), ("AFz", 0.7), ("F7", 0.3), ("FCz", 0.4), ("O1", 0.4))
    return np.column_stack(
        [other_head.cortical_pattern(tuple(names), *patch) for patch in patches]
    )


@pytest.mark.parametrize("names", [TEN_TWENTY, BANANA], ids=["mastoids", "bipolar"])
def test_another_head(names):
    model = model_of(mne.create_info(names, 100.0, "eeg"))
    eyes = np.hstack([ocular_patterns(names, seed) for seed in range(5)])
    assert judged(eyes, model).min() > -0.05
    assert judged(cortical_patterns(names), model).max() < -0.05


def test_reference_and_sign_do_not_matter():
    model = model_of(mne.create_info(TEN_TWENTY, 100.0, "eeg"))
    patterns = np.hstack(
        [ocular_patterns(TEN_TWENTY, 0), cortical_patterns(TEN_TWENTY)]
    )
    expected = judged(patterns, model)
    for other in (-patterns, patterns - patterns.mean(0), patterns - patterns[0]):
        assert_allclose(judged(other, model), expected, atol=1e-6)


@pytest.mark.parametrize(("kind", "label"), [("eeg", "eeg"), ("grad", "planar")])
def test_a_real_blink_and_a_real_brain_response(kind, label, data_dir):
    folder = data_dir / "mne-sample-parts"
    evoked = mne.read_evokeds(
        folder / "test-ave.fif.gz", 0, baseline=(None, 0), proj=False, verbose="error"
    )
    projectors = mne.read_proj(folder / "sample_audvis_eog-proj.fif")
    blink = next(p for p in projectors if label in p["desc"].lower())["data"]
    evoked.pick(blink["col_names"])
    assert set(evoked.get_channel_types()) == {kind}
    auditory = evoked.get_data(tmin=0.08, tmax=0.11).mean(axis=1)
    scores = judged(np.c_[blink["data"][0], auditory], model_of(evoked.info))
    assert scores[0] > -0.05 > scores[1]
