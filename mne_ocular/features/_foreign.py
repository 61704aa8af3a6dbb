"""Find channels that are typed as EEG or EOG and hold something else."""

import re

import mne
import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import median, quantile, spread
from ..recording import Recording

_OTHER_ORGANS = re.compile(r"(?<![a-z])(ecg|ekg|emg)(?![a-z])", re.IGNORECASE)
_STEPWISE = 0.85  # the share of equal changes in a trigger, counter or battery level
_SMOOTH = 0.5  # the share of a smooth signal's changes that the next one continues
_HEARD = 60.0  # s of an EOG that are searched for heartbeats
_QRS = 0.05  # s, the greatest width of an R wave at half its height
_BEAT = (0.3, 1.6)  # s from one heartbeat to the next
_REGULAR = 0.25  # the greatest interquartile range of those intervals, over the median


def without_foreign_channels(recording: Recording) -> Recording:
    """Take such channels out of all roles, and name them in a warning."""
    if recording.kind == "evoked" or not (found := _foreign_channels(recording)):
        return recording
    roles = recording.roles.without(recording.info, found)
    if not roles.targets:
        return recording
    reasons = "; ".join(f"{name} {why}" for name, why in found.items())
    mne.utils.warn(
        f"Neither using nor changing channels that hold no EEG or EOG: {reasons}. Give "
        "them their type with set_channel_types, or add them to info['bads']."
    )
    return recording.afresh(roles)


def _foreign_channels(recording: Recording) -> dict[str, str]:
    roles, survey = recording.roles, recording.survey
    types = recording.info.get_channel_types(recording.rows(roles.electrodes))
    eeg = [
        name
        for name, kind in zip(roles.electrodes, types, strict=True)
        if kind == "eeg" and name not in roles.eog_channels
    ]
    found = {n: "is named for another organ" for n in eeg if _OTHER_ORGANS.search(n)}
    names = [*eeg, *roles.eog_channels]
    steps = survey.sample(names)
    steps = steps[:, steps.any(axis=0)]
    if not steps.size:
        return found
    usual = median(steps)[:, None]
    equal = np.mean(abs(steps - usual) <= 1e-6 * abs(usual), axis=1)
    moves = np.ptp(survey.downsampled, axis=1)[survey.rows(names)] > 0
    # Data that were held or repeated to reach their rate are stepwise in all channels.
    if np.median(equal) < _STEPWISE / 2:
        # An EOG without noise rests between its events too, but then moves smoothly.
        onward = np.mean(steps[:, 1:] * steps[:, :-1] > 0, axis=1)
        rests = np.isin(names, roles.eog_channels) & (usual[:, 0] == 0)
        smooth = rests & (onward > _SMOOTH * (1 - equal))
        for name in np.compress((equal > _STEPWISE) & moves & ~smooth, names):
            found[str(name)] = "moves only in steps, like a trigger or counter"
    stop = min(recording.timeline.samples(_HEARD), recording.n_times)
    for name in roles.eog_channels:
        if is_heartbeat(recording.read([name], 0, stop)[0], recording.sfreq):
            found[name] = "holds a heartbeat"
    return found


def is_heartbeat(signal: Array, sfreq: float) -> bool:
    """Tell whether a signal's largest features are narrow peaks at a heart's pace."""
    step = max(int(sfreq / 125), 1)
    signal = signal[: len(signal) // step * step].reshape(-1, step).mean(axis=1)
    sfreq /= step
    # A running median follows steps and blinks, but not an R wave.
    width = round(3 * _QRS * sfreq) | 1
    slow = scipy.ndimage.median_filter(signal, width)
    sharp = abs(signal - slow)
    height = quantile(sharp, 0.99)
    rest = quantile(abs(slow[width:] - slow[:-width]), 0.99) if len(slow) > width else 0
    if height <= max(6 * spread(signal - slow), 0.7 * rest):
        return False
    beats = scipy.signal.find_peaks(sharp, 0.6 * height, distance=_BEAT[0] * sfreq)[0]
    if len(beats) < 6:
        return False
    low, middle, high = np.quantile(np.diff(beats) / sfreq, [0.25, 0.5, 0.75])
    return bool(1.2 * _BEAT[0] < middle < _BEAT[1] and high - low < _REGULAR * middle)
