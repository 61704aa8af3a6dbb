"""Draw the picture of the README and of the manual's first page."""

from pathlib import Path

import mne_ocular as mo

raw = mo.simulation.simulate_recording(highpass=0.1, rng=100).raw
after = raw.copy().apply_ocular_correction()
figure = mo.viz.plot_correction(raw, after, picks=["Fp1", "F8", "Cz"], show=False)
figure.savefig(Path(__file__).parents[1] / "correction.png", dpi=100)
