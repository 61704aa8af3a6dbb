"""The real recordings, and the times of their blinks and saccades.

Events come from two plain rules on one derivation each. The derivations and thresholds
are model-labelled: chosen from plots of the uncorrected traces, and high enough to list
only clear events.
"""

import os
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import ndimage, signal

import mne_ocular as mo

from .measures import smooth

CLINICAL = (
    "icu_seizure",
    "icu_periodic_general",
    "icu_periodic_lateral",
    "icu_frontal_delta",
    "sleep",
    "arithmetic",
)
# The channel in which the event is positive, the one to subtract, and microvolts.
BLINKS = {
    "eeglab": ("FPz", "EOG1", 150),
    "eeglab_without_eog": ("FPz", "EOG1", 150),
    "motor_task": ("Fpz.", None, 250),
    "clinic_blinks": ("EEG Fp1", None, 80),
    "clinic_blinks_bipolar": ("FP1-F3", None, 70),
    "icu_delta_with_blinks": ("Cz", "Fp1", 150),
    "three_eog": ("eog2", None, 8),
    "epoc": ("AF3", None, 70),
    "muse_bad_contact": (None, "TP10", 100),
    "openbci": (None, "EXG Channel 0", 100),
    "look_left": ("Fp1", None, 120),
    "look_up": ("Fp1", None, 120),
    "look_down": ("Fp1", None, 120),
    "wink": ("Fp1", None, 120),
    "roll": ("Fp1", None, 150),
}
SACCADES = {
    "eeglab": ("FPz", "EOG1", 50),
    "eeglab_without_eog": ("FPz", "EOG1", 50),
    "look_left": ("F7", "F8", 100),
    "look_up": ("Fp1", None, 90),
    "look_down": ("Fp1", None, 130),
}
# This amplifier's high-pass lets no step last, so these were read from F7 - F8.
LISTED_SACCADES = {
    "motor_task": ([100.94, 101.73, 119.09, 119.74, 121.26, 121.58], [1.0, -1.0] * 3)
}
RECORDINGS = (*CLINICAL, *BLINKS)


def data_folder():
    """Give the folder of real recordings that are not downloaded."""
    default = Path(__file__).parents[4] / "shared" / "data"
    return Path(os.environ.get("MNE_OCULAR_TEST_DATA", default))


@cache
def load(name, highpass=None):
    """Load a recording, which the caller must not change."""
    if highpass:
        return load(name).copy().filter(highpass, None, picks=["eeg", "eog"])
    if name == "eeglab_without_eog":
        return load("eeglab").copy().pick("eeg")
    if name == "eyes_closed":
        raw = mne.io.read_raw(data_folder() / "eyes-closed" / "S018R02.edf")
        mne.datasets.eegbci.standardize(raw)
        return raw.crop(tmax=60, include_tmax=False).load_data()
    folder = data_folder() / ("eeglab-sample" if name == "eeglab" else "corpus")
    folder = folder if folder.is_dir() else None
    if name == "eeglab":
        return mo.datasets.load_eeglab(folder)
    return mo.datasets.load_corpus(name, folder)


def _derivation(name, anode, cathode):
    """Give a derivation in microvolts below 12 Hz, and its sampling rate."""
    raw = load(name.removesuffix("_without_eog"))
    first, second = (raw.get_data(ch)[0] if ch else 0 for ch in (anode, cathode))
    single = ndimage.median_filter(1e6 * (first - second), 3)
    return smooth(single, raw.info["sfreq"], high=12), raw.info["sfreq"]


@cache
def blinks(name):
    """Give the seconds of peaks that fall by the threshold within 0.3 s each way."""
    *channels, height = BLINKS[name]
    trace, sfreq = _derivation(name, *channels)
    peaks, _ = signal.find_peaks(
        trace, prominence=height, wlen=round(0.6 * sfreq), distance=round(0.25 * sfreq)
    )
    return peaks / sfreq


@cache
def saccades(name):
    """Give the seconds and signs of steps that last, away from blinks."""
    if name not in SACCADES:
        return tuple(map(np.array, LISTED_SACCADES.get(name, ([], []))))
    *channels, height = SACCADES[name]
    trace, sfreq = _derivation(name, *channels)

    def step(near, far):
        level = ndimage.uniform_filter1d(trace, round((far - near) * sfreq))
        shift = round((far + near) / 2 * sfreq)
        return np.roll(level, -shift) - np.roll(level, shift)

    quick, lasting = step(0.0, 0.1), step(0.1, 0.3)
    peaks, _ = signal.find_peaks(abs(quick), height, distance=round(0.4 * sfreq))
    peaks = peaks[lasting[peaks] * np.sign(quick[peaks]) > 0.7 * height]
    alone = abs(peaks[:, None] / sfreq - blinks(name)).min(axis=1) > 0.45
    peaks = peaks[alone & (peaks > sfreq) & (peaks < len(trace) - sfreq)]
    return peaks / sfreq, np.sign(quick[peaks])
