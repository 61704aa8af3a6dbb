"""Pairs of EEG and gaze whose clocks drift, pause and jump, with the truth attached.

Each gaze sample carries its true time as its pupil size, so the attached ``pupil``
channel says where every sample was put.
"""

import warnings
from typing import NamedTuple

import mne
import numpy as np

from mne_ocular import Gaze, SynchronizationError, add_gaze

PATTERNS = ("uneven", "regular", "two", "none")
MISPLACED = 0.05  # s


class Pair(NamedTuple):
    """A Raw, its gaze, and the true time of each sample of the Raw."""

    raw: mne.io.BaseRaw
    gaze: Gaze
    truth: np.ndarray


class Outcome(NamedTuple):
    """Seconds of misplaced gaze, the share that was placed, and what was said."""

    misplaced: float
    placed: float
    said: str
    alignment: object


def triggers(pattern, duration, rng):
    """Give onsets and codes, which leave up to 40 s free at either end."""
    first, last = rng.uniform(2, 40), duration - rng.uniform(2, 40)
    onsets = {
        "uneven": first + np.r_[0, rng.uniform(1.5, 4.5, int(duration))].cumsum(),
        "regular": np.arange(first, duration, 2.0),
        "two": np.array([first, last]),
        "none": np.empty(0),
    }[pattern]
    onsets = onsets[onsets <= last]
    return onsets, np.array([1, 2]) if pattern == "two" else np.ones(onsets.size, int)


def make_pair(raw, gaze, events=((), ()), cuts=(), pause=(0, 0, 0), drift=0.0):
    """Cut (start, length) out of a Raw without a mark, and give gaze another clock.

    The tracker pauses at a time and for a length, and its clock jumps in that pause.
    """
    onsets, codes = map(np.asarray, events)

    def outside(times, spans):
        kept = np.ones(times.size, bool)
        for start, length, *_ in spans:
            kept &= (times < start) | (times >= start + length)
        return kept

    def clock(times):
        return 5000 + times * (1 + drift) + pause[2] * (times >= pause[0])

    kept = outside(raw.times, cuts)
    truth = raw.times[kept]
    cut = mne.io.RawArray(raw.get_data()[:, kept], raw.info, verbose="error")
    kept = outside(onsets, cuts)
    marks = np.round(np.interp(onsets[kept], truth, np.arange(truth.size)))
    cut.annotations.append(marks / raw.info["sfreq"], 0, codes[kept].astype(str))
    kept, sent = outside(gaze.times, [pause]), outside(onsets, [pause])
    x, y, lid = (v if v is None else v[kept] for v in (gaze.x, gaze.y, gaze.eyelid))
    events = zip(clock(onsets[sent]), codes[sent], strict=True)
    gaze = Gaze(clock(gaze.times[kept]), x, y, lid, gaze.times[kept], events)
    return Pair(cut, gaze, truth)


def random_pair(raw, gaze, pattern, n_cuts, rng):
    """Cut out 0.1 to 30 s, as often as not near an end; one gaze in three pauses."""
    duration = raw.times[-1]
    lengths = np.exp(rng.uniform(np.log(0.1), np.log(30), n_cuts))
    # A whole number of periods leaves regular triggers in step.
    lengths = np.where(rng.random(n_cuts) < 0.2, 2 * np.ceil(lengths / 2), lengths)
    room = duration - lengths
    near_end = rng.uniform(-30, 30, n_cuts) % room
    starts = np.where(rng.random(n_cuts) < 0.5, near_end, rng.uniform(0, room))
    jump = rng.choice([0, rng.uniform(-1, 60)])
    pause = rng.uniform(20, duration - 40), rng.uniform(2, 20), jump
    return make_pair(
        raw,
        gaze,
        triggers(pattern, duration, rng),
        list(zip(starts, lengths, strict=True)),
        pause if rng.random() < 1 / 3 else (0, 0, 0),
        rng.uniform(-5e-4, 5e-4),
    )


def outcome(pair, latency=0.0, **options):
    """Attach the gaze to a copy, and compare its places with the truth.

    Triggers keep the tracker's ``latency`` and signals take it out; both are right.
    """
    raw = pair.raw.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            alignment = add_gaze(raw, pair.gaze, verbose="warning", **options)
        except SynchronizationError as error:
            return Outcome(0.0, 0.0, str(error), None)
    errors = raw.get_data("pupil")[0] - pair.truth
    errors = np.abs(errors - latency * (alignment.method == "signal"))
    true = pair.gaze.pupil
    after = true[true.searchsorted(pair.truth).clip(0, true.size - 1)]
    recorded = np.abs(after - pair.truth) < 0.1
    return Outcome(
        np.sum(errors > MISPLACED) / raw.info["sfreq"],
        np.isfinite(errors[recorded]).mean(),
        " ".join(str(warning.message) for warning in caught),
        alignment,
    )
