"""An independent Kalman filter for regression weights that follow a random walk."""

import numpy as np
import pytest


def oracle(data, terms, drift, noise, start):
    """Set up statsmodels' filter, with the variance ``start`` before the first step."""
    module = pytest.importorskip("statsmodels.tsa.statespace.kalman_smoother")
    n_terms = len(terms)
    model = module.KalmanSmoother(1, n_terms, tolerance=0)
    model.bind(np.ascontiguousarray(data[:, None]))
    model["design"] = terms[None]
    model["obs_cov"] = np.array([[noise]])
    model["transition"] = model["selection"] = np.eye(n_terms)
    model["state_cov"] = np.diag(drift)
    model.initialize_known(np.zeros(n_terms), np.diag(start + drift))
    return model
