"""Place gaze where its times, or the file that it came from, say that it lies."""

import mne
import numpy as np

from .._gaze import Gaze
from ._line import TOLERANCE, Line
from ._pieces import Piece


def as_given(raw: mne.io.BaseRaw, gaze: Gaze) -> list[Piece]:
    """Take the gaze's times as the Raw's, or as an XDF file relates the two."""
    clock = gaze._shared_clock
    if clock and clock.n_times and (pieces := stated(raw, gaze)):
        return pieces
    return [Piece(gaze, "none", Line(float(gaze.times[0])))]


def is_same_file(raw: mne.io.BaseRaw, gaze: Gaze) -> bool:
    """Tell whether the Raw is the very EEG that was recorded with the gaze."""
    return bool(gaze._shared_clock and gaze._shared_clock.n_times == raw.n_times)


def stated(raw: mne.io.BaseRaw, gaze: Gaze) -> list[Piece]:
    """Give the pieces that a BIDS or XDF file states, if they can still hold."""
    clock = gaze._shared_clock
    if clock is None or abs(clock.first_time - gaze.times[0]) > TOLERANCE:
        return []
    # Only in a FIF file can the first sample be other than 0 without any cropping.
    is_fif = any(".fif" in str(name).lower()[-7:] for name in raw.filenames)
    if raw.first_samp and is_fif:
        return []
    spans = clock.spans.copy()
    if clock.sfreq and is_same_file(raw, gaze):  # at whichever rate it was loaded
        spans[:, 2:] *= clock.sfreq / raw.info["sfreq"]
    spans[:, 2:] -= raw.first_time
    pieces = []
    for first, last, start, stop in spans:
        rate = (stop - start) / (last - first)
        line = Line(start + rate * (gaze.times[0] - first), rate)
        if line(gaze.duration) > max(start, 0) and line(0) < min(stop, raw.times[-1]):
            bounds = (start, stop) if len(spans) > 1 else (0, np.inf)
            pieces.append(Piece(gaze, "none", line).within(*bounds))
    return pieces
