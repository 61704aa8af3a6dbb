import numpy as np
from correctors.sources import mixture
from numpy.testing import assert_allclose

import mne_ocular as mo


def test_published_equals_the_singular_value_decomposition():
    raw = mixture()[0]
    data = raw.get_data()
    left, values, right = np.linalg.svd(
        data - data.mean(1)[:, None], full_matrices=False
    )
    scores = abs(np.corrcoef(right, data[-1])[-1, :-1])
    ocular = scores > 0.5
    corrector = mo.PCACorrector(published=True).fit(raw)
    assert_allclose(corrector.scores_, scores, atol=1e-9)
    assert corrector.exclude_ == [0]
    expected = data - (left * values)[:, ocular] @ right[ocular]
    assert_allclose(corrector.apply(raw).get_data("eeg"), expected[:5], atol=1e-14)
