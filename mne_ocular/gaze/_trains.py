"""Match two trains of triggers by the pattern of their intervals."""

from math import lgamma, log
from typing import NamedTuple

import numpy as np

from .._utils import Array
from ._line import (
    MAX_DRIFT,
    ClockJumpError,
    Line,
    Match,
    SynchronizationError,
    fit_line,
)
from ._resample import nearest

_TOLERANCE = 0.03  # s; covers triggers stamped with the frames of a 30 Hz tracker
_ANCHORS = 32  # triggers that are each tried against the whole of the other train
_NEIGHBOURS = 6  # on each side of an anchor
_LINES = 12  # distinct offsets followed through the whole recording
_CONVINCING = 10.0  # log odds against chance
_APART = 1e7  # s; puts each code on a stretch of its own, so one search serves all


class AmbiguousError(SynchronizationError):
    """The triggers match equally well at several offsets."""


class Train:
    """Times of triggers, with integer codes. Only equal codes can be paired."""

    def __init__(self, times: Array, codes: Array) -> None:
        places = times + _APART * codes
        order = np.argsort(places)
        # A bouncing or resent trigger counts once, when it first came.
        order = order[np.diff(places[order], prepend=-np.inf) > _TOLERANCE]
        order = order[np.argsort(times[order], kind="stable")]
        self.times, self.codes = times[order], codes[order]
        self._by_place = np.argsort(places[order])
        self._places = places[order][self._by_place]

    def __len__(self) -> int:
        return len(self.times)

    def find(self, times: Array, codes: Array) -> tuple[Array, Array]:
        """Give the nearest trigger that has each code, and how far away it is."""
        places = times + _APART * codes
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
        found: list[Pairing] = []
        for i, j in self._seeds():
            if len(found) == _LINES:
                break
            here, there = self._tracker.times[i], self._raw.times[j]
            if all(abs(p.match.line(here) - there) > _TOLERANCE for p in found):
                found.append(self._grow(i, j))
        if not found:
            return None
        best = self._climb(found)
        rivals = [p for p in found if not _shares_pairs(p, best)]
        if not self._stands_out(best):
            return None
        if any(_fits_as_well(rival, best) for rival in rivals):
            raise AmbiguousError(
                "The triggers match equally well at several offsets, as they do when "
                "their intervals are regular."
            )
        for rival in rivals:
            if self._continues(rival, best):
                here, there = rival.match.pairs[len(rival.indices) // 2]
                raise ClockJumpError(float(there - best.match.line(here)), there)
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
        return pairing if is_whole and self._stands_out(pairing) else None

    def _seeds(self) -> Array:
        """Give pairs of indices, best first by how many neighbours then pair too."""
        flip = len(self._tracker) > len(self._raw)
        few, many = (self._tracker, self._raw)[:: -1 if flip else 1]
        rows = []
        for i in np.unique(np.linspace(0, len(few) - 1, _ANCHORS).astype(int)):
            first = max(min(i - _NEIGHBOURS, len(few) - 2 * _NEIGHBOURS - 1), 0)
            around = slice(first, first + 2 * _NEIGHBOURS + 1)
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
        count = _NEIGHBOURS
        while count < 4 * max(len(times), _NEIGHBOURS):
            first, last = times[indices[[0, -1], 0]]
            doubt = min(MAX_DRIFT, _TOLERANCE / max(last - first, 1e-9))
            inside = np.arange(max(i - count, 0), min(i + count + 1, len(times)))
            grown = self._pair(line, inside, _TOLERANCE + doubt * away[inside])
            if len(grown):
                indices = grown
                line = fit_line(self._times_of(indices), self._resolution)
            count *= 3
        error = np.abs(Match(line, self._times_of(indices)).residuals)
        limit = min(max(6 * np.median(error), 1.5 * self._resolution), _TOLERANCE)
        kept = self._pair(line, np.arange(len(times)), limit)
        return self._judge(kept if len(kept) else np.array([[i, j]]))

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

    def _room(self, line: Line, start: float, stop: float) -> int:
        """Give the most pairs that there can be between two of the Raw's times."""
        ends = line.inverse(np.array([start, stop]))
        return min(self._raw.count(start, stop), self._tracker.count(*ends))

    def _judge(self, indices: Array) -> Pairing:
        """Weigh pairs against the chance of finding them in unrelated trains."""
        pairs, n = self._times_of(indices), len(indices)
        match = Match(fit_line(pairs, self._resolution), pairs)
        jitter = np.sqrt(np.sum(match.residuals**2) / max(n - 2, 1))
        jitter = max(jitter, self._resolution / 2)
        start, stop = match.line(self._tracker.times[[0, -1]])
        start, stop = max(start, self._raw.times[0]), min(stop, self._raw.times[-1])
        possible = max(self._room(match.line, start, stop), n)
        # Offset and drift take up two pairs; each other one is a coincidence.
        gain = np.log(self._spacing(indices[:, 0]) / (4 * jitter)).mean()
        evidence = (n - 2) * gain - log(2 * MAX_DRIFT)
        evidence -= lgamma(possible + 1) - lgamma(n + 1) - lgamma(possible - n + 1)
        evidence -= log(self._counts[0] @ self._counts[1])
        return Pairing(match, indices, possible, jitter, evidence)

    def _climb(self, found: list[Pairing]) -> Pairing:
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

    def _stands_out(self, pairing: Pairing) -> bool:
        if pairing.evidence >= _CONVINCING:
            return True
        # A start and an end trigger suffice if each has a code of its own.
        unique = all(counts.max() == 1 for counts in self._counts)
        shared = self._counts[0] @ self._counts[1]
        lasting = np.ptp(pairing.match.pairs[:, 0]) > 10
        return bool(unique and lasting and len(pairing.indices) == shared)

    def _continues(self, rival: Pairing, best: Pairing) -> bool:
        """Tell whether a rival matches another part of both trains, in due order."""
        after = (rival.indices > best.indices[-2 if len(best.indices) > 1 else 0]).all(
            1
        )
        before = (rival.indices < best.indices[1 if len(best.indices) > 1 else 0]).all(
            1
        )
        own = rival.indices[after if after.sum() > before.sum() else before]
        if len(own) < max(4, 0.7 * len(rival.indices)):
            return False
        room = self._room(rival.match.line, *self._raw.times[own[[0, -1], 1]])
        return len(own) >= 0.7 * room and rival.jitter < 3 * best.jitter


def _shares_pairs(first: Pairing, second: Pairing) -> bool:
    keys = [pairing.indices @ [2**31, 1] for pairing in (first, second)]
    return bool(np.isin(*keys).mean() > 0.5)


def _fits_as_well(rival: Pairing, best: Pairing) -> bool:
    """Tell whether lost triggers alone could be why a rival has fewer pairs."""
    expected = best.missed / best.possible * rival.possible
    overlaps = np.isin(rival.indices[:, 0], best.indices[:, 0]).mean() > 0.2
    return bool(
        overlaps
        and 2 * len(rival.indices) > len(best.indices)
        and rival.missed <= 1.5 * expected + min(4, rival.possible / 5)
        and rival.jitter <= 1.5 * best.jitter
    )
