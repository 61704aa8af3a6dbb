"""
More trials, then templates and activation maps
===============================================

Casarotto et al. (2004) correct single trials so that fewer are rejected. Bianchi et al.
(2004) then average subjects without smearing their peaks. Both parts use simulations.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

# %%
# Trials retrieved
# ----------------
# Half of these trials hold an eye artifact. ``"pca_threshold"`` removes a principal
# component from a trial only if it follows the EOG, and records each decision.

simulation = mo.simulation.simulate_casarotto(n_contaminated=30, n_clean=30, rng=0)
before = simulation.epochs
corrector = mo.make_corrector("pca_threshold")
after = before.copy().apply_ocular_correction(corrector)

print(corrector.trials_.iloc[28:32].round(2).to_string(index=False))
print(mo.evaluation.trials_retrieved(before, after, reject={"eeg": 100e-6}))

# %%
# A template
# ----------
# The waves of these 16 subjects differ in latency, the late ones most. A grand average
# flattens them. :func:`~mne_ocular.erp.warp_average` aligns them first.

evokeds, truth = mo.erp.simulate_subjects(16, rng=0)
template = mo.erp.warp_average(evokeds)
averages = {"Grand average": mne.grand_average(evokeds), "Template": template}
figures = mne.viz.plot_compare_evokeds(averages, picks="Cz", show_sensors=False)

# %%
# Peaks and maps
# --------------
# Peaks are marked once, on the template, and carried to each subject.

peaks = mo.erp.track_peaks(template, evokeds)
both = peaks.merge(truth, on=["subject", "channel", "peak"], suffixes=("", "_true"))
errors = 1e3 * (both.latency - both.latency_true).abs()
print(
    "Median latency error (ms):", errors.groupby(both.peak).median().round(1).to_dict()
)

figure = mo.erp.plot_activation_maps(peaks, template.info)

# %%
# Correction wins back rejected trials, the template keeps the peaks that the grand
# average flattens, and the maps show the simulated sweep from front to back. Warping
# sharpens noise too; read :doc:`../erp` before you interpret a small peak.
