"""
A classifier that reads the eyes
================================

If the eyes differ between two classes, a classifier can tell those apart without any
help from the brain. This tutorial makes two such problems from one simulated recording.
In the first only the eyes differ, and in the second only the brain. A good correction
brings the first down to chance, and leaves the second as it is.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import mne_ocular as mo

mne.set_log_level("error")

# %%
# Two sets of labels
# ------------------
# The first says whether a trial holds a blink. The second is drawn at random, and one
# of its classes gets a stronger rhythm over the left motor cortex.

sim = mo.simulation.simulate_recording(
    "fixation", duration=240, n_eog=0, gaze=False, highpass=0.5, rng=0
)
epochs = mne.make_fixed_length_epochs(sim.raw, 2.0, preload=True)
eyes = mne.make_fixed_length_epochs(sim.eye, 2.0).get_data("Fp1")[:, 0]
blinked = np.ptp(eyes, axis=1) > 50e-6

rng = np.random.default_rng(0)
moved = rng.random(len(epochs)) < 0.5
sites = np.array([channel["loc"][:3] for channel in epochs.info["chs"]])
distance = np.linalg.norm(sites - sites[epochs.ch_names.index("C3")], axis=1)
rhythm = np.sin(2 * np.pi * (11 * epochs.times + rng.random((len(epochs), 1, 1))))
pattern = 6e-6 * np.exp(-((distance / 0.06) ** 2))
X = epochs.get_data() + moved[:, None, None] * pattern[:, None] * rhythm

# %%
# Classify with and without the correction
# ----------------------------------------
# The transformer is one more step of the pipeline. Each fold fits it anew, so the test
# trials have no say in it. A score of 0.5 is chance.

classifier = mne.decoding.CSP(4), LinearDiscriminantAnalysis()
pipelines = {
    "Uncorrected": make_pipeline(*classifier),
    "Corrected": make_pipeline(mo.OcularTransformer(epochs.info), *classifier),
}
scores = pd.DataFrame(
    {
        name: [
            cross_val_score(pipeline, X, y, cv=4, scoring="balanced_accuracy").mean()
            for y in (blinked, moved)
        ]
        for name, pipeline in pipelines.items()
    },
    ["The eyes differ", "The brain differs"],
)
print(scores.round(2))

figure, axis = plt.subplots(figsize=(5, 3.2), layout="constrained")
scores.plot.bar(ax=axis, color=["#e69f00", "#009e73"], rot=0, legend=False)
axis.axhline(0.5, color="k", linestyle=":", label="Chance")
axis.set(ylabel="Balanced accuracy", ylim=(0, 1))
figure.legend(loc="outside upper center", ncols=3, frameon=False)

# %%
# With 120 trials, a score is uncertain by about 0.05. If yours stays well above chance
# where only the eyes should differ, look at what was left with
# :func:`~mne_ocular.evaluation.eye_confounds`.
