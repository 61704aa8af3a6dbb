import mne
import numpy as np
import pytest
import scipy
from contract import EEG, EOG, SFREQ, pair

from mne_ocular.features import identify_eog_filter
from mne_ocular.numerics.timeline import Timeline
from mne_ocular.recording import Filter, Recording


@pytest.mark.parametrize(("sfreq", "cutoff"), [(500, 0.1), (128, 1.0), (100, 2.0)])
def test_the_quick_high_pass_is_mnes(sfreq, cutoff):
    steps = np.random.default_rng(0).standard_normal((2, 200)) + 3
    data = np.repeat(steps, sfreq // 3, axis=1)
    expected = mne.filter.filter_data(data, sfreq, cutoff, None)
    result = Filter(cutoff).apply(data, Timeline(sfreq, np.array([0, data.shape[1]])))
    assert np.std(result - expected) < 0.01 * np.std(expected)


def _amplifier(raw):
    b, a = scipy.signal.butter(1, 0.3, "high", fs=SFREQ)
    return raw.apply_function(lambda x: scipy.signal.lfilter(b, a, x - x[0]), EEG)


@pytest.mark.parametrize(
    ("prepare", "cutoff", "design"),
    [
        (lambda raw: raw, 0, "fir"),
        (lambda raw: raw.filter(1.0, None, picks=EEG + EOG), 0, "fir"),
        (lambda raw: raw.filter(1.0, None), 1.0, "fir"),
        (lambda raw: raw.filter(0.5, None, method="iir"), 0.5, "iir"),
        (_amplifier, 0.3, "causal1"),
    ],
)
def test_the_filter_that_the_eog_lacks_is_found(prepare, cutoff, design):
    recording = Recording(prepare(pair(highpass=None)[0]))
    found = identify_eog_filter(recording, Filter())
    assert found.design == design
    assert found.highpass == pytest.approx(cutoff, rel=0.25)
