"""Match two trains of triggers by the pattern of their intervals."""

from math import lgamma, log
from typing import NamedTuple

import numpy as np

from ..._utils import Array
from .._resample import nearest
from ._line import (
    MAX_DRIFT,
    ClockJumpError,
    Line,
    Match,
    SynchronizationError,
    fit_line,
)

_TOLERANCE = 0.03  # s; covers triggers stamped with the frames of a 30 Hz tracker
_ANCHORS = 32  # triggers that are each tried against the whole of the other train
_NEIGHBOURS = (1, 2, 3, 4, 6, 9, 14, 21, 32, 48)  # that confirm an anchor, each way
_SMALLEST_JUMP = 0.01  # s; a smaller step between two parts is no jump of a clock
_LINES = 12  # distinct offsets followed through the whole recording
_LEAST_LOG_ODDS = 10.0  # log odds against chance
_MANY = 12  # pairs
_CODE_SPACING = (
    1e7  # s; puts each code on a stretch of its own, so one search serves all
)


class AmbiguousError(SynchronizationError):
    """The triggers match equally well at several offsets."""


class Train:
    """Times of triggers, with integer codes. Only equal codes can be paired."""

    def __init__(self, times: Array, codes: Array) -> None:
        places = times + _CODE_SPACING * codes
        order = np.argsort(places)
        # A bouncing or resent trigger counts once, when it first came.
        order = order[np.diff(places[order], prepend=-np.inf) > _TOLERANCE]
        order = order[np.argsort(times[order], kind="stable")]
        self.times, self.codes = times[order], codes[order]
        self._by_place = np.argsort(places[order])
        self._places = places[order][self._by_place]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, part: slice) -> "Train":
        return Train(self.times[part], self.codes[part])

    def find(self, times: Array, codes: Array) -> tuple[Array, Array]:
        """Give the nearest trigger that has each code, and how far away it is."""
        places = times + _CODE_SPACING * codes
        index = nearest(self._places, places)
        return self._by_place[index], np.abs(self._places[index] - places)

    def count(self, start: float, stop: float) -> int:
        """Count the triggers from one time to another."""
        first, last = self.times.searchsorted([start - _TOLERANCE, stop + _TOLERANCE])
        return int(last - first)


class Pairing(NamedTuple):
    """A match, with the indices of its pairs and what speaks for and against it."""

    match: Match
    indices: Array
    possible: int
    unpaired_end: int  # triggers on both sides before the first pair, or after the last
    jitter: float
    evidence: float

    @property
    def missed(self) -> int:
        """How many more pairs the overlap of the trains has room for."""
        return self.possible - len(self.indices)


class Matcher:
    """Pair a tracker's triggers with a Raw's, timed to ``resolution`` seconds."""

    def __init__(self, tracker: Train, raw: Train, resolution: float) -> None:
        self._tracker, self._raw = tracker, raw
        self._resolution = max(resolution, 0.002)
        size = max(tracker.codes.max(), raw.codes.max()) + 1
        self._counts = [np.bincount(t.codes, minlength=size) for t in (tracker, raw)]

    def search(self) -> Pairing | None:
        """Find the one offset at which the trains match; None if they do at none."""
        best = self._best()
        if best is None or self._may_be_chance(best):
            return None
        self._refuse_jump(best)
        return best if 2 * len(best.indices) >= best.possible else None

    def near(self, line: Line, reach: float) -> Pairing | None:
        """Pair the trains at an offset that is known to within ``reach`` seconds."""
        index, distance = self._raw.find(line(self._tracker.times), self._tracker.codes)
        close = np.flatnonzero(distance <= reach)
        # Triggers so dense that the reach holds two offsets add nothing to the line.
        if len(close) < 3 or self._spacing(close).min() < 3 * reach:
            return None
        middle = close[np.argsort(distance[close])[len(close) // 2]]
        pairing = self._grow(middle, index[middle])
        is_whole = 2 * len(pairing.indices) >= pairing.possible
        return pairing if is_whole and self._is_significant(pairing) else None

    def _best(self) -> Pairing | None:
        found: list[Pairing] = []
        for i, j in self._seeds():
            if len(found) == _LINES:
                break
            here, there = self._tracker.times[i], self._raw.times[j]
            if all(abs(p.match.line(here) - there) > _TOLERANCE for p in found):
                found.append(self._grow(i, j))
        if not found or not self._is_significant(best := self._try_neighbours(found)):
            return None
        if any(_fits_as_well(rival, best) for rival in found):
            raise AmbiguousError(
                "The triggers match equally well at several offsets, as they do when "
                "their intervals are regular."
            )
        return best

    def _may_be_chance(self, pairing: Pairing) -> bool:
        """Tell whether a few pairs may agree because the design has few intervals."""
        n_pairs = len(pairing.indices)
        if n_pairs >= _MANY or pairing.evidence < _LEAST_LOG_ODDS:
            return False
        ours, theirs = np.diff(self._tracker.times), np.sort(np.diff(self._raw.times))
        slack = 2 * pairing.jitter + MAX_DRIFT * ours
        alike = theirs.searchsorted(ours + slack) - theirs.searchsorted(ours - slack)
        starts = self._counts[0] @ self._counts[1]
        # Intervals that agree besides those of the match itself show what chance does.
        chance = max(alike.sum() - (n_pairs - 1), 0.5) / (len(ours) * len(theirs))
        chance *= starts / (len(self._tracker) * len(self._raw))
        return bool(starts * chance ** (n_pairs - 1) > 1e-3)

    def _seeds(self) -> Array:
        """Give pairs of indices, best first by how many neighbours then pair too."""
        flip = len(self._tracker) > len(self._raw)
        few, many = (self._tracker, self._raw)[:: -1 if flip else 1]
        rows = []
        for i in np.unique(np.linspace(0, len(few) - 1, _ANCHORS).astype(int)):
            around = i + np.r_[_NEIGHBOURS, np.negative(_NEIGHBOURS)]
            around = around[(around >= 0) & (around < len(few))]
            steps = few.times[around] - few.times[i]
            j = np.flatnonzero(many.codes == few.codes[i])
            distance = many.find(many.times[j, None] + steps, few.codes[around])[1]
            slack = _TOLERANCE + MAX_DRIFT * np.abs(steps)
            score = (1 - distance / slack).clip(0).sum(axis=1)
            rows += [(-score[k], i, j[k]) for k in np.argsort(-score)[:_LINES]]
        seeds = np.array([row[1:] for row in sorted(rows)], int).reshape(-1, 2)
        return seeds[:, ::-1] if flip else seeds

    def _grow(self, i: int, j: int) -> Pairing:
        """Extend one pair outwards, refitting the line as its slope becomes known."""
        times = self._tracker.times
        line, indices = Line(self._raw.times[j] - times[i]), np.array([[i, j]])
        away = np.abs(times - times[i])
        count, limit = 6, _TOLERANCE
        while count < 9 * len(times):
            first, last = times[indices[[0, -1], 0]]
            slope_error = min(MAX_DRIFT, limit / max(last - first, 1e-9))
            inside = np.arange(max(i - count, 0), min(i + count + 1, len(times)))
            grown = self._pair(line, inside, limit + slope_error * away[inside])
            if len(grown):
                indices = grown
                pairs = self._times_of(indices)
                line = fit_line(pairs, self._resolution)
                if len(pairs) > 5:  # enough to show the triggers' jitter
                    scatter = np.median(np.abs(Match(line, pairs).residuals))
                    limit = min(max(6 * scatter, 1.5 * self._resolution), _TOLERANCE)
            count *= 3
        kept = self._pair(line, np.arange(len(times)), limit)
        return self._score(kept if len(kept) else np.array([[i, j]]))

    def _pair(self, line: Line, rows: Array, slack: Array | float) -> Array:
        """Pair some of the tracker's triggers, one to one, shape (n_pairs, 2)."""
        tracker = self._tracker
        index, distance = self._raw.find(line(tracker.times[rows]), tracker.codes[rows])
        close = np.flatnonzero(distance <= slack)
        close = close[np.argsort(distance[close], kind="stable")]
        close = np.sort(close[np.unique(index[close], return_index=True)[1]])
        return np.column_stack([rows[close], index[close]])

    def _times_of(self, indices: Array) -> Array:
        i, j = indices.T
        return np.column_stack([self._tracker.times[i], self._raw.times[j]])

    def _spacing(self, rows: Array) -> Array:
        """Give the mean interval between triggers with the code of each of these."""
        codes = self._tracker.codes[rows]
        tracker, raw = (
            max(np.ptp(train.times), 1.0) / counts[codes]
            for train, counts in zip(
                (self._tracker, self._raw), self._counts, strict=True
            )
        )
        return np.minimum(tracker, raw)

    def _most_pairs(self, line: Line, start: float, stop: float) -> int:
        """Give the most pairs that there can be between two of the Raw's times."""
        ends = line.inverse(np.array([start, stop]))
        return min(self._raw.count(start, stop), self._tracker.count(*ends))

    def _score(self, indices: Array) -> Pairing:
        """Weigh pairs against the chance of finding them in unrelated trains."""
        pairs, n = self._times_of(indices), len(indices)
        match = Match(fit_line(pairs, self._resolution), pairs)
        jitter = np.sqrt(np.sum(match.residuals**2) / max(n - 2, 1))
        jitter = max(jitter, self._resolution / 2)
        start, stop = match.line(self._tracker.times[[0, -1]])
        start, stop = max(start, self._raw.times[0]), min(stop, self._raw.times[-1])
        possible = max(self._most_pairs(match.line, start, stop), n)
        ends = (start, pairs[0, 1]), (pairs[-1, 1], stop)
        unpaired_end = max(self._most_pairs(match.line, *end) for end in ends) - 1
        # Offset and drift take up two pairs; each other one is a coincidence.
        gain = np.log(self._spacing(indices[:, 0]) / (4 * jitter)).mean()
        evidence = (n - 2) * gain - log(2 * MAX_DRIFT)
        evidence -= lgamma(possible + 1) - lgamma(n + 1) - lgamma(possible - n + 1)
        evidence -= log(self._counts[0] @ self._counts[1])
        return Pairing(match, indices, possible, unpaired_end, jitter, evidence)

    def _try_neighbours(self, found: list[Pairing]) -> Pairing:
        """Add the offsets a trigger from the best, which regular trains fit as well."""
        best = max(found, key=lambda pairing: pairing.evidence)
        for _ in range(_ANCHORS):
            start = best
            i, j = start.indices[len(start.indices) // 2]
            alike = np.flatnonzero(self._raw.codes == self._raw.codes[j])
            found += [self._grow(i, k) for k in alike[alike < j][-1:]]
            found += [self._grow(i, k) for k in alike[alike > j][:1]]
            best = max(found, key=lambda pairing: pairing.evidence)
            if best is start:
                break
        return best

    def _is_significant(self, pairing: Pairing) -> bool:
        if pairing.evidence >= _LEAST_LOG_ODDS:
            return True
        # A start and an end trigger suffice if each has a code of its own.
        unique = all(counts.max() == 1 for counts in self._counts)
        shared = self._counts[0] @ self._counts[1]
        lasting = np.ptp(pairing.match.pairs[:, 0]) > 10
        return bool(unique and lasting and len(pairing.indices) == shared)

    def _refuse_jump(self, best: Pairing) -> None:
        """Refuse if what comes before or after the pairs matches at another offset."""
        # Beyond a jump there are still pairs by chance, but not several in a row.
        steps = (best.indices[3:] - best.indices[:-3]).min(axis=1)
        dense = np.flatnonzero(steps <= 6)
        if not dense.size:
            return
        (i, j), (k, m) = best.indices[[dense[0], dense[-1] + 3]]
        for ours, theirs in (np.s_[:i, :j], np.s_[k + 1 :, m + 1 :]):
            tracker, raw = self._tracker[ours], self._raw[theirs]
            if min(len(tracker), len(raw)) < 4:
                continue
            try:
                other = Matcher(tracker, raw, self._resolution)._best()
            except AmbiguousError:
                continue
            if other and other.jitter < 3 * best.jitter:
                here, there = other.match.pairs[len(other.indices) // 2]
                if abs(size := float(there - best.match.line(here))) > _SMALLEST_JUMP:
                    first, last = self._raw.times[[j, m]]
                    matched = first - _TOLERANCE, last + _TOLERANCE
                    raise ClockJumpError(size, there, best.match.line, matched)


def _fits_as_well(rival: Pairing, best: Pairing) -> bool:
    """Tell whether lost triggers alone could be why a rival has fewer pairs."""
    expected = best.missed / best.possible * rival.possible
    # A rival pairs some of the same triggers, and with other partners.
    _, ours, theirs = np.intersect1d(
        rival.indices[:, 0], best.indices[:, 0], return_indices=True
    )
    contested = np.sum(rival.indices[ours, 1] != best.indices[theirs, 1])
    return bool(
        3 * contested > len(rival.indices)
        and 2 * len(rival.indices) > len(best.indices)
        and rival.missed <= 1.5 * expected + min(4, rival.possible / 5)
        and rival.jitter <= 1.5 * best.jitter
    )
