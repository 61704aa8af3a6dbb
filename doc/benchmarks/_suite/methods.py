"""The methods compared. Each takes a Raw and gives a corrected copy."""

import atexit
import hashlib
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import mne
import numpy as np

from mne_ocular.simulation._electrodes import find_position

CACHE = Path(os.environ.get("MNE_OCULAR_CACHE", Path(__file__).parents[1] / ".cache"))
# Runs in the earlier release: corrects each file named on its input, and answers.
_WORKER = """
import sys, warnings, mne, numpy, mne_ocular
mne.set_log_level("critical")
warnings.simplefilter("ignore")
for path in map(str.strip, sys.stdin):
    try:
        raw = mne.io.read_raw(path, preload=True).apply_ocular_correction()
        numpy.save(path + ".npy", raw.get_data())
        print(flush=True)
    except ValueError as refusal:
        print(repr(refusal), flush=True)
"""


def auto(raw):
    """Run the default method."""
    return raw.copy().apply_ocular_correction()


def earlier_release(checkout):
    """Make a function that runs the default method of another checkout."""
    if not Path(checkout, "mne_ocular", "__init__.py").is_file():
        raise SystemExit(f"{checkout} is not a checkout of mne_ocular.")

    @cache
    def worker():
        process = subprocess.Popen(
            [sys.executable, "-c", _WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": str(Path(checkout).resolve())},
        )
        atexit.register(process.communicate)
        return process

    def correct(raw):
        with tempfile.TemporaryDirectory() as folder:
            raw.save(path := f"{folder}/given_raw.fif", fmt="double")
            print(path, file=worker().stdin, flush=True)
            if refusal := worker().stdout.readline().strip():
                raise ValueError(refusal)
            return _with_data(raw, np.load(path + ".npy"))

    return correct


def _with_data(raw, data):
    raw = raw.copy()
    raw[:, :] = data
    return raw


def _named(raw, *sites):
    """Give the channels that stand at any of the sites, however they are written."""
    places = [find_position(site) for site in sites]
    return [
        name
        for name in raw.ch_names
        if any(np.array_equal(find_position(name.split("-")[0]), p) for p in places)
    ]


def mne_ica(raw):
    """Run MNE's ICA as its tutorial does, with frontal EEG where there is no EOG."""
    filtered = raw.copy().pick(["eeg", "eog"]).filter(1.0, None, picks="all")
    eeg = filtered.get_data("eeg")
    rank = np.linalg.matrix_rank(eeg, 1e-6 * np.linalg.norm(eeg, 2))
    ica = mne.preprocessing.ICA(min(int(rank), 40), method="picard")
    ica.random_state = 0
    ica.fit(filtered)
    proxies = None
    if "eog" not in raw:
        proxies = _named(raw, "Fp1", "Fp2", "F7", "F8") or _named(raw, "AF7", "AF8")
        proxies = proxies or raw.ch_names[:1]
    found = ica.find_bads_eog(filtered, proxies)[0]
    found = found or ica.find_bads_eog(filtered, proxies, 0.8, measure="correlation")[0]
    return ica.apply(raw.copy(), exclude=found)


def iclabel(raw):
    """Remove the components that ICLabel calls eyes, as mne-icalabel advises.

    That is extended Infomax from 1 to 100 Hz against the average. The components are
    regressed back on the recording's own reference, so that all methods are measured
    alike.
    """
    from mne_icalabel import label_components

    eeg = raw.copy().pick("eeg")
    places = {name: find_position(name) for name in eeg.ch_names}
    places = {name: place for name, place in places.items() if place is not None}
    if len(places) < 4:
        raise ValueError("ICLabel needs four or more electrodes with known positions.")
    eeg.pick(list(places))
    eeg.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    filtered = eeg.copy().filter(1.0, 100.0 if raw.info["sfreq"] > 200 else None)
    averaged = filtered.copy().set_eeg_reference()
    ica = mne.preprocessing.ICA(
        min(len(places) - 1, 40),
        method="picard",
        fit_params={"ortho": False, "extended": True},
    )
    ica.random_state = 0
    ica.fit(averaged)
    eyes = np.array(label_components(averaged, ica, "iclabel")["labels"]) == "eye blink"
    fitted, sources = (
        ica.get_sources(inst).get_data() for inst in (averaged, eeg.set_eeg_reference())
    )
    patterns = np.linalg.lstsq(fitted.T, filtered.get_data().T, rcond=None)[0].T
    raw = raw.copy()
    raw[eeg.ch_names, :] = (
        raw.get_data(eeg.ch_names) - patterns[:, eyes] @ sources[eyes]
    )
    return raw


def fingerprint(raw):
    """Give a digest of all that a method sees."""
    facts = (
        raw.ch_names,
        raw.get_channel_types(),
        raw.info["sfreq"],
        raw.info["highpass"],
    )
    digest = hashlib.sha1(repr((facts, list(raw.annotations.description))).encode())
    # Single precision, so that rounding on another machine seldom changes it.
    digest.update(raw.get_data().astype(np.float32).tobytes())
    return digest.hexdigest()


def cached(method, folder):
    """Keep on disk what a method removed from each recording, or why it refused."""

    def correct(raw):
        file = folder / f"{fingerprint(raw)}.npy"
        if not file.exists():
            try:
                result = (raw.get_data() - method(raw).get_data()).astype(np.float32)
            except ValueError as refusal:
                result = np.array(str(refusal))
            folder.mkdir(parents=True, exist_ok=True)
            np.save(partial := file.with_suffix(f".{os.getpid()}.npy"), result)
            partial.replace(file)
        removed = np.load(file)
        if not removed.ndim:
            raise ValueError(removed.item())
        return _with_data(raw, raw.get_data() - removed)

    return correct
