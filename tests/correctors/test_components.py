import mne
import numpy as np
import pytest
from correctors.sources import mixture, simulated, snr
from numpy.testing import assert_allclose, assert_array_equal

import mne_ocular as mo


def test_exclude_overrides_before_or_after_the_fit(tmp_path):
    raw = mixture()[0]
    data = raw.get_data() - raw.get_data().mean(axis=1, keepdims=True)
    late = mo.SOBICorrector().fit(raw)
    assert late.exclude_ == [0]
    late.exclude = [3, 1]
    late.save(tmp_path / "late-ocular.npz")
    removed = late.mixing_[:, [1, 3]] @ late.unmixing_[[1, 3]] @ data
    early = mo.SOBICorrector(exclude=np.array([1, 3])).fit(raw)
    for corrector in (early, late, mo.read_corrector(tmp_path / "late-ocular.npz")):
        assert corrector.pattern_names_ == ["SOBI001", "SOBI003"]
        change = raw.get_data("eeg") - corrector.apply(raw.copy()).get_data("eeg")
        assert_allclose(change, removed, atol=1e-15)
    with pytest.raises(ValueError, match="found 6 components"):
        late.exclude = [6]
    assert late.exclude_ == [1, 3]
    late.exclude = None
    assert late.pattern_names_ == ["SOBI000"]


def test_selecting_nothing_is_said_and_changes_nothing():
    raw = mixture()[0]
    with mne.utils.catch_logging("warning") as log:
        raw.apply_ocular_correction("pca", threshold=0.99999)
        assert "No component is ocular" in log.getvalue()
    assert_array_equal(raw.get_data(), mixture()[0].get_data())


def test_one_component_is_always_kept():
    raw = mixture()[0].pick(["Fp1", "EOG"])
    assert mo.SOBICorrector(threshold=1e-6).fit(raw).exclude_ == [0]


@pytest.mark.parametrize(("scenario", "n_eog"), [("fixation", 6), ("free_viewing", 2)])
def test_selection_keeps_brain_and_finds_what_the_eog_misses(scenario, n_eog):
    sim = simulated(scenario, n_eog)
    ours, thesis = (
        snr(mo.SOBICorrector(published=published, highpass=1).fit(sim.raw), sim)
        for published in (False, True)
    )
    assert ours > max(thesis + 5, 5)


@pytest.mark.parametrize(
    "options",
    [
        {"n_components": 0.99},
        {"n_components": 7},
        {"threshold": 50},
        {"highpass": -1},
        {"highpass": 40},
        {"exclude": [-1]},
        {"exclude": "ICA000"},
        {"exclude": [9]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        mo.PCACorrector(**options).fit(mixture()[0])
