"""The banded smoother against dense algebra."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from mne_ocular.numerics.random_walk import smooth_walk, whitening_filter


def test_whitening_filter_recovers_an_autoregression():
    lags = 4 * 0.8 ** np.arange(4) / (1 - 0.8**2)
    assert_allclose(whitening_filter(lags), [0.5, -0.4, 0, 0], atol=1e-12)


@pytest.mark.parametrize("order", [1, 3, 8])
def test_smooth_walk_solves_its_least_squares_problem(order):
    rng, n = np.random.default_rng(order), 60
    data = rng.normal(size=n).cumsum()
    whitening = np.r_[1.5, rng.normal(0, 0.2, order)]
    weights, variances, pinned = rng.lognormal(size=(3, n))
    weights[10:15], variances[30], pinned[5:] = 0, np.inf, 0
    noise = np.sqrt(weights)[:, None] * scipy.signal.lfilter(
        whitening, 1, np.eye(n), axis=0
    )
    steps = np.diff(np.eye(n), axis=0) / np.sqrt(variances[1:, None])
    design = np.vstack([noise, steps, np.diag(np.sqrt(pinned))])
    expected = np.linalg.lstsq(design, np.r_[noise @ data, np.zeros(2 * n - 1)], None)[
        0
    ]
    found = smooth_walk(data, whitening, weights, variances, pinned)
    assert_allclose(found, expected, atol=1e-4)
