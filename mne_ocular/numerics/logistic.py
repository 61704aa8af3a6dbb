"""Logistic regression with a quadratic and an absolute penalty."""

import numpy as np
import scipy

from .._utils import Array

_STEPS = 40


def logistic_weights(
    one: Array, other: Array, quadratic: Array, absolute: float
) -> Array:
    """Minimise the mean logistic loss plus w' Q w / 2 plus a times the sum of ``|w|``.

    ``one`` and ``other`` hold the samples of the two classes in their columns, and the
    intercept is free. Newton's steps are taken on a quadratic bound of ``|w|``, so
    weights shrink towards zero without reaching it.
    """
    data = np.hstack([one, other])
    data -= data.mean(axis=1, keepdims=True)
    data = np.vstack([data, np.ones(data.shape[1])])
    labels = np.arange(data.shape[1]) < one.shape[1]
    weights = np.zeros(len(data))
    bound = np.zeros(len(one))
    for _ in range(_STEPS):
        penalty = np.pad(quadratic + np.diag(bound), (0, 1))
        chance = scipy.special.expit(weights @ data)
        slope = data @ (chance - labels) / len(labels) + penalty @ weights
        scaled = data * np.sqrt(chance * (1 - chance) / len(labels))
        step = np.linalg.solve(scaled @ scaled.T + penalty, slope)
        weights -= step
        size = abs(weights[:-1])
        if abs(step[:-1]).max() <= 1e-3 * size.max():
            break
        bound = absolute / (size + 1e-6 * size.max())
    return weights[:-1]
