import pytest

from mne_ocular.simulation import simulate_recording


@pytest.fixture(scope="session")
def viewing():
    """Free viewing, which no test may change."""
    eeg = ["Fp1", "Fp2", "F7", "F8", "Fz", "Cz", "Pz", "Oz"]
    return simulate_recording(duration=90, sfreq=200, eeg=eeg, highpass=0.2, rng=0)


@pytest.fixture(scope="session")
def corrected():
    """Correct a simulation by its truth, but for a share of the artifact."""

    def correct(sim, left=0.0):
        after = sim.raw.copy()
        names = after.copy().pick("eeg").ch_names
        after[names] = after.get_data(names) - (1 - left) * sim.eye.get_data(names)
        return after

    return correct
