"""
An eye tracker, from file to corrected EEG
==========================================

The tracker has its own file, clock and sampling rate. This call does everything::

    raw.apply_ocular_correction(gaze="s01.asc")

Here its three steps are taken one by one.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

data = mo.datasets.load_eyelink()
print(data.description)
raw = data.raw.filter(0.1, 40)

# %%
# Read
# ----
# The format is recognised from the content; see :doc:`../trackers`.

gaze = mo.read_gaze(data.gaze_path)
print(gaze)

# %%
# Synchronise
# -----------
# Triggers are matched if both recordings have them, and checked against the signals.
# Without triggers, the eye movements in the EEG are enough.

alignment = mo.add_gaze(raw, gaze)
print(alignment)
print(raw.copy().pick("misc").ch_names)
figure = alignment.plot()

# %%
# Correct
# -------
# The gaze channels are found by their names.

after = raw.copy().apply_ocular_correction(verbose=True)
figure = mo.viz.plot_correction(raw, after)

# %%
# What did the tracker add? Compare what is left of the average saccade, with the whole
# net and with five frontal electrodes (Fp1, Fp2, F7, F8 and Fz).

few = raw.copy().pick(["E22", "E9", "E33", "E122", "E11", "gaze_x", "gaze_y"])
for layout, before in {"Whole net": raw, "Five electrodes": few}.items():
    for name, option in {"with gaze": None, "without": False}.items():
        corrected = before.copy().apply_ocular_correction(gaze=option)
        result = mo.evaluation.locked_residual(before, corrected, "saccade")
        print(f"{layout}, {name}: {result.residual:.0f}% is left")

# %%
# Gaze is NaN where track was lost, and MNE's projectors would spread that to the EEG.
# Drop the tracker's channels once they have served.

after.drop_channels(["gaze_x", "gaze_y", "eyelid", "pupil"], on_missing="ignore")

# %%
# The clocks were matched with no settings. A dense net sees the eyes well enough by
# itself; the fewer the electrodes, the more the tracker matters.
