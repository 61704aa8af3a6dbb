"""Set the listed eye events beside the true ones, and beside an EyeLink's own."""

import mne
import numpy as np

import mne_ocular as mo

from . import real

WITHIN = 0.05  # seconds


def matched(found, true, blinks):
    """Give the percentages of true saccades found, and of found ones that are false.

    Each has onsets and durations. True ones that touch a blink need not be found.
    """
    onsets, ends = np.asarray(true.onset), np.add(true.onset, true.duration)
    hidden = (onsets[:, None] < np.add(blinks.onset, blinks.duration)) & (
        ends[:, None] > np.asarray(blinks.onset)
    )
    apart = abs(onsets[:, None] - np.asarray(found.onset))
    hit = np.any(apart <= WITHIN, axis=1)
    # Each true saccade excuses one found one only.
    false = 1 - len(np.unique(apart.argmin(axis=1)[hit])) / apart.shape[1]
    return 100 * hit[~hidden.any(axis=1)].mean(), 100 * false


def _of(marks, *descriptions):
    return marks[np.isin(list(marks.description), descriptions)]


def simulated(known):
    """Score the saccades in a simulated recording."""
    table = mo.find_eye_events(known.raw)
    true, blinks = (_of(known.events, kind) for kind in ("saccade", "blink"))
    return matched(table[table.kind == "saccade"], true, blinks)


def eyelink(name):
    """Score the saccades in a real file, and give the percentage of blinks found."""
    raw = mne.io.read_raw_eyelink(
        real.data_folder() / "trackers" / name, find_overlaps=True
    )
    table, marks = mo.find_eye_events(raw), raw.annotations
    true, blinks = _of(marks, "saccade"), _of(marks, "BAD_blink")
    ours = table[table.kind == "blink"]
    overlap = (blinks.onset[:, None] < np.add(ours.onset, ours.duration).to_numpy()) & (
        (blinks.onset + blinks.duration)[:, None] > ours.onset.to_numpy()
    )
    found = 100 * overlap.any(axis=1).mean() if len(blinks) else np.nan
    return len(true), *matched(table[table.kind == "saccade"], true, blinks), found
