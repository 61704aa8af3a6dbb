import sys

import mne
import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.erp import measure_peaks, simulate_subjects, warp_average
from mne_ocular.erp._wavelets import decompose

TIMES = np.arange(-500, 524) / 250
FORMS = [{}, {"published": True}, {"method": "single"}]


def evoked(data, sfreq=250, tmin=-2, kinds="eeg"):
    data = np.atleast_2d(data)
    names = [f"C{index}" for index in range(len(data))]
    return mne.EvokedArray(data, mne.create_info(names, sfreq, kinds), tmin)


def bump(times, centre, width=0.04):
    return np.exp(-(((times - centre) / width) ** 2) / 2)


@pytest.fixture
def group():
    return simulate_subjects(3, ch_names=["Fz", "Cz", "Pz"], rng=0)[0]


def test_identical_inputs_lose_only_their_fine_details():
    data = np.random.default_rng(0).standard_normal(len(TIMES))
    evokeds = [evoked(data)] * 3
    mirrored = np.r_[data, data[::-1]]
    stationary = sum(pywt.mra(mirrored, "coif2", 7, transform="swt")[:5])
    assert_allclose(warp_average(evokeds).data[0], stationary[: len(data)], atol=1e-9)
    with pytest.warns(UserWarning, match="Level value"):
        parts = pywt.mra(data, "coif2", 7, transform="dwt", mode="symmetric")
    published = warp_average(evokeds, published=True)
    assert_allclose(published.data[0], sum(parts[:5]), atol=1e-9)
    assert_allclose(warp_average(evokeds, method="single").data[0], data, atol=1e-9)


def test_jitter_costs_half_as_much_and_latencies_are_unbiased():
    def measure(evokeds, column):
        peaks = {
            "Nminor": (0.08, 0.22, "neg"),
            "Pmajor": (0.18, 0.45, "pos"),
            "Nmajor": (0.3, 0.65, "neg"),
            "Plate": (0.55, 1.3, "pos"),
        }
        return measure_peaks(evokeds, peaks)[column].to_numpy().reshape(-1, 4)

    def cohorts(**options):
        """Twelve independent groups of 16, one on each channel."""
        groups = [
            simulate_subjects(ch_names=["Cz"], rng=seed, **options)[0]
            for seed in range(500, 512)
        ]
        return [
            evoked([group[subject].data[0] for group in groups], tmin=-0.2)
            for subject in range(16)
        ]

    def swings(evokeds):
        return np.abs(np.diff(measure(evokeds, "amplitude"))).mean(axis=0)

    subjects = cohorts()
    template = warp_average(subjects)
    ideal = swings(simulate_subjects(1, ch_names=["Cz"], jitter=0, noise=0)[0])
    plain_loss = 1 - swings(mne.grand_average(subjects)) / ideal
    assert (plain_loss > 0.15).all()
    assert (np.abs(1 - swings(template) / ideal) < plain_loss / 2).all()
    own = np.nanmean(measure(cohorts(noise=0), "latency"), axis=0)
    errors = np.abs(measure(template, "latency").mean(axis=0) - own)
    jitter = np.array([0.015, 0.034, 0.053, 0.11])
    assert (errors < np.maximum(jitter / 10, 1 / 250)).all()


def test_pure_noise_is_sharpened_as_the_manual_warns():
    noise = np.random.default_rng(0).standard_normal((16, 4, 300))
    evokeds = [evoked(data, tmin=0) for data in noise]
    plain = warp_average(evokeds, max_shift=0).data
    assert 1.3 < warp_average(evokeds).data.std() / plain.std() < 3


@pytest.mark.parametrize("sfreq", [60, 128, 360, 600.615, 2048])
def test_the_sampling_rate_does_not_matter(sfreq):
    times = np.arange(-round(0.2 * sfreq), round(0.9 * sfreq)) / sfreq
    evokeds = [evoked(bump(times, at), sfreq, times[0]) for at in (0.3, 0.34, 0.41)]
    template = warp_average(evokeds)
    assert_allclose(template.data[0], bump(times, 0.35), atol=0.08)
    assert np.abs(mne.grand_average(evokeds).data - bump(times, 0.35)).max() > 0.3


@pytest.mark.parametrize("options", FORMS)
@pytest.mark.parametrize(("first", "n_times"), [(0, 3), (-7, 10), (-7, 31), (100, 51)])
def test_short_epochs_keep_a_constant(options, first, n_times):
    evokeds = [evoked(np.full(n_times, v), tmin=first / 250) for v in (1.0, 2.0, 6.0)]
    assert_allclose(warp_average(evokeds, **options).data, 3, atol=1e-6)


@pytest.mark.parametrize(("centre", "aligned"), [(-1, False), (0.25, True), (1, False)])
def test_fast_waves_are_aligned_only_within_their_time_limit(centre, aligned):
    evokeds = [
        evoked(bump(TIMES, at, 0.07) * np.cos(2 * np.pi * 13 * (TIMES - at)))
        for at in (centre - 0.016, centre + 0.016)
    ]
    plain = warp_average(evokeds, max_shift=0).data
    gain = np.ptp(warp_average(evokeds).data) / np.ptp(plain)
    assert gain > 2.5 if aligned else gain < 1.5


def test_waves_further_apart_than_the_largest_shift_stay_apart():
    evokeds = [evoked(bump(TIMES, at)) for at in (0.3, 0.55)]
    for method in ("wavelet", "single"):
        assert warp_average(evokeds, method=method, max_shift=0.3).data.max() > 0.9
        assert warp_average(evokeds, method=method, max_shift=0.05).data.max() < 0.65


@pytest.mark.parametrize("sfreq", [125, 250, 1000])
def test_published_form_moves_coefficients_to_their_mean_place(sfreq):
    times = np.arange(-4 * sfreq, 4 * sfreq) / sfreq
    scales = decompose(np.zeros(len(times)), times, sfreq)

    def wavelet(scale, index):
        coefficients = [values.copy() for values, _ in scales]
        coefficients[scale][index] = 1
        return pywt.waverec(coefficients, "coif2")

    for scale, (_, grid) in enumerate(scales[:5]):
        index = np.searchsorted(grid, 0)
        centre = np.average(times, weights=wavelet(scale, index) ** 2)
        assert abs(centre - grid[index]) < 0.1 * (grid[1] - grid[0])
    # The middle of the seven D5 coefficients, away from the pinned ends of the path.
    index = np.searchsorted(scales[3][1], 0) + 3
    evokeds = [evoked(wavelet(3, index + step), sfreq, -4) for step in (-1, 1)]
    template = warp_average(evokeds, published=True)
    assert_allclose(template.data[0], wavelet(3, index), atol=1e-9)


def test_the_result_is_a_plain_evoked_and_inputs_are_untouched(group, tmp_path):
    before = [subject.data.copy() for subject in group]
    template = warp_average(group)
    assert type(template) is type(mne.grand_average(group))
    assert template.nave == 3
    assert_array_equal([subject.data for subject in group], before)
    template.save(tmp_path / "template-ave.fif")
    (read,) = mne.read_evokeds(tmp_path / "template-ave.fif")
    assert_allclose(read.data, template.data, atol=1e-11)

    group[1].reorder_channels(["Pz", "Fz", "Cz"]).nave = 500
    assert_array_equal(warp_average(group).data, template.data)
    alone = warp_average([subject.copy().pick("Cz") for subject in group])
    assert_allclose(alone.data[0], template.data[1], atol=1e-15)


def test_bad_flat_and_stimulus_channels():
    data = np.random.default_rng(0).standard_normal((2, 4, 100))
    data[:, 2] = 0
    data[1, 1] = np.nan
    evokeds = [evoked(d, tmin=0, kinds=["eeg"] * 3 + ["stim"]) for d in data]
    with pytest.raises(ValueError, match="Subject 1 has NaN .* C1"):
        warp_average(evokeds)
    evokeds[1].info["bads"] = ["C1"]
    with pytest.warns(RuntimeWarning, match="C1.*interpolate_bads"):
        template = warp_average(evokeds)
    assert template.info["bads"] == ["C1"]
    assert np.isfinite(template.data[0]).all()
    assert_allclose(template.data[2:], data[:, 2:].mean(axis=0))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda e: e.drop_channels("Cz"), "channels of subject 2.*Cz.*equalize"),
        (lambda e: e.crop(0, 1), "times of subject 2 .0 to 1 s at 250 Hz"),
        (lambda e: e.shift_time(0.004), "times of subject 2"),
        (lambda e: e.resample(125), "125 Hz.*resample"),
        (lambda e: e.info["bads"].extend(e.ch_names), "No channel is good"),
    ],
)
def test_subjects_that_do_not_match_are_refused(group, spoil, message):
    spoil(group[2])
    with pytest.raises(ValueError, match=message):
        warp_average(group)


def test_other_bad_input(group, monkeypatch):
    with pytest.raises(ValueError, match="empty"):
        warp_average([])
    with pytest.raises(TypeError, match="got ndarray"):
        warp_average([subject.data for subject in group])
    with pytest.raises(ValueError, match="method must be"):
        warp_average(group, method="dtw")
    for max_shift in (-1, np.nan, (0.1, 0.2)):
        with pytest.raises(ValueError, match="max_shift must be"):
            warp_average(group, max_shift=max_shift)
    with pytest.raises(ValueError, match="shift_time"):
        warp_average([subject.copy().crop(None, 0) for subject in group])
    with pytest.raises(ValueError, match="no D4"):
        warp_average([evoked(np.ones(99), 20)], published=True)
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(ImportError, match="pip install.*PyWavelets"):
        warp_average(group)
