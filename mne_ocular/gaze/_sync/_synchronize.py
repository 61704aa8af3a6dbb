"""Place gaze by its triggers or stated start, and check that against the signals."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import Any

import mne
import numpy as np

from ..._utils import Array, logger
from ...recording import find_joins
from ...recording._annotations import SKIP, annotated
from .._gaze import Gaze
from .._raw_events import raw_events
from .._types import Event
from . import _warnings
from ._by_events import Triggers, timed
from ._by_signal import Signals, confirmed
from ._line import LATENCY, TOLERANCE, Line, SynchronizationError
from ._pieces import PAUSE, Evidence, Piece, joined, split
from ._stated import as_given, is_same_file, stated
from ._traces import Electrodes
from ._triggers import Matcher

_NEW_CLOCK = 3600.0  # s by which a pause outlasts the Raw, so that no line spans it


class Synchronizer:
    """Put gaze on the clock of one Raw, in one of the ways that ``sync`` names."""

    def __init__(self, raw: mne.io.BaseRaw, sync: str, eog: Any) -> None:
        self._raw, self._sync, self._eog = raw, sync, eog
        # MNE pads a skipped stretch, so that the clock runs on through it.
        joins = np.setdiff1d(find_joins(raw), annotated(raw, SKIP))
        self._edges = (np.r_[0, joins, raw.n_times] / raw.info["sfreq"]).tolist()

    @cached_property
    def _events(self) -> dict[str, list[Event]]:
        return raw_events(self._raw)

    @cached_property
    def _electrodes(self) -> Electrodes:
        return Electrodes(self._raw, self._eog)

    def place(self, parts: list[Gaze]) -> list[Piece]:
        """Match each part of the gaze where there is evidence, in the Raw's order."""
        if self._sync != "none":
            longest = self._edges[-1] + _NEW_CLOCK
            parts = [block for gaze in parts for block in _blocks(gaze, longest)]
        pieces, errors = [], []
        for gaze in parts:
            try:
                pieces += self._place(gaze, len(parts) == 1)
            except SynchronizationError as error:
                errors.append(error)
        if not pieces:
            raise errors[0]
        _refuse_overlap([piece.pairs[:, 1] for piece in pieces])
        if errors:
            mne.utils.warn(
                f"Left out {len(errors)} of the {len(parts)} parts of the gaze. "
                f"{errors[0]}"
            )
        pieces.sort(key=lambda piece: piece.span)
        _warnings.of_gaps(pieces, self._edges)
        return pieces

    def _place(self, gaze: Gaze, is_alone: bool) -> list[Piece]:
        has_events = gaze.events and self._sync in ("auto", "events")
        events = self._events if has_events else {}
        triggers = Triggers(events, gaze, self._raw.info["sfreq"])
        guide, matcher, edges, reason = self._guide(gaze, triggers, is_alone)
        signals = None
        try:
            signals = Signals(self._electrodes, gaze)
            seen, rivals, model = signals.match(guide, edges)
        except SynchronizationError as error:
            if not guide:
                raise SynchronizationError(f"{reason} {error}".strip()) from None
            if signals and signals.should_match(guide[0].line):
                _warnings.of_other_eyes(guide[0].method, self._sync)
            else:
                _warnings.of_no_check(self._raw, self._sync, error)
            return joined(guide)

        latency = _latency(guide, seen)
        if abs(latency) > LATENCY:
            _warnings.of_offset(guide[0].method, self._sync, latency)
            if self._sync != "auto":
                return joined(guide)
        if self._sync == "auto" and (abs(latency) > LATENCY or not guide):
            # Triggers that could not settle the offset alone may still refine it.
            near = triggers.near(max(seen, key=lambda piece: np.ptp(piece.span)))
            (guide, matcher), edges = near or ([], None), self._edges
            latency = _latency(guide, seen)

        def delayed(line: Line, start: float, stop: float) -> tuple[Array, Array]:
            return model.evidence(line.later(-latency), start, stop)

        pieces = _combined(guide, matcher, seen + rivals, latency, delayed, edges)
        if self._sync == "none":
            _warnings.of_given(guide, pieces, self._edges[-1])
            pieces = guide
        _refuse_overlap([piece.pairs[:, 0] for piece in pieces])
        pieces, known = pieces or seen, latency if matcher else None
        for number, piece in enumerate(pieces):
            spans = confirmed(*delayed(piece.line, *piece.span), *piece.span)
            pieces[number] = replace(piece, confirmed=spans, latency=known)
        _warnings.of_unconfirmed(pieces, self._sync)
        return pieces

    def _guide(
        self, gaze: Gaze, triggers: Triggers, is_alone: bool
    ) -> tuple[list[Piece], Matcher | None, list[float], str]:
        """Give the pieces to check, their triggers and runs, or why there are none."""
        raw, edges = self._raw, self._edges
        given = stated(raw, gaze) if self._sync == "auto" and is_alone else []
        if self._sync == "none" or (given and is_same_file(raw, gaze)):
            given = given or as_given(raw, gaze)
            ends = np.clip([[p.start, p.stop] for p in given], 0, edges[-1])
            return given, None, np.unique(ends).tolist(), ""
        # A stated start may be a placeholder, and says nothing beyond a join.
        given = given if len(given) == 1 and len(edges) == 2 else []
        if self._sync == "signal":
            return [], None, edges, ""
        try:
            found, matcher = triggers.match(edges)
            _refuse_overlap([piece.pairs[:, 0] for piece in found])
        except SynchronizationError as error:
            if self._sync == "events":
                raise
            logger.info(f"{error} Comparing the signals.")
            return given, None, edges, str(error)
        for start in given:
            errors = np.hstack([p.distance(start, p.pairs[:, 1]) for p in found])
            if np.abs(errors).max() <= TOLERANCE:
                return given, None, edges, ""
            _warnings.of_offset("none", "auto", errors[np.abs(errors).argmax()])
        return found, matcher, edges, ""


def _combined(
    guide: list[Piece],
    matcher: Matcher | None,
    seen: list[Piece],
    latency: float,
    signals: Evidence,
    edges: list[float],
) -> list[Piece]:
    """Let all the evidence choose among the guide's lines and the signals' others."""
    others: list[Piece] = []
    for piece in (piece.later(latency) for piece in seen):
        if same := [other for other in guide + others if piece.agrees(other)]:
            piece = replace(same[0], start=piece.start, stop=piece.stop)
        elif matcher and (exact := timed(matcher, [piece])):
            is_better = len(exact[0].pairs) > 1 and piece.agrees(exact[0])
            piece = exact[0] if is_better else piece
        others.append(piece)
    evidence: list[Evidence] = [signals, matcher.evidence] if matcher else [signals]
    return [
        replace(piece, pairs=matcher.pairs(piece.line, piece.start, piece.stop))
        if matcher and piece.method == "events"
        else piece
        for piece in joined(split(others + guide, edges, evidence)[0])
    ]


def _latency(guide: list[Piece], seen: list[Piece]) -> float:
    """Give how much later the guide puts the gaze, at the moments that it rests on."""
    delays = []
    for ours, theirs in product(seen, guide):
        start, stop = max(ours.span[0], theirs.start), min(ours.span[1], theirs.stop)
        delays += ours.distance(theirs, theirs.within(start, stop).pairs[:, 1]).tolist()
        if theirs.method == "none" and start < stop:
            # Stated times leave out any drift, which is then no latency.
            ends = np.sort(ours.distance(theirs, np.array([start, stop])))
            is_steady = np.ptp(ends) <= 2 * TOLERANCE
            delays.append(float(ends.mean() if is_steady else np.clip(0, *ends)))
    # Beyond a jump that the guide missed, the distance is no latency.
    delays = sorted(delays or [0.0], key=abs)
    delays = [delay for delay in delays if abs(delay) <= LATENCY] or delays
    return delays[(len(delays) - 1) // 2]


def _blocks(gaze: Gaze, longest: float) -> list[Gaze]:
    """Split gaze at the pauses that last more than some seconds."""
    cuts = np.flatnonzero(np.diff(gaze.times) > longest) + 1
    middles = [-np.inf, *(gaze.times[cuts] + gaze.times[cuts - 1]) / 2, np.inf]
    blocks = []
    for early, late in pairwise(middles) if cuts.size else ():
        kept = slice(*gaze.times.searchsorted([early, late]))
        series = (gaze.times, gaze.x, gaze.y, gaze.eyelid, gaze.pupil)
        events = [event for event in gaze.events if early <= event[0] < late]
        if gaze.times[kept].size > 1:
            times, *signals = (v if v is None else v[kept] for v in series)
            blocks.append(Gaze(times, *signals, events=events))  # type: ignore
    return blocks or [gaze]


def _refuse_overlap(moments: list[Array]) -> None:
    """Refuse pieces that claim the same gaze, or the same EEG."""
    for one, other in combinations([own for own in moments if own.size], 2):
        if min(one[-1], other[-1]) - max(one[0], other[0]) > PAUSE:
            raise SynchronizationError(
                "Different parts of one recording match the same part of the other, as "
                "when every block repeats one sequence of triggers. Call add_gaze on "
                "each run with its own gaze, and concatenate afterwards."
            )
