"""
Quick start: from Raw to ERP
============================

One line in an ordinary MNE pipeline removes the eye artifacts.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

data = mo.datasets.load_sample()
print(data.description)

# %%
# Correct after filtering and marking bad channels, and before cutting epochs. The
# correction works in place, so keep a copy to compare with.

raw = data.raw.filter(0.1, 40)
before = raw.copy()

raw.apply_ocular_correction(verbose=True)

# %%
# Did it work?
# ------------
# What was removed should look like blinks, and be flat between them.

figure = mo.viz.plot_correction(before, raw)

# %%
# Averaging around the blinks shows what is left of them.

figure = mo.viz.plot_locked_average(before, raw)

# %%
# The ERP
# -------
# Without correction, the choice is between keeping the blinks and losing their trials.

events = mne.find_events(raw, "STI 014")
limit = {"eeg": 150e-6}
pipelines = {
    "Uncorrected": (before, None),
    "Blinks rejected": (before, limit),
    "Corrected": (raw, limit),
}
evokeds = {}
for name, (inst, reject) in pipelines.items():
    epochs = mne.Epochs(inst, events, [1, 2], -0.2, 0.8, picks="eeg", reject=reject)
    evokeds[name] = epochs.average()
    print(f"{name}: {evokeds[name].nave} trials")

figures = mne.viz.plot_compare_evokeds(
    evokeds, picks="EEG 002", colors=["#e69f00", "0.3", "#009e73"], show_sensors=False
)

# %%
# Two numbers sum the correction up. Both should be small, and
# :doc:`plot_3_checking_for_harm` shows why the second matters.

blink = mo.evaluation.locked_residual(before, raw)
change = mo.evaluation.quiet_change(before, raw, band=(8, 30))
print(f"{blink.residual:.0f}% of the average blink is left.")
print(f"Between eye events, no channel changed by more than {change.max():.1f}%.")
