"""The default method on every real recording, at the limits of the benchmark."""

import pytest
from _suite import corpus_cases, methods, real
from _suite.corpus_cases import BLINK_LEFT, GROWN, QUIET_CHANGE, SACCADE_LEFT
from _suite.runner import misses

from mne_ocular.report._findings import Findings
from mne_ocular.report._warnings import of_harm

# Headsets and patients rightly draw warnings about channels that are left out.
pytestmark = [
    pytest.mark.usefixtures("data_dir"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
]
# The limits that the method does not yet keep. doc/real_recordings.rst has the figures.
MISSED = {
    "icu_delta_with_blinks": {BLINK_LEFT, QUIET_CHANGE, GROWN},
    "motor_task": {SACCADE_LEFT},
    "clinic_blinks": {GROWN},
    "openbci": {BLINK_LEFT, GROWN},
    "look_down": {GROWN},
    "roll": {GROWN},
}


def check(name, figures):
    missed = misses(figures)
    assert missed.keys() <= MISSED.get(name, set()), missed


@pytest.mark.parametrize("name", real.RECORDINGS)
def test_the_eyes_go_and_the_rest_stays(name):
    before = real.load(name)
    after = methods.auto(before)
    check(name, corpus_cases.recording(name, lambda _: after, "as loaded"))
    if name in ("icu_seizure", "epoc", "look_left", "look_up", "wink"):
        # The report must stay quiet on good corrections of these hard recordings.
        assert not list(of_harm(Findings(before, after, None, None)))


@pytest.mark.parametrize("name", ["eeglab", "look_left", "icu_delta_with_blinks"])
def test_doing_nothing_does_not_pass(name):
    figures = corpus_cases.recording(name, lambda raw: raw, "as loaded")
    assert BLINK_LEFT in misses(figures)


@pytest.mark.parametrize("name", corpus_cases.EVENT_NAMES)
def test_events_get_their_own_names(name):
    check(name, corpus_cases.event_names(name, None, "as loaded"))
