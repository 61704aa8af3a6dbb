"""Each stage of "auto" on arrays, against the truth that they were made from."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from mne_ocular.correctors._auto._background import (
    LOWEST,
    blind_levels,
    measure_background,
    unusual_power,
)
from mne_ocular.correctors._auto._blink_shapes import blink_waveforms
from mne_ocular.correctors._auto._gaze_steps import (
    follow_steps,
    reweighted,
    step_variances,
)
from mne_ocular.correctors._auto._remainder import ocular_remainder
from mne_ocular.correctors._auto._spikes import mean_spike, spike_train
from mne_ocular.correctors._auto._subspace import make_subspace, whitening
from mne_ocular.correctors._auto._timing import Timing
from mne_ocular.correctors._auto._transients import brief_transients
from mne_ocular.numerics.pyramid import Pyramid
from mne_ocular.numerics.timeline import Timeline

SFREQ = 100.0
TIMES = np.arange(6000) / SFREQ
TIMELINE = Timeline(SFREQ, np.array([0, len(TIMES)]))
PYRAMID = Pyramid(TIMELINE, LOWEST)
ALWAYS, NEVER = TIMES >= 0, TIMES < 0
ONSETS = np.arange(150, 5900, 200)
SINCE = TIMES - TIMES[ONSETS, None]
POLE = 0.8
WHITENING = np.array([[1, -POLE]]) / np.sqrt(1 - POLE**2)


def brain(n, seed=0):
    """Give backgrounds of unit variance, which WHITENING whitens."""
    noise = np.random.default_rng(seed).normal(size=(n, len(TIMES)))
    return scipy.signal.lfilter([1], WHITENING[0], noise)


def gaze(size):
    return size * (ONSETS.searchsorted(np.arange(len(TIMES)), "right") % 2 - 0.5)


def burst(hertz, start, stop):
    phase = ((TIMES - start) / (stop - start)).clip(0, 1)
    return np.sin(2 * np.pi * hertz * TIMES) * np.sin(np.pi * phase) ** 2


BLIND = blind_levels(PYRAMID.lower(brain(8, seed=1), 2), PYRAMID, ALWAYS)
STILL = Timing(TIMELINE, ALWAYS, NEVER, ONSETS[:0], NEVER, NEVER, NEVER, None)


def share(found, true):
    return np.sum(found * true) / np.sum(true**2)


def test_filters_pass_their_own_pattern_and_the_least_background():
    rng = np.random.default_rng(0)
    patterns = rng.normal(size=(8, 2))
    mixings = np.linalg.qr(rng.normal(size=(3, 8, 8)))[0] * np.geomspace(1, 10, 8)
    bands = mixings @ rng.normal(size=(8, 5000))
    whites = [whitening(band) for band in bands]
    found = make_subspace(patterns, np.array([0, 1]) > 0, whites, whites[0], bands[0])
    assert np.corrcoef(found.patterns[:, 0], patterns[:, 0])[0, 1] > 0.9999
    assert_allclose(found.blind @ patterns, np.zeros((6, 2)), atol=1e-9)
    assert_allclose((found.filters[0] @ bands[0]).std(axis=1), 1)
    for filters, mixing in zip(found.filters, mixings, strict=True):
        assert_allclose(filters @ found.patterns, np.eye(2), atol=1e-9)
        # The Gauss-Markov bound
        seen = np.linalg.solve(mixing, found.patterns)
        least = np.diag(np.linalg.inv(seen.T @ seen))
        assert np.all(np.sum((filters @ mixing) ** 2, axis=1) < 1.05 * least)
    sources = np.array([gaze(1), burst(20, 0, 60)])
    assert_allclose(found.project(found.patterns @ sources, TIMELINE), sources, 0, 1e-6)


def test_background_is_measured_beneath_eyes_that_never_rest():
    true = np.array([band.var() for band in PYRAMID.split(brain(1))])
    busy = (abs(SINCE) < 0.03).any(axis=0)
    found = measure_background(brain(1) + gaze(30), PYRAMID, BLIND, ALWAYS, busy)
    ratios = (found.variances[:, 0] / true)[PYRAMID.freqs > 0.2]
    assert np.all((ratios > 0.5) & (ratios < 2))


def test_the_background_gives_a_filter_that_whitens_it():
    found = measure_background(brain(1), PYRAMID, BLIND, ALWAYS, NEVER)
    white = scipy.signal.lfilter(found.autoregression(SFREQ, 0.1)[0][0], 1, brain(1)[0])
    assert 0.7 < white.std() < 1.4
    assert abs(np.corrcoef(white[1:], white[:-1])[0, 1]) < 0.2


def position_in(signal, odds):
    variances, _ = step_variances(
        signal[None], TIMELINE, WHITENING, 1.0 * ALWAYS, odds, NEVER, ALWAYS[:1]
    )
    weights = np.ones(len(TIMES))
    for _ in range(2):
        position, _ = follow_steps(
            signal, TIMELINE, WHITENING[0], variances[0], 1e-4, weights
        )
        variances = reweighted(position[None], TIMELINE)
    return position


@pytest.mark.parametrize(
    ("expected", "most"),
    [((abs(SINCE) < 0.04).any(axis=0), 0.1), (ALWAYS, 0.5)],
    ids=["timed by a tracker", "possible at any moment"],
)
def test_steps_are_followed_rather_than_the_waves_between_them(expected, most):
    wave = 2 * burst(3, 0, 60)
    odds = expected * len(ONSETS) / expected.sum()
    position = position_in(gaze(10) + wave + brain(1)[0], odds)
    sizes = position[ONSETS + 5] - position[ONSETS - 5]
    assert abs(share(sizes, 2 * gaze(10)[ONSETS]) - 1) < 0.1
    assert abs(share(position - gaze(10), wave)) < most


def test_no_steps_are_found_in_the_background_at_the_detectors_odds():
    """It gives a saccade about 2% where it sees nothing."""
    timing = replace(STILL, found=SimpleNamespace(saccade=0.02 * ALWAYS))
    assert position_in(brain(1)[0], timing.step_odds()).std() < 0.05


def test_a_blink_is_taken_without_the_alpha_beneath_it():
    blinks = 30 * np.exp(-0.5 * (SINCE / 0.06) ** 2).sum(axis=0)
    inside, alpha = (abs(SINCE) < 0.25).any(axis=0), 1.5 * np.sin(20.6 * np.pi * TIMES)
    signals = brain(1) + alpha
    background = measure_background(signals, PYRAMID, BLIND, ALWAYS, NEVER)
    found = blink_waveforms(
        signals + blinks,
        TIMELINE,
        background.autoregression(SFREQ, 0.1)[0],
        np.ones_like(signals),
        inside,
        NEVER[None],
    )[0]
    assert not found[~inside].any()
    assert abs(share(found, blinks) - 1) < 0.05
    assert share(found - blinks, alpha * inside) < 0.6


def remainder_of(added, known, leakage=1.0, overwhelming=np.inf):
    noise = np.array([band.var(axis=1) for band in PYRAMID.split(brain(1))])
    evidence = leakage * ALWAYS, overwhelming
    return ocular_remainder(
        brain(1) + added, known[None], PYRAMID, noise, *evidence, 1.0, np.ones(1), NEVER
    )[0]


def test_the_remainder_is_taken_only_where_the_eyes_are_active():
    missed, elsewhere = 8 * burst(2, 10, 15), 8 * burst(2, 40, 45)
    found = remainder_of(missed + elsewhere, 5 * missed)
    assert share(found, missed) > 0.85
    assert abs(share(found, elsewhere)) < 0.01


def test_a_large_wave_goes_unless_other_activity_explains_it():
    wave = 10 * burst(2, 20, 25)
    assert share(remainder_of(wave, 0 * wave, 1.0, 6.0), wave) > 0.85
    assert abs(share(remainder_of(wave, 0 * wave, 200.0, 6.0), wave)) < 0.1


def test_gaze_that_the_electrodes_do_not_show_is_put_back():
    known = 10 * burst(2, 20, 25)
    assert share(remainder_of(-known, known), -known) > 0.9


def test_a_wave_in_the_blind_channels_is_unusual_unless_the_eyes_explain_it():
    wave, blind = 6 * burst(2, 20, 25), brain(8, seed=1)
    blind[0] += wave
    found = unusual_power(blind, brain(1), TIMELINE)
    assert found[abs(TIMES - 22.5) < 1].min() > 20
    assert np.median(found) == 0
    assert unusual_power(blind, 30 * wave[None], TIMELINE)[2250] == 0


def test_spikes_are_set_aside_and_steps_are_not():
    spikes = 20 * np.exp(-0.5 * ((SINCE - 0.7) / 0.012) ** 2).sum(axis=0)
    brief, raised = brief_transients(
        brain(2) + np.outer([0, 1], gaze(30) + spikes), STILL
    )
    assert share(brief[1], spikes) > 0.75
    assert raised[ONSETS + 95].min() > 10
    assert not brief[:, (abs(SINCE) < 0.3).any(axis=0)].any()
    assert not raised[ONSETS].any()


def test_what_a_high_pass_took_is_unknown_and_not_quiet():
    signal = scipy.signal.sosfiltfilt(
        scipy.signal.butter(4, 4, "highpass", fs=SFREQ, output="sos"), brain(1)
    )
    background = measure_background(signal, PYRAMID, BLIND, ALWAYS, NEVER)

    def gain_at_one_hertz(highpass):
        taps = background.autoregression(SFREQ, highpass)[0][0]
        slow, usual = abs(scipy.signal.freqz(taps, worN=[1.0, 8.0], fs=SFREQ)[1])
        return slow / usual

    assert gain_at_one_hertz(4.0) < 1 < gain_at_one_hertz(0.0)


def spike(lags):
    return -lags / 1.5 * np.exp(0.5 - 0.5 * (lags / 1.5) ** 2)


def test_the_mean_spike_survives_jitter_and_is_not_made_of_noise():
    rng, lags = np.random.default_rng(0), np.arange(-12, 13)
    pattern, steps = np.linspace(6, -2, 8), rng.normal(size=(8, 200))
    noise = rng.normal(size=(8, 200, len(lags)))
    spikes = spike(lags - rng.integers(-2, 3, (200, 1)))
    found, weights, waveform = mean_spike(
        pattern[:, None, None] * spikes + noise, steps, 3
    )
    # Aligning the trials to each other leaves their common delay open.
    shifted = [np.outer(pattern, spike(lags[3:-3] + delay)) for delay in (-1, 0, 1)]
    errors = np.linalg.norm(np.outer(found, waveform) - shifted, axis=(1, 2))
    assert errors.min() < 0.1 * np.linalg.norm(shifted[1])
    assert_allclose(weights @ found, 1)
    assert mean_spike(noise, steps, 3) is None


def test_each_spike_is_taken_at_its_own_moment_and_size():
    rng, waveform = np.random.default_rng(0), 8 * spike(np.arange(-6, 7))
    sizes = np.zeros(len(TIMES))
    sizes[ONSETS + rng.integers(-1, 2, len(ONSETS))] = rng.normal(1, 0.3, len(ONSETS))
    true, rate = np.convolve(sizes, waveform, "same"), np.full(len(TIMES), 1e-3)
    found = spike_train(true + brain(1)[0], TIMELINE, waveform, ONSETS, rate, ALWAYS)
    assert (found - true).std() < 0.2 * true.std()
