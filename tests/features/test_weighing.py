"""Faults are found in the channel that has them, and predicted from the others."""

import itertools

import mne
import numpy as np
import pytest
import scipy
from _suite.simulated import TEN_TWENTY, simulate
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.features._weighing import weigh, weighed
from mne_ocular.numerics.faults import Predictor, precision_of
from mne_ocular.recording import Recording

TIMES = np.arange(250 * 60) / 250
DURING = (TIMES >= 30) & (TIMES < 33)
NOISE = np.random.default_rng(1).normal(size=(len(TEN_TWENTY), len(TIMES)))


@pytest.fixture(scope="module")
def sound():
    return simulate("21 EEG", "usual", 0, "fixation", 60).raw


def spoilt(raw, rows, spoil):
    data = raw.get_data()
    data[rows] = spoil(data[rows])
    return Recording(mne.io.RawArray(data, raw.info))


def test_blinks_are_no_fault(sound):
    recording = weighed(Recording(sound))
    assert not recording.weights.failed.any()
    assert_array_equal(recording.read(sound.ch_names), sound.get_data())


@pytest.mark.parametrize("hum", [0, 2e-3])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 2e-3 * np.exp(-abs(TIMES - 30) / 0.05) * DURING,
        lambda x: x + 0.05 * (TIMES == 30),
        lambda x: x + 1e-3 * (TIMES >= 30),
        lambda x: np.where(DURING, x[DURING][0], x),
        lambda x: x + 3e-4 * NOISE[0] * DURING,
    ],
    ids=["pop", "glitch", "jump", "flat", "noisy"],
)
def test_a_fault_is_found_and_estimated(sound, spoil, hum):
    raw, row = sound.copy(), sound.ch_names.index("F3")
    raw[:, :] = raw.get_data() + hum * np.sin(100 * np.pi * TIMES + NOISE[:, :1])
    recording = weighed(spoilt(raw, row, spoil))
    rows, bins = np.nonzero(recording.weights.failed)
    seconds = TIMES[recording.weights.bins.bounds[bins]]
    assert set(rows) == {row}
    assert 29 < seconds.min() <= 30 <= seconds.max() < 34
    error = recording.read(raw.ch_names) - raw.get_data()
    assert not np.delete(error, row, 0).any()
    slow = scipy.signal.sosfiltfilt(
        scipy.signal.butter(8, 30, fs=250, output="sos"), error[row]
    )
    assert slow[DURING].std() < 0.6 * sound.get_data("F3").std()
    assert abs(slow[TIMES > 34]).max() < 2e-5


def test_reading_does_not_depend_on_the_stretch(sound):
    recording = weighed(
        spoilt(
            sound,
            [4, 7],
            lambda x: x + 1e-3 * (TIMES >= [[20], [20.2]]) + 3e-4 * NOISE[:2] * DURING,
        )
    )
    cuts = [0, 4990, 5030, 5031, 7600, 8300, 15000]
    names = sound.ch_names[7:2:-1]
    parts = [recording.read(names, a, b) for a, b in itertools.pairwise(cuts)]
    assert_allclose(np.hstack(parts), recording.read(names), rtol=0, atol=1e-18)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_most_channels_may_be_bad(sound, unit):
    rows = np.arange(6, 21)
    recording = spoilt(sound, rows, lambda x: x + 3e-4 * NOISE[rows])
    recording = spoilt(recording.inst, slice(None), lambda x: unit * x)
    verdict = weigh(recording, recording.profile())
    assert list(verdict.bad) == sound.ch_names[6:]
    assert not verdict.weights.failed[:6].any()


def test_most_of_the_time_may_be_junk(sound):
    recording = spoilt(sound, slice(None), lambda x: x + 5e-4 * NOISE * (TIMES > 6))
    verdict = weigh(recording, recording.profile())
    ((start, stop),) = verdict.weights.bins.spans(verdict.weights.junk) / 250
    assert not verdict.bad
    assert 5 < start <= 6
    assert stop == 60


def test_a_long_recording_of_two_channels_has_no_junk_by_chance(data_dir):
    raw = mne.io.read_raw(data_dir / "eyelid" / "eyelid_raw.fif", preload=True)
    assert not weighed(Recording(raw)).junk().any()


def test_the_reference_is_no_bad_channel(sound):
    recording = Recording(sound.copy().set_eeg_reference(["Cz"]))
    assert not weigh(recording, recording.profile()).weights.failed.any()


def test_predictions_are_conditional_means():
    rng = np.random.default_rng(0)
    change = rng.normal(size=(6, 6)) @ rng.normal(size=(6, 5000)) + rng.normal(
        size=(6, 5000)
    )
    failed = np.isin(np.arange(6), [1, 4])
    weights = np.linalg.lstsq(change[~failed].T, change[failed].T, rcond=None)[0].T
    predictor = Predictor(precision_of(change, np.ones(change.shape, bool)))
    assert_allclose(predictor.gains(np.array([1, 4]))[:, ~failed], weights, atol=0.01)


def test_predictions_are_bounded_at_any_rank():
    rng = np.random.default_rng(0)
    change = rng.normal(size=(8, 3)) @ rng.normal(size=(3, 500))
    change[0], change[1] = 0, change[2]
    sound = np.ones(change.shape, bool)
    sound[3] = False
    predictor = Predictor(precision_of(change, sound))
    for failed in rng.random((50, 8, 1)) < 0.6:
        estimate = predictor.estimate(change, failed & (change == change))
        assert estimate.std() < 2 * change.std()
