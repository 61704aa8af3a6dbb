import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.numerics.dtw import warp_mean, warping_paths


@pytest.mark.parametrize("max_shift", [0, 1, 2, 7, 100])
@pytest.mark.parametrize("n_times", [2, 3, 40])
def test_paths_agree_with_dtaidistance(n_times, max_shift):
    oracle = pytest.importorskip("dtaidistance.dtw")
    x, y = np.random.default_rng(0).standard_normal((2, 5, n_times))
    paths = warping_paths(x[None], y[None], max_shift)
    for a, b, i, j in zip(x, y, *paths, strict=True):
        # With one feature, its "euclidean" is the absolute difference.
        distance, totals = oracle.warping_paths(
            a, b, window=max_shift + 1, inner_dist="euclidean"
        )
        path = np.unique(np.c_[i, j], axis=0)
        assert_allclose(np.abs(a[path[:, 0]] - b[path[:, 1]]).sum(), distance)
        assert_array_equal(path, oracle.best_path(totals))


def test_features_add_up_in_the_cheapest_of_all_paths():
    x, y = np.random.default_rng(1).standard_normal((2, 3, 6, 6))

    def every_total(cost, i, j):
        if (i, j) == (0, 0):
            return [cost[0, 0]]
        if min(i, j) < 0 or abs(i - j) > 2:
            return []
        cells = (i - 1, j), (i, j - 1), (i - 1, j - 1)
        return [cost[i, j] + t for cell in cells for t in every_total(cost, *cell)]

    for channel, path in enumerate(zip(*warping_paths(x, y, 2), strict=True)):
        cost = np.abs(x[:, channel, :, None] - y[:, channel, None]).sum(axis=0)
        total = cost[tuple(np.unique(path, axis=1))].sum()
        assert_allclose(total, min(every_total(cost, 5, 5)))


@pytest.mark.parametrize("n_signals", [2, 3, 5, 7])
def test_every_signal_weighs_the_same_in_time_and_value(n_signals):
    times = np.arange(160)
    for odd in range(n_signals):
        centres, heights = np.full((n_signals, 1), 60.0), np.ones((n_signals, 1))
        centres[odd] += 4 * n_signals
        heights[odd] += 0.05 * n_signals
        signals = heights * np.exp(-(((times - centres) / 12) ** 2))
        ((mean,),) = warp_mean(
            signals[:, None, None], [slice(None)], [40], balance=True
        )
        assert mean.argmax() == 64
        assert_allclose(mean.max(), 1.05, atol=0.01)
