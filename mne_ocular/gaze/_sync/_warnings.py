"""Say where gaze was left out, overruled or could not be checked, and why."""

from itertools import pairwise

import mne
import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._utils import logger
from ._by_signal import LONGEST_SILENCE
from ._line import LATENCY, TOLERANCE, SynchronizationError
from ._pieces import Piece

_LARGEST_RESIDUAL = 0.02  # s by which a run of pairs may leave the line unremarked
_LONGEST_END = 10.0  # s beyond all evidence; a person at rest blinks about that often
_MOST_LISTED = 6
_CANNOT_CONFIRM = "The signals cannot confirm where the gaze lies"
_CHECK = "Check that both files are from one recording, and see the alignment's plot()."
_SIDES = {"events": ("triggers", "signals"), "none": ("stated times", "data")}


def _listed(items: list[str]) -> str:
    rest = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + f"; and {rest} more" * (rest > 0)


def _span(span: ArrayLike) -> str:
    return "from {:.1f} to {:.1f} s".format(*np.ravel(span))


def of_no_check(raw: mne.io.BaseRaw, sync: str, reason: Exception) -> None:
    """Say that nothing was confirmed, and warn unless nothing could be expected."""
    has_data = set(raw.get_channel_types()) - {"stim", "misc"}
    say = mne.utils.warn if has_data and sync != "none" else logger.info
    say(
        f"{_CANNOT_CONFIRM}, so a cut or another person's file would go unnoticed. "
        f"{reason} {_CHECK}"
    )


def of_other_eyes(method: str, sync: str) -> None:
    """Refuse gaze that the electrodes deny, or warn if the user chose its place."""
    basis = "The triggers match" if method == "events" else "Its times are stated"
    message = (
        f"{basis}, but the gaze shows none of the blinks and saccades that the "
        "electrodes do, as when it is another person's in the same experiment"
    )
    if sync == "auto":
        raise SynchronizationError(f"{message}; sync={method!r} would use it anyway.")
    mne.utils.warn(f"{_CANNOT_CONFIRM}. {message}. {_CHECK}")


def of_offset(method: str, sync: str, seconds: float) -> None:
    """Say that triggers or stated times put the gaze beside its place."""
    basis, judge = _SIDES[method]
    outcome = f"so the {judge} decide. Pass sync={method!r} to overrule them."
    if sync != "auto":
        outcome = f"and sync={sync!r} leaves it there. Pass sync='auto' to move it."
    # Converters often state a start of 0 without knowing it.
    (logger.warning if (method, sync) == ("none", "auto") else mne.utils.warn)(
        f"The {basis} put the gaze {seconds:+.3f} s from where the {judge} show it, "
        + outcome
    )


def of_given(given: list[Piece], found: list[Piece], end: float) -> None:
    """Warn of the spans in which the signals would not leave gaze where it is given."""
    spans = []
    for piece in given:
        close = [p for p in found if p.agrees(piece, LATENCY / 2)]
        kept = [time for own in close for time in (own.start, own.stop)]
        ends = np.clip([0, *kept, end], *np.clip(piece.span, 0, end))
        spans += [_span(own) for own in ends.reshape(-1, 2) if np.ptp(own) > 1]
    if spans:
        mne.utils.warn(
            "The electrodes do not show the gaze where its times put it, "
            f"{_listed(spans)}. A clock may drift or jump. Pass sync='auto' to place "
            "it by the data."
        )


def of_unconfirmed(pieces: list[Piece], sync: str) -> None:
    """Warn of an uneven clock, and of long stretches without evidence."""
    spans = []
    for piece in pieces:
        _of_unevenness(piece)
        # Triggers vouch for the clocks, but not for whose eyes these are.
        moments = piece.pairs[:, 1] if piece.confirmed.size else np.empty(0)
        grid = [np.arange(*span) for span in piece.confirmed]
        known = np.sort(np.hstack([piece.span, moments, *grid]))
        longest = np.full(known.size - 1, LONGEST_SILENCE)
        longest[[0, -1]] = _LONGEST_END
        silences = np.flatnonzero(np.diff(known) > longest)
        spans += [_span(known[k : k + 2]) for k in silences]
    if spans:
        (logger.info if sync == "none" else mne.utils.warn)(
            f"{_CANNOT_CONFIRM} {_listed(spans)}, for too few blinks and saccades show "
            "in both recordings. It is placed as if no clock had jumped there."
        )


def _of_unevenness(piece: Piece) -> None:
    if len(residuals := piece.line.residuals(piece.pairs)) < 10:
        return
    level = np.abs(scipy.ndimage.median_filter(residuals, 5, mode="mirror"))
    if level.max() > max(_LARGEST_RESIDUAL, 4 * np.median(np.abs(np.diff(residuals)))):
        mne.utils.warn(
            f"Near {piece.pairs[level.argmax(), 1]:.0f} s the gaze is "
            f"{1e3 * level.max():.0f} ms out of step, so one clock is uneven or "
            "samples were lost. See the alignment's plot()."
        )


def of_gaps(pieces: list[Piece], edges: list[float]) -> None:
    """Warn of the gaze that lies next to a piece, and for which no line held."""
    unused = {piece.gaze: np.ones(piece.gaze.times.size, bool) for piece in pieces}
    for piece in pieces:
        unused[piece.gaze][piece.samples(piece.start, piece.stop)] = False
    rates, items = {gaze: gaze.sfreq for gaze in unused}, []
    for before, after in pairwise([None, *pieces, None]):
        start, stop = before.stop if before else 0, after.start if after else edges[-1]
        seconds = max(
            unused[piece.gaze][piece.samples(start, stop)].sum() / rates[piece.gaze]
            for piece in (before, after)
            if piece
        )
        if seconds < TOLERANCE:
            continue
        jump = 0.0
        if before and after and before.gaze is after.gaze:
            jump = 1e3 * abs(float(before.distance(after, start)))
        cause = "where the two recordings do not match"
        if any(start <= edge <= stop for edge in edges[1:-1]):
            cause = "beyond a join in the Raw, where nothing relates the clocks"
        elif jump > 1e3 * TOLERANCE:
            cause = f"around a jump that puts a clock {jump:,.0f} ms out of step"
        amount = f"{seconds:.{int(seconds < 10)}f}"
        items.append(f"{amount} s of gaze {cause}, {_span([start, stop])}")
    if items:
        mne.utils.warn(f"Left out {_listed(items)}.")
