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
errors = pd.DataFrame(errors)
print(errors.round(1))

# %%
# A method that brings the phase closer to the truth has undone a shift that the
# artifact made.

for method in tables:
    closer = errors[method] < errors["Uncorrected"]
    print(f"{method}: closer to the truth in {closer.sum()} of {len(closer)} rows")
print("Closest most often:", errors.idxmin(axis=1).mode()[0])
