"""Read the real recordings of the benchmark's ``learn`` split."""

import csv
from dataclasses import dataclass

import mne
import numpy as np
import scipy

from mne_ocular.features._detector import RATE
from mne_ocular.numerics.robust import spread

from . import heads
from .signals import N_TIMES

#: The samples of a blink's waveform before and after its peak.
BEFORE, AFTER = 32, 64


@dataclass(frozen=True)
class Real:
    """A recording at the detector's rate, in units of its background.

    ``restless`` marks where its eyes may move, and ``blinks`` has the peaks of the
    clear ones. ``calm`` is the recording without its restless stretches.
    """

    kind: str
    has_eyes: bool
    sites: np.ndarray
    data: np.ndarray
    calm: np.ndarray
    restless: np.ndarray
    blinks: np.ndarray
    pattern: np.ndarray | None
    waveform: np.ndarray | None


def read_recordings(folder):
    """Read every recording that may be learnt from."""
    with (folder / "index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    return [_read(folder, row) for row in rows if row["split"] == "learn"]


def _read(folder, row):
    raw = mne.io.read_raw_fif(folder / row["file"], preload=True, verbose="error")
    raw.pick("eeg").filter(0.3, 36, h_trans_bandwidth=8, verbose="error")
    data = raw.resample(RATE, verbose="error").get_data()
    data = (data / np.median(spread(data))).astype(np.float32)
    band = mne.filter.filter_data(data.astype(float), RATE, 1, 10, verbose="error")
    at = dict(zip(raw.ch_names, band, strict=True))
    # Whatever stands out beside the eyes, but for the clear blinks, has no label.
    eyes = np.array([at["Fp1"] - at["Cz"], at["Fp2"] - at["Cz"], at["F7"] - at["F8"]])
    restless = (abs(eyes) > 3 * spread(eyes)[:, None]).any(axis=0)
    restless = scipy.ndimage.maximum_filter1d(restless, round(0.6 * RATE))
    has_eyes = "harm" not in row["roles"]
    blinks = np.round(np.array(row["blinks"].split(), float) * RATE).astype(int)
    blinks = blinks[(blinks > BEFORE) & (blinks < data.shape[1] - AFTER)]
    pattern = waveform = None
    if len(blinks):
        pattern = np.median(band[:, blinks], axis=1)
        pattern /= pattern[raw.ch_names.index("Fp1")]
        waveform = np.median(
            pattern
            @ data[:, blinks[:, None] + np.arange(-BEFORE, AFTER)].swapaxes(0, 1),
            axis=0,
        )
        waveform -= waveform[:8].mean()
        waveform *= scipy.signal.windows.tukey(len(waveform), 0.4) / waveform.max()
    calm = _joined(data, ~restless) if has_eyes else data
    sites = heads.rows(raw.ch_names)
    return Real(
        row["set"], has_eyes, sites, data, calm, restless, blinks, pattern, waveform
    )


def closure_of(waveform):
    """Give the lid's closure in a real blink, whose tail a high-pass may have sunk."""
    lobes = scipy.ndimage.label(waveform > 0.04)[0]
    since = (np.arange(len(waveform)) - waveform.argmax()) / RATE
    tail = np.exp(-since.clip(0) / 0.085) * (since >= 0)
    return np.maximum(waveform * (lobes == lobes[waveform.argmax()]), tail)


def _joined(data, kept, fade=16):
    """Join the longer stretches that are kept, fading each into the next."""
    result = np.zeros((len(data), fade), np.float32)
    rise = np.sin(np.linspace(0, np.pi / 2, fade))
    for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(kept)[0]):
        if span.stop - span.start > 4 * fade:
            part = data[:, span] - data[:, span].mean(axis=1, keepdims=True)
            part[:, :fade] = part[:, :fade] * rise + result[:, -fade:] * rise[::-1]
            result = np.hstack([result[:, :-fade], part])
    return result


def excerpt(rng, n_samples, pace):
    """Draw the places of an example's samples in a recording, which may repeat."""
    length = pace * N_TIMES
    start = rng.uniform(0, max(n_samples - 1 - length, 0))
    return (start + pace * np.arange(N_TIMES)) % (n_samples - 1)


def sampled(data, places):
    """Interpolate signals at some places."""
    left = places.astype(int)
    share = (places - left).astype(np.float32)
    return data[..., left] * (1 - share) + data[..., left + 1] * share
