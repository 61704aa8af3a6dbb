"""Decide, stretch by stretch, which line relates the clocks.

Triggers and signals each give evidence along a line: at some times in the Raw, the log
of how much likelier the data are if the line holds than if the gaze is unrelated. The
Raw is split into the pieces that gain most, at a price for each jump of a clock. Gaze
is placed only where every other split is clearly worse.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..._utils import Array
from ...numerics.segmentation import best_run, max_marginals
from .._gaze import Gaze
from ._line import TOLERANCE, Line

#: Gives times and log odds along a line, between two times in the Raw.
Evidence = Callable[[Line, float, float], tuple[Array, Array]]

PAUSE = 1.0  # s without samples; some trackers write no rows during a blink
_NEAR_END = (2.0, 15.0)  # s; from what is worth leaving out, to a few blinks
_STEP = 0.1  # s to which a jump is located
# Log odds, in nats:
_MARGIN = 3.0  # by which a line must beat the rest; that is 20 to 1
_ENTRY = 3.0  # against any line, so that none crosses a join without evidence
_JUMP = 6.5  # against each side of an unmarked jump; real misses come in runs
_LAST_JUMP = 4.5  # near an end, where one missing blink is all that can show a cut
_STATED = _ENTRY + _MARGIN + 1  # for a line that a file or the user gives
_SHORTEST = 1.0  # s of the Raw that are searched for a line of their own


@dataclass(frozen=True, eq=False)
class Piece:
    """Some gaze, the seconds of the Raw in which it may lie, and how it maps there.

    ``pairs`` are the moments behind the line, in seconds from the first gaze sample and
    in the Raw. ``confirmed`` are the spans in which the signals bear it out, and
    ``latency`` is how far the gaze trails the electrodes there.
    """

    gaze: Gaze
    method: str
    line: Line
    start: float = 0.0
    stop: float = np.inf
    pairs: Array = field(default_factory=lambda: np.empty((0, 2)))
    confirmed: Array = field(default_factory=lambda: np.empty((0, 2)))
    latency: float | None = None

    def to_raw(self, times: Array | float) -> Array:
        """Convert times on the tracker's clock."""
        return self.line(times - self.gaze.times[0])

    def samples(self, start: float, stop: float) -> slice:
        """Give the gaze samples that the line puts between two times in the Raw."""
        times = self.gaze.times
        ends = times[0] + self.line.inverse(np.array([start, stop]))
        return slice(*times.searchsorted(ends).tolist())

    @property
    def span(self) -> tuple[float, float]:
        """The times in the Raw from which to which the piece has gaze."""
        times, kept = self.gaze.times, self.samples(self.start, self.stop)
        if kept.start >= kept.stop:
            return self.start, self.start
        first, last = self.to_raw(times[[kept.start, kept.stop - 1]]).tolist()
        return first, last

    def within(self, start: float, stop: float) -> "Piece":
        """Give the same line for another span, with the pairs that lie in that."""
        inside = (self.pairs[:, 1] >= start) & (self.pairs[:, 1] < stop)
        return replace(self, start=start, stop=stop, pairs=self.pairs[inside])

    def later(self, seconds: float) -> "Piece":
        """Put the gaze this much later."""
        pairs = self.pairs + np.array([0, seconds])
        return replace(self, line=self.line.later(seconds), pairs=pairs)

    def distance(self, other: "Piece", times: Array | float) -> Array:
        """Give how much later another line puts the gaze that is at these times."""
        return other.line(self.line.inverse(times)) - times

    def agrees(self, other: "Piece", tolerance: float = TOLERANCE) -> bool:
        """Tell whether another line puts all of this piece's gaze in the same place."""
        distances = self.distance(other, np.array(self.span))
        return bool(np.abs(distances).max() <= tolerance)


def split(
    candidates: list[Piece],
    edges: list[float],
    evidence: list[Evidence],
    propose: Callable[[float, float], Piece | None] | None = None,
) -> tuple[list[Piece], list[Piece]]:
    """Split each run of the Raw among the lines of the pieces that reach into it.

    ``propose`` is asked for another line wherever no piece has evidence. Gives the
    pieces, and the candidates with those that were proposed.
    """
    pieces: list[Piece] = []
    for start, stop in pairwise(edges):
        near = [p for p in candidates if p.start <= stop and p.stop >= start]
        lines = list({p.line: p for p in pieces[-1:] + near}.values())
        tried: set[tuple[float, float]] = set()
        found = _split_run(lines, evidence, start, stop, edges[-1])
        while propose:
            gaps = set(_unexplained(found, start, stop, evidence[0])) - tried
            tried |= gaps
            known = {piece.line for piece in lines}
            proposed = (propose(*gap) for gap in sorted(gaps))
            if not (new := [p for p in proposed if p and p.line not in known]):
                break
            lines, candidates = lines + new, candidates + new
            found = _split_run(lines, evidence, start, stop, edges[-1])
        pieces += _to_pauses(found, evidence)
    return pieces, candidates


def _split_run(
    lines: list[Piece], evidence: list[Evidence], start: float, stop: float, end: float
) -> list[Piece]:
    if not lines:
        return []
    borders = np.linspace(start, stop, int((stop - start) / _STEP) + 2)
    elapsed = np.array([piece.line.inverse(borders) for piece in lines])
    has_gaze = (elapsed[:, 1:] > 0) & (elapsed[:, :-1] < lines[0].gaze.duration)
    gains = np.zeros((len(lines), borders.size - 1))
    for piece, own, mask in zip(lines, gains, has_gaze, strict=True):
        for times, odds in (along(piece.line, start, stop) for along in evidence):
            own += np.histogram(times, own.size, (start, stop), weights=odds)[0]
        if piece.method == "none" and piece.start < stop and piece.stop > start:
            own += _STATED * mask / max(mask.sum(), 1)
    left = np.minimum(elapsed, lines[0].gaze.duration - elapsed)
    left = np.minimum(left, np.minimum(borders, end - borders))
    leave = np.where(np.digitize(left, _NEAR_END) == 1, _LAST_JUMP, _JUMP)
    leave *= np.pad(has_gaze[:, 1:] & has_gaze[:, :-1], ((0, 0), (1, 1)))
    scores = max_marginals(gains, leave + _ENTRY, leave)
    steps, best = np.arange(gains.shape[1]), scores[:-1].argmax(axis=0)
    agrees = np.abs(elapsed[:, 1:] - elapsed[best, steps + 1]) <= 1.5 * TOLERANCE
    rivals = np.maximum(np.where(agrees, -np.inf, scores[:-1]).max(axis=0), scores[-1])
    chosen = np.where(scores[best, steps] - rivals > _MARGIN, best, -1)
    changes = np.flatnonzero(np.diff(chosen, prepend=-2, append=-2))
    found = [
        lines[chosen[first]].within(*borders[[first, last]].tolist())
        for first, last in pairwise(changes)
        if chosen[first] >= 0
    ]
    return [piece for piece in found if np.ptp(piece.span) > 0]


def _unexplained(
    pieces: list[Piece], start: float, stop: float, evidence: Evidence
) -> list[tuple[float, float]]:
    """Give the spans outside the stretches in which each piece gains its evidence."""
    ends = [start]
    for piece in pieces:
        times, odds = evidence(piece.line, piece.start, piece.stop)
        if (times := times[best_run(odds)[1]]).size:
            ends += [times[0] - TOLERANCE, times[-1] + TOLERANCE]
    spans = np.reshape([*ends, stop], (-1, 2)).tolist()
    return [(first, last) for first, last in spans if last - first >= _SHORTEST]


def _to_pauses(pieces: list[Piece], evidence: list[Evidence]) -> list[Piece]:
    """Extend pieces to a lone pause between them, where a restart is likeliest."""
    result = pieces[:1]
    for after in pieces[1:]:
        before, times = result.pop(), after.gaze.times
        first = before.samples(before.start, before.stop).stop - 1
        times = times[first : after.samples(after.start, after.stop).start + 1]
        pauses = np.flatnonzero(np.diff(times) > PAUSE)
        if pauses.size == 1 and before.line != after.line:
            stop = float(before.to_raw(times[pauses[0]])) + _STEP
            start = float(after.to_raw(times[pauses[0] + 1])) - _STEP
            added = (before.line, before.stop, stop), (after.line, start, after.start)
            odds = [sum(along(*own)[1].sum() for along in evidence) for own in added]
            if stop <= start and min(odds) > -_MARGIN / 2:
                before = replace(before, stop=min(stop, after.start))
                after = replace(after, start=max(start, before.stop))
        result += [before, after]
    return result


def joined(pieces: list[Piece]) -> list[Piece]:
    """Merge the pieces that go on across a join along one line."""
    result = pieces[:1]
    for after in pieces[1:]:
        if (before := result[-1]).line == after.line and before.stop == after.start:
            pairs = np.vstack([before.pairs, after.pairs])
            result[-1] = replace(before, stop=after.stop, pairs=pairs)
        else:
            result.append(after)
    return result
