"""Segmentation, against trying every path."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.numerics.segmentation import best_run, max_marginals


@pytest.mark.parametrize("seed", range(5))
def test_max_marginals(seed):
    rng = np.random.default_rng(seed)
    gains, (enter, leave) = rng.normal(0, 3, (2, 6)), rng.uniform(0, 2, (2, 2, 7))
    expected = np.full((3, 6), -np.inf)
    for path in product(range(3), repeat=6):  # state 2 is none
        score = sum(gains[state, step] for step, state in enumerate(path) if state < 2)
        for border, (old, new) in enumerate(zip((2, *path), (*path, 2), strict=True)):
            score -= leave[old, border] if new != old < 2 else 0
            score -= enter[new, border] if old != new < 2 else 0
        np.maximum.at(expected, (path, range(6)), score)
    assert_allclose(max_marginals(gains, enter, leave), expected)


@pytest.mark.parametrize("size", [0, 1, 2, 30])
def test_best_run(size):
    gains = np.random.default_rng(size).normal(size=size)
    spans = combinations_with_replacement(range(size + 1), 2)
    total, run = best_run(gains)
    assert total == pytest.approx(max(gains[a:b].sum() for a, b in spans))
    assert total == pytest.approx(gains[run].sum())
