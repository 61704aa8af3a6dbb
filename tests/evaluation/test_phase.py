import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert
from scipy.stats import ttest_rel

from mne_ocular.evaluation import phase_distortion
from mne_ocular.simulation import simulate_montefusco

TIMES = np.arange(9000) / 100


def raw_of(data):
    data = np.atleast_2d(data)
    return mne.io.RawArray(1e-5 * data, mne.create_info(len(data), 100.0, "eeg"))


def test_a_known_shift_in_one_band_and_part():
    def waves(shift):
        return np.sin(2 * np.pi * 6 * TIMES + shift) + np.sin(2 * np.pi * 25 * TIMES)

    before, after = raw_of(waves(0)), raw_of(waves(2.5 * (TIMES >= 60)))
    table = phase_distortion(before, after, freqs=[6, 25])
    assert table[["freq", "part"]].values.tolist()[2:4] == [[6, 3], [25, 1]]
    assert_allclose(table["mean"], [0, 0, 2.5, 0, 0, 0], atol=0.01)
    assert table["p"][2] < 1e-9 and table["low"][2] < 2.5 < table["high"][2]
    before.set_annotations(mne.Annotations(58, 20, "BAD_motion"))
    after[0, 6000:7600] = 0
    table = phase_distortion(before, after, freqs=6)
    assert_allclose(table["size"], [0, 0, 2.5], atol=0.01)


def test_published_test_is_scipys_on_mnes_filter():
    rng = np.random.default_rng(0)
    data, noise = rng.standard_normal((2, 9000))
    pair = raw_of(data), raw_of(data + 0.3 * noise)
    row = phase_distortion(*pair, freqs=[10]).iloc[1]
    before, after = (
        np.angle(hilbert(raw.filter(8, 12, None, "auto", 1, 1).get_data()[0]))[
            3000:6000
        ]
        for raw in pair
    )
    assert row["published_mean"] == pytest.approx((after - before).mean(), abs=5e-4)
    assert row["published_p"] == pytest.approx(ttest_rel(after, before)[1], abs=0.02)


def test_intervals_cover_no_shift_19_times_in_20():
    data, noise = np.random.default_rng(1).standard_normal((2, 40, 9000))
    table = phase_distortion(raw_of(data), raw_of(data + 0.5 * noise))
    covered = (table["low"] < 0) & (table["high"] > 0)
    assert 0.92 < covered.mean() < 0.98
    assert (covered == (table["p"] > 0.05)).all()


def test_truth_and_control(corrected):
    sim = simulate_montefusco(duration=30, sfreq=128, rng=0)
    table = phase_distortion(sim.raw, corrected(sim), sim, control=True)
    sizes = table.groupby("comparison")["size"].max()
    assert sizes["after - truth"] < 1e-9 and sizes["control - before"] < 1e-9
    assert sizes["after - before"] == pytest.approx(sizes["before - truth"])
    assert sizes["after - before"] > 0.02
    assert (table.query("comparison == 'control - before'")["p"] == 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(freqs=[2]), "freqs from 3 to 47 Hz"),
        (dict(n_parts=0), "positive count"),
        (dict(n_parts=30), "Lower n_parts"),
    ],
)
def test_bad_input_is_named(options, message):
    raw = raw_of(np.sin(TIMES))
    with pytest.raises(ValueError, match=message):
        phase_distortion(raw, raw.copy(), **options)
