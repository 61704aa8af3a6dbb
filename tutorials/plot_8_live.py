"""
Gram-Schmidt and live correction
================================

Runnova et al. make the EEG orthogonal to the EOG, over the whole recording or in a
sliding window. The sliding form can run live, and so can ``"auto"``. The data are
simulated.
"""

import mne
import numpy as np

import mne_ocular as mo

mne.set_log_level("warning")

simulation = mo.simulation.simulate_recording(duration=120, rng=0)
calibration = simulation.raw.copy().crop(tmax=60)
raw = simulation.raw.copy().crop(60)
eog = list(mo.simulation.eog_derivations(4).values())

correctors = {
    "Gram-Schmidt, whole": mo.make_corrector("gram_schmidt", eog=eog),
    "Gram-Schmidt, 3 s": mo.make_corrector("gram_schmidt", eog=eog, window=3.0),
    "auto": mo.make_corrector("auto"),
}

# %%
# Calibrate on the first minute, and pass the second in chunks of 20 ms, as an amplifier
# would. The outputs, joined, line up with the input.

chunks = np.array_split(raw.get_data(), raw.n_times // 5, axis=1)
results = {}
for name, corrector in correctors.items():
    live = corrector.fit(calibration).stream()
    output = [live.process(chunk) for chunk in chunks]
    results[name] = mne.io.RawArray(
        np.hstack([*output, live.flush()]), raw.info, raw.first_samp
    )
    snr = mo.evaluation.signal_to_noise(raw, results[name], simulation)
    print(f"{name}: {snr['SNR1']['Fp1']:.1f} dB at Fp1, {1e3 * live.delay:.0f} ms late")

# %%
# Gram-Schmidt has one vertical weight for blinks and eye movements, which differ in
# pattern, so part of the blink stays.

view = {"picks": ["Fp1", "Cz"], "start": 50, "duration": 4}
figure = mo.viz.plot_correction(raw, results["Gram-Schmidt, 3 s"], **view)

# %%
# ``"auto"`` has a pattern for each.

figure = mo.viz.plot_correction(raw, results["auto"], **view)

# %%
# The sliding window delays the output by half its length. :doc:`../live` shows how to
# connect to mne-lsl.
