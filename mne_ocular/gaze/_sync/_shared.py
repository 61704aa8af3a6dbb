"""Use the clock that a file says it shares with the EEG, unless the data deny it."""

import mne
import numpy as np

from ..._utils import logger
from .._gaze import Gaze
from ._by_signal import LATENCY
from ._line import Line, Match, MismatchError, SynchronizationError
from ._pieces import Piece, find_pieces
from ._synchronize import Evidence, Result

_AGREEMENT = (
    0.03  # s; triggers stamped with the frames of a 30 Hz tracker are this late
)


def as_given(raw: mne.io.BaseRaw, gaze: Gaze) -> list[Piece]:
    """Take the gaze's times as the Raw's, or as an XDF file relates the two."""
    clock = gaze._shared_clock
    if clock and clock.n_times and (pieces := _stated(raw, gaze)):
        return pieces
    return [_piece(gaze, Line(float(gaze.times[0])), 0, np.inf)]


def shared_or_found(raw: mne.io.BaseRaw, gaze: Gaze, evidence: Evidence) -> list[Piece]:
    """Give the stated pieces if there are any and they hold, and else search."""
    stated, clock = _stated(raw, gaze), gaze._shared_clock
    if stated and clock and clock.n_times == raw.n_times:  # the very EEG of that file
        return stated
    # What is stated may be a placeholder, and says nothing of the time after a join.
    if len(stated) != 1 or len(evidence.edges) > 2:
        return find_pieces(evidence, [gaze])
    try:
        found = find_pieces(evidence, [gaze])
    except MismatchError:
        raise
    except SynchronizationError:
        if evidence.denies(gaze, stated[0].result.match.line):
            raise
        return stated
    pairs = np.vstack([piece.pairs for piece in found])
    errors = np.concatenate(
        [stated[0].to_raw(p.pairs[:, 0]) - p.to_raw(p.pairs[:, 0]) for p in found]
    )
    limit = _AGREEMENT if found[0].result.method == "events" else LATENCY
    if np.abs(errors).max() <= limit and np.ptp(errors) <= _AGREEMENT:
        return stated
    worst = np.abs(errors).argmax()
    logger.warning(
        f"The gaze's stated start puts it {errors[worst]:+.3f} s from where the data "
        f"show it, at {pairs[worst, 1]:.0f} s, so the data decide. Pass sync='none' to "
        "go by the file."
    )
    return found


def _stated(raw: mne.io.BaseRaw, gaze: Gaze) -> list[Piece]:
    clock = gaze._shared_clock
    if clock is None or abs(clock.first_time - gaze.times[0]) > _AGREEMENT:
        return []
    # Only in a FIF file can the first sample be other than 0 without any cropping.
    is_fif = any(".fif" in str(name).lower()[-7:] for name in raw.filenames)
    if raw.first_samp and is_fif:
        return []
    spans = clock.spans.copy()
    if clock.sfreq and clock.n_times == raw.n_times:  # at whichever rate it was loaded
        spans[:, 2:] *= clock.sfreq / raw.info["sfreq"]
    spans[:, 2:] -= raw.first_time
    pieces = []
    for first, last, start, stop in spans:
        rate = (stop - start) / (last - first)
        line = Line(start + rate * (gaze.times[0] - first), rate)
        if line(gaze.duration) > max(start, 0) and line(0) < min(stop, raw.times[-1]):
            bounds = (start, stop) if len(spans) > 1 else (0, np.inf)
            pieces.append(_piece(gaze, line, *bounds))
    return pieces


def _piece(gaze: Gaze, line: Line, start: float, stop: float) -> Piece:
    return Piece(gaze, start, stop, Result("none", Match(line, np.empty((0, 2)))))
