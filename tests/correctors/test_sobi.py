import numpy as np
import pytest
import scipy
from correctors.sources import error, leak, mixture
from numpy.testing import assert_allclose
from pyriemann.geometry.ajd import rjd

import mne_ocular as mo


@pytest.mark.parametrize("published", [False, True])
def test_separates_a_known_mixture(published):
    corrector = mo.SOBICorrector(published=published).fit(mixture()[0])
    assert leak(corrector) < 0.05
    assert error(corrector) < 0.02


def test_published_equals_pyriemann_on_lagged_covariances():
    raw = mixture()[0]
    data = raw.get_data() - raw.get_data().mean(axis=1, keepdims=True)
    white = np.linalg.solve(scipy.linalg.sqrtm(np.cov(data)), data)
    # The thesis's lags at half its rate.
    lagged = np.array([white[:, k:] @ white[:, :-k].T for k in (1, 2, 5, 10)])
    expected = rjd(lagged + lagged.transpose(0, 2, 1))[0].T @ white
    found = mo.SOBICorrector(published=True).fit(raw).unmixing_ @ data
    assert_allclose(abs(np.corrcoef(found, expected)[:6, 6:]).max(1), 1, atol=1e-6)


def test_lags_in_samples_are_refused():
    with pytest.raises(ValueError, match="lags are in seconds"):
        mo.SOBICorrector(lags=[1, 10, 100]).fit(mixture()[0])
    with pytest.raises(ValueError, match="positive times"):
        mo.SOBICorrector(lags=[])
