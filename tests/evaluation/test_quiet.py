import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.evaluation import quiet_change
from mne_ocular.simulation import simulate_recording


@pytest.fixture(scope="module")
def blinking():
    return simulate_recording("fixation", duration=60, eeg=["Fp1", "Cz"], rng=1)


def test_a_lost_share_is_measured(blinking):
    after = blinking.raw.copy().apply_function(lambda x: 0.8 * x, "Cz")
    for band in (None, (8, 30), (None, 4), (30, None)):
        assert_allclose(quiet_change(blinking.raw, after, band=band), [0, 20])


def test_a_perfect_correction_changes_next_to_nothing(blinking, viewing, corrected):
    assert quiet_change(blinking.raw, corrected(blinking)).max() < 2
    assert quiet_change(viewing.raw, corrected(viewing), band=(8, 30)).max() < 15


def test_band_agrees_with_mnes_filter(blinking):
    after = blinking.raw.copy()
    after["Cz"] = after.get_data("Cz") + 3e-6 * np.sin(2 * np.pi * 20 * after.times)
    size = blinking.brain.copy().filter(8, 30, "Cz", "auto", 1, 1).get_data("Cz").std()
    inside = quiet_change(blinking.raw, after, band=(8, 30))["Cz"]
    assert inside == pytest.approx(100 * 3e-6 / np.sqrt(2) / size, rel=0.1)
    assert quiet_change(blinking.raw, after, band=(1, 8))["Cz"] < inside / 15


@pytest.mark.parametrize(
    ("band", "message"),
    [(8, "band must"), ((30, 8), "band must"), ((0.01, 1), "No stretch")],
)
def test_bad_band_is_named(blinking, band, message):
    with pytest.raises(ValueError, match=message):
        quiet_change(blinking.raw, blinking.raw.copy(), band=band)
