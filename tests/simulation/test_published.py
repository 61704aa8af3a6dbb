import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.simulation import simulate_casarotto, simulate_montefusco


def test_casarotto_second_simulation():
    sim = simulate_casarotto(rng=0)
    brain, eye = sim.brain.get_data(), sim.eye.get_data()
    assert_allclose(sim.epochs.get_data(), brain + eye)
    assert brain.shape == (90, 11, 1000)
    assert len(sim.epochs["contaminated"]) == 30
    assert not sim.eye["clean"].get_data().any()
    ratios = (brain[:, 1:] ** 2).mean(axis=(0, 2)) / (eye[0, 1:] ** 2).mean(axis=1)
    assert_allclose(ratios, np.geomspace(0.4, 16, 10), rtol=0.1)
    assert set(np.sign(eye[0].sum(axis=1))) == {-1, 1}
    assert np.corrcoef(brain[:, 1:].mean(axis=(0, 1)), sim.erp.data[1])[0, 1] > 0.95
    # An AR(16) fit leaves the paper's innovation variance.
    background = (brain - sim.erp.data)[:, 1] * 1e6
    rows = np.lib.stride_tricks.sliding_window_view(background, 17, 1).reshape(-1, 17)
    residual = np.linalg.lstsq(rows[:, :16], rows[:, 16], None)[1][0]
    assert residual / len(rows) == pytest.approx(1.70, rel=0.02)


def test_casarotto_first_simulation():
    peaks = np.linspace(91e-6, 606e-6, 17)
    sim = simulate_casarotto(eog_amplitude=peaks, n_clean=0, rng=0)
    assert_allclose(sim.epochs.get_data("EOG").max(axis=2)[:, 0], peaks)
    with pytest.raises(ValueError, match="1 or 3 values"):
        simulate_casarotto(eog_amplitude=peaks, n_contaminated=3)
    with pytest.raises(ValueError, match="ten positive"):
        simulate_casarotto(snr=[1, 2])


def test_montefusco_follows_the_paper():
    sim = simulate_montefusco(sfreq=1000, rng=0)
    assert sim.raw.ch_names == ["VO", "Fz", "Cz", "Pz", "Oz"]
    assert len(sim.events) == pytest.approx(133, rel=0.15)
    assert np.diff(sim.events.onset).min() >= 1.025
    eye = sim.eye.get_data() / 10e-6
    assert_allclose(eye.max(axis=1), [3, 2.1, 1.5, 0.9, 0.3], rtol=1e-3)
    first = eye[0, round(sim.events.onset[0] * 1000) :][:500]
    assert first.argmax() == pytest.approx(89, abs=1)
    assert np.count_nonzero(first) == pytest.approx(267, abs=1)
    spectrum = np.fft.rfft(sim.brain.get_data("Fz")[0, :1000] / 10e-6) / 500
    lines = 1j * spectrum[[6, 12, 25, 10]]
    assert_allclose(np.abs(lines), [0.8, 0.8, 0.6, 0.4])
    assert_allclose(np.angle(lines) / np.pi, [1 / 3, 1 / 5, 1 / 7, 2 / 3])
