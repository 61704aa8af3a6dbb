"""
Do the eyes differ between conditions?
======================================

If people blink more in one condition than in another, their ERPs differ even where
their brains do not. This tutorial makes such an experiment, corrects it, and runs the
check of Zhang et al. (2024) that a reviewer may ask for. The data are simulated, so the
right answer is known: the brain's response is the same in both conditions.
"""

import mne
import numpy as np

import mne_ocular as mo

mne.set_log_level("error")

# %%
# An experiment with a confound
# -----------------------------
# Every stimulus evokes the same frontal ERP, and many are followed by a blink. We call
# most of those trials "rare", as if surprise made people blink, and the others "usual".

sim = mo.simulation.simulate_recording(
    "fixation", duration=360, n_eog=0, gaze=False, stimuli=True, highpass=0.1, rng=1
)
raw = sim.raw
onsets = raw.annotations.onset
since = sim.events.onset[sim.events.description == "blink"] - onsets[:, None]
blinked = ((since > 0) & (since < 0.6)).any(axis=1)
rare = np.random.default_rng(1).random(len(onsets)) < np.where(blinked, 0.8, 0.2)
raw.set_annotations(mne.Annotations(onsets, 0, np.where(rare, "rare", "usual")))

# %%
# Correct, then check
# -------------------
# The correction reads the annotations by itself, so that it does not mistake the ERP
# for a part of the blinks. Choose the channel and the window for which you have a
# hypothesis.

after = raw.copy().apply_ocular_correction()
result = mo.evaluation.eye_confounds(raw, after, channels="Fz", window=(0.3, 0.6))
mo.viz.plot_eye_confounds(result)

# %%
# The top row shows what the eyes did in each condition. The middle row shows the ERP,
# and how much of the difference between the conditions the eyes account for. The same
# figures are in a table:

blinks = result.differences.loc["blinks"]
print(
    f"Blinks differ between the conditions, p = {blinks.p:.3f}.\n"
    f"At {blinks.channel} and {blinks.latency:.2f} s they added "
    f"{1e6 * blinks.before:.1f} µV to the difference,\n"
    f"and now add {1e6 * blinks.after:.1f} ± {1e6 * blinks.error:.1f} µV."
)

# %%
# Is the ERP measured better?
# ---------------------------
# The standardised measurement error (SME) is the standard error of each condition's
# mean amplitude. A correction should lower it, and should beat rejecting the trials
# with blinks, which leaves fewer to average.

errors = result.conditions[["sme_before", "sme_rejecting", "sme_after"]]
print((1e6 * errors).round(2))

# %%
# With real data the check ends here. In a simulation we can also compare the effect
# with the one that there would have been without any eyes, which is chance alone.

for name, one in (("Uncorrected", raw), ("Corrected", after), ("No eyes", sim.brain)):
    epochs = mne.Epochs(one.set_annotations(raw.annotations), tmax=0.8, picks="Fz")
    means = [epochs[c].get_data(tmin=0.3, tmax=0.6).mean() for c in ("rare", "usual")]
    print(f"{name}: rare less usual is {1e6 * (means[0] - means[1]):.1f} µV")
