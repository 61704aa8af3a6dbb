"""Simulated recordings in the layouts of MNE's sample and eyelink datasets."""

import atexit
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

from .._utils import Array
from ..gaze import Gaze
from ..simulation import Tracker, eog_derivations, simulate_recording

_SAMPLE_DURATION = 200.0
_SAMPLE_SITES = (
    "Fp1 Fpz Fp2 AF7 AF3 AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT9 FT7 FC5 FC1 FC2 FC6 "
    "FT8 FT10 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP9 TP7 CP3 CP1 CP2 CP4 TP8 TP10 P7 "
    "P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 PO4 PO8 O1 Oz O2 Iz"
)
#: The 10-10 site of each EEG channel of the sample recording.
SAMPLE_SITES = {f"EEG {n:03}": site for n, site in enumerate(_SAMPLE_SITES.split(), 1)}
_EYELINK_DURATION = 90.0
_EYELINK_SCENARIO = "free_viewing"
_FLASH = 2
_PULSE = 0.05  # s
# The tracker starts late, and its clock has another origin and runs fast.
_TRACKER_START = 0.7  # s on the EEG's clock
_TRACKER_ORIGIN = 2_417_350  # ms
_TRACKER_SPEED = 1 + 40e-6
_PIXELS_PER_DEGREE = 35.0


def sample() -> mne.io.BaseRaw:
    """Simulate 60 EEG channels, a bipolar vertical EOG and four trigger codes."""
    sites = list(SAMPLE_SITES.values())
    raw = simulate_recording(
        "fixation",
        duration=_SAMPLE_DURATION,
        sfreq=600.614990234375,
        eeg=sites,
        n_eog=4,
        gaze=False,
        stimuli=True,
        highpass=0.1,
        rng=0,
    ).raw
    above, below = eog_derivations(4)["vertical"]
    raw[above] = raw.get_data(above) - raw.get_data(below)
    names = {site: name for name, site in SAMPLE_SITES.items()}
    raw.pick([*sites, above]).rename_channels(names | {above: "EOG 061"})
    onsets = raw.annotations.onset
    _add_triggers(raw, "STI 014", onsets, np.resize([2, 3, 1, 4], len(onsets)))
    raw.info["bads"] = ["EEG 053"]
    return mne.io.RawArray(raw.get_data(), raw.info, first_samp=25800)


def eyelink() -> tuple[mne.io.BaseRaw, Path]:
    """Simulate an EGI net with triggers, and write the tracker's file."""
    simulation = simulate_recording(
        _EYELINK_SCENARIO,
        duration=_EYELINK_DURATION,
        sfreq=500.0,
        eeg="GSN-HydroCel-129",
        n_eog=0,
        gaze=False,
        tracker=Tracker(latency=0.0),
        stimuli=True,
        reference="Cz",
        rng=0,
    )
    raw = simulation.raw.rename_channels({"Cz": "VREF"})
    onsets = raw.annotations.onset
    raw.annotations.rename({"stimulus": "DIN3"})
    _add_triggers(raw, "DIN3", onsets, np.full(len(onsets), _FLASH))
    folder = tempfile.mkdtemp(prefix="mne_ocular_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder) / "simulated_eyetrack.asc"
    assert simulation.gaze is not None
    path.write_text(_asc(simulation.gaze, onsets), encoding="ascii")
    return raw, path


def _pulses(times: Array, onsets: Array, codes: Array) -> Array:
    """Hold each code from the sample nearest its onset."""
    line = np.zeros(len(times), int)
    for onset, code in zip(onsets - (times[1] - times[0]) / 2, codes, strict=True):
        line[(times >= onset) & (times < onset + _PULSE)] = code
    return line


def _add_triggers(raw: mne.io.BaseRaw, name: str, onsets: Array, codes: Array) -> None:
    info = mne.create_info([name], raw.info["sfreq"], "stim")
    channel = mne.io.RawArray([_pulses(raw.times, onsets, codes)], info)
    raw.add_channels([channel], force_update_info=True)


def _asc(gaze: Gaze, onsets: Array) -> str:
    """Give the text of an EyeLink file: the right eye in pixels, and the input port."""
    assert gaze.x is not None and gaze.y is not None
    elapsed = np.arange(0, int(1e3 * (gaze.times[-1] - _TRACKER_START)), 2)
    times = _TRACKER_START + elapsed / 1e3 / _TRACKER_SPEED
    stamps = _TRACKER_ORIGIN + elapsed
    xs = 960 + _PIXELS_PER_DEGREE * np.interp(times, gaze.times, gaze.x)
    ys = 540 - _PIXELS_PER_DEGREE * np.interp(times, gaze.times, gaze.y)
    codes = _pulses(times, onsets, np.full(len(onsets), _FLASH))
    settings = "GAZE\tRIGHT\tRATE\t 500.00\tTRACKING\tCR\tFILTER\t2"
    lines = [
        "** CONVERTED FROM a simulation by mne_ocular",
        "** DATE: Wed Jan  1 12:00:00 2020",
        "** TYPE: EDF_FILE BINARY EVENT SAMPLE TAGGED",
        "**",
        "",
        f"MSG\t{stamps[0]} GAZE_COORDS 0.00 0.00 1919.00 1079.00",
        f"START\t{stamps[0]} \tRIGHT\tSAMPLES\tEVENTS",
        "PRESCALER\t1",
        "VPRESCALER\t1",
        "PUPIL\tAREA",
        f"EVENTS\t{settings}",
        f"SAMPLES\t{settings}\tINPUT",
    ]
    changes = np.diff(codes, prepend=-1) != 0
    for stamp, x, y, code, changed in zip(stamps, xs, ys, codes, changes, strict=True):
        if changed:
            lines.append(f"INPUT\t{stamp}\t{code}")
        seen = "   .\t   .\t    0.0" if np.isnan(x) else f"{x:7.1f}\t{y:7.1f}\t 1200.0"
        lines.append(f"{stamp}\t{seen}\t{code:7.1f}\t...")
    lines.append(f"END\t{stamps[-1] + 1} \tSAMPLES\tEVENTS\tRES\t  35.00\t  35.00\n")
    return "\n".join(lines)
