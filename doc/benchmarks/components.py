"""Score the component methods and SGEYESUB on simulated recordings."""

import mne
import numpy as np
from _tables import spread, write

from mne_ocular.simulation import simulate_recording

SEEDS = range(200, 205)
FRONTAL = ["Fp1", "Fp2", "F7", "F8", "Fz"]
RECORDINGS = {
    "Free viewing, EOG, gaze": {"scenario": "free_viewing"},
    "Free viewing, EEG alone": {"scenario": "free_viewing", "n_eog": 0, "gaze": False},
    "Fixation, EOG": {"scenario": "fixation", "gaze": False},
    "Fixation, EEG alone": {"scenario": "fixation", "n_eog": 0, "gaze": False},
}
SETTINGS = [
    *(
        (method, options)
        for method in ("pca", "sobi", "jade")
        for options in ({}, {"published": True})
    ),
    ("ica", {}),
    ("ica", {"selection": "variance_ratio"}),
    ("ica", {"opticat": True}),
    ("sgeyesub", {}),
]


def score(simulations, method, options):
    """Return the mean frontal SNR, with its standard deviation over the seeds."""
    values = []
    for sim in simulations:
        truth = sim.raw.get_data(FRONTAL) - sim.eye.get_data(FRONTAL)
        try:
            corrected = sim.raw.copy().apply_ocular_correction(method, **options)
        except ValueError as error:
            if "saccades" not in str(error):
                raise
            return "no saccades"
        left = corrected.get_data(FRONTAL) - truth
        values.append(np.mean(10 * np.log10(truth.var(axis=1) / left.var(axis=1))))
    return spread(values)


def main():
    """Write the table."""
    mne.set_log_level("error")
    columns = [
        [simulate_recording(**recording, highpass=0.1, rng=seed) for seed in SEEDS]
        for recording in RECORDINGS.values()
    ]
    rows = [
        [
            ", ".join(
                [f'``"{method}"``', *(f"``{k}={v!r}``" for k, v in options.items())]
            ),
            *(score(simulations, method, options) for simulations in columns),
        ]
        for method, options in SETTINGS
    ]
    write("components_snr", ["Method", *RECORDINGS], rows)


if __name__ == "__main__":
    main()
