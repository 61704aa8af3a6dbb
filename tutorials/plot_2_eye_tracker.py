"""
An eye tracker, from file to corrected EEG
==========================================

The tracker has its own file, clock and sampling rate. This call does everything::

    raw.apply_ocular_correction(gaze="s01.asc")

Here its three steps are taken one by one, on the ``eeg-et`` recording of MNE's
``eyelink`` dataset. Reading its EEG needs the extra ``tutorials``; see
:doc:`../install`.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

data = mo.datasets.load_eyelink()
print(data.description)
raw = data.raw.filter(0.1, 40).resample(250)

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
# Without triggers, the eye movements in the EEG are enough. The bar in the plot's last
# panel shows which stretches were confirmed. ``fill=True`` marks lost track in a
# channel of its own, in place of NaN, which MNE's projectors would spread.

alignment = mo.add_gaze(raw, gaze, fill=True)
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
# What did the tracker add?
# -------------------------
# Compare what is left of the average blink and the average saccade, with the whole net
# and with five frontal electrodes (Fp1, Fp2, F7, F8 and Fz). A subject who fixates, as
# the real one mostly does, may make no saccade to average. The measure then raises an
# error that says so.

tracker = raw.copy().pick("misc").ch_names
few = raw.copy().pick(["E22", "E9", "E33", "E122", "E11", *tracker])
for layout, before in {"Whole net": raw, "Five electrodes": few}.items():
    with_gaze = before.copy().apply_ocular_correction()
    without = before.copy().apply_ocular_correction(gaze=False)
    for event in ("blink", "saccade"):
        try:
            first, second = (
                mo.evaluation.locked_residual(before, corrected, event)
                for corrected in (with_gaze, without)
            )
        except ValueError:
            print(f"{layout}: there is no {event} to average.")
            continue
        print(
            f"{layout}, {first.before.nave} {event}s: {first.residual:.0f}% is left "
            f"with gaze and {second.residual:.0f}% without. The background alone would "
            f"leave {first.floor:.0f}%."
        )
