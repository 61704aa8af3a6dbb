"""Synchronise by triggers: decide which of each side's events to compare."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator

import mne
import numpy as np

from ..._utils import logger
from .._gaze import Gaze
from .._types import Code, Event, as_code
from ._line import Line, Match, SynchronizationError
from ._triggers import AmbiguousError, Matcher, Pairing, Train

_MOST_KINDS = 6


class Triggers:
    """The events of a Raw and of a tracker, in every way that they may correspond."""

    def __init__(self, raw: dict[str, list[Event]], gaze: Gaze, sfreq: float) -> None:
        events = [(time - gaze.times[0], code) for time, code in gaze.events]
        self._tracker = _by_kind(events)
        self._raw = {name: events for name, events in raw.items() if events}
        self._resolution = 1 / sfreq

    def search(self) -> Match:
        """Find the offset and drift, or raise SynchronizationError."""
        if not self._tracker:
            raise SynchronizationError("The gaze has no triggers or messages.")
        if not self._raw:
            raise SynchronizationError("The Raw has no triggers or annotations.")
        ambiguous = None
        for by_code in (True, False):
            found = {}
            for name, matcher in self._matchers(by_code):
                try:
                    found[name] = matcher.search()
                except AmbiguousError as error:
                    ambiguous = error
            if match := _best(found):
                return match
        counts = ", ".join(f"{len(e)} in {name}" for name, e in self._raw.items())
        raise ambiguous or SynchronizationError(
            f"The tracker's {len(self._tracker['events'])} events match the Raw's "
            f"({counts}) neither in codes nor in intervals."
        )

    def near(self, line: Line, reach: float) -> Match | None:
        """Pair the triggers at an offset that is known to within ``reach`` seconds."""
        for by_code in (True, False):
            matchers = self._matchers(by_code)
            if match := _best({name: m.near(line, reach) for name, m in matchers}):
                return match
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


def _best(found: dict[str, Pairing | None]) -> Match | None:
    pairings = {name: pairing for name, pairing in found.items() if pairing}
    if not pairings:
        return None
    # A mixture of kinds, which comes last, has several delays; it must be far better.
    enough = 0.8 * max(pairing.evidence for pairing in pairings.values())
    name = next(
        (name for name, pairing in pairings.items() if pairing.evidence >= enough),
        next(iter(pairings)),
    )
    pairing = pairings[name]
    logger.info(f"Paired {len(pairing.indices)} of {name}")
    if pairing.unpaired_end >= 4:
        first, last = pairing.match.pairs[[0, -1], 1]
        mne.utils.warn(
            f"The triggers pair only from {first:.0f} to {last:.0f} s in the Raw, "
            "though both recordings have more. Beyond that a clock may have jumped."
        )
    return pairing.match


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
        kinds["triggers" if wording == "#" else f"{wording!r} messages"].append(
            (time, code)
        )
    order = sorted(kinds, key=lambda kind: (kind != "triggers", -len(kinds[kind])))
    chosen = {kind: kinds[kind] for kind in order[:_MOST_KINDS] if len(kinds) > 1}
    return chosen | {"events": events} if events else {}
