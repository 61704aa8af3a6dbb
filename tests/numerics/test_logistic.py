import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from mne_ocular.numerics.logistic import logistic_weights


@pytest.mark.parametrize("absolute", [0.0, 0.05])
def test_equals_a_general_optimiser(absolute):
    rng = np.random.default_rng(0)
    one = rng.standard_normal((4, 300)) + np.c_[[4, 1, 0, 2]]
    other = rng.standard_normal((4, 200)) + np.c_[[1, 2, 0, 2]]
    quadratic = np.cov(other)

    def cost(x):  # the weights' positive and negative parts, and the intercept
        w = x[:4] - x[4:8]
        loss = np.logaddexp(0, np.r_[-w @ one - x[8], w @ other + x[8]]).mean()
        return loss + w @ quadratic @ w / 2 + absolute * x[:8].sum()

    bounds = [(0, None)] * 8 + [(None, None)]
    best = scipy.optimize.minimize(cost, np.zeros(9), bounds=bounds, tol=1e-12).x
    weights = logistic_weights(one, other, quadratic, absolute)
    assert_allclose(weights, best[:4] - best[4:8], atol=5e-3)
