import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from contract import EEG, GAZE, gain, pair, simulation, snapshot
from numpy.testing import assert_equal

import mne_ocular as mo


@pytest.fixture
def export(tmp_path):
    """The simulated gaze as a file, on a clock of its own."""
    gaze = simulation().gaze
    path = tmp_path / "gaze.csv"
    table = {"time_s": 1234.5 + gaze.times, "gaze_x": gaze.x, "gaze_y": gaze.y}
    pd.DataFrame(table).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("method", ["auto", "eye"])
def test_from_a_file_to_corrected_eeg(method, export):
    raw, clean = pair()
    result = raw.copy().pick(EEG).apply_ocular_correction(method, gaze=str(export))
    assert result.ch_names == [*EEG, *GAZE, "gaze_lost"]
    usual = raw.copy().pick(EEG + GAZE).apply_ocular_correction(method)
    assert gain(result, raw, clean) > gain(usual, raw, clean) - 1.5


def test_a_failure_takes_the_gaze_off_again(export):
    raw = pair()[0].pick(EEG)
    before = snapshot(raw)
    with pytest.raises(ValueError, match="metres"):
        raw.apply_ocular_correction("eye", gaze=export, published=True)
    assert_equal(snapshot(raw), before)


def test_another_persons_gaze():
    raw, clean = pair()
    other = mo.simulation.simulate_recording(duration=60, eeg="cz", rng=5).gaze
    inst = raw.copy().drop_channels(GAZE)
    with pytest.raises(mo.SynchronizationError):
        inst.apply_ocular_correction("eye", gaze=other)
    with pytest.warns(RuntimeWarning, match="without the gaze"):
        inst.apply_ocular_correction(gaze=other)
    assert "gaze_x" not in inst.ch_names
    assert gain(inst, raw, clean) > 10


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"method": "best"}, ValueError, "'auto'"),
        ({"published": True}, TypeError, "no option published"),
        ({"gaze": "nowhere.asc"}, FileNotFoundError, "neither a file nor a channel"),
        ({"method": mo.make_corrector(), "eog": "EO2"}, TypeError, "its own options"),
    ],
)
def test_wrong_arguments(options, error, match):
    with pytest.raises(error, match=match):
        pair()[0].apply_ocular_correction(**options)


def test_arrays_are_refused():
    with pytest.raises(TypeError, match="Raw, Epochs or Evoked"):
        mo.apply_ocular_correction(np.zeros((2, 100)))


def test_every_public_name_resolves():
    assert all(getattr(mo, name) is not None for name in mo.__all__)
    assert mne.Evoked.apply_ocular_correction is mo.apply_ocular_correction


def test_import_is_light_and_replaces_nothing():
    code = """if True:
        import sys, mne
        mne.Evoked.apply_ocular_correction = "theirs"
        mne.io.BaseRaw, mne.BaseEpochs
        before = set(sys.modules)
        import mne_ocular
        heavy = {"pandas", "matplotlib", "sklearn", "pywt", "joblib", "scipy.signal"}
        print(mne.Evoked.apply_ocular_correction, heavy & set(sys.modules) - before)
    """
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.split() == ["theirs", "set()"]
