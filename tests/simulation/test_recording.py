import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit
from scipy.signal import welch

from mne_ocular.gaze import Gaze
from mne_ocular.simulation import Tracker, eog_derivations, simulate_recording

EXACT = Tracker(
    sfreq=None, noise=0, slow_error=0, latency=0, lost=0, blind_in_blinks=False
)
NATURAL = ["free_viewing", "fixation", "pursuit", "stop_signal"]
THESIS = ["random", "none", "deterministic", "saccade", "edges"]


def simulate(scenario="free_viewing", **options):
    return simulate_recording(scenario, **{"duration": 10, "rng": 0, **options})


def spans(sim, name):
    events = sim.events[sim.events.description == name]
    return np.column_stack([events.onset, events.onset + events.duration])


def locked(signal, onsets, start, stop, sfreq=250):
    index = np.round(onsets * sfreq).astype(int)[:, None] + np.arange(start, stop)
    return signal[index[(index[:, 0] >= 0) & (index[:, -1] < len(signal))]]


def microvolts(raw, *names):
    return raw.get_data(list(names)).squeeze() * 1e6


@pytest.fixture(scope="module")
def viewing():
    return simulate(duration=120, blink_rate=0, tracker=EXACT)


@pytest.mark.parametrize("scenario", NATURAL + THESIS)
def test_parts_add_up(scenario, tmp_path):
    sim = simulate(scenario, highpass=0.5, blink_rate=0.5, eyelid=True, n_closures=1)
    total = sum(part.get_data() for part in (sim.brain, sim.eye, sim.noise))
    assert_allclose(sim.raw.get_data(["eeg", "eog"]), total, rtol=0, atol=1e-18)
    assert np.isfinite(total).all()
    assert sim.raw.ch_names == [*sim.brain.ch_names, "gaze_x", "gaze_y", "eyelid"]
    assert sim.raw.info["highpass"] == sim.eye.info["highpass"] == 0.5
    assert {"blink", "closure"} <= set(sim.events.description)
    sim.raw.save(tmp_path / "sim_raw.fif")


def test_highpass_is_mnes_and_spares_gaze():
    plain, filtered = simulate(), simulate(highpass=1.0)
    expected = plain.raw.filter(1.0, None, picks=["eeg", "eog"]).get_data()
    assert_allclose(filtered.raw.get_data(), expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("eeg", "n_eeg", "n_eog", "sfreq"),
    [
        ("cz", 1, 0, 100),
        ("midline", 20, 2, 600.615),
        ("10-20", 21, 4, 2048),
        ("10-10", 85, 6, 128),
        ("10-5", 336, 8, 100),
        ("biosemi256", 256, 6, 100),
        ("standard_1020", 94, 0, 100),
        (["Fp1", "AFF5h"], 2, 2, 250),
    ],
)
def test_electrode_sets_and_rates(eeg, n_eeg, n_eog, sfreq):
    sim = simulate(duration=2, eeg=eeg, n_eog=n_eog, sfreq=sfreq, gaze=False)
    assert sim.raw.get_channel_types() == ["eeg"] * n_eeg + ["eog"] * n_eog
    assert sim.raw.n_times == round(2 * sfreq)
    assert all(0.05 < np.linalg.norm(ch["loc"][:3]) < 0.2 for ch in sim.raw.info["chs"])
    pairs = eog_derivations(n_eog).values()
    assert len(set(pairs)) == n_eog // 2
    assert {name for pair in pairs for name in pair} <= set(sim.raw.ch_names)


def test_a_spherical_montage_lands_where_its_names_say():
    by_position = simulate(eeg="biosemi64", n_eog=0, blink_rate=1).eye
    by_name = simulate(eeg=by_position.ch_names, n_eog=0, blink_rate=1).eye.get_data()
    error = by_position.get_data() - by_name
    assert np.linalg.norm(error) < 0.25 * np.linalg.norm(by_name)


@pytest.mark.parametrize("reference", ["average", "Cz"])
def test_reference_is_mnes(reference):
    found = simulate(reference=reference, n_eog=0).raw
    wanted = reference if reference == "average" else [reference]
    expected = simulate(n_eog=0).raw.set_eeg_reference(wanted)
    assert_allclose(found.get_data("eeg"), expected.get_data("eeg"), atol=1e-10)


def test_streams_are_independent():
    base = simulate()
    assert_array_equal(simulate().raw.get_data(), base.raw.get_data())
    assert not np.allclose(simulate(rng=1).brain.get_data(), base.brain.get_data())
    few = simulate(eeg=["Oz", "Fp1"], n_eog=0).raw
    assert_allclose(few.get_data(), base.raw.get_data(few.ch_names), atol=1e-10)
    blinking = simulate(blink_rate=1, tracker=Tracker(noise=1))
    assert_array_equal(blinking.brain.get_data(), base.brain.get_data())
    assert_array_equal(spans(blinking, "saccade"), spans(base, "saccade"))


def test_saccades_are_natural(viewing):
    start, stop = spans(viewing, "saccade")[:-1].T
    assert len(start) / 120 == pytest.approx(3, rel=0.1)
    gaze = viewing.raw.get_data(["gaze_x", "gaze_y"])
    first, last = (start * 250).astype(int), (stop * 250).astype(int) + 1
    sizes = np.hypot(*(gaze[:, last] - gaze[:, first]))
    speed = np.hypot(*np.diff(gaze)) * 250
    peaks = np.array([speed[a:b].max() for a, b in zip(first, last, strict=True)])
    assert 4 < sizes.mean() < 7
    assert 330 < peaks[np.abs(sizes - 10) < 1].mean() < 470
    assert np.abs(gaze).max() < 16


def test_eog_has_the_textbook_size_and_a_drifting_gain(viewing):
    horizontal = -np.diff(microvolts(viewing.eye, "EO6", "EO5"), axis=0)[0]
    x = viewing.raw.get_data("gaze_x")[0]
    slopes = [
        np.polyfit(*part, 1)[0] for part in np.split(np.array([x, horizontal]), 8, 1)
    ]
    assert np.mean(slopes) == pytest.approx(16, rel=0.35)
    assert 0.02 < np.ptp(slopes) / np.mean(slopes) < 0.12


def test_gaze_does_not_explain_spikes_or_lid_lag(viewing):
    x, y = viewing.raw.get_data(["gaze_x", "gaze_y"])
    terms = np.column_stack([np.ones_like(x), x, y, x * y, x**2, y**2])
    eye = microvolts(viewing.eye, "EO1", "EO3").T
    above, below = (eye - terms @ np.linalg.lstsq(terms, eye, None)[0]).T
    onsets = spans(viewing, "saccade")[:, 0]
    spike = locked((above + below) / 2, onsets, -5, 10).mean(axis=0)
    assert spike.argmin() == 5
    assert -40 < spike.min() < -12
    rise = locked(y, onsets, -5, 25)
    rider = locked(above, onsets, -5, 25)[:, 13:16].mean(axis=1)
    assert np.corrcoef(rise[:, -1] - rise[:, 0], rider)[0, 1] > 0.8


def test_lambda_wave_follows_saccades(viewing):
    without = simulate(duration=120, eeg=["Oz"], lambda_amplitude=0)
    wave = microvolts(viewing.brain, "Oz") - microvolts(without.brain, "Oz")
    average = locked(wave, spans(viewing, "saccade")[:, 1], 0, 50).mean(axis=0)
    assert average.argmax() / 250 == pytest.approx(0.09, abs=0.006)
    assert 5 < average.max() < 9


def test_background_has_alpha_behind_and_waxes(viewing):
    assert 11 < viewing.brain.get_data("eeg").std() * 1e6 < 19
    brain = microvolts(viewing.brain, "Fz", "Oz")
    front, back = welch(brain, 250, nperseg=250)[1]
    assert back[8:13].max() > 2 * back[6]
    assert back[8:13].sum() / back.sum() > front[8:13].sum() / front.sum()
    assert front[2] > 5 * front[20] > 10 * front[50]
    # The RMS of 2 s of stationary broadband noise varies by about 4%.
    sizes = np.diff(brain[0]).reshape(-1)[:29500].reshape(-1, 500).std(axis=1)
    assert sizes.std() / sizes.mean() > 0.07
    assert microvolts(viewing.noise, "Fz").std() == pytest.approx(1.5**0.5, rel=0.02)


def test_blinks_vary_and_hide_the_pupil():
    sim = simulate("fixation", duration=60, blink_rate=1, eyelid=True)
    start, stop = spans(sim, "blink").T
    assert len(start) == pytest.approx(60, rel=0.2)
    assert 0.25 < np.mean(stop - start) < 0.5
    above, below, front, back = (
        locked(row, start, 0, 100)
        for row in microvolts(sim.eye, "EO1", "EO3", "Fp1", "Oz")
    )
    assert 100 < front.max(axis=1).mean() < 300
    assert below.mean() < 0 < back.mean() < 0.15 * front.mean() < above.mean()
    assert front.max(axis=1).std() > 10
    assert np.ptp(front.argmax(axis=1)) > 5
    lost = locked(np.isnan(sim.raw.get_data("gaze_x")[0]), start, 0, 100)
    assert lost.any(axis=1).mean() > 0.95
    opening = sim.raw.get_data("eyelid")[0]
    seen = np.isfinite(opening)
    assert np.corrcoef(opening[seen], microvolts(sim.eye, "Fp1")[seen])[0, 1] < -0.95


def test_still_eyes_and_a_noisy_tracker():
    tracker = Tracker(sfreq=60, noise=0.5, slow_error=0, lost=0.2)
    sim = simulate("fixation", duration=100, sfreq=100, blink_rate=0, tracker=tracker)
    assert_allclose(sim.eye.get_data(), 0, atol=1e-15)
    assert sim.gaze.sfreq == pytest.approx(60)
    assert np.nanstd(sim.gaze.x) == pytest.approx(0.5, rel=0.05)
    assert sim.gaze.loss == pytest.approx(0.2, rel=0.3)
    lost = np.diff(spans(sim, "track_lost")).sum() / 100
    assert sim.gaze.loss == pytest.approx(lost, abs=0.005)


def test_tracker_latency_and_slow_error():
    clean = dict(noise=0, lost=0)
    prompt = simulate(tracker=Tracker(latency=0, slow_error=0, **clean)).gaze.x
    late = simulate(tracker=Tracker(latency=0.04, slow_error=0, **clean)).gaze.x
    assert_allclose(late[20:], prompt[:-20], atol=1e-9)
    error = simulate(tracker=Tracker(latency=0, **clean)).gaze.x - prompt
    assert 0.02 < np.nanmax(np.abs(error)) < 1.5
    assert np.nanmax(np.abs(np.diff(error))) < 1e-3


def test_pursuit_is_smooth_between_saccades():
    sim = simulate("pursuit", blink_rate=0, tracker=EXACT)
    speed = np.hypot(*np.diff(sim.raw.get_data(["gaze_x", "gaze_y"]))) * 250
    assert 8 < np.median(speed) < 20
    assert 8 < len(spans(sim, "saccade")) < 22


def test_closures_are_long_and_blind():
    sim = simulate(duration=20, n_closures=2)
    assert len(spans(sim, "closure")) == 2
    for start, stop in spans(sim, "closure"):
        inside = dict(tmin=start + 0.5, tmax=stop - 0.5)
        assert np.isnan(sim.raw.get_data("gaze_x", **inside)).all()
        assert sim.eye.get_data("Fp1", **inside).min() > 80e-6
        onsets = spans(sim, "saccade")[:, 0]
        assert not ((onsets > start) & (onsets < stop)).any()


def test_blinks_follow_the_frontal_erp():
    options = dict(duration=120, sfreq=100, eeg=["Fz"], stimuli=True)
    sim, without = (
        simulate("fixation", erp_amplitude=size, **options) for size in (10e-6, 0)
    )
    assert_array_equal(sim.eye.get_data(), without.eye.get_data())
    stimuli = sim.raw.annotations.onset
    assert set(sim.raw.annotations.description) == {"stimulus"}
    wave = microvolts(sim.brain, "Fz") - microvolts(without.brain, "Fz")
    erp = locked(wave, stimuli, 0, 60, 100).mean(axis=0)
    assert erp.max() == pytest.approx(10, rel=0.15)
    assert erp.argmax() == pytest.approx(32, abs=1)
    blinks = spans(sim, "blink")[:, 0]
    delays = blinks - stimuli[np.maximum(stimuli.searchsorted(blinks) - 1, 0)]
    assert ((delays > 0.25) & (delays < 0.9)).mean() > 0.55  # by chance, 0.26


def test_stop_signal_staircase_inhibits_half():
    sim = simulate("stop_signal", duration=600, sfreq=50, eeg="cz", n_eog=0)
    count = sim.raw.annotations.count()
    n_go = count["go/left"] + count["go/right"]
    n_stop = count["stop/failed"] + count["stop/inhibited"]
    assert n_stop / n_go == pytest.approx(0.3, abs=0.07)
    assert count["stop/inhibited"] / n_stop == pytest.approx(0.5, abs=0.06)
    assert count["response"] == n_go - count["stop/inhibited"]
    mne.events_from_annotations(sim.raw)


def test_thesis_gaze_follows_its_table():
    def gaze(scenario):
        raw = simulate(scenario, duration=60, sfreq=256, eeg="cz").raw
        return raw.get_data(["gaze_x", "gaze_y"])

    assert_allclose(gaze("none"), 0)
    assert_allclose(np.hypot(*gaze("deterministic")), 0.225)
    assert set(gaze("saccade").round(9).ravel()) == {-0.225, 0, 0.225}
    random = gaze("random")
    assert_allclose(random.std(axis=1), 0.225 / 4, rtol=0.1)
    power = welch(random[0], 256, nperseg=256)[1]
    assert power[5:].sum() < 0.02 * power.sum()


def test_thesis_amplitudes_and_second_order_structure():
    sim = simulate("edges", duration=60, sfreq=256)
    brain, eye = microvolts(sim.brain, "Fpz"), microvolts(sim.eye, "Fpz")
    assert brain.var() == pytest.approx(144, rel=0.1)
    assert np.abs(eye).mean() / np.abs(brain).mean() == pytest.approx(3, rel=0.07)
    sim = simulate("saccade", duration=60, sfreq=256)
    x, y = sim.raw.get_data(["gaze_x", "gaze_y"])
    terms = np.column_stack([np.ones_like(x), x, y, x * y, x**2, y**2])
    eye = microvolts(sim.eye, "Fp1")
    left = eye - terms @ np.linalg.lstsq(terms, eye, None)[0]
    assert 1e-4 < left.std() / eye.std() < 0.02


def test_thesis_blinks_are_equation_4_5():
    def peak(t, size, fall, rise, time):
        return size * np.exp((time - t) / fall) / (1 + np.exp((time - t) / rise)) ** 2

    sim = simulate("none", duration=30, blink_rate=0.1)
    blink = locked(microvolts(sim.eye, "Fp1"), spans(sim, "blink")[:, 0], -10, 90)[0]
    times = np.arange(100) / 250
    fitted, _ = curve_fit(peak, times, blink, (400, 0.09, 0.03, 0.1))
    assert_allclose(peak(times, *fitted), blink, atol=0.01)
    assert_allclose(fitted[1:3], (0.09, 0.03), rtol=0.4)


@pytest.mark.parametrize("unit", ["deg", "rad", "px"])
def test_a_recorded_trace_drives_the_eyes(unit):
    source = simulate(duration=20, rng=1, tracker=Tracker(lost=0, latency=0))
    x, y = {
        "deg": (source.gaze.x, source.gaze.y),
        "rad": np.radians([source.gaze.x, source.gaze.y]),
        "px": (960 + 40 * source.gaze.x, 540 - 40 * source.gaze.y),
    }[unit]
    sim = simulate(duration=20, gaze=Gaze(source.gaze.times + 1e3, x, y, unit=unit))
    for name in ("EO1", "EO5"):
        pair = microvolts(sim.eye, name), microvolts(source.eye, name)
        assert np.corrcoef(*pair)[0, 1] > 0.85
    assert_allclose(spans(sim, "blink")[:, 0], spans(source, "blink")[:, 0], atol=0.04)
    n_saccades = len(spans(source, "saccade"))
    assert len(spans(sim, "saccade")) == pytest.approx(n_saccades, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(scenario="driving"), "scenario must be one of"),
        (dict(eeg="10-30"), "eeg must be one of"),
        (dict(eeg=["Fz", "Fq"]), r"\['Fq'\] are not electrodes"),
        (dict(eeg=["Fz", "Fz"]), "each once"),
        (dict(eeg=["EO1"]), "come with n_eog"),
        (dict(n_eog=3), "n_eog must be one of"),
        (dict(reference="nose"), "reference must be"),
        (dict(blink_rate=15), "blinks a second"),
        (dict(duration=-1), "must be positive"),
        (dict(sfreq=20), "50 Hz or more"),
        (dict(highpass=200), "highpass must be"),
        (dict(n_closures=3), "needs at least 24 s"),
        (dict(erp_amplitude=10), "in volts"),
        (dict(gaze=Gaze([0, 1, 2], [0, 0, 0])), "lasts 2.0 s"),
        (dict(gaze=Gaze([0, 5, 10], [np.nan] * 3)), "no unbroken stretch"),
        (dict(gaze="trace.asc"), "read_gaze"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate(**options)


@pytest.mark.parametrize("name", ["sfreq", "noise", "slow_error", "latency", "lost"])
def test_bad_tracker_is_named(name):
    with pytest.raises(ValueError, match=name):
        Tracker(**{name: np.nan})
