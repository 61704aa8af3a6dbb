"""
Choosing a method for your own recording
========================================

Your recording has no known truth, but two measures need none. Replace the simulated
``raw`` by your own.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

raw = mo.simulation.simulate_recording(n_eog=4, gaze=False, highpass=0.1, rng=0).raw

# %%
# Compare
# -------
# Read the measures together. Doing nothing changes nothing between eye events, and
# removing everything leaves no blink. Options are compared by passing correctors.

pairs = [("EO2", "EO4"), ("EO5", "EO6")]
methods = {
    "auto": "auto",
    "ica": "ica",
    "sobi": "sobi",
    "regression, single": "regression",
    "regression, bipolar": mo.make_corrector("regression", eog=pairs),
}
table = mo.compare_methods(raw, methods=methods)
figure = mo.viz.plot_comparison(table)

# %%
# Look at what is removed
# -----------------------
# Ocular patterns are largest beside the eyes and fall off smoothly. One that peaks
# elsewhere points to a bad channel.

corrector = mo.make_corrector("auto").fit(raw)
after = corrector.apply(raw.copy())
figure = corrector.plot()

# %%
# Keep a record
# -------------
# ``report.save`` writes the page, and ``corrector.save`` the fit.

report = mne.Report(title="Subject 1")
warnings = mo.add_to_report(report, raw, after, corrector)
print("Warnings:", warnings or "none")

# %%
# Here every method removes most of the blink, and they differ in what else they change:
# ``"auto"`` least. Choose once for a study, on a few recordings, before you look at
# its effects.
