import mne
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
    found = mo.RARECorrector(published=True).fit(inst).coef_[0]
    assert_allclose(found, best[:2], atol=1e-6)


def test_the_default_is_the_same_model_on_block_means():
    raw = mixture(36).raw  # 8 Hz are blocks of 12 samples
    means = raw.get_data().reshape(len(raw.ch_names), -1, 12).mean(axis=2)
    products = LaggedProducts(len(EOG), len(EEG), 4)
    products.add(*np.split(centred(means), [len(EEG)])[::-1])
    assert_allclose(mo.RARECorrector().fit(raw).coef_, regress(products)[0], atol=1e-5)


def test_only_the_published_form_enlarges_real_blinks(data_dir):
    raw = mo.datasets.load_eeglab(data_dir / "eeglab-sample").filter(0.5, None, "all")
    with pytest.warns(RuntimeWarning, match="larger, not smaller"):
        published = raw.copy().apply_ocular_correction("rare", published=True)
    default = raw.copy().apply_ocular_correction("rare")
    assert mo.evaluation.locked_residual(raw, published).residual > 100
    assert mo.evaluation.locked_residual(raw, default).residual < 50
    assert (default.get_data().var(axis=1) <= raw.get_data().var(axis=1)).all()


@pytest.mark.parametrize("seconds", [0.25, 1.0, 4.0])
def test_the_default_adds_no_power_in_epochs_of_any_length(seconds):
    raw = mo.simulation.simulate_recording("fixation", duration=40, rng=0).raw
    epochs = mne.make_fixed_length_epochs(raw, seconds, preload=True)
    eog = list(mo.simulation.eog_derivations(6).values())
    after = epochs.copy().apply_ocular_correction("rare", eog=eog)
    was, left = (x.get_data("eeg").var(axis=2).sum(axis=0) for x in (epochs, after))
    assert (left <= was).all() and left[0] < was[0] / 2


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
