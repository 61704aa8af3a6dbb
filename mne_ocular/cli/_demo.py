"""Correct a simulated recording, with no download and no optional package."""

from pathlib import Path

import mne
import numpy as np

from .._utils import atomic_write
from ..correctors import make_corrector
from ..gaze import add_gaze
from ..report._findings import Findings
from ..simulation import simulate_recording
from ._worker import save_report

_NAME = "mne_ocular_demo.html"
_TITLE = "mne_ocular demo: a simulated recording"
_SECONDS = 120.0


def run_demo() -> None:
    """Print the error before and after correction, and write the report."""
    path = Path(_NAME).absolute()
    if path.exists() and _TITLE.encode() not in path.read_bytes():
        raise FileExistsError(
            f"{path} exists, and is not from this demo. Move it, or change folder."
        )
    print(f"Simulating {_SECONDS:g} s of free viewing, with EEG, EOG and gaze.")
    with mne.use_log_level("warning"):
        simulation = simulate_recording(
            duration=_SECONDS, gaze=False, highpass=0.1, rng=0
        )
        before, after = simulation.raw, simulation.raw.copy()
        alignment = add_gaze(after, simulation.gaze, fill=True)
        corrector = make_corrector()
        after.apply_ocular_correction(corrector)

        names = corrector.ch_names_
        truth = before.get_data(names) - simulation.eye.get_data(names)
        print(f"Error against the same EEG without eyes, over {len(names)} channels:")
        for when, raw in (("before:", before), ("after:", after)):
            error = np.sqrt(np.var(raw.get_data(names) - truth, axis=1).mean())
            print(f"  {when:7} {1e6 * error:5.1f} microvolts RMS")

        findings = Findings(before, after, corrector, alignment)
        with atomic_write(path) as draft:
            save_report(draft, _TITLE, findings, findings.warnings())
    print(f"Wrote {path}; open it in a browser.")
