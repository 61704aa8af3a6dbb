"""Recordings and measures for the contract test, made once and copied on use.

What a method needs is learnt from its own refusals, so a new method needs no entry.
"""

from functools import cache

import mne
import numpy as np

import mne_ocular as mo
from mne_ocular.simulation import add_eye_activity, simulate_recording

SFREQ = 100.0
TRIAL = 2.0  # s
FRONTAL = ["Fp1", "Fp2", "F7", "F8"]
EEG = [*FRONTAL, "Fz", "C3", "C4", "Pz", "O1", "O2"]
EOG = ["EO2", "EO4", "EO5", "EO6"]
GAZE = ["gaze_x", "gaze_y"]


@cache
def simulation(scenario="free_viewing", highpass=0.1, blink_rate=0.5):
    return simulate_recording(
        scenario,
        duration=60.0,
        sfreq=SFREQ,
        eeg=EEG,
        n_eog=4,
        blink_rate=blink_rate,
        highpass=highpass,
        rng=0,
    )


def pair(*args, **kwargs):
    """Return a recording, and the same without its eye activity."""
    sim = simulation(*args, **kwargs)
    clean = sim.raw.copy()
    clean[sim.eye.ch_names, :] = clean.get_data(sim.eye.ch_names) - sim.eye.get_data()
    return sim.raw.copy(), clean


def true_blinks():
    events = simulation().events
    return events[events.description == "blink"]


@cache
def meg_pair(data_dir):
    """Return blinks in the channels, noise and ocular fields of MNE's sample."""
    folder = data_dir / "mne-sample-parts"
    evoked = mne.read_evokeds(folder / "test-ave.fif.gz", 0, proj=False)
    info = evoked.resample(SFREQ).info
    info["bads"] = ["MEG 2443", "EEG 053"]
    cov = mne.read_cov(folder / "test-cov.fif.gz")
    rng = np.random.default_rng(0)
    size = np.sqrt(np.diag(cov.data))[:, None]
    values, vectors = np.linalg.eigh(cov.data / size / size.T)
    noise = rng.standard_normal((len(values), round(20 * SFREQ)))
    clean = mne.io.RawArray(
        np.zeros((info["nchan"], noise.shape[1])), info.copy(), 4300
    )
    clean[cov.ch_names, :] = size * (vectors * values.clip(1e-4) ** 0.5) @ noise
    clean["EOG 061", :] = 5e-6 * rng.standard_normal(clean.n_times)
    clean.del_proj()  # or attaching the gaze would warn of them
    sim = add_eye_activity(
        clean, "fixation", blink_rate=0.5, electrodes={"EOG 061": ("EO1", "EO3")}, rng=0
    )
    raw, blinks = sim.raw.add_proj(info["projs"]), sim.eye.get_data("EOG 061")
    projs = mne.read_proj(folder / "sample_audvis_eog-proj.fif")
    for proj, peak in ((projs[0], 6e-11), (projs[2], 3e-12)):
        names, field = proj["data"]["col_names"], proj["data"]["data"].T
        added = peak * field / abs(field).max() * blinks / abs(blinks).max()
        raw[names, :] = raw.get_data(names) + added
    assert len(raw.info["projs"]) == 4
    return raw, clean


def trials(raw, **options):
    options = {"preload": True, "reject_by_annotation": False, "proj": False} | options
    if not (raw.proj and GAZE[0] in raw.ch_names):
        return mne.make_fixed_length_epochs(raw, TRIAL, **options)
    # Projecting again would spread the NaN of lost track over every channel.
    epochs = mne.make_fixed_length_epochs(without_gaze_nan(raw), TRIAL, **options)
    rows = [raw.ch_names.index(name) for name in GAZE]
    gaze = raw.get_data(GAZE).reshape(len(GAZE), len(epochs), -1)
    epochs.get_data(copy=False)[:, rows] = gaze.swapaxes(0, 1)
    return epochs


def without_gaze_nan(raw):
    return raw.copy().apply_function(lambda x: np.nan_to_num(x), GAZE)


def _refuses(method, inst, word):
    try:
        mo.make_corrector(method).fit(inst)
    except ValueError as error:
        if word not in str(error):
            raise
        return True
    return False


@cache
def needs_trials(method):
    return _refuses(method, pair()[0].crop(0, 20), "Epochs")


@cache
def needs_tracker(method):
    return _refuses(
        method, given(method, pair()[0].crop(0, 20).drop_channels(GAZE)), "gaze"
    )


def given(method, raw, **options):
    """Copy a Raw, as Epochs if the method takes nothing else."""
    return trials(raw, **options) if needs_trials(method) else raw.copy()


def untracked(method, raw):
    """Drop the gaze if the method can do without."""
    return raw if needs_tracker(method) else raw.drop_channels(GAZE)


def fit(method, raw, **options):
    return mo.make_corrector(method, **options).fit(given(method, raw))


def apply(corrector, raw):
    return corrector.apply(given(corrector.method, raw))


def correct(method, raw, **options):
    return given(method, raw).apply_ocular_correction(method, **options)


@cache
def fitted(method):
    """The fit on the usual recording; not to be changed."""
    return fit(method, pair()[0])


@cache
def usual(method):
    """The usual recording, corrected; not to be changed."""
    return apply(fitted(method), pair()[0])


def samples(inst, picks=FRONTAL):
    """Return channels of Raw, or of its trials laid end to end."""
    data = inst.get_data(picks)
    return np.hstack(data) if data.ndim == 3 else data


def size(data):
    """Return the RMS within trials, since trials say nothing of what is slower."""
    length = round(TRIAL * SFREQ)
    return data.reshape(len(data), -1, length).var(axis=-1).mean() ** 0.5


def gain(corrected, raw, clean, picks=FRONTAL, start=0.0):
    """Return the decibels by which the error fell, from a time on."""
    errors = (samples(inst, picks) - samples(clean, picks) for inst in (raw, corrected))
    before, after = (size(error[:, round(start * SFREQ) :]) for error in errors)
    return 20 * np.log10(before / after)


def difference(one, other):
    """Return how far two corrections differ, as a share of the usual artifact."""
    return size(samples(one) - samples(other)) / size(samples(simulation().eye))


def snapshot(inst):
    """Return all of a recording that a correction might touch, for assert_equal."""
    marks = getattr(inst, "annotations", None) or mne.Annotations([], [], [])
    return {
        "data": inst.get_data(inst.ch_names),
        "names": list(inst.ch_names),
        "types": inst.get_channel_types(),
        "description": inst.info["description"],
        "records": mo.get_corrections(inst),
        "bads": list(inst.info["bads"]),
        "band": (inst.info["highpass"], inst.info["lowpass"]),
        "projs": [proj["active"] for proj in inst.info["projs"]],
        "marks": (marks.onset.copy(), marks.duration.copy(), list(marks.description)),
    }


def with_channel(raw, name, kind, signal):
    extra = raw.copy().pick(["Pz"]).rename_channels({"Pz": name})
    extra.set_channel_types({name: kind}, on_unit_change="ignore")
    extra[:, :] = signal
    return raw.add_channels([extra])


def add(raw, names, signals, start=0.0):
    """Add signals to channels in place, from a time on."""
    span = slice(first := round(start * SFREQ), first + signals.shape[-1])
    raw[names, span] = raw[names, span][0] + signals
    return raw


def disturbance(volts, seconds):
    """Return slow noise of one pattern over the electrodes, as from a moving head."""
    rng = np.random.default_rng(1)
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    wave = np.sin(2 * np.pi * 2.3 * times) * np.sin(np.pi * times / seconds)
    return volts * rng.uniform(-1, 1, (len(EEG + EOG), 1)) * wave
