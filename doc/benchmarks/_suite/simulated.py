"""Simulated recordings with their truth, in the layouts that users have."""

from dataclasses import dataclass
from functools import lru_cache

import mne
import numpy as np

import mne_ocular as mo
from mne_ocular import simulation

from . import other_head
from .measures import FRONTAL

# Where the background and the fields come from.
HEADS = ("usual", "hard", "other head")
TEN_TWENTY, EOG = list(other_head.SITES[:-6]), list(other_head.SITES[-6:])
GAZE = ["gaze_x", "gaze_y"]
BIOSEMI = mne.channels.make_standard_montage("biosemi64").ch_names
WEBCAM = simulation.Tracker(sfreq=30, noise=1.0, slow_error=2.0, latency=0.08, lost=0.1)
_HEADBAND = ["TP9", "AF7", "AF8", "TP10"]
_BANANA = (
    "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp2-F8 F8-T8 T8-P8 P8-O2 Fp1-F3 F3-C3 C3-P3 P3-O1 "
    "Fp2-F4 F4-C4 C4-P4 P4-O2 Fz-Cz Cz-Pz"
)
# A layout lists channels: by name, or as (name, anode, cathode).
LAYOUTS = {
    "64 EEG, 6 EOG, gaze": BIOSEMI + EOG + GAZE,
    "64 EEG": BIOSEMI,
    "21 EEG, 6 EOG, gaze": TEN_TWENTY + EOG + GAZE,
    "21 EEG, 6 EOG": TEN_TWENTY + EOG,
    "21 EEG, gaze": TEN_TWENTY + GAZE,
    "21 EEG": TEN_TWENTY,
    "21 EEG, one EOG below the eye": [*TEN_TWENTY, "EO3"],
    "21 EEG, bipolar VEOG and HEOG": [
        *TEN_TWENTY,
        ("VEOG", "EO1", "EO3"),
        ("HEOG", "EO5", "EO6"),
    ],
    "5 frontal EEG, gaze": FRONTAL + GAZE,
    "5 frontal EEG": FRONTAL,
    "double banana": [(pair, *pair.split("-")) for pair in _BANANA.split()],
    "headband against Fpz": [(name, name, "Fpz") for name in _HEADBAND],
    "headband against the mastoids": ["Fp1", "Fp2", "F7", "F8"],
}


@dataclass(frozen=True)
class Known:
    """A recording, the same without its eye activity, and the true eye events."""

    raw: mne.io.BaseRaw
    clean: mne.io.BaseRaw
    events: mne.Annotations

    @property
    def blinks(self):
        """The seconds at which the lids are about shut."""
        spans = self.events[self.events.description == "blink"]
        return spans.onset + 0.3 * spans.duration


def simulate(layout, head, seed, scenario="free_viewing", duration=180, **options):
    """Simulate a layout at 250 Hz, high-passed at 0.1 Hz."""
    dense = layout.startswith("64")
    whole = _everything(dense, head, seed, scenario, duration, **options)
    raw, clean = (_derive(part, LAYOUTS[layout]) for part in (whole.raw, whole.clean))
    return Known(raw, clean, whole.events)


@lru_cache(maxsize=4)
def _everything(dense, head, seed, scenario, duration, **options):
    """Simulate once all the electrodes that a family of layouts needs."""
    names = BIOSEMI if dense else TEN_TWENTY + _HEADBAND
    if head == "other head":
        clean, raw, eyes = other_head.simulate(
            names + EOG, scenario, seed, duration, **options
        )
        for part in (clean, raw):
            mo.add_gaze(part, eyes.gaze, sync="none", verbose="error")
        return Known(raw, clean, eyes.events)

    def run(name, **more):
        return simulation.simulate_recording(
            name,
            duration=duration,
            eeg="biosemi64" if dense else names,
            highpass=0.1,
            rng=seed,
            verbose="error",
            **options | more,
        )

    hard = head == "hard"
    sim = run("free_viewing_hard" if hard and scenario == "free_viewing" else scenario)
    clean, electrodes = sim.raw.copy(), sim.eye.ch_names
    brain = sim.brain
    if hard and scenario != "free_viewing":
        brain = run("free_viewing_hard", lambda_amplitude=0.0).brain
    clean[electrodes, :] = brain.get_data() + sim.noise.get_data()
    sim.raw[electrodes, :] = clean.get_data(electrodes) + sim.eye.get_data()
    return Known(sim.raw, clean, sim.events)


def _derive(raw, channels):
    plain = [name for name in channels if isinstance(name, str)]
    pairs = [pair for pair in channels if not isinstance(pair, str)]
    if not pairs:
        return raw.copy().pick(plain)
    names, anodes, cathodes = map(list, zip(*pairs, strict=True))
    data = [raw[a][0] - raw[c][0] for a, c in zip(anodes, cathodes, strict=True)]
    info = mne.create_info(
        names, raw.info["sfreq"], raw.get_channel_types(anodes[0])[0]
    )
    derived = mne.io.RawArray(np.vstack(data), info)
    if plain:
        return raw.copy().pick(plain).add_channels([derived], force_update_info=True)
    # Only a filter can state the pass band, so derive in a copy of filtered channels.
    carrier = raw.copy().pick(range(len(names))).set_montage(None)
    carrier[:, :] = derived.get_data()
    return carrier.rename_channels(dict(zip(carrier.ch_names, names, strict=True)))


def on_background(clean, seed, scenario="free_viewing", gaze=False):
    """Add the simulator's eyes to a real recording."""
    sim = simulation.add_eye_activity(clean, scenario, gaze=gaze, rng=seed)
    return Known(sim.raw, clean, sim.events)
