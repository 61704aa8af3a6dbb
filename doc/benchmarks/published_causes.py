"""Test why results differ from those of Kierkels (2007), one change at a time."""

import pandas as pd
from published_kierkels import at_fp1, simulate
from published_methods import correct, fastica

from mne_ocular.evaluation import snr_gain


def _edges(seed):
    sim = simulate("edges", duration=10, rng=seed)

    def gain(after):
        return snr_gain(sim.raw, after, sim)

    yield (
        "G of MLR, 2 EOG: the two electrodes singly, not their difference",
        gain(correct(sim.raw, "MLR", n_eog=2)),
        gain(sim.raw.copy().apply_ocular_correction("regression", eog=["EO5", "EO6"])),
    )
    options = {"published": True, "threshold": 0.7, "n_components": 6}
    yield (
        "G of JADE, 6 EOG: 6 principal components, not 27",
        gain(correct(sim.raw, "JADE", threshold=0.7)),
        gain(sim.raw.copy().apply_ocular_correction("jade", **options)),
    )
    yield (
        "G of FICA, 6 EOG: 1,000 iterations, not 30",
        gain(fastica(sim.raw, 0.7)),
        gain(fastica(sim.raw, 0.7, fit_params={"max_iter": 1000})),
    )


def _circle(seed):
    sim = simulate("deterministic", duration=40, rng=seed)
    clean = sim.raw.copy()
    clean["Fp1"] = clean.get_data("Fp1") - sim.eye.get_data("Fp1")
    yield (
        "SNR1 of EYE, circle, no blinks: no artifact in the EEG at all",
        *(
            at_fp1(sim, correct(raw, "EYE", picks="Fp1"), 10).SNR1
            for raw in (sim.raw, clean)
        ),
    )
    sim = simulate("deterministic", duration=60, blink_rate=0.1, rng=seed)
    yield (
        "SNR1 of SOBI, circle, 0.1 blinks/s: a threshold of 0.2, not 0.5",
        *(
            at_fp1(sim, correct(sim.raw, "SOBI", threshold=threshold), 30).SNR1
            for threshold in (0.5, 0.2)
        ),
    )
    sim = simulate("deterministic", duration=120, blink_rate=1, eyelid=True, rng=seed)
    yield (
        "SNR1 of EYE, circle, 1 blink/s: the true eyelid, not fitted peaks",
        *(
            at_fp1(sim, correct(raw, "EYE", picks="Fp1"), 30).SNR1
            for raw in (sim.raw.copy().drop_channels("eyelid"), sim.raw)
        ),
    )


def causes(seeds):
    """Measure each case as the comparisons have it, and with one thing changed."""
    rows = [
        (seed, *row)
        for seed in seeds
        for cases in (_edges, _circle)
        for row in cases(seed)
    ]
    return pd.DataFrame(rows, columns=["seed", "case", "usual", "changed"])
