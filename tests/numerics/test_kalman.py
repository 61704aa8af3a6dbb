import numpy as np
import pytest
from kalman_oracle import oracle
from numpy.testing import assert_allclose

from mne_ocular.numerics.kalman import KalmanFilter, smooth_weights


def test_blocks_equal_the_per_sample_filter():
    rng = np.random.default_rng(0)
    terms, data = rng.standard_normal((3, 300)), rng.standard_normal((2, 300))
    adapt = rng.random(300) > 0.2
    data[:, ~adapt] = np.nan
    drift = np.array([0.01, 0.001, 0.1])
    kalman = KalmanFilter(np.zeros((3, 2)), 5 * np.eye(3), drift, 2.0)
    parts = np.s_[:70], np.s_[70:71], np.s_[71:]
    result = np.hstack([kalman.run(terms[:, p], data[:, p], adapt[p]) for p in parts])
    for channel, row in enumerate(data):
        fit = oracle(row, terms, drift, 2.0, 5.0).filter()
        assert_allclose(result[channel], (fit.filtered_state * terms).sum(0), atol=1e-9)
        assert_allclose(kalman.weights[:, channel], fit.filtered_state[:, -1])
    assert_allclose(kalman.covariance, fit.filtered_state_cov[..., -1])


def test_smoother_and_its_evidence():
    rng = np.random.default_rng(1)
    terms, data = rng.standard_normal((2, 80)), rng.standard_normal(80)
    gram = np.einsum("it,jt->tij", terms, terms)
    cross = (terms * data).T[..., None]
    ours, theirs = [], []
    for stiffness in (3.0, 50.0):
        weights, evidence = smooth_weights(
            gram, cross, np.zeros((2, 1)), np.full(80, stiffness), np.eye(2)
        )
        fit = oracle(data, terms, np.full(2, 1 / stiffness), 1.0, 0.0).smooth()
        assert_allclose(weights[..., 0].T, fit.smoothed_state, atol=1e-9)
        ours.append(evidence)
        theirs.append(fit.llf_obs.sum())
    assert np.diff(ours) == pytest.approx(np.diff(theirs))


def test_covariance_stays_sound_for_eight_hours():
    """The thesis's Q at 16 Hz, with hours of still eyes and of lost track."""
    rng = np.random.default_rng(2)
    drift = 16 * np.array([0.001, 0.005, 0.005, 0.6, 0.6, 0.6])
    truth = np.array([[20, 150, 300, 50, 80, -60.0]]).T
    kalman = KalmanFilter(np.zeros((6, 1)), 1e9 * np.eye(6), drift, 144.0)
    for hour in range(8):
        x, y = rng.uniform(-0.2, 0.2, (2, 57600)) * (hour not in (2, 3))
        terms = np.array([np.ones_like(x), x, y, x * y, x * x, y * y])
        data = truth.T @ terms + 12 * rng.standard_normal(len(x))
        result = kalman.run(terms, data, np.full(len(x), hour != 5))
        assert np.linalg.eigvalsh(kalman.covariance)[0] > 0
    assert np.std((result - truth.T @ terms)[:, 1000:]) < 2.5
