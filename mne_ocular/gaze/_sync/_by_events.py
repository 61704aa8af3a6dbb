"""Synchronise by triggers: decide which of each side's events to compare."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..._utils import logger
from .._gaze import Gaze
from .._types import Code, Event, as_code
from ._line import LATENCY, SynchronizationError, fit_lines
from ._pieces import Piece, split
from ._triggers import AmbiguousError, Matcher, Pairing, Train

_MOST_KINDS = 6


class Triggers:
    """The events of a Raw and of a tracker, in every way that they may correspond."""

    def __init__(self, raw: dict[str, list[Event]], gaze: Gaze, sfreq: float) -> None:
        events = [(time - gaze.times[0], code) for time, code in gaze.events]
        self._gaze, self._tracker, self._raw = gaze, _by_kind(events), raw
        self._resolution = 1 / sfreq

    def match(self, edges: list[float]) -> tuple[list[Piece], Matcher]:
        """Place the gaze, and give the trains that did, or raise the reason."""
        if not self._tracker:
            raise SynchronizationError("The gaze has no triggers or messages.")
        if not self._raw:
            raise SynchronizationError("The Raw has no triggers or annotations.")
        counts = ", ".join(f"{len(e)} in {name}" for name, e in self._raw.items())
        errors = [
            SynchronizationError(
                f"The tracker's {len(self._tracker['events'])} events match the Raw's "
                f"({counts}) neither in codes nor in intervals."
            )
        ]

        def search(matcher: Matcher | None) -> Pairing | None:
            try:
                return matcher.search() if matcher else None
            except AmbiguousError as error:
                errors.append(error)
                return None

        def propose(matcher: Matcher, start: float, stop: float) -> Piece | None:
            pairing = search(matcher.within(start, stop))
            return pairing and Piece(self._gaze, "events", pairing.line, start, stop)

        for span in dict.fromkeys([(edges[0], edges[-1]), *pairwise(edges)]):
            if best := self._best(search, *span):
                matcher, first = best
                more = partial(propose, matcher)
                found = split([first], edges, [matcher.evidence], more)[0]
                if pieces := timed(matcher, found):
                    return pieces, matcher
        raise errors[-1]

    def near(self, piece: Piece) -> tuple[list[Piece], Matcher] | None:
        """Pair the triggers in a piece whose offset is known but for the latency."""
        best = self._best(lambda m: m.near(piece.line, LATENCY), *piece.span)
        return best and (timed(best[0], [best[1].within(*piece.span)]), best[0])

    def _best(
        self, pair: Callable[[Matcher], Pairing | None], start: float, stop: float
    ) -> tuple[Matcher, Piece] | None:
        found: list[tuple[str, Matcher, Pairing]] = []
        for by_code in (True, False):
            if not any(pairing.is_whole for *_, pairing in found):
                found += [
                    (name, matcher, pairing)
                    for name, matcher in self._matchers(by_code)
                    if (part := matcher.within(start, stop)) and (pairing := pair(part))
                ]
        # A mixture of kinds comes last. It has several delays, so must be far better.
        most = max((pairing.evidence for *_, pairing in found), default=0)
        for name, matcher, pairing in found:
            if pairing.evidence >= most - 0.2 * abs(most):
                logger.info(f"Paired {name}")
                return matcher, Piece(self._gaze, "events", pairing.line)
        return None

    def _matchers(self, by_code: bool) -> Iterator[tuple[str, Matcher]]:
        for source, theirs in self._raw.items():
            for kind, ours in self._tracker.items():
                keys = [
                    [_key(code) if by_code else 0 for _, code in events]
                    for events in (ours, theirs)
                ]
                known = set(keys[1])
                shared = [key for key in dict.fromkeys(keys[0]) if key in known]
                numbers = {key: number for number, key in enumerate(shared)}
                trains = []
                for events, own in zip((ours, theirs), keys, strict=True):
                    codes = np.array([numbers.get(key, -1) for key in own])
                    times = np.array([time for time, _ in events])
                    trains.append(Train(times[codes >= 0], codes[codes >= 0]))
                if min(map(len, trains)) >= 2:
                    how = "codes and intervals" if by_code else "intervals alone"
                    name = f"the tracker's {kind} with the Raw's {source}, by {how}"
                    yield name, Matcher(trains[0], trains[1], self._resolution)


def timed(matcher: Matcher, pieces: list[Piece]) -> list[Piece]:
    """Fit each line anew to the triggers in its pieces, and drop those without any."""
    pieces = [replace(p, pairs=matcher.pairs(p.line, p.start, p.stop)) for p in pieces]
    groups = defaultdict(list)
    for piece in (pieces := [piece for piece in pieces if len(piece.pairs)]):
        groups[piece.line].append(piece.pairs)
    if not groups:
        return []
    pairs = [np.vstack(own) for own in groups.values()]
    lines = fit_lines(pairs, matcher.resolution, pieces[0].line.rate)
    fitted = dict(zip(groups, lines, strict=True))
    return [replace(p, method="events", line=fitted[p.line]) for p in pieces]


def _key(code: Code) -> Code:
    """Reduce 12, "Stimulus/S 12" and "trigger: 12" to the same code."""
    code = as_code(code)
    if isinstance(code, int):
        return code
    number = re.search(r"(?<![\d.])\d{1,9}$", code)
    return int(number[0]) if number else unicodedata.normalize("NFKC", code).casefold()


def _by_kind(events: list[Event]) -> dict[str, list[Event]]:
    """Group events: the port's triggers, messages by their wording, and all of them.

    Each kind reaches the tracker with a delay of its own, the port's with the least.
    """
    kinds: dict[str, list[Event]] = defaultdict(list)
    for time, code in events:
        wording = re.sub(r"-?\d+(\.\d+)?", "#", str(code))
        kind = "triggers" if wording == "#" else f"{wording!r} messages"
        kinds[kind].append((time, code))
    order = sorted(kinds, key=lambda kind: (kind != "triggers", -len(kinds[kind])))
    chosen = {kind: kinds[kind] for kind in order[:_MOST_KINDS] if len(kinds) > 1}
    return chosen | {"events": events} if events else {}
