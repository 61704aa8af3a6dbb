"""The table of eye events, against the simulator's truth and an EyeLink's own."""

from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from _suite import event_cases, simulated
from numpy.testing import assert_allclose

import mne_ocular as mo

LAYOUTS = {"21 EEG, gaze": 95, "21 EEG, 6 EOG": 88, "21 EEG": 65}


def known(layout):
    return simulated.simulate(layout, "usual", 0, duration=90)


@cache
def table(layout):
    return mo.find_eye_events(known(layout).raw)


def of_kind(layout, kind):
    return table(layout).query("kind == @kind")


def true_steps(saccades):
    """Give the change of gaze across listed saccades."""
    raw = known("21 EEG, gaze").raw
    ends = [saccades.onset - 0.02, saccades.onset + saccades.duration + 0.03]
    index = np.round(250 * np.array(ends)).astype(int).clip(0, raw.n_times - 1)
    return np.diff(raw.get_data(["gaze_x", "gaze_y"])[:, index], axis=1)[:, 0]


@pytest.mark.parametrize(("layout", "least"), LAYOUTS.items())
def test_saccades_are_found(layout, least):
    events = known(layout).events
    true, blinks = (events[events.description == k] for k in ("saccade", "blink"))
    found, false = event_cases.matched(of_kind(layout, "saccade"), true, blinks)
    assert found >= least
    assert false <= 10


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_events_follow_each_other_and_fill_the_time(layout):
    events = table(layout)
    ends = (events.onset + events.duration).to_numpy()
    assert (events.onset[1:] > ends[:-1] - 0.03).all()
    assert events.duration.sum() == pytest.approx(90, rel=0.02)
    assert events.confidence.between(0.5, 1).all()
    assert ("x" in events) == ("gaze" in layout)
    assert len(of_kind(layout, "blink")) == pytest.approx(
        len(known(layout).blinks), rel=0.1
    )


@pytest.mark.parametrize(("layout", "degrees"), [("21 EEG, gaze", 2), ("21 EEG", 15)])
def test_sizes_and_directions(layout, degrees):
    unit = "gaze unit" if "gaze" in layout else "V"
    saccades = of_kind(layout, "saccade").query(
        "unit == @unit", local_dict={"unit": unit}
    )
    x, y = true_steps(saccades)
    error = (saccades.direction - np.degrees(np.arctan2(y, x)) + 180) % 360 - 180
    assert np.nanmedian(abs(error)) < degrees
    assert saccades.amplitude.corr(pd.Series(np.hypot(x, y), saccades.index)) > 0.8
    raw, peaks = known(layout).raw, known(layout).blinks
    heights = [
        np.ptp(raw.get_data("Fp1", tmin=t - 0.1, tmax=t + 0.1)) for t in peaks[1:-1]
    ]
    blinks = of_kind(layout, "blink").amplitude
    assert blinks.median() == pytest.approx(np.median(heights), rel=0.25)


def test_reversed_polarity_does_not_reverse_directions():
    raw = known("21 EEG").raw.apply_function(np.negative)
    found = mo.find_eye_events(raw).query("kind == 'saccade'")
    x = true_steps(found)[0]
    assert np.mean(np.cos(np.radians(found.direction)) * x > 0) > 0.85


def test_a_fixation_has_its_position_and_the_saccade_that_led_to_it():
    events, raw = table("21 EEG, gaze"), known("21 EEG, gaze").raw
    led = events[(events.kind == "fixation") & (events.kind.shift() == "saccade")]
    assert_allclose(led.amplitude, events.amplitude[led.index - 1])
    middles = raw.time_as_index(led.onset + led.duration / 2)
    assert np.nanmedian(abs(raw.get_data("gaze_x")[0, middles] - led.x)) < 0.1
    assert (
        events[events.kind.shift() == "blink"]
        .query("kind == 'fixation'")
        .amplitude.isna()
        .all()
    )


@pytest.mark.parametrize("kind", ["eog", "misc"])
def test_eog_or_gaze_alone(kind):
    whole = known("21 EEG, 6 EOG, gaze")
    found, false = event_cases.simulated(
        simulated.Known(whole.raw.pick(kind), whole.clean, whole.events)
    )
    assert found > 80
    assert false < 10


def test_nothing_is_listed_in_a_bad_span_or_made_of_still_eyes():
    raw = known("21 EEG").raw.set_annotations(mne.Annotations(20, 15, "BAD_cable"))
    events = mo.find_eye_events(raw).query("kind != 'blink'")
    assert not events.onset.between(20.01, 34.99).any()
    assert events.onset.max() > 85
    still = mo.find_eye_events(known("21 EEG").clean.crop(tmax=30))
    assert still.query("kind == 'fixation'").duration.sum() > 29.5


@pytest.mark.parametrize("date", [None, 1e9])
def test_epochs_line_up_on_a_cropped_raw(date):
    raw = known("21 EEG, gaze").raw.set_meas_date(date).crop(20, 70)
    events = mo.find_eye_events(raw)
    epochs = mo.make_eye_epochs(raw, events, tmin=-0.1, tmax=0.1, baseline=None)
    gaze = epochs.get_data("gaze_x", tmin=0.01, tmax=0.035)[:, 0].mean(axis=1)
    assert len(epochs.metadata) == len(gaze) > 100
    assert np.nanmedian(abs(gaze - epochs.metadata.x)) < 0.1


def test_bad_input_names_the_remedy():
    raw, events = known("21 EEG").raw, table("21 EEG")
    with pytest.raises(ValueError, match="Crop first"):
        mo.make_eye_epochs(raw.copy().crop(40), events)
    with pytest.raises(ValueError, match="no blink"):
        mo.make_eye_epochs(raw, events.query("kind != 'blink'"), "blink")
    with pytest.raises(TypeError, match="find_eye_events returns"):
        mo.make_eye_epochs(raw, np.zeros((3, 3), int))
    with pytest.raises(ValueError, match="probability"):
        mo.find_eye_events(raw, caution=2)
    raw.info["bads"] = raw.ch_names
    with pytest.raises(ValueError, match="no good EEG, MEG, EOG or gaze"):
        mo.find_eye_events(raw)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in MNE's reader
def test_against_an_eyelinks_own_events(data_dir):
    _, found, false, blinks = event_cases.eyelink("eyelink_binocular_500hz.asc")
    assert found >= 95
    assert false <= 10
    assert blinks >= 80
