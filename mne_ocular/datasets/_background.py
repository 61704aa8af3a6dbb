"""The sample recording without its blinks, as a brain signal for simulations."""

import os

import mne
import numpy as np

from .._utils import Array, Verbose
from ..features import annotate_eye_events
from ..numerics.timeline import runs
from ._mne import Dataset, load_sample
from ._stand_ins import SAMPLE_SITES

_SFREQ = 256.0  # Hz, as in Kierkels (2007)
_MASTOIDS = ["TP9", "TP10"]
_MARGINS = (0.1, 0.25)  # s cut before and after a blink, for its onset and its tail
_FADE = 0.1  # s over which two stretches overlap
_SHORTEST = 0.5  # s, of a stretch that is kept
_HIGHPASS = 0.5  # Hz; slower activity cannot be continuous across the joins


@mne.verbose
def load_sample_background(
    path: str | os.PathLike[str] | None = None, *, verbose: Verbose = None
) -> Dataset:
    """Load the blink-free EEG of MNE's ``sample`` dataset, or of its stand-in.

    It serves as the brain signal of :func:`~mne_ocular.simulation.add_eye_activity`.
    The blinks are cut out, the stretches between them are joined by cross-fades, and
    activity below 0.5 Hz is removed. Any small eye movements of the subject remain.

    Parameters
    ----------
    path : path-like | None
        As for :func:`load_sample`.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    dataset : Dataset
        Its ``raw`` is at 256 Hz. It has the good EEG channels under their 10-10 names
        and against the mean of TP9 and TP10, and ``EOG 061`` as ``VEOG``. Its info
        states no filter, so that eye activity is added as a DC amplifier records it.
    """
    sample = load_sample(path)
    raw = sample.raw.pick(["eeg", "eog"]).del_proj()
    raw.rename_channels(SAMPLE_SITES | {"EOG 061": "VEOG"})
    raw.drop_channels(raw.info["bads"]).resample(_SFREQ)
    raw.set_eeg_reference(_MASTOIDS).drop_channels(_MASTOIDS)
    # Without a date, onsets count from the first sample.
    events = annotate_eye_events(raw.set_meas_date(None))
    blinks = events[events.description == "blink"]
    blinking = np.zeros(raw.n_times, bool)
    for onset, duration in zip(blinks.onset, blinks.duration, strict=True):
        start, stop = onset - _MARGINS[0], onset + duration + _MARGINS[1]
        blinking |= (raw.times >= start) & (raw.times < stop)
    data = mne.filter.filter_data(
        _join(raw.get_data(), ~blinking), _SFREQ, _HIGHPASS, None
    )
    info = mne.create_info(raw.ch_names, _SFREQ, raw.get_channel_types())
    description = (
        f"{sample.description} Cutting out {len(blinks)} blinks leaves "
        f"{data.shape[1] / _SFREQ:.0f} s."
    )
    return Dataset(mne.io.RawArray(data, info), sample.simulated, description)


def _join(data: Array, keep: Array) -> Array:
    """Centre each kept stretch, and overlap its ends so that the power stays level."""
    n_fade = round(_FADE * _SFREQ)
    rise = np.sin(np.linspace(0, np.pi / 2, n_fade))
    joined, end = np.zeros_like(data), 0
    for start, stop in runs(keep):
        if stop - start >= _SHORTEST * _SFREQ:
            part = data[:, start:stop] - data[:, start:stop].mean(axis=1, keepdims=True)
            part[:, :n_fade] *= rise
            part[:, -n_fade:] *= rise[::-1]
            joined[:, end : end + stop - start] += part
            end += stop - start - n_fade
    return joined[:, n_fade:end]
