import mne
import numpy as np
import pytest

from mne_ocular.evaluation import locked_residual
from mne_ocular.simulation import simulate_recording


@pytest.mark.parametrize(
    ("event", "gaze", "sites"),
    [
        ("blink", None, ["Fp1", "Fp2"]),
        ("saccade", None, ["F7", "F8"]),
        ("saccade", False, ["F7", "F8"]),
        ("vertical_saccade", None, ["Fp1", "Fp2"]),
    ],
)
def test_residual_is_the_share_left(viewing, corrected, event, gaze, sites):
    some, none = (
        locked_residual(viewing.raw, corrected(viewing, left), event, gaze=gaze)
        for left in (0.4, 0)
    )
    assert some.residual == pytest.approx(40, abs=6)
    assert some.channels[0] in sites and "Oz" not in some.channels
    # What a perfect correction leaves is the background, which the floor predicts.
    assert 0.3 < none.residual / none.floor < 2 and none.floor < 10


def test_blink_average_is_that_of_the_true_blinks(viewing):
    result = locked_residual(viewing.raw, viewing.raw.copy(), picks=["Fp1", "Oz"])
    blinks = viewing.events[viewing.events.description == "blink"]
    eye = viewing.eye.get_data("Fp1")[0]
    starts = np.round(blinks.onset * 200).astype(int)
    height = np.mean([eye[a : a + 60].max() - eye[a - 30] for a in starts if a > 30])
    name, latency, peak = result.before.get_peak(return_amplitude=True)
    assert (name, result.residual) == ("Fp1", 100) and abs(latency) < 0.015
    assert peak == pytest.approx(height, rel=0.1)
    assert abs(result.before.nave - len(blinks)) <= 2


def test_bad_spans_are_skipped_but_marked_blinks_are_not(viewing):
    raw = viewing.raw.copy()
    whole = locked_residual(raw, viewing.raw).before.nave
    raw.set_annotations(mne.Annotations([0, 45], [45, 45], ["BAD_move", "BAD_blink"]))
    assert 0.25 * whole < locked_residual(raw, viewing.raw).before.nave < 0.75 * whole


def test_short_epochs(viewing, corrected):
    before, after = (
        mne.make_fixed_length_epochs(raw, 0.9)
        for raw in (viewing.raw, corrected(viewing, 0.5))
    )
    result = locked_residual(before, after)
    assert result.residual == pytest.approx(50, abs=6)
    assert np.isfinite(result.after.data).all()


def test_missing_events_are_named():
    raw = simulate_recording("fixation", duration=10, blink_rate=0, rng=0).raw
    for event, message in [
        ("blink", "Found no blink"),
        ("saccade", "Found no saccade"),
        ("vertical_saccade", "need a vertical gaze"),
        ("wink", "event must be one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            locked_residual(raw, raw.copy(), event)
