"""The guards of "auto" on a stream, with faults that begin after the calibration."""

from functools import cache

import numpy as np
import pytest
import scipy
from _suite import other_head, real
from numpy.testing import assert_allclose, assert_array_equal

import mne_ocular as mo
from mne_ocular.correctors._auto import _live_filters as filters

SFREQ = 250.0
TIMES = np.arange(round(20 * SFREQ)) / SFREQ
EEG_ALONE = {"n_eog": 0, "gaze": False}


@cache
def calibrated(scenario="free_viewing", **options):
    """Give a fit on 40 s, the next 20 s, and the eye activity in those."""
    sim = mo.simulation.simulate_recording(
        scenario, duration=60.0, sfreq=SFREQ, highpass=0.1, rng=3, **options
    )
    corrector = mo.AutoCorrector().fit(sim.raw.copy().crop(tmax=40))
    data, eye = (part.get_data()[:, -len(TIMES) :] for part in (sim.raw, sim.eye))
    return corrector, data, eye[: len(corrector.ch_names_)]


def removed(corrector, data, cuts=()):
    live = corrector.stream()
    parts = [live.process(chunk) for chunk in np.split(data, cuts, axis=1)]
    return (data - np.hstack([*parts, live.flush()]))[: len(corrector.ch_names_)]


def decibels(error, signal):
    return 10 * np.log10(error.var(axis=1).sum() / signal.var(axis=1).sum())


def pops(row):
    since = TIMES % 5 - 2
    return row + 3e-3 * np.exp(-abs(since) / 0.05) * (since >= 0)


def lost_contact(row):
    noise = np.cumsum(np.random.default_rng(0).normal(0, 1e-4, len(row)))
    return np.where(abs(TIMES - 9) < 4, noise, row)


FAULTS = {
    "pops": pops,
    "glitches": lambda row: row + 0.1 * (np.arange(len(row)) % 1500 == 700),
    "jump": lambda row: row + 2e-3 * (TIMES > 6),
    "lost contact": lost_contact,
    "flat": lambda row: np.where(TIMES > 4, 1e-3, row),
}


@pytest.mark.parametrize("site", ["Fp2", "F3"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_does_not_spread(fault, site):
    corrector, data, eye = calibrated(**EEG_ALONE)
    others = np.array(corrector.ch_names_) != site
    faulty = data.copy()
    faulty[~others] = FAULTS[fault](data[~others][0])
    without, found = ((removed(corrector, x) - eye)[others] for x in (data, faulty))
    assert decibels(without, eye[others]) < -10
    assert decibels(found, without) < 1.5


def test_faults_are_found_however_the_samples_are_cut():
    corrector, data, _ = calibrated(**EEG_ALONE)
    data = data.copy()
    for row, fault in enumerate(FAULTS.values()):
        data[3 * row] = fault(data[3 * row])
    cuts = np.sort(np.random.default_rng(0).integers(0, len(TIMES), 400))
    assert_allclose(removed(corrector, data, cuts), removed(corrector, data), 0, 1e-11)


def test_nothing_is_written_into_a_flat_channel():
    corrector, data, eye = calibrated(**EEG_ALONE)
    data, flat = data.copy(), abs(TIMES - 8) < 5
    data[0, flat] = 0
    found = removed(corrector, data)[0]
    assert_array_equal(found[flat], 0)
    assert np.std((found - eye[0])[TIMES > 14]) < 0.4 * eye[0, TIMES > 14].std()


def test_a_jolt_of_all_electrodes_is_left():
    corrector, data, eye = calibrated(**EEG_ALONE)
    data = data.copy()
    data[:, 2000] += np.random.default_rng(0).normal(0, 0.1, len(data))
    assert abs(removed(corrector, data)).max() < 1.2 * abs(eye).max()


@pytest.mark.parametrize("mains", [49.95, 60.0])
def test_hum_does_not_matter(mains):
    corrector, data, eye = calibrated(gaze=False)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (len(data), 1))
    hum = 3e-4 * np.sin(2 * np.pi * mains * TIMES + phases)
    without, found = (removed(corrector, x) - eye for x in (data, data + hum))
    assert decibels(without, eye) < -15
    assert decibels(found, without) < 1.5


def test_frontal_delta_stays_and_blinks_go():
    corrector, data, eye = calibrated("fixation", **EEG_ALONE)
    pattern = other_head.cortical_pattern(tuple(corrector.ch_names_), "AFz", 0.7)
    delta = np.outer(pattern, 2e-4 * np.sin(4 * np.pi * TIMES) * (TIMES > 10))
    found = removed(corrector, data + delta)
    assert abs(np.sum((found - eye) * delta)) < 0.03 * np.sum(delta**2)
    assert decibels((found - eye)[:, TIMES < 10], eye[:, TIMES < 10]) < -15


def test_still_eyes_lose_nothing():
    corrector, data, eye = calibrated("fixation", **EEG_ALONE)
    brain = data - eye + np.median(eye, axis=1, keepdims=True)  # the eyes at rest
    assert (removed(corrector, brain).std(axis=1) < 0.02 * brain.std(axis=1)).all()


def test_a_seizure_after_the_calibration_stays(data_dir):
    raw = real.load("icu_seizure").copy().pick("eeg")
    quiet = raw.copy().crop(tmax=20)
    blinking = mo.simulation.add_eye_activity(quiet, "fixation", gaze=False, rng=0).raw
    corrector = mo.AutoCorrector().fit(blinking)
    assert "blink" in corrector.pattern_names_
    seizure = raw.get_data(tmin=20)
    change = removed(corrector, seizure).std(axis=1) / seizure.std(axis=1)
    assert np.median(change) < 0.1


def test_keep():
    corrector, data, eye = calibrated(n_eog=0)
    whole, parts = removed(corrector, data), {}
    assert decibels(whole - eye, eye) < -12
    try:
        for name in corrector.pattern_names_:
            corrector.keep = name
            parts[name] = whole - removed(corrector, data)
    finally:
        corrector.keep = None
    assert_allclose(sum(parts.values()), whole, rtol=0, atol=1e-12)
    left, right = (corrector.ch_names_.index(name) for name in ("F7", "F8"))
    assert np.corrcoef(parts["horizontal"][[left, right]])[0, 1] < -0.9
    assert parts["blink"][0].max() > 0.7 * eye[0].max()


def test_blinks_cannot_be_kept_alone_without_gaze():
    corrector = calibrated(**EEG_ALONE)[0]
    try:
        corrector.keep = "blink"
        with pytest.raises(ValueError, match="cannot tell the sources blink and vert"):
            corrector.stream()
    finally:
        corrector.keep = None


@pytest.mark.parametrize("sfreq", [100.0, 128.0, 250.0, 2048.0])
def test_the_filter_against_hum(sfreq):
    taps = filters.hum_filter(sfreq, round(0.02 * sfreq))
    mains = [freq for freq in (50.0, 60.0, 100.0, 120.0) if freq <= sfreq / 2]
    gains = abs(scipy.signal.freqz(taps, worN=[0.0, 5.0, 15.0, *mains], fs=sfreq)[1])
    assert_allclose(gains[:3], 1, atol=0.04)
    assert gains[3:].max() < 1e-4


def test_block_filters_agree_with_scipy():
    rng = np.random.default_rng(0)
    data, taps, kept = rng.normal(size=(3, 300)), rng.normal(size=9), np.exp(-1 / 7)
    data[:, 0] = 0
    sos = scipy.signal.butter(4, 0.1, "high", output="sos")
    for ours, expected in [
        (filters.Window(taps), scipy.signal.lfilter(taps[::-1], 1, data)),
        (filters.Average(7, 3), scipy.signal.lfilter([1 - kept], [1, -kept], data)),
        (filters.Sections(sos), scipy.signal.sosfilt(sos, data)),
    ]:
        blocks = np.split(data, [1, 129, 200], axis=1)
        assert_allclose(np.hstack([ours(x) for x in blocks]), expected, atol=1e-12)
