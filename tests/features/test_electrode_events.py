"""An event needs both the eyes' pattern and the eyes' time course."""

import warnings

import mne
import numpy as np
import pytest
import scipy
from _suite import other_head
from _suite.simulated import TEN_TWENTY
from numpy.testing import assert_allclose

import mne_ocular as mo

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
    "nothing": 0 * TIMES,
}


@pytest.fixture(scope="module")
def search():
    """Find events in one source of 150 µV, in a background of 10 µV."""
    info, rng = mne.create_info(TEN_TWENTY, 100.0, "eeg"), np.random.default_rng(0)
    n = len(TEN_TWENTY)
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

    def run(kind, origin, course, sign=1):
        pattern = sign * 150 * patterns[origin] / abs(patterns[origin]).max()
        data = 10 * background / background.std() + np.outer(pattern, COURSES[course])
        with warnings.catch_warnings(action="ignore"):  # of the faulty electrode
            found = mo.annotate_eye_events(mne.io.RawArray(1e-6 * data, info))
        found = found[found.description == kind]
        return np.column_stack([found.onset, found.onset + found.duration])

    return run


@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_found(search, sign):
    found = search("blink", "lids", "blinks", sign)
    assert_allclose(found - ONSETS[:, None], [[-0.1, 0.2]] * len(ONSETS), atol=0.12)


@pytest.mark.parametrize("course", ["steps", "slow waves", "spikes", "nothing"])
def test_other_time_courses_are_no_blinks(search, course):
    assert not len(search("blink", "lids", course))


def test_a_flutter_of_the_lids_is_a_run_of_blinks(search):
    """The same rhythm from the cortex is none; see below."""
    found = search("blink", "lids", "delta bursts")
    crests = TIMES[(COURSES["delta bursts"] > 0.99)]
    assert (
        np.mean(((found[:, :1] < crests) & (crests < found[:, 1:])).any(axis=0)) > 0.9
    )
    assert np.all((found[:, 0] + 0.3) % 10 < 4.6)


def test_saccades_are_found(search):
    spans = search("saccade", "eyes", "steps")
    assert_allclose(spans.mean(axis=1), ONSETS, atol=0.02)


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
    assert not len(search("saccade", "eyes", course))


@pytest.mark.parametrize("origin", ["cortex", "electrode"])
def test_other_patterns_are_no_events(search, origin):
    for course in ("blinks", "delta bursts"):
        assert not len(search("blink", origin, course))
    assert not len(search("saccade", origin, "steps"))
