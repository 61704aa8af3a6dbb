"""Wiener gains that follow a signal's local power, with a prior learnt from it."""

import numpy as np

from .._utils import Array

_POWERS = np.geomspace(0.03, 3e4, 60)  # the bins of the histogram
_VARIANCES = np.geomspace(0.5, 2**14, 16)  # those that the mixture can hold
_ITERATIONS = 15


def wiener_gains(power: Array, weights: Array, dof: float, doubt: float) -> Array:
    """Give the share of each value that is signal and not noise of unit variance.

    Each row of ``power``, shape (n, n_times), is a local mean of squares with ``dof``
    degrees of freedom. Its true variances v are taken to come from a mixture, fitted
    by expectation-maximisation to the samples as ``weights`` weighs them. The gain is
    the posterior mean of 1 - 1 / v (Portilla et al. 2003). A variance under ``doubt``
    counts as noise, since the noise's level is itself uncertain.
    """
    place = np.log(power + np.float32(1e-20))
    place -= np.log(_POWERS[0]).astype(place.dtype)
    place /= np.log(_POWERS[1] / _POWERS[0]).astype(place.dtype)
    np.clip(place, 0, len(_POWERS) - 1.001, out=place)
    index = place.astype(np.intp)
    place -= index
    few = np.s_[:: max(len(weights) // 20000, 1)]
    counts = np.array(
        [
            np.bincount(row + (part > 0.5), weights[few], len(_POWERS))
            for row, part in zip(index[:, few], place[:, few], strict=True)
        ]
    )
    ratio = _POWERS[:, None] / _VARIANCES
    likelihood = (ratio * np.exp(-ratio)) ** (dof / 2) + 1e-200
    prior = np.ones((len(power), len(_VARIANCES)))
    for _ in range(_ITERATIONS):
        prior = prior * ((counts / (prior @ likelihood.T)) @ likelihood) + 1e-3
    gains = (1 - 1 / _VARIANCES).clip(0) * (1 - (doubt / _VARIANCES) ** 2).clip(0)
    tables = ((prior * gains) @ likelihood.T / (prior @ likelihood.T)).astype(
        place.dtype
    )
    for table, row, part in zip(tables, index, place, strict=True):
        part *= np.diff(table).take(row)
        part += table.take(row)
    return place
