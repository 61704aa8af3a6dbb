"""Synchronise piece by piece, where one of the clocks jumps."""

from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import mne
import numpy as np

from ..._utils import Array, logger
from .._gaze import Gaze
from ._line import ClockJumpError, MismatchError, SynchronizationError, dense_pairs
from ._synchronize import Evidence, Result, synchronize, unevenness

_PAUSE = 1.0  # s without samples, in which a tracker may have been restarted
_SHORTEST = 10.0  # s; less gaze or EEG than this is not searched by itself
_SAME_LINE = 0.02  # s by which the lines of two pieces may differ and still be one
_FEWEST_STRETCHES = 3  # of signal that bear out a line in a run; chance gives fewer
_CHANCE = 0.25  # of the share of triggers that pair overall
_DEEPEST = 12  # levels of splitting at jumps that nothing marks
_MOST_PAUSES = 8  # that are tried as places of a jump; each try is a chance to err


@dataclass(frozen=True)
class Piece:
    """Some gaze, the seconds of the Raw in which it may lie, and how it maps there."""

    gaze: Gaze
    start: float
    stop: float
    result: Result

    @property
    def pairs(self) -> Array:
        """The matched moments, on the tracker's own clock and in the Raw."""
        return self.result.match.pairs + np.array([self.gaze.times[0], 0])

    def to_raw(self, times: Array | float) -> Array:
        """Convert times on the tracker's clock."""
        return self.result.match.line(times - self.gaze.times[0])

    def within(self, start: float, stop: float) -> "Piece":
        """Give the same line for another span, with the pairs that lie in that."""
        match = self.result.match
        inside = (match.pairs[:, 1] >= start) & (match.pairs[:, 1] < stop)
        result = self.result._replace(match=match._replace(pairs=match.pairs[inside]))
        return replace(self, start=start, stop=stop, result=result)


def find_pieces(evidence: Evidence, parts: list[Gaze]) -> list[Piece]:
    """Match each part of the gaze wherever there is evidence, in the Raw's order."""
    pieces, errors = [], []
    for gaze in parts:
        try:
            found = _match_gaze(evidence, gaze)
            _refuse_overlap(found, axis=0)
            pieces += found
        except SynchronizationError as error:
            errors.append(error)
    if not pieces:
        raise errors[0]
    _refuse_overlap(pieces, axis=1)
    if errors:
        mne.utils.warn(
            f"Left out {len(errors)} of the {len(parts)} parts of the gaze. {errors[0]}"
        )
    return sorted(pieces, key=lambda piece: piece.pairs[0, 1])


def _match_gaze(evidence: Evidence, gaze: Gaze) -> list[Piece]:
    """Match gaze as a whole, or failing that the blocks between its longest pauses."""
    try:
        return _match_runs(evidence, gaze)
    except MismatchError:
        raise
    except SynchronizationError:
        blocks = _blocks(gaze)
        pieces = []
        for block in blocks if len(blocks) > 1 else ():
            try:
                pieces += _match_runs(evidence, block)
            except SynchronizationError as error:
                logger.info(
                    f"No match for the gaze from {block.times[0]:.1f} s. {error}"
                )
        if not pieces:
            raise
    if unmatched := len(blocks) - len({id(piece.gaze) for piece in pieces}):
        mne.utils.warn(f"Left out {unmatched} blocks of gaze that match nowhere.")
    return pieces


def _blocks(gaze: Gaze) -> list[Gaze]:
    steps = np.diff(gaze.times)
    longest = np.argsort(steps)[-_MOST_PAUSES:]
    cuts = np.sort(longest[steps[longest] > _PAUSE]) + 1
    borders = [-np.inf, *(gaze.times[cuts] - steps[cuts - 1] / 2), np.inf]
    blocks = []
    for (first, last), (early, late) in zip(
        pairwise([0, *cuts, gaze.times.size]), pairwise(borders), strict=True
    ):
        if cuts.size and gaze.times[last - 1] - gaze.times[first] >= _SHORTEST:
            series = (gaze.times, gaze.x, gaze.y, gaze.eyelid, gaze.pupil)
            times, *signals = (v if v is None else v[first:last] for v in series)
            events = [event for event in gaze.events if early <= event[0] < late]
            blocks.append(Gaze(times, *signals, events=events))  # type: ignore
    return blocks


def _match_runs(evidence: Evidence, gaze: Gaze) -> list[Piece]:
    """Match each run of the Raw, by a line for all of them or by one of its own."""
    runs = list(pairwise(evidence.edges))
    if len(runs) == 1:
        return _match_span(evidence, gaze, *runs[0])
    try:
        whole = Piece(gaze, runs[0][0], runs[-1][1], synchronize(evidence, gaze))
    except MismatchError:
        raise
    except SynchronizationError:
        if pieces := [p for run in runs for p in _try_span(evidence, gaze, *run)]:
            return pieces
        raise

    holds = _runs_that_hold(whole, evidence.edges)
    # Signals can take a small jump for drift, so with them a run's own line is better.
    is_exact = whole.result.method == "events"
    overlaps = np.diff(np.clip(evidence.edges, *whole.to_raw(gaze.times[[0, -1]])))
    is_spent = is_exact and gaze.duration - overlaps[holds].sum() < _SHORTEST
    pieces = []
    for (start, stop), is_held in zip(runs, holds, strict=True):
        is_settled = is_spent or (is_held and is_exact)
        found = [] if is_settled else _try_span(evidence, gaze, start, stop)
        if is_held and not found:
            if pieces and pieces[-1].stop == start and _has_line(pieces[-1], whole):
                start = pieces.pop().start
            found = [whole.within(start, stop)]
        pieces += found
    if not pieces:
        raise SynchronizationError("The gaze matches none of the Raw's runs by itself.")
    return pieces


def _runs_that_hold(whole: Piece, edges: list[float]) -> Array:
    """Tell in which runs enough pairs bear out a line that was fitted to all."""
    match = whole.result.match
    if unevenness(match):
        return np.zeros(len(edges) - 1, bool)
    if whole.result.method == "events":
        # Beyond a jump, a few of many triggers pair by chance.
        paired = np.histogram(match.pairs[:, 1], edges)[0]
        sent = np.histogram(
            whole.to_raw(np.array([t for t, _ in whole.gaze.events])), edges
        )[0]
        return paired > _CHANCE * sent * paired.sum() / max(sent.sum(), 1)
    return np.histogram(dense_pairs(match)[:, 1], edges)[0] >= _FEWEST_STRETCHES


def _has_line(piece: Piece, other: Piece) -> bool:
    return piece.result.match.line == other.result.match.line


def _try_span(
    evidence: Evidence, gaze: Gaze, start: float, stop: float, depth: int = 0
) -> list[Piece]:
    try:
        is_long = stop - start >= _SHORTEST
        return _match_span(evidence, gaze, start, stop, depth) if is_long else []
    except SynchronizationError as error:
        logger.info(f"No gaze matches from {start:.0f} to {stop:.0f} s. {error}")
        return []


def _match_span(
    evidence: Evidence, gaze: Gaze, start: float, stop: float, depth: int = 0
) -> list[Piece]:
    """Match within one run, and if a clock jumps there, on either side of the jump."""
    try:
        return [Piece(gaze, start, stop, synchronize(evidence, gaze, start, stop))]
    except ClockJumpError as jump:
        first, last = np.clip(jump.matched or (start, stop), start, stop)
        # Split on the side of the jump that was seen; another is found in its turn.
        if jump.time > last:
            first = start
        elif jump.time < first:
            last = stop
        if last - first > 0.95 * (stop - start):  # the jump lies within what matched
            first = last = (start + stop) / 2
        pieces = [
            _trimmed(piece, start, stop)
            for span in pairwise([start, first, last, stop])
            if depth < _DEEPEST
            for piece in _try_span(evidence, gaze, *span, depth + 1)
        ]
        pieces = [piece for piece in pieces if len(piece.pairs)]
        if not pieces:
            raise
    for number in range(len(pieces) - 1):
        pieces[number : number + 2] = _closed(*pieces[number : number + 2])
    return pieces


def _trimmed(piece: Piece, start: float, stop: float) -> Piece:
    """Draw the ends at which a jump may lie back to where the pairs stop."""
    times = dense_pairs(piece.result.match)[:, 1]
    if piece.result.method == "signal":  # the outermost stretches may span the jump
        times = times[1:-1]
    if not times.size:
        return piece.within(0, 0)
    first, last = times[0], np.nextafter(times[-1], np.inf)
    return piece.within(
        start if piece.start == start else max(piece.start, first),
        stop if piece.stop == stop else min(piece.stop, last),
    )


def _closed(before: Piece, after: Piece) -> list[Piece]:
    """Extend two pieces towards each other, as far as the jump can be located."""
    (early, stop), (late, start) = before.pairs[-1], after.pairs[0]
    times = before.gaze.times
    times = times[slice(*times.searchsorted([early, late]))]
    pauses = np.flatnonzero(np.diff(times) > _PAUSE)
    if abs(before.to_raw(late) - after.to_raw(late)) < _SAME_LINE:
        stop = start = (before.stop + after.start) / 2
    elif pauses.size == 1:  # the tracker was restarted in it
        last, first = times[pauses[0] : pauses[0] + 2]
        stop, start = before.to_raw(last), after.to_raw(first)
    else:
        return [before, after]
    if not stop <= start:
        return [before, after]
    return [replace(before, stop=float(stop)), replace(after, start=float(start))]


def _refuse_overlap(pieces: list[Piece], axis: int) -> None:
    """Refuse pieces that claim the same gaze (axis 0), or the same EEG (axis 1)."""
    spans = [piece.pairs[[0, -1], axis] for piece in pieces]
    for one, other in combinations(spans, 2):
        if min(one[1], other[1]) - max(one[0], other[0]) > _PAUSE:
            raise SynchronizationError(
                "Different parts of one recording match the same part of the other, as "
                "when every block repeats one sequence of triggers. Call add_gaze on "
                "each run with its own gaze, and concatenate afterwards."
            )
