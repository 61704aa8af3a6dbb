import mne
import numpy as np
import pytest
from correctors.sources import error, mixture, simulated, snr
from numpy.testing import assert_allclose

import mne_ocular as mo


def test_finds_the_blink_of_a_known_mixture():
    raw, _, mixing = mixture()
    corrector = mo.SGEYESUBCorrector().fit(raw)
    assert corrector.pattern_names_ == ["blink"]
    pattern = corrector.patterns_[:, 0]
    assert_allclose(pattern / pattern[0], mixing[:5, 0] / mixing[0, 0], atol=0.02)
    assert error(corrector) < 0.05


@pytest.mark.parametrize(
    ("scenario", "n_eog", "n_patterns", "least"),
    [
        ("free_viewing", 6, 3, 8),
        ("free_viewing", 0, 3, 5),
        ("fixation", 6, 1, 18),
        ("random", 4, 2, 12),
    ],
)
def test_finds_what_the_eyes_do(scenario, n_eog, n_patterns, least):
    sim = simulated(scenario, n_eog)
    corrector = mo.SGEYESUBCorrector().fit(sim.raw)
    assert len(corrector.pattern_names_) == n_patterns
    assert snr(corrector, sim) > least


def test_live_equals_offline_and_needs_no_gaze():
    raw = simulated(gaze=True).raw.copy()
    corrector = mo.SGEYESUBCorrector().fit(raw)
    live = corrector.stream()
    assert live.delay == 0
    output = live.process(raw.get_data())
    offline = corrector.apply(raw.drop_channels(["gaze_x", "gaze_y"])).get_data()
    assert_allclose(output[: len(offline)], offline, atol=1e-8)


def test_live_takes_drift_nan_and_any_chunks():
    sim = simulated()
    drift = np.random.default_rng(0).uniform(-3e-3, 3e-3, (len(sim.raw.ch_names), 1))
    data = sim.raw.get_data() + 0.02 + drift * np.linspace(0, 1, sim.raw.n_times)
    live = mo.SGEYESUBCorrector().fit(mne.io.RawArray(data, sim.raw.info)).stream()
    data[:, 700:730] = np.nan
    whole = np.hstack([live.process(data), live.flush()])
    chunks = [live.process(part) for part in np.split(data, [1, 3, 710, 5000], axis=1)]
    assert_allclose(np.hstack(chunks), whole, rtol=0, atol=1e-12)
    row = sim.raw.ch_names.index("Fp1")
    eye = sim.eye.get_data()[row, 2500:]
    assert np.std((data - whole)[row, 2500:] - eye) < 0.5 * eye.std()


def test_beta_makes_the_filter_sparse():
    raw = simulated("fixation").raw
    dense, sparse = (
        abs(mo.SGEYESUBCorrector(beta=beta).fit(raw).filters_[0]) for beta in (0, 1)
    )
    assert (
        np.mean(sparse < 0.01 * sparse.max())
        > np.mean(dense < 0.01 * dense.max()) + 0.3
    )


def test_bad_penalty():
    with pytest.raises(ValueError, match="alpha must be positive"):
        mo.SGEYESUBCorrector(alpha=0)
