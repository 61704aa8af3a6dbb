"""Faults are found in the channel that has them, and predicted from the others."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal

from mne_ocular.features._faults import find_faults, repair
from mne_ocular.numerics.timeline import Timeline

TIMES = np.arange(80 * 60) / 80
DURING = (TIMES >= 30) & (TIMES < 33)
BLINKS = 40 * np.exp(-0.5 * ((TIMES % 5 - 1) / 0.06) ** 2)


def channels():
    """Give twelve channels that share four sources, and blinks."""
    rng = np.random.default_rng(0)
    sources = scipy.signal.lfilter([0.4], [1, -0.9], rng.normal(size=(4, len(TIMES))))
    data = rng.normal(0, 0.5, (12, 4)) @ sources + rng.normal(0, 0.1, (12, len(TIMES)))
    return data + np.outer(np.linspace(1, 0, 12) ** 2, BLINKS)


def faults_of(data, alone=()):
    timeline, rows = Timeline(80.0, np.array([0, len(TIMES)])), np.arange(len(data))
    return find_faults(data, timeline, np.isin(rows, alone), rows >= 0)


def test_blinks_are_no_fault():
    data = channels()
    faults = faults_of(data)
    assert not faults.failed.any()
    repair(data, faults)
    assert_array_equal(data, channels())


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 200 * np.exp(-abs(TIMES - 30) / 0.05) * DURING,
        lambda x: x + 5000 * (TIMES == 30),
        lambda x: x + 100 * (TIMES >= 30),
        lambda x: np.where(DURING, x[DURING][0], x),
        lambda x: x + np.random.default_rng(1).normal(0, 20, len(x)) * DURING,
    ],
    ids=["pop", "glitch", "jump", "flat", "noisy"],
)
def test_a_fault_is_found_and_repaired(spoil):
    data, true = channels(), channels()
    data[2] = spoil(data[2])
    faults = faults_of(data)
    rows, bins = np.nonzero(faults.failed)
    seconds = bins / faults.bins.coarse.sfreq
    assert set(rows) == {2}
    assert 29 < seconds.min() <= 30 <= seconds.max() < 34
    error = abs(data - true).max()
    repair(data, faults)
    assert abs(data - true).max() < 0.1 * error
    assert_array_equal(np.delete(data, 2, 0), np.delete(true, 2, 0))


def test_a_channel_that_alone_sees_the_eyes_may_differ_from_the_rest():
    data = channels()
    data[5] += 30 * (TIMES >= 30)
    assert faults_of(data).failed[5].any()
    assert not faults_of(data, alone=[5]).failed.any()
