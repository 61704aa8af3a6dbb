"""
What correction does to phase
=============================

Montefusco-Siegmund, Maldonado and Devia found that removing a blink component shifts
the EEG's phase. Part of that shift is the blink's own, rightly undone. A simulation can
tell the parts apart.
"""

import mne
import numpy as np
import pandas as pd

import mne_ocular as mo

mne.set_log_level("warning")

simulation = mo.simulation.simulate_recording(gaze=False, highpass=0.1, rng=0)
raw = simulation.raw
picks = ["Fp1", "Fz", "Oz"]

tables = {
    method: mo.evaluation.phase_distortion(
        raw, raw.copy().apply_ocular_correction(method), simulation, picks=picks
    )
    for method in ("ica", "auto")
}

# %%
# The paper's comparison is "after - before". Here it is for MNE's ICA, by channel and
# band, in three parts of the recording.

figure = mo.viz.plot_phase_distortion(tables["ica"], measure="size")

# %%
# What matters is the distance from the truth: the mean absolute error in degrees.


def error(table, comparison):
    """Average the size of the shift over the parts of the recording."""
    part = table[table.comparison == comparison]
    return np.degrees(part.groupby(["channel", "freq"])["size"].mean())


errors = {"Uncorrected": error(tables["ica"], "before - truth")}
errors |= {method: error(table, "after - truth") for method, table in tables.items()}
print(pd.DataFrame(errors).round(1))

# %%
# Most of the shift is the artifact's own: both methods bring the phase much closer to
# the truth. ICA subtracts its components all the time, with the brain signal in them.
# ``"auto"`` subtracts mostly when the eyes move, and is closer everywhere but at 25 Hz
# at Fz.
