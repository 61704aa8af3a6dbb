"""Channels that hold no EEG, or fail often, are named and do not spread."""

import numpy as np
import pytest
from _suite import fault_cases
from _suite.simulated import simulate
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.features._foreign import is_heartbeat

TIMES = np.arange(250 * 30) / 250


def peaks(onsets, width):
    return np.exp(-0.5 * ((TIMES - onsets[:, None]) / width) ** 2).sum(axis=0)


def test_heartbeats_are_narrow_and_regular():
    rng = np.random.default_rng(0)
    noise, beats = rng.normal(0, 0.02, len(TIMES)), rng.normal(0.85, 0.04, 35).cumsum()
    heart = peaks(beats, 0.012) + peaks(beats + 0.25, 0.05) / 4 + noise
    assert is_heartbeat(heart, 250)
    assert is_heartbeat(5 - heart, 250)
    paced_blinks, twitches = peaks(beats, 0.06), peaks(rng.uniform(0, 30, 35), 0.012)
    paced_saccades = beats.searchsorted(TIMES) % 2
    for other in (0, paced_blinks, twitches, paced_saccades):
        assert not is_heartbeat(other + noise, 250)


@pytest.fixture(scope="module")
def raw():
    return simulate("21 EEG", "usual", 0, "fixation", 30).raw


def name_as_ecg(raw, rng):
    fault_cases._add_channel(raw, "EKG1", "eeg", rng.normal(0, 1e-5, raw.n_times))
    return ["EKG1"]


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (fault_cases.photodiode, "Photo is far too large"),
        (fault_cases.housekeeping, "Counter moves only in steps"),
        (fault_cases.heart_as_eog, "EOG holds a heartbeat"),
        (name_as_ecg, "EKG1 is named for another organ"),
    ],
)
def test_a_foreign_channel_is_neither_used_nor_changed(raw, add, reason):
    given = raw.copy()
    foreign = add(given, np.random.default_rng(0))
    with pytest.warns(RuntimeWarning, match=reason):
        after = given.copy().apply_ocular_correction()
    assert_array_equal(after.get_data(foreign), given.get_data(foreign))
    expected = raw.copy().apply_ocular_correction().get_data()
    assert_allclose(after.get_data(raw.ch_names), expected, atol=1e-8)


def test_a_channel_that_fails_often_is_named(raw):
    given = raw.copy()
    given["P8", :] = raw.get_data("P8") + 4e-4 * peaks(np.arange(1, 30, 4), 0.02)
    with pytest.warns(RuntimeWarning, match=r"Not relying on P8 \("):
        given.apply_ocular_correction()
