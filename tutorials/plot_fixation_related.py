"""
A fixation-related potential
============================

In free viewing and reading, the events of interest are the eyes' own. About 90 ms after
each fixation begins, the visual cortex answers with the lambda wave. This tutorial
finds the fixations, removes the eyes, and checks that the wave is kept. The data are
simulated, so the true wave is known.
"""

import matplotlib.pyplot as plt
import mne

import mne_ocular as mo

mne.set_log_level("error")

# %%
# Find the eye events first
# -------------------------
# They are found in the recording as it is before correction, here from its gaze. The
# same call works with EOG or EEG alone, but then misses the smallest saccades.

sim = mo.simulation.simulate_recording("free_viewing", n_eog=0, highpass=0.1, rng=2)
raw = sim.raw
events = mo.find_eye_events(raw)
print(events.iloc[:6, :6].round(2).to_string())

# %%
# Correct, and cut epochs
# -----------------------
# The table becomes the epochs' metadata. A fixation carries the amplitude and the
# direction of the saccade that led to it, so it can be selected by those. We take the
# saccades to the right, whose artifacts would not cancel in the average.

after = raw.copy().apply_ocular_correction()
options = {"tmin": -0.2, "tmax": 0.3, "baseline": (-0.2, -0.1), "picks": "eeg"}
rightward = "-45 < direction < 45"
averages = {
    name: mo.make_eye_epochs(one, events, **options)[rightward].average()
    for name, one in (("Before", raw), ("After", after), ("True", sim.brain))
}

# %%
# The eyes go and the lambda wave stays
# -------------------------------------

styles = {"Before": "#e69f00", "After": "#009e73", "True": "k:"}
figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
for axis, site in zip(axes, ("F8", "Oz"), strict=True):
    for name, evoked in averages.items():
        wave = evoked.get_data(site, units="uV")[0]
        axis.plot(evoked.times, wave, styles[name], label=name)
    axis.set(title=site, xlabel="Time from the fixation's onset (s)", ylabel="µV")
axes[0].legend()

for name, evoked in averages.items():
    peak = evoked.get_data("Oz", units="uV", tmin=0.05, tmax=0.13).max()
    print(f"{name}: the lambda wave peaks at {peak:.1f} µV")

# %%
# Fixations follow each other within a third of a second, so each average also holds
# the responses to its neighbours. If your conditions differ in the durations of their
# fixations, separate those by regression, as with
# :func:`mne.stats.linear_regression_raw`.
