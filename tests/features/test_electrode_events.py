"""An event needs both the eyes' pattern and the eyes' time course."""

import mne
import numpy as np
import pytest
import scipy
from _suite import other_head
from _suite.simulated import TEN_TWENTY
from known_misses import known_miss, within
from numpy.testing import assert_allclose

from mne_ocular.anatomy import place_sensors, topographies
from mne_ocular.features import Sensors
from mne_ocular.features._blinks import blinks_in_electrodes
from mne_ocular.features._saccades import saccades_in_electrodes
from mne_ocular.numerics.timeline import Timeline

TIMES = np.arange(100 * 40) / 100
ONSETS = np.arange(2, 38, 3) + np.random.default_rng(0).random(12)
SINCE = TIMES - ONSETS[:, None]
COURSES = {
    "blinks": np.exp(-0.5 * (SINCE / np.where(SINCE < 0, 0.04, 0.08)) ** 2).sum(0),
    "steps": (-1) ** np.arange(12) @ scipy.special.expit(SINCE / 0.006),
    "delta": np.sin(2 * np.pi * 2.5 * TIMES),
    "delta bursts": np.sin(2 * np.pi * 2.5 * TIMES) * (TIMES % 10 < 4),
    "slow waves": np.exp(-0.5 * (SINCE / 0.2) ** 2).sum(0),
    "spikes": np.exp(-0.5 * (SINCE / 0.008) ** 2).sum(0),
    "square pulses": (abs(SINCE) < 0.15).sum(0),
    "nothing": 0 * TIMES,
}


@pytest.fixture(scope="module")
def search():
    """Run a detector on one source of 150 µV, in a background of 10 µV."""
    info, rng = mne.create_info(TEN_TWENTY, 100.0, "eeg"), np.random.default_rng(0)
    model, n = topographies(info, place_sensors(info, TEN_TWENTY)), len(TEN_TWENTY)
    sensors = Sensors(model, np.arange(n), np.zeros(n, bool))
    electrodes, matrix = other_head._derivations(TEN_TWENTY)
    gain = other_head._ocular_gain(other_head._worn(electrodes, rng), matrix, rng)
    patterns = {
        "lids": gain[:, 6:10].sum(axis=1),
        "eyes": gain[:, 0] + gain[:, 3],
        "cortex": other_head.cortical_pattern(tuple(TEN_TWENTY), "Fz", 0.7),
        "electrode": np.eye(n)[TEN_TWENTY.index("Fp1")],
    }
    mixing = np.exp(-scipy.spatial.distance.cdist(electrodes, electrodes) / 0.05)
    sources = rng.normal(size=(len(mixing), len(TIMES)))
    background = matrix @ mixing @ scipy.signal.lfilter([1], [1, -0.9], sources)
    timeline = Timeline(100.0, np.array([0, len(TIMES)]))

    def run(detector, origin, course, sign=1):
        pattern = sign * 150 * patterns[origin] / abs(patterns[origin]).max()
        data = 10 * background / background.std() + np.outer(pattern, COURSES[course])
        return detector(data.astype(np.float32), timeline, TIMES >= 0, sensors)

    return run


@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_found(search, sign):
    found = search(blinks_in_electrodes, "lids", "blinks", sign)
    assert_allclose(TIMES[found.spans[:, 1]], ONSETS, atol=0.03)


@pytest.mark.parametrize(
    "course",
    [
        "delta",
        "delta bursts",
        "slow waves",
        "spikes",
        "square pulses",
        "nothing",
    ],
)
def test_other_time_courses_are_no_blinks(search, course):
    assert not len(search(blinks_in_electrodes, "lids", course).spans)


@known_miss("The corner before a downward step can pass for a blink.")
def test_steps_are_no_blinks(search):
    found = search(blinks_in_electrodes, "lids", "steps")
    within(len(found.spans), target=0, ceiling=len(ONSETS) / 2)


def test_saccades_are_found(search):
    spans = search(saccades_in_electrodes, "eyes", "steps")
    assert_allclose(TIMES[spans].mean(axis=1), ONSETS, atol=0.02)


@pytest.mark.parametrize(
    "course",
    [
        "delta",
        "delta bursts",
        "slow waves",
        "nothing",
        "spikes",
    ],
)
def test_other_time_courses_are_no_saccades(search, course):
    assert not len(search(saccades_in_electrodes, "eyes", course))


@pytest.mark.parametrize("origin", ["cortex", "electrode"])
def test_other_patterns_are_no_events(search, origin):
    for course in ("blinks", "delta bursts"):
        assert not len(search(blinks_in_electrodes, origin, course).spans)
    assert not len(search(saccades_in_electrodes, origin, "steps"))
