"""Measures of harm, written without any of the package's own."""

import mne
import numpy as np
from contract import samples


def grown(after, before):
    """Count the channel-seconds that more than doubled, and grew by over 20 µV."""
    width = round(before.info["sfreq"])
    picks = mne.pick_types(before.info, eeg=True)
    was, now = (
        data[:, : data.shape[1] // width * width].reshape(len(data), -1, width).std(2)
        for data in (samples(before, picks), samples(after, picks))
    )
    return np.count_nonzero(~(now <= np.maximum(2 * was, was + 20e-6)) & ~np.isnan(was))


def blinks_left(after, before, channel, times):
    """Give the share of each blink that is left, at 1 to 10 Hz."""
    sfreq, stop = (
        before.info["sfreq"],
        round((times.max() + 0.5) * before.info["sfreq"]),
    )
    now, was = (
        mne.filter.filter_data(
            samples(inst, channel)[0, :stop], sfreq, 1, 10, method="iir"
        )
        for inst in (after, before)
    )
    index = np.round(sfreq * (times[:, None] + np.linspace(-0.2, 0.2, 21))).astype(int)
    return abs(np.sum(now[index] * was[index], axis=1)) / np.sum(
        was[index] ** 2, axis=1
    )


def rank(inst):
    return mne.compute_rank(inst, verbose="error")
