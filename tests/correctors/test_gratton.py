import numpy as np
import pytest
from correctors.mixtures import EEG, WEIGHTS, centred, cut, make_raw, mixture
from numpy.testing import assert_allclose

import mne_ocular as mo
from mne_ocular.features import find_events
from mne_ocular.recording import Recording

BLINK = np.array([0.35, 0.35, 0.15, 0.05, 0.0])


@pytest.fixture(scope="module")
def mix():
    """Blinks spread otherwise than movements, and opposite responses reach the EOG."""
    mix = mixture(180)
    wave = (
        60e-6 * np.sin(np.pi * np.arange(300) / 300) ** 2 * np.cos(np.arange(300) / 30)
    )
    response = np.tile(np.r_[wave, -wave], 30)
    extra = np.outer(BLINK - WEIGHTS[:, 0], mix.blinks[0])
    eog = mix.eog + np.outer([0.3, 0], response)
    mix.raw = make_raw(mix.raw.get_data(EEG) + extra + response, eog)
    return mix


def test_recovers_both_sets_of_weights(mix):
    corrector = mo.GrattonCorrector().fit(cut(mix.raw, codes=(1, 2)))
    assert corrector.pattern_names_[::2] == ["VEOG (movement)", "VEOG (blink)"]
    assert_allclose(corrector.patterns_[:, :2], WEIGHTS, atol=0.05)
    assert_allclose(corrector.patterns_[:, 2], BLINK, atol=0.02)
    pooled = mo.GrattonCorrector().fit(cut(mix.raw))
    assert abs(pooled.patterns_[:, :2] - WEIGHTS).max() > 0.2


def test_published_follows_the_procedure(mix):
    epochs = cut(mix.raw, codes=(1, 2))
    recording = Recording(epochs)
    blink = recording.timeline.mask(find_events(recording).blinks).reshape(60, 300)
    assert blink.any(axis=1).all()
    data = centred(epochs.get_data()).transpose(1, 0, 2)
    rest = data.copy()
    for trials in (np.s_[:, ::2], np.s_[:, 1::2]):
        rest[trials] -= rest[trials].mean(axis=1, keepdims=True)
    expected = epochs.get_data(EEG).transpose(1, 0, 2)
    for where in (blink, ~blink):
        factors = np.linalg.lstsq(rest[5:, where].T, rest[:5, where].T, rcond=None)[0]
        expected[:, where] -= factors.T @ data[5:, where]
    epochs.apply_ocular_correction("gratton", published=True)
    assert_allclose(epochs.get_data(EEG), expected.transpose(1, 0, 2), atol=1e-14)


def test_corrects_a_raw_after_a_fit_on_epochs():
    mix = mixture(90)
    extra = np.outer(BLINK - WEIGHTS[:, 0], mix.blinks[0])
    raw = make_raw(mix.raw.get_data(EEG) + extra, mix.eog)
    ours = mo.GrattonCorrector().fit(cut(raw)).apply(raw.copy())
    plain = raw.apply_ocular_correction("regression")
    ours, plain = (np.std(centred(r.get_data(EEG) - mix.brain)) for r in (ours, plain))
    assert ours < plain / 3


def test_without_blinks_both_sets_agree():
    mix = mixture(60)
    eog = mix.eog - mix.blinks
    epochs = cut(make_raw(mix.brain + WEIGHTS @ eog, eog))
    movement, blink = np.hsplit(mo.GrattonCorrector().fit(epochs).patterns_, 2)
    assert_allclose(blink, movement, atol=1e-12)
    assert_allclose(movement, WEIGHTS, atol=0.1)


def test_says_what_it_needs(mix):
    with pytest.raises(ValueError, match="needs trials.*Epochs"):
        mo.GrattonCorrector().fit(mix.raw)
    with pytest.raises(ValueError, match="several trials of a condition"):
        mo.GrattonCorrector().fit(cut(mix.raw, codes=range(1, 61)))
    epochs = cut(mix.raw)
    with pytest.raises(ValueError, match="cannot correct an Evoked"):
        mo.GrattonCorrector().fit(epochs).apply(epochs.average(picks="all"))
