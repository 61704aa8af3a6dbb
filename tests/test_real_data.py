"""Blinks in EEGLAB's sample recording, with each method that needs no tracker."""

from functools import cache

import mne
import numpy as np
import pytest
import scipy
from contract import needs_tracker, needs_trials

import mne_ocular as mo
from mne_ocular.correctors import METHODS

# Further back, the background in so few blinks is itself a tenth of their size.
FRONTAL = ["FPz"]
EOG = {"with EOG": ["EOG1", "EOG2"], "without": False}


@cache
def recording(data_dir):
    """Return the data, and blink peaks found without the package's own detector."""
    raw = mo.datasets.load_eeglab(data_dir / "eeglab-sample")
    front = raw.copy().pick("FPz").filter(1, 10).get_data()[0]
    peaks = scipy.signal.find_peaks(front, height=100e-6, distance=64)[0]
    return raw, peaks


def blink_average(data, peaks):
    """Average around the peaks, less the level from 0.5 to 0.3 s before them."""
    average = np.mean([data[:, peak - 64 : peak + 32] for peak in peaks], axis=0)
    return average[:, 48:] - average[:, :26].mean(axis=1, keepdims=True)


def share_left(method, eog, data_dir):
    raw, peaks = recording(data_dir)
    inst = raw.copy()
    if needs_trials(method):
        inst = mne.make_fixed_length_epochs(inst, 14.0, preload=True)
    after = inst.apply_ocular_correction(method, eog=EOG[eog]).get_data(FRONTAL)
    before, after = (
        abs(blink_average(data, peaks).mean(axis=0)).max()
        for data in (
            raw.get_data(FRONTAL),
            np.hstack(after) if after.ndim == 3 else after,
        )
    )
    return after / before


def shares(eog, data_dir):
    methods = [method for method in METHODS if not needs_tracker(method)]
    return {method: share_left(method, eog, data_dir) for method in methods}


def test_the_blinks_are_there(data_dir):
    raw, peaks = recording(data_dir)
    assert 12 <= len(peaks) <= 18
    assert blink_average(raw.get_data("FPz"), peaks).max() > 200e-6


@pytest.mark.parametrize("eog", EOG)
@pytest.mark.slow
def test_the_best_method_leaves_a_tenth_and_none_enlarges_the_blink(eog, data_dir):
    left = shares(eog, data_dir)
    assert min(left.values()) <= 0.1, left
    assert max(left.values()) <= 1.0, left
    for method in METHODS.keys() - left.keys():
        with pytest.raises(ValueError, match="gaze"):
            share_left(method, eog, data_dir)
