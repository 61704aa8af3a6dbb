import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_ocular as mo
from mne_ocular.correctors import METHODS
from mne_ocular.evaluation import (
    locked_residual,
    quiet_change,
    signal_to_noise,
    snr_gain,
)
from mne_ocular.simulation import simulate_casarotto, simulate_recording


def test_rows_hold_the_single_measures(viewing):
    raw, stored = viewing.raw, viewing.raw.get_data()
    (row,) = mo.compare_methods(raw, viewing, methods="regression", picks="Fp1").iloc
    assert_array_equal(raw.get_data(), stored)
    pair = raw, raw.copy().apply_ocular_correction("regression")
    snr = signal_to_noise(*pair, viewing).loc["Fp1"]
    expected = {
        "G": snr_gain(*pair, viewing, picks="Fp1"),
        "SNR1": snr["SNR1"],
        "SNR1_frontal": snr["SNR1"],
        "SNR2": snr["SNR2"],
        "blink_residual": locked_residual(*pair, picks="Fp1").residual,
        "saccade_residual": locked_residual(*pair, "saccade", picks="Fp1").residual,
        "quiet_change": quiet_change(*pair, band=(8, 30), picks="Fp1")["Fp1"],
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row[["method", "error", "note"]].tolist() == ["regression", "", ""]


def test_every_method_runs_or_says_why(viewing):
    raw = viewing.raw.copy().crop(0, 30).pick(["Fp1", "F7", "F8", "EO1", "EO3"])
    table = mo.compare_methods(raw).set_index("method")
    assert list(table.index) == list(METHODS) and "SNR1" not in table
    assert "gaze" in table["error"]["eye"]
    assert ((table["error"] != "") == table["blink_residual"].isna()).all()
    assert table["blink_residual"]["regression"] < 30


def test_labels_and_correctors(viewing):
    raw = viewing.raw
    fresh = mo.make_corrector("regression", eog=("EO5", "EO6"))
    fitted = mo.make_corrector("regression").fit(raw.copy().crop(0, 30))
    table = mo.compare_methods(
        raw, viewing.brain, methods=[fresh, fitted, "regression"]
    )
    assert list(table["method"]) == ["regression", "regression (2)", "regression (3)"]
    assert table["SNR1"].nunique() == 3 and "not fitted" in repr(fresh)
    table = mo.compare_methods(raw, methods={"horizontal": fresh})
    assert table["method"][0] == "horizontal" and table["blink_residual"][0] > 80


def test_warnings_and_idleness_are_noted():
    raw = simulate_recording("fixation", duration=20, blink_rate=0, rng=0).raw
    (row,) = mo.compare_methods(raw, methods="regression").iloc
    assert row["note"] == "It left the data unchanged." and row["quiet_change"] == 0
    assert np.isnan(row["blink_residual"])
    raw["EO1"] = 0
    corrector = mo.make_corrector("regression")
    (row,) = mo.compare_methods(raw, methods=corrector, eog="EO2").iloc
    assert "EO1: it is flat" in row["note"]


def test_epochs():
    sim = simulate_casarotto(n_contaminated=10, n_clean=5, rng=0)
    (row,) = mo.compare_methods(sim.epochs, sim, methods="pca_threshold").iloc
    assert row["G"] > 10 and row["error"] == ""


def test_real_recording(data_dir):
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(next((data_dir / "eeglab-sample").glob("*.set")))
    (row,) = mo.compare_methods(raw, methods="regression").iloc
    assert 0 < row["blink_residual"] < 80 and row["quiet_change"] > 5
    assert not raw.preload


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(methods=["sobbi"]), "must be one of 'auto'"),
        (dict(methods=[]), "methods is empty"),
        (dict(band=(200, 300)), "band must be"),
        (dict(eog="VEOG"), "not a channel"),
    ],
)
def test_bad_input_is_named(viewing, options, message):
    with pytest.raises(ValueError, match=message):
        mo.compare_methods(viewing.raw, **options)
