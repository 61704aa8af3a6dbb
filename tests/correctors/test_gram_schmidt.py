import mne
import numpy as np
import pytest
from correctors.mixtures import EEG, EOG, WEIGHTS, centred, cut, make_raw, mixture
from numpy.testing import assert_allclose

import mne_ocular as mo


def correct(inst, **options):
    return inst.copy().apply_ocular_correction("gram_schmidt", **options).get_data(EEG)


def paper(eeg, eog):
    """Equations 1 to 4 of Runnova et al."""
    for signal in eog:
        unit = signal / np.linalg.norm(signal)
        eeg = eeg - np.outer(eeg @ unit, unit)
    return eeg


@pytest.mark.parametrize("eog", [EOG, EOG[::-1]])
def test_published_follows_the_equations(eog):
    raw = mixture(30).raw
    expected = paper(raw.get_data(EEG), raw.get_data(eog))
    assert_allclose(correct(raw, eog=eog, published=True), expected, atol=1e-15)


def test_default_is_orthogonal_to_correlated_eog_in_any_order():
    mix = mixture(30)

    def likeness(data):
        return abs(np.corrcoef(data, mix.eog)[:5, 5:]).max()

    assert likeness(correct(mix.raw)) < 1e-10
    assert likeness(correct(mix.raw, published=True)) > 0.05
    assert_allclose(correct(mix.raw, eog=EOG[::-1]), correct(mix.raw), atol=1e-15)


def test_published_sliding_follows_the_equations():
    raw = mixture(200).raw  # longer than a block
    eeg, eog = raw.get_data(EEG), raw.get_data(EOG)
    result = correct(raw, window=1.5, published=True)
    for t in [*range(0, raw.n_times, 37), *range(16300, 16500), raw.n_times - 1]:
        a, b = max(t - 75, 0), t + 76
        expected = paper(eeg[:, a:b], eog[:, a:b])[:, t - a]
        assert_allclose(result[:, t], expected, atol=1e-11)


def test_default_sliding_is_least_squares_steadied_by_the_whole():
    raw = mixture(30).raw
    eeg, eog = centred(raw.get_data(EEG)), centred(raw.get_data(EOG))
    removed = raw.get_data(EEG) - correct(raw, window=2)
    for t in range(0, raw.n_times, 97):
        inside = abs(np.arange(raw.n_times) - t) <= 100
        root = np.sqrt(inside + (1.1 * 201 - inside.sum()) / raw.n_times)
        weights = np.linalg.lstsq((eog * root).T, (eeg * root).T, rcond=None)[0]
        assert_allclose(removed[:, t], eog[:, t] @ weights, atol=1e-12)


def test_sliding_follows_a_changing_gain():
    mix = mixture()
    gain = np.linspace(0.3, 1.7, mix.raw.n_times)
    raw = make_raw(mix.brain + gain * (WEIGHTS @ centred(mix.eog)), mix.eog)
    whole, sliding = (
        np.std((correct(raw, window=w) - mix.brain)[:2]) for w in (None, 3)
    )
    assert sliding < whole / 3


def test_no_window_reaches_into_another_epoch():
    epochs = cut(mixture(30).raw)
    corrector = mo.GramSchmidtCorrector(window=2).fit(epochs)
    alone = corrector.apply(epochs[4]).get_data()[0]
    assert_allclose(corrector.apply(epochs).get_data()[4], alone, atol=1e-15)


def test_a_bad_span_gets_the_weights_of_the_whole():
    raw = mixture().raw.set_annotations(mne.Annotations(20, 10, "BAD_motion"))
    span = np.s_[:, 2110:2890]
    assert_allclose(correct(raw, window=2)[span], correct(raw)[span], atol=1e-12)


@pytest.mark.filterwarnings("ignore:Not relying on HEOG")
@pytest.mark.parametrize("published", [False, True])
def test_sliding_survives_a_flat_stretch(published):
    data = mixture(30).raw.get_data()
    data[5:, 1000:2000] = 0
    result = correct(make_raw(data[:5], data[5:]), window=2, published=published)
    assert abs(result).max() <= 1.5 * abs(data[:5]).max()


@pytest.mark.parametrize("window", [0, -1, np.nan, 750, "3"])
def test_bad_window(window):
    with pytest.raises(ValueError, match="window must be .* seconds"):
        mo.GramSchmidtCorrector(window=window)
