"""Read an electrode that cannot be trusted as the others predict it.

A method then needs no notion of a channel that is missing for a while. It learns
nothing of the fault, and since the estimate holds the eyes' signal, its weights stay
true. What is stored is never changed by this.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..numerics.faults import Predictor, alike_runs, precision_of
from ..numerics.robust import median
from ..numerics.timeline import Bins
from ._profile import Profile

Read = Callable[[Sequence[str], int, int], Array]

_JUMP = 8.0  # times a channel's usual change; a larger step after a fault is taken off
_HELD = 1.0  # s on each side of the fault in which the levels must bear it out
_SETTLING = 8.0  # s in which a high-pass lets such a step die away
_LONGEST = 8192  # samples that are estimated at once
_SAMPLED = 8192  # bins that suffice for a covariance


def thinned(marked: Array) -> Array:
    """Give the indices of enough of the marked bins, evenly spaced."""
    index = np.flatnonzero(marked)
    return index[:: len(index) // _SAMPLED + 1]


@dataclass(frozen=True, eq=False)
class Weights:
    """In which ``bins`` each of the channels ``names`` has no weight.

    ``failed`` has shape (n_names, n_bins). In ``junk`` bins so few are sound that all
    count as failed, and ``counted`` bins are neither junk nor marked bad.
    ``precision`` is the inverse covariance of the channels' changes from bin to bin,
    each in units of its ``sizes``.
    """

    names: tuple[str, ...]
    bins: Bins
    failed: Array
    junk: Array
    counted: Array
    precision: Array
    sizes: Array

    @classmethod
    def given(cls, profile: Profile, failed: Array, counted: Array) -> "Weights":
        """Take the failures as they are given, and learn from the counted bins."""
        few = thinned(counted | ~counted.any())
        change, sound = profile.changes(few), ~failed[:, few]
        sound &= np.isfinite(change)
        sizes = np.array(
            [
                abs(row[own]).mean() if row[own].any() else 1.0
                for row, own in zip(change, sound, strict=True)
            ]
        )
        precision = precision_of(change / sizes[:, None], sound)
        return cls(
            profile.names,
            profile.bins,
            failed,
            np.all(failed, 0),
            counted,
            precision,
            sizes,
        )


@dataclass(frozen=True, eq=False)
class _Piece:
    """Samples in which the same ``rows`` fail: ``gains @ data + level + slope * time``.

    The rows marked ``opens`` or ``closes`` fade from or into what is stored.
    """

    start: int
    stop: int
    rows: Array
    gains: Array
    level: Array
    slope: Array
    opens: Array
    closes: Array


class Estimates:
    """What stands in for the channels while they fail.

    An estimate starts from its channel's level, and is tilted to end on it. If the
    channel comes back on another level, that step is taken off what follows instead.
    """

    def __init__(self, weights: Weights, profile: Profile) -> None:
        self._names, self._bins = weights.names, weights.bins
        self._counted = weights.counted
        self._row = {name: row for row, name in enumerate(weights.names)}
        self._pieces: list[_Piece] = []
        self._steps: dict[int, Array] = {}  # by row, what is taken off in each bin
        self._build(weights, profile.levels)
        self._stops = np.array([piece.stop for piece in self._pieces], int)

    def apply(self, data: Array, names: Sequence[str], start: int, read: Read) -> None:
        """Put the estimates into channels that were read from ``start`` on."""
        stop = start + data.shape[1]
        place = np.full(len(self._names), -1)
        for index, name in enumerate(names):
            if (row := self._row.get(name)) is not None:
                place[row] = index
                if row in self._steps:
                    self._take_steps_off(data[index], self._steps[row], start)
        for piece in self._pieces[self._stops.searchsorted(start, "right") :]:
            if piece.start >= stop:
                break
            if not (asked := place[piece.rows] >= 0).any():
                continue
            rows, last = place[piece.rows[asked]], min(piece.stop, stop)
            for a in range(max(piece.start, start), last, _LONGEST):
                part = np.s_[rows, a - start : min(a + _LONGEST, last) - start]
                data[part] = self._estimate(piece, asked, data[part], a, read)

    def _estimate(
        self, piece: _Piece, asked: Array, own: Array, start: int, read: Read
    ) -> Array:
        stop, step = start + own.shape[1], self._bins.step
        time = np.arange(start, stop) - piece.start
        result = piece.level[asked, None] + piece.slope[asked, None] * time
        if piece.gains.any():
            data = read(self._names, start, stop)
            data[piece.rows] = 0
            result += piece.gains[asked] @ data
        fade = np.maximum(
            np.outer(piece.opens[asked], 1 - (time + 0.5) / step),
            np.outer(
                piece.closes[asked], 1 - (piece.stop - piece.start - time - 0.5) / step
            ),
        )
        fading = fade > 0
        result[fading] += fade[fading] * (own[fading] - result[fading])
        return result

    def _take_steps_off(self, row: Array, steps: Array, start: int) -> None:
        fine, bounds, stop = self._bins.fine, self._bins.bounds, start + len(row)
        first, last = fine.edges.searchsorted([start + 1, stop])
        for index in range(first - 1, last):
            (a, b), (i, j) = fine.segments[index], self._bins.timeline.segments[index]
            samples = np.arange(max(a, start), min(b, stop))
            i = max(i, int(bounds.searchsorted(start, "right")) - 1)
            j = min(j, int(bounds.searchsorted(stop)) + 1)
            if steps[i:j].any():
                row[samples - start] -= np.interp(samples, bounds[i:j], steps[i:j])

    def _build(self, weights: Weights, levels: Array) -> None:
        failed, sizes, line = weights.failed, weights.sizes, self._bins.timeline
        predictor, bounds = Predictor(weights.precision), self._bins.bounds
        usual = np.array(
            [
                np.nan_to_num(median(row[~own][:: len(row) // _SAMPLED + 1]))
                for row, own in zip(levels, failed, strict=True)
            ]
        )
        reached = np.zeros(len(levels))  # each estimate, in the last bin of its piece
        open_faults: dict[int, list[tuple[_Piece, int]]] = {}
        for i, j, rows in alike_runs(failed, line.edges[1:-1]):
            first, last = line.segment_at(i)
            gains = sizes[rows, None] * predictor.gains(rows) / sizes
            opens = ~failed[rows, i - 1] & (i > first)
            closes = ~failed[rows, min(j, last - 1)]
            before = np.nan_to_num(levels[:, i - 1]) if i > first else usual
            goes_on = ~opens & (i > first)
            origin = np.where(goes_on, reached[rows], before[rows])
            origin[opens] -= [self._step(row, i - 1) for row in rows[opens]]
            level = origin - gains @ before
            reached[rows] = level + gains @ np.nan_to_num(levels[:, j - 1])
            slope = np.zeros(len(rows))
            piece = _Piece(
                bounds[i], bounds[j], rows, gains, level, slope, opens, closes
            )
            self._pieces.append(piece)
            for rank, row in enumerate(rows.tolist()):
                if not goes_on[rank]:
                    open_faults[row] = []
                open_faults[row].append((piece, rank))
                if closes[rank]:
                    miss = levels[row, j] - self._step(row, j) - level[rank]
                    miss = np.nan_to_num(
                        miss - gains[rank] @ np.nan_to_num(levels[:, j])
                    )
                    self._close(open_faults[row], miss, levels[row], sizes[row], j)

    def _step(self, row: int, index: int) -> float:
        return float(self._steps[row][index]) if row in self._steps else 0.0

    def _close(
        self,
        fault: list[tuple[_Piece, int]],
        miss: float,
        levels: Array,
        size: float,
        end: int,
    ) -> None:
        """Make the pieces of a fault meet their channel in the bin ``end``."""
        (head, rank), bins = fault[0], self._bins
        row, start, stop = int(head.rows[rank]), head.start, fault[-1][0].stop
        line, begin = bins.timeline, bins.between(start, stop).start
        first, last = line.segment_at(end)

        def holds(seconds: float) -> bool:
            """Tell whether the channel's own level moved by about what is missed."""
            reach = line.samples(seconds)
            sides = np.s_[
                max(begin - reach, first) : begin, end : min(end + reach, last)
            ]
            before, after = (
                median(levels[side][self._counted[side] & ~np.isnan(levels[side])])
                for side in sides
            )
            return bool((after - before) / miss > 0.5)

        if not head.opens[rank]:  # so this is all that is known of its level
            for piece, place in fault:
                piece.level[place] += miss
        elif abs(miss) <= _JUMP * size or not holds(_HELD):
            for piece, place in fault:
                piece.slope[place] = miss / (stop - start)
                piece.level[place] += piece.slope[place] * (piece.start - start)
        else:
            steps = self._steps.setdefault(row, np.zeros(len(levels)))[end - 1 : last]
            if holds(_SETTLING):
                steps += miss
            else:
                fading = np.linspace(miss, 0, line.samples(_SETTLING))[: len(steps)]
                steps[: len(fading)] += fading
