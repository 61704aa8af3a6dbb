"""Whatever a method would subtract, what is subtracted does no harm."""

import mne
import numpy as np
import pytest
from contract import (
    EEG,
    add,
    correct,
    fitted,
    given,
    pair,
    samples,
    snapshot,
    true_blinks,
)
from harm import grown, rank
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import mne_ocular as mo
from mne_ocular.correctors import METHODS
from mne_ocular.recording import Recording, Subtraction

TIMES = np.arange(6000) / 100
NO_SPANS = np.empty((0, 2), int)


def subtracted(inst, artifact, bounded=True):
    """Take an artifact from a copy's EEG, in blocks of uneven lengths."""
    recording = Recording(inst.copy())
    blocks = [(a, artifact[:, a:b]) for a, b in recording.timeline.blocks(777)]
    subtraction = Subtraction.of(recording, EEG, blocks, NO_SPANS, bounded=bounded)
    for write in subtraction.writes():
        write()
    return recording.inst, subtraction.gate


def eyes():
    raw, clean = pair()
    return raw, raw.get_data(EEG) - clean.get_data(EEG)


def test_the_true_artifact_is_subtracted_whole():
    raw, artifact = eyes()
    result, gate = subtracted(raw, artifact)
    assert not gate.off.any()
    assert_array_equal(result.get_data(EEG), raw.get_data(EEG) - artifact)


@pytest.mark.parametrize(
    "harm",
    [1e-3 * np.sin(40 * TIMES), 2e-3, np.nan, np.inf, 1e200, 1.0 * (TIMES == 30.5)],
    ids=["wave", "square", "nan", "inf", "overflow", "one sample"],
)
def test_a_harmful_stretch_stays_and_the_rest_goes(harm):
    raw, artifact = eyes()
    during, spoilt = abs(TIMES - 31) < 1, artifact.copy()
    spoilt[4] += np.where(during, harm, 0)
    result, gate = subtracted(raw, spoilt)
    assert gate.severe
    assert not grown(result, raw)
    removed = raw.get_data(EEG) - result.get_data(EEG)
    assert not removed[4, spoilt[4] != artifact[4]][1:].any()
    assert_allclose(
        removed[4, abs(TIMES - 31) > 4], artifact[4, abs(TIMES - 31) > 4], 0, 1e-18
    )
    assert_allclose(np.delete(removed, 4, 0), np.delete(artifact, 4, 0), 0, 1e-18)


@pytest.mark.parametrize("seed", range(8))
def test_any_artifact_is_bounded(seed):
    rng, raw = np.random.default_rng(seed), pair()[0]
    sizes = 10 ** np.interp(TIMES, np.linspace(0, 60, 30), rng.uniform(-7, -3, 30))
    course = rng.normal(size=(3, 6000))
    course = np.cumsum(course, axis=1) / 10 if seed % 2 else course
    inst = raw.set_eeg_reference() if seed % 4 < 2 else raw
    if seed > 3:
        inst = mne.make_fixed_length_epochs(inst, 2.0, preload=True)
        inst.apply_baseline((0, 0.2) if seed > 5 else None)
    result = subtracted(inst, rng.normal(size=(10, 3)) @ (sizes * course))[0]
    assert not grown(result, inst)
    assert rank(result) == rank(inst)
    if seed > 5:
        assert abs(result.get_data(EEG)[..., :21].mean(axis=2)).max() < 1e-15


def test_hum_does_not_hide_a_slow_wave():
    raw = add(pair()[1], EEG, 2e-3 * np.sin(2 * np.pi * 33.4 * TIMES))
    wave = 4e-4 * np.sin(6 * TIMES) * (abs(TIMES - 30) < 2)
    result = subtracted(raw, np.tile(wave, (10, 1)))[0]
    assert abs(result.get_data(EEG) - raw.get_data(EEG)).max() < 1e-4


def test_an_epoch_gains_no_offset():
    epochs = mne.make_fixed_length_epochs(pair()[1], 1.0, preload=True)
    result = subtracted(epochs, np.tile(2e-4 * (TIMES // 1 == 7), (10, 1)))[0]
    assert_array_equal(result.get_data(EEG), epochs.get_data(EEG))


def test_nothing_is_written_into_a_flat_stretch():
    raw, artifact = eyes()
    raw["Fp1", 2000:2500] = 1e-3
    assert np.ptp(subtracted(raw, artifact)[0].get_data("Fp1")[0, 2015:2485]) == 0


@pytest.mark.parametrize("published", [False, True])
def test_harm_is_told_and_only_the_published_form_does_it(published):
    corrector = mo.GramSchmidtCorrector(published=published).fit(pair()[0])
    raw = add(pair()[0], ["EO2"], 1e-3 * np.sin(6 * TIMES[:300]), 20)
    told = "published algorithm.*makes" if published else "stay uncorrected"
    with pytest.warns(RuntimeWarning, match=told) as caught:
        result = corrector.apply(raw.copy())
    assert "Fp" in str(caught[-1].message)
    assert bool(grown(result, raw)) == published


def test_a_stream_is_bounded_too(caplog):
    raw = pair()[0].set_eeg_reference()
    live = mo.RegressionCorrector().fit(raw).stream()
    add(raw, ["EO2"], 5e-3 * np.sin(6 * TIMES[:300]), 20)
    result = raw.copy()
    with mne.utils.catch_logging() as log:
        result[:, :] = np.hstack(
            [live.process(x) for x in np.split(raw[:, :][0], 75, 1)]
        )
    assert log.getvalue().count("held back") == 1
    assert not grown(result, raw)
    assert abs(result.get_data(EEG).sum(axis=0)).max() < 1e-18
    assert np.std(result.get_data("Fp1", 3000)) < 0.5 * np.std(
        raw.get_data("Fp1", 3000)
    )


def interpolated(raw):
    raw.info["bads"] = ["C3"]
    return raw.set_eeg_reference().interpolate_bads(origin=(0, 0, 0.04))


def projected(raw):
    return raw.set_eeg_reference(projection=True).apply_proj()


@pytest.mark.parametrize("prepare", [interpolated, projected])
@pytest.mark.parametrize("method", METHODS)
def test_the_rank_and_the_reference_stay(method, prepare):
    raw = pair()[0].crop(tmax=30, include_tmax=False)
    raw = prepare(raw.apply_function(lambda x: np.nan_to_num(x), picks="all"))
    before, after = given(method, raw), correct(method, raw)
    assert rank(after) == rank(before)
    was, now = (
        np.linalg.svd(samples(x, EEG), compute_uv=False) for x in (before, after)
    )
    assert now[-1] < 10 * was[-1] < 1e-13 * was[0]


def test_a_bad_channel_within_an_average_reference_keeps_it():
    raw = add(pair()[0], ["C3"], np.random.default_rng(0).normal(0, 2e-4, 6000))
    raw.set_eeg_reference()
    with pytest.warns(RuntimeWarning, match="C3"):
        result = correct("auto", raw)
    assert abs(result.get_data(EEG).sum(axis=0)).max() < 1e-17


def marked_blinks():
    blinks = true_blinks()
    marks = mne.Annotations(blinks.onset, blinks.duration, "BAD_blink")
    return pair()[0].set_annotations(marks)


def test_blinks_that_are_kept_keep_their_marks():
    result = marked_blinks().apply_ocular_correction(keep="blink")
    assert set(result.annotations.description) == {"BAD_blink"}
    labels = marked_blinks().apply_ocular_correction().annotations.description
    assert np.mean(labels == "blink") > 0.8


def test_a_blink_that_stays_keeps_its_mark():
    raw = marked_blinks()
    onset = true_blinks().onset[5]
    add(raw, EEG[:2], 5e-4 * np.hanning(30), onset)  # which the EOG does not show
    labels = fitted("regression").apply(raw).annotations.description
    assert labels[5] == "BAD_blink"
    assert np.mean(labels == "blink") > 0.7


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_an_interrupted_write_back_is_marked(error, monkeypatch):
    raw, calls, write = (
        mne.concatenate_raws([pair()[0], pair()[0]]),
        [],
        mne.io.BaseRaw.__setitem__,
    )

    def failing(*arguments):
        calls.append(None)
        if len(calls) == 2:
            raise error
        write(*arguments)

    before = raw.get_data(EEG)
    monkeypatch.setattr(mne.io.BaseRaw, "__setitem__", failing)
    with pytest.raises(error) as caught:
        raw.apply_ocular_correction("regression")
    assert 0.1 < np.mean(raw.get_data(EEG) != before) < 0.9
    assert "half corrected" in caught.value.__notes__[0]
    assert "half corrected" in raw.info["description"]
    for again in (fitted("regression").apply, mo.apply_ocular_correction):
        with pytest.raises(ValueError, match="half corrected"):
            again(raw)


def test_an_error_in_the_last_block_changes_nothing(monkeypatch):
    raw = mne.concatenate_raws([pair()[0]] + [pair()[0] for _ in range(3)])
    before, model = snapshot(raw), type(fitted("regression")._fit.model)
    predict = model.predict

    def failing(*arguments):
        yield from list(predict(*arguments))[:-1]
        raise MemoryError

    monkeypatch.setattr(model, "predict", failing)
    with pytest.raises(MemoryError):
        fitted("regression").apply(raw)
    assert_equal(snapshot(raw), before)
