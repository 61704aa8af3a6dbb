import numpy as np
import pytest
import scipy
from correctors.mixtures import EEG, EOG, WEIGHTS, centred, coloured, cut, mixture
from numpy.testing import assert_allclose

import mne_ocular as mo
from mne_ocular.numerics.autoregression import LaggedProducts, regress


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_minimises_the_innovations(kind):
    inst = mixture(30).raw if kind == "raw" else cut(mixture(30).raw)
    eeg, eog = (1e6 * centred(inst.get_data(names)) for names in (EEG[:1], EOG))

    def innovations(p):
        error = eeg[..., 0, :] - p[:2] @ eog
        return scipy.signal.lfilter([1, *-p[2:]], 1, error)[..., 4:].ravel()

    best = scipy.optimize.least_squares(innovations, np.zeros(6), ftol=1e-14).x
    assert_allclose(mo.RARECorrector().fit(inst).coef_[0], best[:2], atol=1e-6)


def test_recovers_the_error_model():
    rng = np.random.default_rng(0)
    x = coloured(rng, (2, 20000))
    noise = scipy.signal.lfilter([1], [1, -1.2, 0.5], rng.standard_normal((5, 20000)))
    products = LaggedProducts(2, 5, 3)
    products.add(x, WEIGHTS @ x + 0.1 * noise)
    weights, model = regress(products)
    assert_allclose(weights, WEIGHTS, atol=0.01)
    assert_allclose(model, [[1.2, -0.5, 0]] * 5, atol=0.03)


def test_beats_least_squares_on_a_slow_background():
    raw = mixture(pole=0.995).raw
    rare, plain = (
        np.linalg.norm(mo.make_corrector(name).fit(raw).coef_ - WEIGHTS)
        for name in ("rare", "regression")
    )
    assert rare < plain / 2


def test_keeps_an_average_reference():
    raw = mixture(30).raw.set_eeg_reference()
    raw.apply_ocular_correction("rare")
    assert abs(raw.get_data(EEG).sum(axis=0)).max() < 1e-15


@pytest.mark.parametrize("order", [0, 2.5, 100, None])
def test_bad_order(order):
    with pytest.raises(ValueError, match="order must be a whole number"):
        mo.RARECorrector(order=order)


def test_order_too_high_for_the_epochs():
    with pytest.raises(ValueError, match="too high for stretches of 50 samples"):
        mo.RARECorrector(order=32).fit(cut(mixture(12).raw, 0.5))
