import mne
import numpy as np
import pytest
from correctors.sources import error, leak, mixture
from numpy.testing import assert_allclose

import mne_ocular as mo
from mne_ocular.correctors._jade import _eigenmatrices
from mne_ocular.numerics.robust import covariance, whitener


@pytest.mark.parametrize("published", [False, True])
def test_separates_a_known_mixture(published):
    corrector = mo.JADECorrector(published=published).fit(mixture()[0])
    assert leak(corrector) < 0.15
    assert error(corrector) < 0.05


def test_eigenmatrices_are_those_of_the_whole_cumulant_tensor():
    data = mixture()[0].get_data()[:4]
    z, eye = whitener(covariance(data)) @ data, np.eye(4)
    tensor = np.einsum("it,jt,kt,lt->ijkl", z, z, z, z) / z.shape[1]
    for pairing in ("ij,kl", "ik,jl", "il,jk"):
        tensor -= np.einsum(f"{pairing}->ijkl", eye, eye)
    values, vectors = np.linalg.eigh(tensor.reshape(16, 16))
    expected = (vectors * values).T[np.argsort(-abs(values))[:4]]
    found = _eigenmatrices(z).reshape(4, 16)
    assert_allclose(found.T @ found, expected.T @ expected, atol=1e-9)


def test_a_large_recording_is_reduced_and_a_large_request_refused():
    raw = mo.simulation.simulate_recording(
        "fixation", duration=20, sfreq=100, eeg="10-10", rng=0
    ).raw
    with mne.utils.catch_logging("info") as log:
        corrector = mo.JADECorrector(published=True).fit(raw)
        assert "Reducing 91 dimensions to 30 by PCA" in log.getvalue()
    assert "of 30 components" in repr(corrector)
    with pytest.raises(ValueError, match="at most 64"):
        mo.JADECorrector(n_components=65)
