import numpy as np
import pytest

from mne_ocular.simulation import Tracker, simulate_recording

EXACT = Tracker(noise=0, slow_error=0, latency=0, lost=0)


def simulate(scenario):
    """Give a simulation, and each saccade's step in degrees."""
    sim = simulate_recording(
        scenario,
        duration=90,
        sfreq=100,
        eeg=["Fp1"],
        blink_rate=0,
        tracker=EXACT,
        rng=0,
    )
    spans = sim.events[sim.events.description == "saccade"]
    ends = np.array([spans.onset, spans.onset + spans.duration])
    path = [np.interp(ends, sim.gaze.times, axis) for axis in (sim.gaze.x, sim.gaze.y)]
    return sim, np.diff(path, axis=1)[:, 0]


def test_the_hard_setting_has_its_stated_sizes():
    sim, steps = simulate("free_viewing_hard")
    assert sim.brain.get_data("Fp1").std() == pytest.approx(12e-6, rel=0.1)
    assert np.hypot(*steps).mean() == pytest.approx(8, abs=0.7)


def test_reading_steps_to_the_right_and_sweeps_back_a_line_lower():
    across, up = simulate("reading")[1][:, 1:]  # the first goes to the top of the page
    sweeps = across < -10
    assert np.median(across[~sweeps]) == pytest.approx(1.8, abs=0.3)
    assert 0.04 < sweeps.mean() < 0.12
    assert np.median(up[sweeps]) == pytest.approx(-1, abs=0.1)
    assert abs(up[~sweeps]).max() < 0.2
