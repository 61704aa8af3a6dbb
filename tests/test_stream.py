import gc
import re
import textwrap
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from correctors.mixtures import EEG, WEIGHTS, coloured, make_raw, mixture
from numpy.testing import assert_allclose, assert_array_equal

import mne_ocular as mo
from mne_ocular.live._engine import ChunkReader
from mne_ocular.recording import Roles

# A method's name, with "/window" for its sliding form.
LIVE = [
    "auto",
    "eye",
    "sgeyesub",
    "regression",
    "rare",
    "gram_schmidt",
    "gram_schmidt/window",
]
MOST_DELAY = {"auto": 0.05, "gram_schmidt/window": 1.0}  # s; the others have none
SFREQ = 200.0
every_method = pytest.mark.parametrize("name", LIVE)


@cache
def simulation():
    return mo.simulation.simulate_recording(
        duration=70, sfreq=SFREQ, n_eog=4, eyelid=True, rng=0
    )


@cache
def fitted(name):
    method, _, sliding = name.partition("/")
    corrector = mo.make_corrector(method, **({"window": 2.0} if sliding else {}))
    return corrector.fit(simulation().raw.copy().crop(tmax=60))


@pytest.fixture
def data():
    return simulation().raw.get_data(start=round(60 * SFREQ))


def run(live, data, cuts=()):
    chunks = [live.process(chunk) for chunk in np.split(data, cuts, axis=1)]
    return np.hstack([*chunks, live.flush()])


def rows_of(name):
    names = simulation().raw.ch_names
    return np.isin(names, fitted(name).ch_names_)


def size_of(thing):
    """Count the bytes of arrays, and the entries of containers, that a thing holds."""
    seen, stack, total = set(), [thing], 0
    while stack:
        if id(item := stack.pop()) in seen or isinstance(item, type | type(np)):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            total += item.nbytes
            stack.append(item.base)
        elif isinstance(item, type(size_of)):
            stack.append(item.__closure__)
        else:
            stack += (held := gc.get_referents(item))
            total += 8 * len(held)
    return total


@every_method
def test_output_does_not_depend_on_the_chunks(name, data):
    data[:, :3] = data[:, 700:730] = data[2, 900:905] = np.nan
    live = fitted(name).stream()
    expected = run(live, data)
    random = np.sort(np.random.default_rng(0).integers(0, data.shape[1], 60))
    for cuts in (random, [0, 0, *range(1, 220), 700, 730, 1999]):
        assert_allclose(run(live, data, cuts), expected, rtol=0, atol=1e-11)


@every_method
def test_output_lines_up_and_is_corrected(name, data):
    live, targets, before = fitted(name).stream(), rows_of(name), data.copy()
    assert live.delay <= MOST_DELAY.get(name, 0)
    first = live.process(data[:, :500])
    assert first.shape[1] == 500 - round(live.delay * SFREQ)
    result = np.hstack([first, run(live, data[:, 500:])])
    assert_array_equal(data, before)
    assert_array_equal(result[~targets], data[~targets])
    frontal = live.ch_names.index("Fp1")
    eye = simulation().eye.get_data("Fp1", start=round(60 * SFREQ))[0]
    removed = (data - result)[frontal]
    assert np.std(removed - eye) < 0.6 * np.std(eye)
    # A slip in the delay line would show as a better fit at another lag. With no delay
    # to wait in, gaze comes as late as the tracker gives it.
    errors = [np.std((np.roll(removed, -lag) - eye)[10:-10]) for lag in range(-6, 7)]
    assert abs(np.argmin(errors) - 6) <= 1 + 2 * (name == "eye")


@every_method
def test_a_run_shorter_than_the_delay(name, data):
    live = fitted(name).stream()
    assert live.flush().shape == (len(data), 0)
    result = run(live, data[:, :2])
    assert result.shape == (len(data), 2)
    assert np.isfinite(result[rows_of(name)]).all()


@every_method
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("gap", [np.s_[:40], np.s_[400:440]])
def test_a_missing_chunk_spoils_nothing_else(name, value, gap, data):
    live, targets = fitted(name).stream(), rows_of(name)
    expected = run(live, data)[targets]
    data[:, gap] = value
    with mne.utils.catch_logging("warning") as log:
        result = run(live, data, range(40, 2000, 40))[targets]
    assert log.getvalue().count("NaN or infinite") == 1
    assert_array_equal(np.isfinite(result), np.isfinite(data[targets]))
    late = np.s_[:, 1000:]
    assert np.std((result - expected)[late]) < 0.2 * np.std(expected[late])


@every_method
def test_lost_track_leaves_the_output_finite(name, data):
    live = fitted(name).stream()
    data[[live.ch_names.index(n) for n in ("gaze_x", "gaze_y", "eyelid")], :1200] = (
        np.nan
    )
    assert np.isfinite(run(live, data)[rows_of(name)]).all()


@every_method
def test_memory_stays_flat(name, data):
    live, sizes = fitted(name).stream(), []
    for _ in range(6):
        for chunk in np.array_split(data, 20, axis=1):
            live.process(chunk)
        sizes.append(size_of(live))
    assert sizes[-1] <= sizes[1] + 200


@every_method
def test_a_saved_corrector_streams_alike(name, data, tmp_path):
    fitted(name).save(tmp_path / "a-ocular.npz")
    live = mo.read_corrector(tmp_path / "a-ocular.npz").stream()
    assert_allclose(run(live, data), run(fitted(name).stream(), data), atol=1e-15)


@every_method
def test_callback_as_mne_lsl_calls_it(name, data):
    data = data.astype(np.float32)
    expected = run(fitted(name).stream(), data)
    live = fitted(name).stream()
    # The stream has its channels in another order, and one more that counts samples.
    info = mne.create_info([*live.ch_names[::-1], "count"], SFREQ)
    count = np.arange(data.shape[1], dtype=np.float32)
    samples, stamps = np.c_[data[::-1].T, count], 500 + count.astype(float) / SFREQ
    results = []
    for chunk, times in zip(np.split(samples, 50), np.split(stamps, 50), strict=True):
        results.append(live.callback(chunk, times, info))
        assert (results[-1][0].shape, results[-1][0].dtype) == (
            chunk.shape,
            chunk.dtype,
        )
    result, times = map(np.concatenate, zip(*results, strict=True))
    delay = round(live.delay * SFREQ)
    assert_allclose(times, stamps - live.delay, rtol=0, atol=1e-9)
    assert_array_equal(result[delay:, -1], count[: len(count) - delay])
    assert not result[:delay].any()
    assert_allclose(
        result[delay:, -2::-1].T, expected[:, : len(count) - delay], 1e-6, 1e-11
    )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("regression", {"eog": [("VEOG", "HEOG"), "HEOG"]}),
        ("rare", {}),
        ("gram_schmidt", {"window": 2}),
        ("gram_schmidt", {"window": 2, "published": True}),
    ],
)
# The published Gram-Schmidt is misled by the offsets.
@pytest.mark.filterwarnings("ignore:The published algorithm")
def test_live_equals_offline_on_the_calibration(method, options):
    raw = mixture(36).raw.apply_function(lambda x: x + 1e-4, picks="all")
    corrector = mo.make_corrector(method, **options).fit(raw)
    result = run(corrector.stream(), raw.get_data(), [10, 1000])
    assert_allclose(result, corrector.apply(raw).get_data(), atol=1e-12)


def test_eog_gets_the_causal_filter_of_the_eeg():
    mix = mixture(120)
    design = {"method": "iir", "phase": "forward", "verbose": "error"}
    raw = mix.raw.filter(1.0, None, **design)
    brain = mne.filter.filter_data(mix.brain, raw.info["sfreq"], 1.0, None, **design)
    result = run(mo.RegressionCorrector().fit(raw).stream(), raw.get_data(), [777])
    assert np.std((result[:5] - brain)[:, 500:]) < 0.1 * np.std(brain)


def test_drift_in_the_eog_stays_out_of_the_eeg():
    mix = mixture(240)
    drift = np.outer([1, -1, 2, -2, 1, 3, -3], np.linspace(0, 4e-3, mix.raw.n_times))
    data = mix.raw.get_data() + drift
    corrector = mo.RegressionCorrector().fit(make_raw(data[:5], data[5:]).crop(tmax=90))
    error = run(corrector.stream(), data)[:5] - drift[:5] - mix.brain
    assert np.std(error[0, 3000:]) < 0.6 * np.std(WEIGHTS[0] @ mix.eog)


def test_two_eyes_merge_without_a_step():
    roles = Roles(("Cz",), (), (), (), (("left", "right"),), None)
    gaze = np.sin(np.arange(100.0))
    data = np.vstack([np.zeros(100), gaze, gaze + 40])
    data[1, 30:60] = data[2, 50:80] = np.nan
    read = ChunkReader(roles, ["Cz", "left", "right"])
    merged = np.hstack([read(part).gaze[0] for part in np.split(data, [7, 40], axis=1)])
    gaze[50:60] = np.nan
    assert_allclose(merged, gaze, atol=1e-12)


def test_a_fit_without_eye_activity_passes_data_on():
    noise = 8e-6 * coloured(np.random.default_rng(0), (7, 3000))
    corrector = mo.RegressionCorrector().fit(make_raw(noise[:5], noise[5:]))
    with mne.utils.catch_logging("warning") as log:
        live = corrector.stream()
    assert "no eye activity" in log.getvalue()
    assert_array_equal(run(live, noise), noise)


def test_a_new_fit_leaves_a_stream_alone():
    raw = mixture(12).raw
    corrector = mo.RegressionCorrector().fit(raw)
    live = corrector.stream()
    expected = run(live, raw.get_data())
    corrector.fit(mixture(12, seed=1).raw)
    live.flush()
    assert_array_equal(run(live, raw.get_data()), expected)


def test_what_cannot_run_live():
    raw = mixture(12).raw
    with pytest.raises(RuntimeError, match="not fitted"):
        mo.Stream(mo.RegressionCorrector())
    with pytest.raises(TypeError, match="fitted Corrector"):
        mo.Stream("regression")
    with pytest.raises(ValueError, match="'pca_threshold' cannot correct live"):
        mo.PCAThresholdCorrector().fit(raw).stream()
    with pytest.raises(ValueError, match="needs EOG channels to run live"):
        mo.RegressionCorrector().fit(raw.pick(EEG)).stream()


def test_bad_input_is_refused_and_loses_nothing(data):
    live = fitted("gram_schmidt/window").stream()
    expected = run(live, data)
    first = live.process(data[:, :500])
    for chunk in (data.T, data[0], data[1:]):
        with pytest.raises(ValueError, match=rf"shape \({len(data)}, n_times\)"):
            live.process(chunk)
    for chunk in (data * 1j, simulation().raw):
        with pytest.raises(TypeError, match="real numbers"):
            live.process(chunk)
    names, stamps = live.ch_names, np.arange(data.shape[1]) / SFREQ
    for info, samples, message in [
        (mne.create_info(names, 2 * SFREQ), data.T, "runs at 400 Hz"),
        (mne.create_info(names[1:], SFREQ), data[1:].T, f"missing here: {names[0]}"),
        (mne.create_info(names[::-1], SFREQ), data.T, "changed during the run"),
        (mne.create_info(names, SFREQ), data, r"\(n_times, n_channels\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            live.callback(samples, stamps, info)
    result = np.hstack([first, run(live, data[:, 500:])])
    assert_allclose(result, expected, atol=1e-12)


def test_the_manuals_callback_for_a_stream_of_integers():
    page = (Path(__file__).parents[1] / "doc" / "live.rst").read_text("utf-8")
    code = re.search(r"within one callback:.*?python\n(.*?)\n(?=\S)", page, re.DOTALL)[
        1
    ]
    raw, callbacks = mixture(12).raw, []
    corrector = mo.RegressionCorrector().fit(raw)
    stream = SimpleNamespace(add_callback=callbacks.append)
    names = {"np": np, "corrector": corrector, "stream": stream}
    exec(textwrap.dedent(code), names | {"volts_per_unit": [1e-7] * len(raw.ch_names)})
    buffer = np.round(raw.get_data().T / 1e-7).astype(np.int32)
    with mne.utils.catch_logging("warning") as log:
        corrector.stream().callback(buffer, raw.times, raw.info)
    assert "holds integers" in log.getvalue()
    buffer[:] = callbacks[0](buffer, raw.times, raw.info)[0]  # as mne-lsl stores it
    assert_allclose(1e-7 * buffer.T, corrector.apply(raw).get_data(), atol=2e-7)
