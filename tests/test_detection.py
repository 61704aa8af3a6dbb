import mne
import numpy as np
import pytest
from _suite import real
from contract import EEG, EOG, GAZE, simulation

import mne_ocular as mo
from mne_ocular.features import find_events
from mne_ocular.recording import Recording


def matched(found, true, description):
    """Give the shares of true events found, and of found ones that are true."""
    ours, theirs = (a[a.description == description] for a in (found, true))
    overlap = (ours.onset[:, None] < theirs.onset + theirs.duration + 0.02) & (
        (ours.onset + ours.duration + 0.02)[:, None] > theirs.onset
    )
    return overlap.any(axis=0).mean(), overlap.any(axis=1).mean()


@pytest.mark.parametrize("kept", [EEG + EOG + GAZE, EEG + EOG, EEG, ["Pz", *GAZE]])
def test_blinks_from_whatever_shows_them(kept):
    sim = simulation()
    found = mo.annotate_eye_events(sim.raw.copy().pick(kept))
    recall, precision = matched(found, sim.events, "blink")
    assert recall > 0.9
    assert precision > 0.8


@pytest.mark.parametrize(("kept", "least"), [(EEG + GAZE, 0.7), (EEG + EOG, 0.5)])
def test_saccades(kept, least):
    sim = simulation()
    found = mo.annotate_eye_events(sim.raw.copy().pick(kept))
    recall, precision = matched(found, sim.events, "saccade")
    assert recall > least
    assert precision > 0.95


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_line_up_on_a_cropped_raw(date):
    raw = simulation().raw.copy().set_meas_date(date).crop(20)
    raw.set_annotations(mo.annotate_eye_events(raw))
    events = mne.events_from_annotations(raw, {"blink": 1})[0]
    blinks = mne.Epochs(raw, events, tmin=0, tmax=0.3, baseline=(0, 0), picks="Fp1")
    assert blinks.average().data.max() > 100e-6


def test_few_real_blinks_are_found_in_epochs(data_dir):
    raw = mo.datasets.load_eeglab(data_dir / "eeglab-sample")
    events = mne.events_from_annotations(raw, {"square": 1})[0]
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.5, preload=True)
    since = real.blinks("eeglab") - epochs.events[:, :1] / raw.info["sfreq"]
    marked = np.sum((since > -0.5) & (since < 1.5))
    assert marked > 5
    assert abs(len(find_events(Recording(epochs)).blinks) - marked) <= 2


def test_epochs_are_refused():
    with pytest.raises(TypeError, match="before epoching"):
        mo.annotate_eye_events(mne.make_fixed_length_epochs(simulation().raw, 2.0))


def test_a_blink_that_the_end_cuts_short():
    sim = mo.simulation.simulate_recording("fixation", duration=60, gaze=False, rng=0)
    onset = sim.events.onset[sim.events.description == "blink"][-1]
    found = mo.annotate_eye_events(sim.raw.crop(tmax=onset + 0.12))
    assert abs(found.onset[found.description == "blink"][-1] - onset) < 0.1
