import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks

from mne_ocular.simulation import add_eye_activity, simulate_recording


def background(names, types="eeg"):
    data = np.random.default_rng(0).normal(0, 1e-5, (len(names), 1000))
    return mne.io.RawArray(data, mne.create_info(names, 100.0, types))


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        (dict(), 1e-9),
        (dict(highpass=1.0), 1e-9),
        (dict(reference="Cz"), 1e-9),
        (dict(reference="average", n_eog=0), 1e-9),
        (dict(eeg="biosemi128", n_eog=0), 1e-6),
        (dict(eeg=["Fp1", "Fz"], n_eog=0), 1e-9),
    ],
)
def test_agrees_with_a_whole_simulation(options, tolerance):
    whole = simulate_recording(duration=10, rng=3, **options)
    before = whole.brain.get_data()
    sim = add_eye_activity(whole.brain, rng=3)
    expected = whole.eye.get_data()
    error = np.linalg.norm(sim.eye.get_data() - expected) / np.linalg.norm(expected)
    assert error < tolerance
    assert_array_equal(sim.raw.get_data("misc"), whole.raw.get_data("misc"))
    assert_array_equal(sim.raw.get_data(sim.eye.ch_names), before + sim.eye.get_data())
    assert_array_equal(whole.brain.get_data(), before)
    assert_array_equal(sim.brain.get_data(), before)
    assert not sim.noise.get_data().any()


def test_names_serve_without_positions():
    names = ["Fp1.", "EEG F7-REF", "Fp1-F7", "vEOG", "EO1", "EO3", "mine"]
    sim = add_eye_activity(background(names), electrodes={"mine": "Fp1"}, rng=0)
    fp1, f7, bipolar, vertical, above, below, mine = sim.eye.get_data()
    assert fp1.std() > 10e-6
    assert_allclose(
        [bipolar, vertical, mine], [fp1 - f7, above - below, fp1], atol=1e-15
    )


def test_blinks_resemble_the_real_ones_of_the_same_cap(data_dir):
    # This cap's positions have their origin at the centre of a sphere, not at the ears.
    raw = mne.io.read_raw(data_dir / "eeglab-sample" / "eeglab_data.set")
    sim = add_eye_activity(raw, "fixation", rng=0)
    real = sim.brain.filter(0.5, None).get_data()
    peaks, _ = find_peaks(real[0], height=120e-6, distance=40)
    simulated = sim.eye.get_data()[:, sim.eye.get_data("FPz").argmax()]
    assert np.corrcoef(real[:, peaks].mean(axis=1), simulated)[0, 1] > 0.85
    assert len(sim.raw.annotations) == len(raw.annotations)
    assert not raw.preload


def test_real_file_with_dotted_names(data_dir):
    raw = mne.io.read_raw(data_dir / "eyes-closed" / "S018R02.edf").crop(5, 20)
    sim = add_eye_activity(raw, "fixation", rng=0)
    assert sim.raw.first_samp == sim.eye.first_samp == 800
    eye = sim.eye.get_data()
    assert raw.ch_names[eye.max(axis=1).argmax()] in ("Fp1.", "Fp2.")
    blinks = sim.events[sim.events.description == "blink"]
    assert np.abs(eye.max(axis=0).argmax() / 160 - blinks.onset - 0.1).min() < 0.1


def test_meg_is_untouched_and_projectors_hold(data_dir):
    info = mne.io.read_info(data_dir / "mne-sample-parts" / "test-ave.fif.gz")
    data = np.random.default_rng(0).normal(0, 1e-6, (info["nchan"], 2000))
    raw = mne.io.RawArray(data, info, first_samp=25800)
    raw.apply_proj()
    with pytest.raises(ValueError, match="electrodes={'EOG 061'"):
        add_eye_activity(raw)
    electrodes = {"EOG 061": ("EO1", "EO3")}
    sim = add_eye_activity(raw, electrodes=electrodes, gaze=False, rng=0)
    assert_array_equal(sim.raw.get_data("meg"), raw.get_data("meg"))
    eye = sim.eye.get_data(mne.pick_types(sim.eye.info, eeg=True))
    assert np.abs(eye.mean(axis=0)).max() < 1e-6 * np.abs(eye).max()
    assert eye.std(axis=1).argmax() < 8  # the frontal row


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="no EEG or EOG"):
        add_eye_activity(background(["a"], "misc"))
    with pytest.raises(ValueError, match="already has"):
        add_eye_activity(background(["Fz", "gaze_x"], ["eeg", "misc"]))
    with pytest.raises(ValueError, match="not EEG or EOG channels"):
        add_eye_activity(background(["Fz"]), electrodes={"Cz": "Cz"})
    with pytest.raises(TypeError, match="must be a Raw"):
        add_eye_activity("recording.fif")
