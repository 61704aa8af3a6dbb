"""What is removed is named for what it is, and what is cortical stays."""

import numpy as np
import pytest
from _suite import measures, other_head
from _suite.simulated import simulate

import mne_ocular as mo


@pytest.fixture(scope="module")
def viewing():
    known = simulate("21 EEG, gaze", "usual", 0, duration=60)
    raw = known.raw.copy().pick("eeg")
    return known, raw, mo.AutoCorrector().fit(raw)


def test_sources_are_what_their_names_say(viewing):
    known, raw, corrector = viewing
    names = ["blink", "horizontal", "vertical", "spike potential"]
    assert corrector.pattern_names_ == names
    blink, horizontal, vertical, spikes = corrector.get_sources(raw).get_data()
    free = measures.away_from(raw, known.blinks)
    assert blink[free].std() < 0.1 * blink[~free].std()
    # Changes over 0.1 s, which the high-pass has not touched
    both = np.vstack([horizontal, vertical, known.raw.get_data(["gaze_x", "gaze_y"])])
    changes = (both[:, 25:] - both[:, :-25])[:, free[25:]]
    match = abs(np.corrcoef(changes[:, np.isfinite(changes).all(axis=0)])[:2, 2:])
    assert match.diagonal().min() > 0.8
    assert max(match[0, 1], match[1, 0]) < 0.3
    onsets = known.events.onset[known.events.description == "saccade"]
    between = measures.away_from(raw, onsets, 0.04)
    assert spikes[between].std() < 0.3 * spikes[~between].std()


def test_keeping_the_movements_removes_the_blinks_alone(viewing):
    known, raw, _ = viewing
    keep = ["horizontal", "vertical", "spike potential"]
    after = raw.copy().apply_ocular_correction(mo.AutoCorrector(keep=keep))
    free = measures.away_from(raw, known.blinks)
    # In changes from sample to sample, where a blink's high-passed tail is negligible
    before, left = (np.diff(r.get_data())[:, free[1:]] for r in (raw, after))
    assert np.all((left - before).std(axis=1) < 0.05 * before.std(axis=1))
    assert measures.locked(raw, after, known.blinks, clean=known.clean)[0] < 25


def test_sobi_keeps_a_cortical_component_that_follows_the_eyes():
    """Frontal delta reaches the EOG, and so correlates with it."""
    raw = simulate("21 EEG, 6 EOG", "usual", 0, "fixation", 60).raw
    pattern = other_head.cortical_pattern(tuple(raw.ch_names), "AFz", 0.7)
    delta = np.outer(pattern, 2e-4 * np.sin(2 * np.pi * 2 * raw.times))
    raw[:, :] = raw.get_data() + delta
    eeg = slice(0, 21)

    def kept(**options):
        after = raw.copy().apply_ocular_correction(mo.SOBICorrector(**options))
        return measures.share_kept(after.get_data()[eeg], delta[eeg])

    assert kept() > 90
    assert kept(published=True) < 50
