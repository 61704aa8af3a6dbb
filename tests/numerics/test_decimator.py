"""With a band, the decimator keeps the eyes' frequencies and stops the mains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.numerics.decimator import Decimator
from mne_ocular.numerics.timeline import Timeline


@pytest.mark.parametrize("sfreq", [128, 250, 1000])
@pytest.mark.parametrize("n_segments", [1, 2])
def test_band(sfreq, n_segments):
    timeline = Timeline(sfreq, np.arange(n_segments + 1) * 2 * sfreq)
    decimator = Decimator(timeline, 80, (31, 47))
    waves = np.sin(
        2 * np.pi * np.outer([1, 30, 50, 60], np.arange(timeline.n_times)) / sfreq
    )
    samples = decimator.to_fine(np.arange(decimator.coarse.n_times))
    inner = abs(samples / sfreq % 2 - 1) < 0.8
    expected = waves[:, samples] * [[1], [1], [0], [0]]
    for source in (waves, lambda start, stop: waves[:, start:stop]):
        assert_allclose(decimator.down(source)[:, inner], expected[:, inner], atol=4e-3)
