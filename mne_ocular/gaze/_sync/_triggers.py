"""Match two trains of triggers by the pattern of their intervals."""

from math import lgamma, log
from typing import NamedTuple

import numpy as np

from ..._utils import Array
from ...numerics.segmentation import best_run
from .._resample import nearest
from ._line import MAX_DRIFT, TOLERANCE, Line, SynchronizationError, fit_lines

_ANCHORS = 32  # triggers that are each tried against the whole of the other train
_NEIGHBOURS = (1, 2, 3, 4, 6, 9, 14, 21, 32, 48)  # that confirm an anchor, each way
_LINES = 12  # distinct offsets followed through the whole recording
_LEAST_LOG_ODDS = 10.0  # log odds against chance
_MANY = 12  # pairs
_MISSED = 0.05  # the share of triggers that may fail to pair on the right line
_CHANCE = (3e-4, 0.8)  # of a pair; none settles a line alone, and each counts a little
_CODE_SPACING = 1e7  # s; each code gets a stretch of its own, for one search of all


class AmbiguousError(SynchronizationError):
    """The triggers match equally well at several offsets."""


class Train:
    """Times of triggers, with integer codes. Only equal codes can be paired."""

    def __init__(self, times: Array, codes: Array) -> None:
        places = times + _CODE_SPACING * codes
        order = np.argsort(places)
        # A bouncing or resent trigger counts once, when it first came.
        order = order[np.diff(places[order], prepend=-np.inf) > TOLERANCE]
        order = order[np.argsort(times[order], kind="stable")]
        self.times, self.codes = times[order], codes[order]
        self._by_place = np.argsort(places[order])
        self._places = places[order][self._by_place]

    def __len__(self) -> int:
        return len(self.times)

    def find(self, times: Array, codes: Array) -> tuple[Array, Array]:
        """Give the nearest trigger that has each code, and how far away it is."""
        places = times + _CODE_SPACING * codes
        index = nearest(self._places, places)
        return self._by_place[index], np.abs(self._places[index] - places)

    def count(self, start: float, stop: float) -> int:
        """Count the triggers from one time to another."""
        first, last = self.times.searchsorted([start - TOLERANCE, stop + TOLERANCE])
        return int(last - first)


class Pairing(NamedTuple):
    """A line, with the indices of its pairs and what speaks for and against it."""

    line: Line
    indices: Array
    possible: int
    jitter: float
    evidence: float

    @property
    def missed(self) -> int:
        """How many more pairs the overlap of the trains has room for."""
        return self.possible - len(self.indices)

    @property
    def is_whole(self) -> bool:
        """Whether half of the triggers in the overlap pair."""
        return self.missed <= len(self.indices)


class Matcher:
    """Pair a tracker's triggers with a Raw's, timed to ``resolution`` seconds."""

    def __init__(self, tracker: Train, raw: Train, resolution: float) -> None:
        self._tracker, self._raw = tracker, raw
        self.resolution = max(resolution, 0.002)
        size = max(tracker.codes.max(), raw.codes.max()) + 1
        self._counts = [np.bincount(t.codes, minlength=size) for t in (tracker, raw)]

    def within(self, start: float, stop: float) -> "Matcher | None":
        """Keep the Raw's triggers between two times, if there are two."""
        kept = (self._raw.times >= start) & (self._raw.times < stop)
        raw = Train(self._raw.times[kept], self._raw.codes[kept])
        return Matcher(self._tracker, raw, self.resolution) if len(raw) > 1 else None

    def search(self) -> Pairing | None:
        """Find the offset at which the trains, or a part of them, match."""
        best = self._best()
        if best is None or self._may_be_chance(best):
            return None
        if best.is_whole:
            return best
        needed = _LEAST_LOG_ODDS + log(self._counts[0] @ self._counts[1])
        odds = best_run(self.evidence(best.line, 0, np.inf)[1])[0]
        return best if odds >= needed else None

    def pairs(self, line: Line, start: float, stop: float) -> Array:
        """Give the times of the triggers that pair along a line, within a span."""
        pairs = self._times_of(self._pair(line, np.arange(len(self._tracker))))
        return pairs[(pairs[:, 1] >= start) & (pairs[:, 1] < stop)]

    def evidence(self, line: Line, start: float, stop: float) -> tuple[Array, Array]:
        """Give the triggers' times along a line, and the log odds that each gives."""
        times, rows = line(self._tracker.times), np.arange(len(self._tracker))
        index, distance = self._raw.find(times, self._tracker.codes)
        is_paired = distance <= TOLERANCE
        # Where one side has no triggers left over, those of the other mean nothing.
        is_left = ~np.isin(index, index[is_paired]) & (distance < _CODE_SPACING / 2)
        odds = log(_MISSED) * is_left
        if (inside := (times >= start) & (times < stop))[is_paired].any():
            limit = self._limit(distance[is_paired & inside])
            chance = 2 * limit / self._spacing(rows) + self._regularity(index, limit)
            odds -= (distance <= limit) * np.log(np.clip(chance, *_CHANCE))
        return times[inside], odds[inside]

    def _limit(self, distances: Array) -> float:
        """Give the seconds within which true pairs lie, to judge by some."""
        return min(max(6 * np.median(distances), 1.5 * self.resolution), TOLERANCE)

    def _regularity(self, partners: Array, limit: float) -> float:
        """Give the share of triggers that pair soon after one pairs by chance."""
        tracker, raw, rng = self._tracker, self._raw, np.random.default_rng(0)
        i = rng.integers(len(tracker), size=500)
        j = raw.find(rng.choice(raw.times, i.size), tracker.codes[i])[0]
        later = i + rng.integers(1, 4, i.size)
        kept = (later < len(tracker)) & (j != partners[i])
        i, j, later = i[kept], j[kept], later[kept]
        steps = tracker.times[later] - tracker.times[i]
        distance = raw.find(raw.times[j] + steps, tracker.codes[later])[1]
        return float(np.sum(distance <= limit + 5e-4 * steps) / max(i.size, 1))

    def near(self, line: Line, reach: float) -> Pairing | None:
        """Pair the trains at an offset that is known to within ``reach`` seconds."""
        index, distance = self._raw.find(line(self._tracker.times), self._tracker.codes)
        close = np.flatnonzero(distance <= reach)
        # Triggers so dense that the reach holds two offsets add nothing to the line.
        if len(close) < 3 or self._spacing(close).min() < 3 * reach:
            return None
        middle = close[np.argsort(distance[close])[len(close) // 2]]
        pairing = self._grow(middle, index[middle])
        return pairing if pairing.is_whole and self._is_significant(pairing) else None

    def _best(self) -> Pairing | None:
        found: list[Pairing] = []
        for i, j in self._seeds():
            if len(found) == _LINES:
                break
            here, there = self._tracker.times[i], self._raw.times[j]
            if all(abs(p.line(here) - there) > TOLERANCE for p in found):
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
            slack = TOLERANCE + MAX_DRIFT * np.abs(steps)
            score = (1 - distance / slack).clip(0).sum(axis=1)
            rows += [(-score[k], i, j[k]) for k in np.argsort(-score)[:_LINES]]
        seeds = np.array([row[1:] for row in sorted(rows)], int).reshape(-1, 2)
        return seeds[:, ::-1] if flip else seeds

    def _grow(self, i: int, j: int) -> Pairing:
        """Extend one pair outwards, refitting the line as its slope becomes known."""
        times = self._tracker.times
        line, indices = Line(self._raw.times[j] - times[i]), np.array([[i, j]])
        away = np.abs(times - times[i])
        count, limit = 6, TOLERANCE
        while count < 9 * len(times):
            first, last = times[indices[[0, -1], 0]]
            slope_error = min(MAX_DRIFT, limit / max(last - first, 1e-9))
            inside = np.arange(max(i - count, 0), min(i + count + 1, len(times)))
            grown = self._pair(line, inside, limit + slope_error * away[inside])
            if len(grown):
                indices = grown
                pairs = self._times_of(indices)
                line = fit_lines([pairs], self.resolution)[0]
                if len(pairs) > 5:  # enough to show the triggers' jitter
                    limit = self._limit(np.abs(line.residuals(pairs)))
            count *= 3
        kept = self._pair(line, np.arange(len(times)), limit)
        return self._score(kept if len(kept) else np.array([[i, j]]))

    def _pair(self, line: Line, rows: Array, slack: Array | float = TOLERANCE) -> Array:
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
        sides = zip((self._tracker, self._raw), self._counts, strict=True)
        means = [max(np.ptp(own.times), 1.0) / n[codes].clip(1) for own, n in sides]
        return np.minimum(*means)

    def _score(self, indices: Array) -> Pairing:
        """Weigh pairs against the chance of finding them in unrelated trains."""
        pairs, n = self._times_of(indices), len(indices)
        line = fit_lines([pairs], self.resolution)[0]
        jitter = np.sqrt(np.sum(line.residuals(pairs) ** 2) / max(n - 2, 1))
        jitter = max(jitter, self.resolution / 2)
        ours = self._tracker.count(*line.inverse(self._raw.times[[0, -1]]))
        theirs = self._raw.count(*line(self._tracker.times[[0, -1]]))
        possible = max(min(ours, theirs), n)
        # Offset and drift take up two pairs; each other one is a coincidence.
        gain = np.log(self._spacing(indices[:, 0]) / (4 * jitter)).mean()
        evidence = (n - 2) * gain - log(2 * MAX_DRIFT)
        evidence -= lgamma(possible + 1) - lgamma(n + 1) - lgamma(possible - n + 1)
        evidence -= log(self._counts[0] @ self._counts[1])
        return Pairing(line, indices, possible, jitter, evidence)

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
        lasting = np.ptp(self._times_of(pairing.indices)[:, 0]) > 10
        return bool(unique and lasting and len(pairing.indices) == shared)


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
