"""
ERP templates and activation maps
=================================

After correction, Bianchi et al. (2004) average subjects without smearing their peaks.
This tutorial does so on a simulated group.
"""

import mne

import mne_ocular as mo

mne.set_log_level("warning")

# %%
# A template
# ----------
# The waves of these 16 subjects differ in latency, the late ones most. A grand average
# flattens them. :func:`~mne_ocular.erp.warp_average` aligns them first.

evokeds, truth = mo.erp.simulate_subjects(16, rng=0)
template = mo.erp.warp_average(evokeds)
averages = {"Grand average": mne.grand_average(evokeds), "Template": template}
figures = mne.viz.plot_compare_evokeds(
    averages, picks="Cz", colors=["0.6", "k"], show_sensors=False
)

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
# The template keeps the peaks that the grand average flattens, and the maps show the
# simulated sweep from front to back. Warping sharpens noise too, so read :doc:`../erp`
# before you interpret a small peak.
