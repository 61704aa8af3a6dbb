import os

# The tests run side by side, so a BLAS thread pool in each only adds contention.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

from pathlib import Path

import mne
import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings, which is not part of the repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MNE_OCULAR_TEST_DATA", default))
    if not folder.is_dir():
        reason = f"No real recordings in {folder}; set MNE_OCULAR_TEST_DATA."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(autouse=True, scope="session")
def _quiet_mne():
    with mne.use_log_level("warning"):
        yield
