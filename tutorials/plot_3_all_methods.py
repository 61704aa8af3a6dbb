"""
Every method beside MNE's ICA
=============================

The comparison of Kierkels (2007), on the EEG of MNE's sample data. **That subject had
no eye tracker, and a real recording has no known truth.** So the recording's own blinks
are scored without truth, and then simulated eye movements are added, with their gaze.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

data = mo.datasets.load_sample()
print(data.description)
raw = data.raw.pick(["eeg", "eog"]).crop(tmax=120).filter(0.1, 40).resample(125)

# %%
# The recording's own blinks
# --------------------------
# A good method leaves little of the average blink, and changes little of the 8-30 Hz
# activity between blinks. ``"ica"`` is MNE's ICA.

table = mo.compare_methods(raw)
figure = mo.viz.plot_comparison(
    table, measures=["blink_residual", "quiet_change", "seconds"]
)

# %%
# A method that cannot run says why.

for row in table[table.error != ""].itertuples():
    print(f"{row.method}: {row.error}")

# %%
# Simulated eye movements on the same EEG
# ---------------------------------------
# The added activity is known, so the error can be measured. The recording's own blinks
# would count as brain signal; marking them bad keeps them out of fits and measures.

events = mo.annotate_eye_events(raw)
own = events[events.description == "blink"]
raw.set_annotations(
    mne.Annotations(own.onset - 0.1, own.duration + 0.3, "BAD_own", own.orig_time)
)
simulation = mo.simulation.add_eye_activity(
    raw, "free_viewing", electrodes={"EOG 061": ("EO1", "EO3")}, rng=0
)
table = mo.compare_methods(simulation.raw, simulation)
print(table[["method", "SNR1_frontal", "G", "seconds"]].round(1).to_string(index=False))
figure = mo.viz.plot_comparison(table, measures=["SNR1_frontal", "seconds"])

# %%
# Most methods remove the blink, and ``"auto"`` changes least between blinks. With eye
# movements, one vertical EOG is too little for the regression methods. ``"auto"`` and
# the best component methods come out about level: the high-pass has spread the
# recording's own blinks beyond their marks, and removing that counts as error here.
# :doc:`../methods/auto` has the comparison without this ceiling.
