"""
The thesis's head model and its yardstick
=========================================

Kierkels (2007) compares methods in a simulated head, where the truth is known, and then
by a yardstick J that needs none. This is one seed of each; :doc:`../published` has 20,
beside the published figures.
"""

import mne
import pandas as pd

import mne_ocular as mo
from mne_ocular.simulation import eog_derivations, simulate_recording

mne.set_log_level("error")

methods = {
    "EYE": mo.make_corrector("eye", published=True),
    "MLR": mo.make_corrector("regression", eog=list(eog_derivations(6).values())),
    "PCA": mo.make_corrector("pca", published=True),
    "SOBI": mo.make_corrector("sobi", published=True),
    "auto": mo.make_corrector("auto"),
}

# %%
# With the truth
# --------------
# As in the thesis's Figure 4.3: SNR1 in dB at Fp1, over the last 30 s, for four kinds
# of eye movement with a blink every 4 s.

scores = {}
for movement in ("none", "random", "deterministic", "saccade"):
    sim = simulate_recording(movement, duration=120, sfreq=256, blink_rate=0.25, rng=0)
    before = sim.raw.copy().crop(90)
    scores[movement] = {}
    for name, corrector in methods.items():
        after = corrector.fit(sim.raw).apply(sim.raw.copy()).crop(90)
        snr = mo.evaluation.signal_to_noise(before, after, sim)
        scores[movement][name] = snr.loc["Fp1", "SNR1"]

scores = pd.DataFrame(scores)
print(scores.round(1))
axes = scores.T.plot.bar(rot=0, xlabel="Eye movement", ylabel="SNR1 at Fp1 (dB)")
axes.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)

# %%
# Without it
# ----------
# In a stop-signal task, trials are sorted into quiet ones, those with a movement and
# those with a blink. After a perfect correction each kind has the power that the quiet
# ones had before, and j sums the three distances from it. Lower is better.

sim = simulate_recording("stop_signal", duration=810, sfreq=256, reference="M2", rng=0)


def stop_trials(raw):
    """Cut 2 s around each stop stimulus."""
    events = mne.events_from_annotations(raw, regexp="stop")[0]
    return mne.Epochs(raw, events, tmin=-0.5, tmax=1.5, preload=True)


rows = {}
for name, corrector in methods.items():
    after = corrector.fit(sim.raw).apply(sim.raw.copy())
    result = mo.evaluation.yardstick(
        stop_trials(sim.raw), stop_trials(after), picks=["Fz", "F3", "F4"]
    )
    rows["Uncorrected"] = {"j": result.j_before, **result.powers["before"]}
    rows[name] = {"j": result.j, **result.powers["after"]}

print("Powers in µV²")
print((1e12 * pd.DataFrame(rows).T).round().sort_values("j"))

# %%
# EYE holds up under every kind of movement, where the methods that rest on the EOG
# are poor or vary widely. J also exposes removing too much: PCA takes most of the
# power even from quiet trials, and scores worse than no correction.
