import mne
import numpy as np
import pandas as pd
import pytest
from correctors.mixtures import (
    EEG,
    SFREQ,
    WEIGHTS,
    centred,
    coloured,
    make_raw,
    mixture,
)
from numpy.testing import assert_allclose

import mne_ocular as mo


@pytest.fixture
def epochs():
    """Trials with a blink, with a blink under a larger wave, and with neither."""
    rng = np.random.default_rng(0)
    times = np.arange(300) / SFREQ
    data = 4e-6 * coloured(rng, (9, 6, 300))
    blink = 300e-6 * np.exp(-0.5 * ((times - 1.5) / 0.06) ** 2)
    data[:6] += np.outer([1, *WEIGHTS[:, 0]], blink)
    data[3:6] += np.outer(
        [0, 0, 0, 0, 0.7, 0.7], 200e-6 * np.sin(2 * np.pi * 10 * times)
    )
    info = mne.create_info(["EOG", *EEG], SFREQ, ["eog"] + ["eeg"] * 5)
    return mne.EpochsArray(data, info, tmin=-1)


def test_published_follows_the_paper(epochs):
    before = epochs.get_data()
    corrector = mo.PCAThresholdCorrector(published=True).fit(epochs)
    after = corrector.apply(epochs).get_data()
    record = corrector.trials_
    assert record["component"].tolist() == [1, 1, 1, 2, 2, 2, 0, 0, 0]
    for trial, result, row in zip(before, after, record.itertuples(), strict=True):
        a, s, pcs = np.linalg.svd(trial, full_matrices=False)
        n = max(row.component - 1, 0)
        removed = s[n] * np.outer(a[1:, n], pcs[n]) * (row.component > 0)
        assert_allclose(result[1:], trial[1:] - removed, atol=1e-15)
        assert row.correlation == pytest.approx(
            abs(np.corrcoef(pcs[n], trial[0])[0, 1])
        )
        assert row.variance == pytest.approx(100 * s[n] ** 2 / np.sum(s**2))
        assert (row.start, row.stop) == pytest.approx((-1, 1.99))
    assert np.array_equal(after[6:], before[6:])
    assert np.corrcoef(corrector.patterns_[:, 0], WEIGHTS[:, 0])[0, 1] > 0.99


def test_default_ignores_offsets(epochs):
    offsets = 1e-3 * np.arange(6)[:, None]
    shifted = mne.EpochsArray(epochs.get_data() + offsets, epochs.info)
    for inst in (epochs, shifted):
        inst.apply_ocular_correction("pca_threshold")
    assert abs(epochs.get_data("Fp1")).max() < 20e-6
    assert_allclose(shifted.get_data() - offsets, epochs.get_data(), atol=1e-13)


def test_record_follows_thresholds_and_data_and_is_saved(epochs, tmp_path):
    corrector = mo.PCAThresholdCorrector(thresholds=(0.9, 1)).fit(epochs)
    assert corrector.trials_["component"].tolist() == [1] * 3 + [0] * 6
    corrector.apply(epochs[[8, 0]])
    assert corrector.trials_["component"].tolist() == [0, 1]
    corrector.save(tmp_path / "a-ocular.npz")
    loaded = mo.read_corrector(tmp_path / "a-ocular.npz")
    pd.testing.assert_frame_equal(loaded.trials_, corrector.trials_)


@pytest.mark.parametrize("published", [False, True])
def test_windows_of_a_raw_leave_no_steps(published):
    # All signals are smooth, so a step in what is removed would be the method's own.
    times = np.arange(6037) / SFREQ
    blinks = sum(np.exp(-0.5 * ((times - t) / 0.1) ** 2) for t in range(3, 60, 9))
    eog = np.outer([300e-6, 0], blinks) + 5e-6 * np.sin(np.outer([2, 3], times))
    brain = 10e-6 * np.sin(np.outer(np.arange(4, 9), times))
    raw = make_raw(brain + WEIGHTS @ eog, eog)
    corrector = mo.PCAThresholdCorrector(published=published).fit(raw)
    result = corrector.apply(raw.copy()).get_data(EEG)
    assert {0, 1} <= set(corrector.trials_["component"])
    assert abs(centred(result - brain))[0].max() < 0.1 * 180e-6
    removed = raw.get_data(EEG) - result
    assert abs(np.diff(removed, 2))[:, blinks[1:-1] < 1e-4].max() < 0.1e-6


def test_runs_are_corrected_apart():
    raw = mixture(21).raw
    joined = mne.concatenate_raws([raw.copy(), mixture(13, seed=1).raw])
    for inst in (raw, joined):
        inst.apply_ocular_correction("pca_threshold")
    assert_allclose(joined.get_data()[:, :2100], raw.get_data(), atol=1e-15)


def test_meg_is_corrected_and_leaves_the_eeg_alone(epochs):
    meg = epochs.get_data(EEG)[:, ::-1] * 1e-8
    info = mne.create_info([f"MEG {n}" for n in range(5)], SFREQ, "mag")
    both = epochs.copy().add_channels([mne.EpochsArray(meg, info, tmin=-1)])
    for inst in (epochs, both):
        inst.apply_ocular_correction("pca_threshold")
    assert_allclose(both.get_data(EEG), epochs.get_data(EEG), atol=1e-15)
    assert abs(both.get_data("mag")[:3]).max() < 0.15 * abs(meg[:3]).max()


@pytest.mark.parametrize("thresholds", [0.9, (90, 95), (0.9,), ("a", "b"), (0, np.nan)])
def test_bad_thresholds(thresholds):
    with pytest.raises(ValueError, match="two correlations"):
        mo.PCAThresholdCorrector(thresholds=thresholds)


@pytest.mark.parametrize(("eog", "most"), [(None, 70), (False, 10)])
def test_real_blinks_shrink_among_thirty_channels(data_dir, eog, most):
    path = data_dir / "eeglab-sample" / "eeglab_data.set"
    raw = mne.io.read_raw_eeglab(path, ["EOG1", "EOG2"], preload=True, verbose="error")
    corrector = mo.PCAThresholdCorrector(eog=eog)
    after = raw.copy().apply_ocular_correction(corrector)
    assert mo.evaluation.locked_residual(raw, after, "blink").residual < most
    assert (corrector.trials_["component"] > 0).mean() < 0.15
