import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_ocular.evaluation import trials_retrieved, yardstick

TIMES = np.arange(256) / 128
KINDS = np.resize(["quiet", "movement", "blink"], 120)


def bump(centre, width):
    return np.exp(-0.5 * ((TIMES - np.reshape(centre, (-1, 1))) / width) ** 2)


def make_trials(background):
    """Give trials with a varying ERP, their artifacts, and the ERP's parameters."""
    rng = np.random.default_rng(0)
    sizes, delays = rng.uniform(0.5, 1.5, 120), rng.uniform(-0.03, 0.03, 120)
    erp = 20 * sizes[:, None] * (bump(0.8 + delays, 0.04) - bump(0.7 + delays, 0.025))
    noise = lfilter([1], [1, -0.9], rng.standard_normal((120, 512)))[:, 256:]
    moved, blinked = (KINDS[:, None] == kind for kind in ("movement", "blink"))
    eye = 4 * moved * (TIMES >= 1) + 100 * blinked * bump(1.5, 0.06)
    gaze = np.where(blinked * bump(1.5, 0.06) > 0.5, np.nan, 0.5 * moved * (TIMES >= 1))

    def epochs(left, keep=1.0):
        eeg = 1e-6 * (erp + keep * background * noise + left * eye)
        info = mne.create_info(["Fz", "gaze_x"], 128, ["eeg", "misc"])
        return mne.EpochsArray(np.stack([eeg, gaze], axis=1), info)

    return epochs, eye, sizes, delays


def test_j_is_the_artifacts_power():
    epochs, eye, _, _ = make_trials(0.5)
    result = yardstick(epochs(1), epochs(0), threshold=0.3)
    assert result.trials["category"].tolist() == KINDS.tolist()
    assert result.powers["n_trials"].tolist() == [40] * 3
    assert result.j_before == pytest.approx(1e-12 * 3 * (eye**2).mean(), rel=0.03)
    assert_allclose(result.powers["after"], 1e-12 * 0.25 / 0.19, rtol=0.2)
    assert result.j < 0.3e-12
    half = yardstick(epochs(1), epochs(0.5), threshold=0.3)
    assert half.j == pytest.approx(result.j_before / 4, rel=0.03)


def test_j_counts_lost_background():
    epochs = make_trials(3)[0]
    result = yardstick(epochs(1), epochs(0, keep=0.5), threshold=0.3)
    lost = 3 * 0.75 * result.powers["before"]["quiet"]
    assert result.j == pytest.approx(lost, rel=0.1)


def test_single_trial_amplitude_and_latency():
    epochs, _, sizes, delays = make_trials(0.7)
    trials = yardstick(epochs(1), epochs(0), threshold=0.3).trials
    assert np.std(trials["latency"] - delays) < 0.004
    assert np.std(trials["amplitude"] - sizes) < 0.08
    assert trials["amplitude"].mean() == pytest.approx(1, abs=0.1)


def test_detected_events_give_the_categories(viewing, corrected):
    before, after = (
        mne.make_fixed_length_epochs(raw, 0.4, preload=True)
        for raw in (viewing.raw, corrected(viewing))
    )
    events, expected = viewing.events, np.full(len(before), "quiet", object)
    for name, category in (("saccade", "movement"), ("blink", "blink")):
        chosen = events[events.description == name]
        for times in (chosen.onset, chosen.onset + 0.7 * chosen.duration):
            expected[(times[times < 90] / 0.4).astype(int)] = category
    found = yardstick(before, after, picks="Fz").trials["category"]
    assert (found == expected).mean() > 0.85


def test_bad_input_is_named():
    epochs = make_trials(0.5)[0]
    before, after = epochs(1), epochs(0)
    with pytest.warns(RuntimeWarning, match="No trial has a movement"):
        result = yardstick(before, after, threshold=1)
    assert result.powers["n_trials"].tolist() == [80, 0, 40]
    with pytest.raises(ValueError, match="needs gaze channels"):
        yardstick(before, after, threshold=0.3, gaze=False)
    with pytest.raises(ValueError, match="2 of 6 are"):
        yardstick(before[:6], after[:6], threshold=0.3)
    with pytest.raises(ValueError, match="max_shift is in seconds"):
        yardstick(before, after, max_shift=50)
    with pytest.raises(TypeError, match="needs Epochs; got Evoked"):
        yardstick(before.average(), after.average())


def test_trials_retrieved_agrees_with_mnes_rejection(viewing, corrected):
    before, after = (
        mne.make_fixed_length_epochs(raw, 1.0, preload=True)
        for raw in (viewing.raw, corrected(viewing, 0.4))
    )
    after.get_data(copy=False)[::7, 5, 3] = 1e-3
    reject = dict(eeg=150e-6)
    counts = trials_retrieved(before, after, reject=reject)
    was, now = (set(e.copy().drop_bad(reject).selection) for e in (before, after))
    assert now - was and was - now
    assert counts == {
        "n_trials": 90,
        "n_before": len(was),
        "n_after": len(now),
        "n_retrieved": len(now - was),
        "n_lost": len(was - now),
        "percent": pytest.approx(100 * len(now - was) / (90 - len(was))),
    }
    with pytest.raises(ValueError, match=r"channel types \(eeg\)"):
        trials_retrieved(before, after, reject=dict(eog=1e-4))
