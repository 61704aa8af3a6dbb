"""Where an experiment's events come from, and the averages that they define."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular.numerics.locked import Locking
from mne_ocular.numerics.timeline import Timeline
from mne_ocular.recording import Experiment, find_experiment

ONSETS = np.arange(150, 2900, 250)


@pytest.fixture
def raw():
    data = np.zeros((2, 3000))
    data[1, ONSETS], data[1, ONSETS + 40] = 5, 7
    info = mne.create_info(["Cz", "STI"], 100.0, ["eeg", "stim"])
    raw = mne.io.RawArray(data, info, first_samp=1000)
    labels = ["cue"] * len(ONSETS) + ["BAD_cable", "L_saccade", "blink"]
    return raw.set_annotations(mne.Annotations([*ONSETS / 100, 1, 2, 3], 0, labels))


def test_annotations_and_triggers_are_read_once_and_eye_events_never(raw):
    onsets = find_experiment(raw.crop(1)).onsets
    assert list(onsets) == ["7", "cue"]
    assert_array_equal(onsets["cue"], ONSETS - 100)
    assert_array_equal(onsets["7"], ONSETS - 60)


def test_given_events_replace_those_of_the_data(raw):
    events = mne.find_events(raw)
    assert_array_equal(find_experiment(raw, events).onsets["5"], ONSETS)
    assert not find_experiment(raw, False).onsets
    epochs = mne.Epochs(raw, events, {"a": 5}, -0.2, 0.5, preload=True)
    assert_array_equal(find_experiment(epochs).onsets["a"][:2], [20, 91])
    events[::4, 2] = 9
    assert list(find_experiment(epochs, events).onsets) == ["5", "9"]
    with pytest.raises(ValueError, match="no row for 1 of the epochs"):
        find_experiment(epochs, events[1:])
    with pytest.raises(ValueError, match="from sample 1000 to 3999"):
        find_experiment(raw, events + 5000)
    with pytest.raises(TypeError, match="first value of"):
        find_experiment(raw, mne.events_from_annotations(raw))


def test_rare_conditions_are_pooled():
    onsets = {"usual": ONSETS} | {str(x): np.array([x]) for x in ONSETS + 1}
    pooled = Experiment(onsets, (0, 10)).pooled().onsets
    assert_array_equal(list(pooled.values()), [ONSETS, ONSETS + 1])


@pytest.mark.parametrize("window", [(-50, 150), (-100, 300), (20, 90), (-90, -20)])
def test_latencies_against_a_plain_search(window):
    ((index, latencies),) = Experiment({"": ONSETS}, window).latencies(np.arange(3000))
    expected = {}
    for sample in range(3000):
        since = [x for x in sample - ONSETS if window[0] <= x < window[1]]
        if since:
            expected[sample] = min(since, key=lambda x: (x < 0, abs(x))) - window[0]
    assert dict(zip(index, latencies, strict=True)) == expected


def test_overlapping_responses_go_and_the_rest_stays():
    rng, times = np.random.default_rng(0), np.arange(60000)
    cues = np.cumsum(rng.integers(560, 640, 95))
    onsets = {"cue": cues, "response": cues + rng.integers(60, 240, len(cues))}
    locked = sum(
        np.exp(-0.5 * ((times - own[:, None] - 100) / 12) ** 2).sum(axis=0)
        for own in onsets.values()
    )
    timeline, usable = Timeline(100.0, np.array([0, 15000])), np.ones(15000, bool)
    latencies = Experiment(onsets, (-50, 400)).latencies(times[::4])
    data = np.array([locked[::4], rng.normal(size=15000)])
    rest = Locking(latencies, 4, usable).residual(data, timeline)
    assert rest[0].std() < 0.05 * locked.std()
    assert_allclose(rest[1] @ data[1] / 15000, 1, atol=0.05)
