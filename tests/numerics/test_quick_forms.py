"""The quick forms of common operations give what NumPy and SciPy give."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.numerics.correlation import correlate_centred
from mne_ocular.numerics.decimator import Decimator
from mne_ocular.numerics.robust import quantile
from mne_ocular.numerics.timeline import Timeline


@pytest.mark.parametrize("length", [1, 2, 9, 100])
@pytest.mark.parametrize("share", [0.0, 0.5, 0.68, 1.0])
def test_quantile(length, share):
    data = np.random.default_rng(0).normal(size=(3, length))
    data[2, 0] = np.nan
    assert_allclose(quantile(data, share), np.quantile(data, share, axis=1))


@pytest.mark.parametrize("shape", [(3,), (2, 70_001), (80, 1500), (4, 5, 37)])
@pytest.mark.parametrize(
    ("mode", "theirs"), [("edge", "nearest"), ("symmetric", "reflect")]
)
def test_centred_correlation(shape, mode, theirs):
    rng = np.random.default_rng(0)
    data, taps = rng.normal(size=shape), rng.normal(size=21)
    expected = scipy.ndimage.correlate1d(data, taps, mode=theirs)
    assert_allclose(correlate_centred(data, taps, mode), expected, atol=1e-12)


@pytest.mark.parametrize("share", [0.0, 0.1, 0.9, 1.0])
def test_a_coarse_sample_is_marked_if_any_of_its_fine_ones_is(share):
    decimator = Decimator(Timeline(100.0, np.array([0, 13, 14, 60, 101])), 25.0)
    mask = np.random.default_rng(0).random(101) < share
    starts = decimator.to_fine(np.arange(decimator.coarse.n_times))
    assert_array_equal(decimator.any(mask), np.logical_or.reduceat(mask, starts))
