"""Real recordings from clinics, laboratories and headsets, pinned by checksum."""

import csv
import os
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import mne
import numpy as np
import pandas as pd
from scipy.io import arff, loadmat

from .._utils import Array, Verbose, check_option
from ._pinned import fetch

_HOST = "https://raw.githubusercontent.com"
_BIPOLAR = "clinic_blinks_bipolar"
_ICU_CHANNELS = "Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2 EKG"
_DOUBLE_BANANA = (
    "Fp1 F7 T3 T5 O1",
    "Fp2 F8 T4 T6 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)
_TYPES = {
    "EKG": "ecg",
    "ecg": "ecg",
    "eog1": "eog",
    "eog2": "eog",
    "eog3": "eog",
    "eyeDetection": "misc",
    "Right AUX": "misc",
    "Marker0": "stim",
}


@mne.verbose
def load_corpus(
    name: str, path: str | os.PathLike[str] | None = None, *, verbose: Verbose = None
) -> mne.io.BaseRaw:
    """Load a real recording of the benchmark corpus, downloading it if need be.

    Parameters
    ----------
    name : str
        One of the names below.
    path : path-like | None
        The folder that holds, or will hold, the files. None takes ``corpus`` in the
        folder that the environment variable ``MNE_OCULAR_TEST_DATA`` names, or else
        ``ocular-corpus`` in MNE's data folder.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    raw : mne.io.Raw
        The recording, loaded and unfiltered, in volts and with its own channel names.
        ``raw.info["description"]`` gives its source and licence.

    Notes
    -----
    Each file takes under 4 MB. The clinical labels are those of the sources.

    ``"motor_task"``, ``"arithmetic"``
        64 channels with frequent blinks, and 19 without any. From PhysioNet's EEG
        Motor Movement/Imagery and mental arithmetic data (ODC-By).
    ``"icu_seizure"``, ``"icu_periodic_general"``, ``"icu_periodic_lateral"``, \
``"icu_frontal_delta"``, ``"icu_delta_with_blinks"``
        19 channels from intensive care. From Jing et al. (2023) (ODC-By).
    ``"sleep"``
        Three channels with a K-complex and a spindle. From aparek/mcsleep (BSD).
    ``"three_eog"``
        22 EEG channels, and three EOG channels on an unknown scale. From the
        Open-Source Electrophysiological Toolbox (BSD).
    ``"epoc"``
        A 14-channel headset, with glitches. Roesler's EEG Eye State data (CC BY 4.0).
    ``"muse_bad_contact"``
        A four-channel headband. From NeuroTechX's EEG notebooks (BSD).
    ``"openbci"``
        Eight unnamed channels. From OpenBCI (MIT).
    ``"clinic_blinks"``, ``"clinic_blinks_bipolar"``
        19 channels against Cz, and the double banana derived from them. From
        bencebosko/edf-viewer-backend (MIT).
    ``"look_left"``, ``"look_up"``, ``"look_down"``, ``"wink"``, ``"roll"``
        Large instructed movements. From
        KK4r4s/BCI-TIAGo-Control-with-EEG-Using-Eye-Artifacts (Apache-2.0).

    The last two groups were anonymised or converted, so they cannot be downloaded. For
    them, the error says where the original is and what to save it as.
    """
    with Path(__file__).with_suffix(".tsv").open(encoding="utf-8") as table:
        sources = {row["name"]: row for row in csv.DictReader(table, delimiter="\t")}
    sources[_BIPOLAR] = sources["clinic_blinks"]
    check_option("name", name, sources)
    source = sources[name]
    file = Path(path or _default_folder()).expanduser() / source["file"]
    url = f"{_HOST}/{source['repository']}/{source['commit']}/{quote(source['path'])}"
    if not source["changed"]:
        fetch(file.parent, {file.name: (url, source["sha256"])})
    elif not file.is_file():
        raise FileNotFoundError(
            f"{file.name} cannot be downloaded, since it differs from its original "
            f"({source['changed']}). Make it from {url}, and save it as {file}."
        )
    raw = _read(file)
    if name == _BIPOLAR:
        raw = _double_banana(raw)
    raw.info["description"] = (
        f"From https://github.com/{source['repository']}; {source['licence']}."
    )
    return raw


def _default_folder() -> Path:
    if local := os.environ.get("MNE_OCULAR_TEST_DATA"):
        return Path(local) / "corpus"
    return Path(mne.get_config("MNE_DATA", "~/mne_data")) / "ocular-corpus"


def _read(file: Path) -> mne.io.BaseRaw:
    if file.name.startswith("icu_"):
        return _from_table(loadmat(file)["seg"], _ICU_CHANNELS.split(), 200)
    match file.name:
        case "sleep.mat":
            return _from_table(loadmat(file)["Y"], ["FP1-A1", "CZ-A1", "O1-A1"], 200)
        case "three_eog.mat":
            content = loadmat(file, squeeze_me=True)
            names = [name.strip('"') for name in content["textdata"]]
            return _from_table(content["data"].T, names, 250)
        case "epoc.arff":
            table, sfreq = pd.DataFrame(arff.loadarff(file)[0]).astype(float), 128
        case "muse_bad_contact.csv":
            table, sfreq = pd.read_csv(file).drop(columns="timestamps"), 256
        case "openbci.txt":
            table = pd.read_csv(file, comment="%", skipinitialspace=True)
            table, sfreq = table.filter(like="EXG"), 250
        case _:
            return mne.io.read_raw(file, preload=True)
    return _from_table(table.to_numpy().T, list(table), sfreq)


def _from_table(rows: Array, names: list[str], sfreq: float) -> mne.io.BaseRaw:
    """Make a Raw from a table whose electrodes are in microvolts."""
    types = [_TYPES.get(name, "eeg") for name in names]
    scales = [[1.0 if kind in ("misc", "stim") else 1e-6] for kind in types]
    return mne.io.RawArray(
        rows * np.array(scales), mne.create_info(names, sfreq, types)
    )


def _double_banana(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    pairs = [pair for chain in _DOUBLE_BANANA for pair in pairwise(chain.split())]
    anodes, cathodes = (
        raw.get_data([f"EEG {site}" for site in sites])
        for sites in zip(*pairs, strict=True)
    )
    names = ["-".join(pair).upper() for pair in pairs]
    info = mne.create_info(names, raw.info["sfreq"], "eeg")
    return mne.io.RawArray(anodes - cathodes, info)
