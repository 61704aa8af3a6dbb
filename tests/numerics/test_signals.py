import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.numerics.correlation import correlate
from mne_ocular.numerics.decimator import Decimator
from mne_ocular.numerics.peak import fit_peaks, peak
from mne_ocular.numerics.pyramid import Pyramid
from mne_ocular.numerics.shrinkage import wiener_gains
from mne_ocular.numerics.timeline import Timeline

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)
lengths = st.lists(st.integers(1, 300), min_size=1, max_size=4) | st.just([50] * 3)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def timeline_of(lengths, sfreq=100.0):
    return Timeline(sfreq, np.cumsum([0, *lengths]))


@quick
@given(st.integers(1, 60), st.integers(0, 400), st.integers(1, 20), st.integers(1, 3))
def test_correlate(n_taps, extra, step, n_outputs):
    data, taps = noise(2, n_taps + extra), noise(n_taps, n_outputs)
    expected = [[np.correlate(row, t)[::step] for t in taps.T] for row in data]
    expected = np.swapaxes(expected, 1, 2).reshape(2, -1)
    assert_allclose(correlate(data, taps, step), expected, atol=1e-12)


@quick
@given(lengths, st.sampled_from([0.004, 0.03, 0.15, 0.3, 5.0]))
def test_smoothing_stays_within_segments(lengths, sigma):
    timeline = timeline_of(lengths)
    data = noise(2, timeline.n_times)
    expected = [
        scipy.ndimage.gaussian_filter1d(data[:, a:b], 100 * sigma)
        for a, b in timeline.segments
    ]
    assert_allclose(timeline.smooth(data, sigma), np.hstack(expected), atol=1e-4)


def test_masks_and_bridges_stop_at_joins():
    timeline = timeline_of([5, 5], 1.0)
    assert_array_equal(np.flatnonzero(timeline.mask([[3, 4]], 1, 3)), [2, 3, 4])
    gaps = np.isin(np.arange(10), [1, 2, 4, 5])
    assert_array_equal(timeline.spans(gaps), [[1, 3], [4, 5], [5, 6]])
    data = np.array([0, 9, 9, 3, 9, 9, 7, 1, 1, 1.0])
    assert_allclose(timeline.bridge(data, gaps), [0, 1, 2, 3, 3, 7, 7, 1, 1, 1])


@pytest.mark.parametrize("lengths", [[4000], [2000, 2000], [1501, 2499]])
@pytest.mark.parametrize("rate", [250, 100, 30])
def test_decimator_keeps_slow_waves_and_stops_fast_ones(lengths, rate):
    decimator = Decimator(timeline_of(lengths, 1000.0), rate)
    times = np.arange(4000) / 1000
    slow, fast = np.sin(2 * np.pi * np.outer([rate / 10, 0.9 * rate], times) + 1)
    back = decimator.up(decimator.down((slow + fast)[None]))[0]
    inner = np.r_[300:1200, 2400:3600]
    assert abs(back - slow)[inner].max() < 0.03


@quick
@given(lengths)
def test_pyramid_adds_up(lengths):
    pyramid = Pyramid(timeline_of(lengths), 0.5)
    data = noise(2, sum(lengths))
    assert_allclose(pyramid.join(pyramid.split(data)), data, atol=1e-12)


def test_pyramid_puts_a_tone_in_its_band():
    pyramid = Pyramid(timeline_of([8000]), 0.5)
    tone = np.sin(2 * np.pi * pyramid.freqs[3] * np.arange(8000) / 100)
    assert np.argmax([band.var() for band in pyramid.split(tone[None])]) == 3


def test_wiener_gains_find_the_true_ones():
    variance = np.repeat([[1.0, 20.0], [1.0, 1.0]], 5000, axis=1)
    power = variance * np.random.default_rng(0).chisquare(8, variance.shape) / 8
    gains = wiener_gains(power, np.ones(10000), 8, 1.5)
    assert gains[0, 5000:].mean() == pytest.approx(0.95, abs=0.03)
    assert gains[0, :5000].mean() < 0.03
    assert gains[1].mean() < 0.03


def test_peak_is_the_thesis_equation_and_is_recovered():
    times = np.linspace(-0.4, 0.7, 111)
    fall, rise = 0.09, 0.03  # xi2 and xi3 of its Figure 4.1
    top = -rise * np.log(rise / (2 * fall - rise))
    thesis = np.exp(-(times + top) / fall) / (1 + np.exp(-(times + top) / rise)) ** 2
    truth = np.array([[thesis.max(), 0, np.log(2 / rise - 1 / fall), -np.log(fall)]])
    assert_allclose(peak(times[None], truth)[0], thesis, atol=1e-9)
    data = thesis[None] + 5 + 0.002 * noise(1, 111)
    found = fit_peaks(times[None], data, np.ones((1, 111)), np.array([[0.1, 0.3]]))
    assert_allclose(found, truth, atol=0.03)


def test_masks_of_spans_that_overlap_touch_or_are_empty():
    rng = np.random.default_rng(0)
    whole = Timeline(1.0, np.array([0, 60]))
    for _ in range(50):
        starts = rng.integers(0, 60, 6)
        spans = np.column_stack([starts, (starts + rng.integers(0, 12, 6)).clip(0, 60)])
        expected = [any(a <= t < b for a, b in spans) for t in range(60)]
        assert whole.mask(spans).tolist() == expected
