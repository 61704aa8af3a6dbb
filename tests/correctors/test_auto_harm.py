"""What is not the eyes stays, and does not spread, at the limits of the benchmark.

``doc/benchmarks/auto_harm.py`` runs more of these cases, on other seeds.
"""

import pytest
from _suite import brain_cases, fault_cases, real
from _suite.corpus_cases import BLINK_LEFT
from _suite.methods import auto
from _suite.runner import misses

# Faulty channels rightly draw warnings.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
# The limits that the method does not yet keep, by case.
MISSED = {
    "blinks added to icu_seizure": {BLINK_LEFT},
    "faults": {"Hum (dB lost)"},
}


def check(case, figures):
    missed = misses(figures)
    assert missed.keys() <= MISSED.get(case, set()), missed


@pytest.mark.parametrize("name", real.CLINICAL)
def test_added_blinks_go_and_discharges_stay(name, data_dir):
    figures = brain_cases.added_blinks(name, "other head", auto, 0)
    check(f"blinks added to {name}", figures)


@pytest.mark.parametrize(
    ("background", "signals"),
    [
        ("Still eyes, 21 EEG, gaze", ["Frontal delta", "Spikes"]),
        ("Blinks, 21 EEG", ["Spikes", "Midline theta", "ERN"]),
        ("eeglab_without_eog", ["Frontal delta", "K-complexes", "CNV"]),
    ],
)
def test_cortical_signals_are_kept(background, signals, data_dir):
    assert not misses(brain_cases.cortical(background, auto, 0, signals))


def test_a_slow_wave_at_the_frontal_pole_is_mostly_kept(data_dir):
    assert not misses(brain_cases.frontal_pole(auto, 0))


@pytest.mark.parametrize("seed", range(4))
def test_bursts_of_brain_activity_are_not_taken_for_eyes(seed):
    figures = brain_cases.still_eyes("21 EEG", "other head", True, auto, seed)
    check(f"bursts, seed {seed}", figures)


def test_faults_do_not_spread():
    check("faults", fault_cases.faults("Blinks, 21 EEG", auto, 0))


def test_weak_blinks_go():
    assert not misses(brain_cases.weak_blinks("other head", auto, 0))


def test_blinks_go_from_meg_without_eog(data_dir):
    assert not misses(brain_cases.meg_blinks(auto, 0))
