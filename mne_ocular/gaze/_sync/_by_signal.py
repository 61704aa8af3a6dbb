"""Synchronise by what both recordings see: saccades and blinks."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import scipy

from ..._utils import Array, logger
from ...numerics.segmentation import best_run
from .._gaze import Gaze
from ._line import LATENCY, Line, SynchronizationError, fit_lines, on_main_lines
from ._pieces import Piece, split
from ._search import rough_matches
from ._signal_model import REACH, SignalModel, peaks
from ._traces import RATE, WINDOW, Electrodes, Tracker

# Log odds, in nats, that a stretch of signal must give:
_FIRST = 24.0  # to the line that the model is learnt on; other people's gaze reaches 21
_FURTHER = 16.0  # to the best of all offsets then, of which an hour has about e ** 12
_CLEAR = 3.0  # to count as timed, or as confirmed
_SHORTEST = 20.0  # s of gaze that are searched for at any offset
_SEARCHED = 5  # components of the electrodes, which that search cannot yet weigh
_TRIES = 3  # of its rough matches
_PART = 1.3  # times the odds by which a part must beat the whole, to be learnt from
_RIVALS = 6  # offsets that are tried for each stretch
_PEAK_RATIO = 2.0  # how many times the best one's odds must be the next one's
_TEMPLATES = (64.0, 16.0, 256.0, 4.0)  # s; long ones hold jumps, short ones few blinks
_MOST_TEMPLATES = 5  # of each length
_TIMED = 10.0  # s that give one pair of times
LONGEST_SILENCE = 30.0  # s without evidence within a confirmed span
_BEFORE_BLINK = 0.3  # s
# Counts of events that always show in the correlation, if both sides saw the same eyes.
_MANY_BLINKS, _MANY_EVENTS = 10, 50


class Signals:
    """The eye activity of a Raw and of a tracker."""

    def __init__(self, electrodes: Electrodes, gaze: Gaze) -> None:
        self._electrodes, self._gaze, self._tracker = electrodes, gaze, Tracker(gaze)
        if not self._tracker.events.size:
            raise SynchronizationError("The gaze shows no movement and no blink.")
        if not (len(electrodes.velocity) and electrodes.clear.any()):
            raise SynchronizationError("The electrodes are flat or marked bad.")

    def match(
        self, guide: list[Piece], edges: list[float]
    ) -> tuple[list[Piece], list[Piece], SignalModel]:
        """Place the gaze, starting from a guide if the signals show it there.

        Gives the pieces, all the lines that contended, and what was learnt.
        """
        model, pieces = self._near(guide) or self._anywhere()
        for is_last in (False, True):
            if is_last:  # with what is learnt in the right places
                model = SignalModel(self._electrodes, self._tracker, pieces)
                pieces = [piece.later(model.lag) for piece in pieces]
            propose = partial(self._propose, model, pieces[0].line.rate, _FURTHER)
            found, contenders = split(pieces, edges, [model.evidence], propose)
            if not (pieces := _timed(model, found)):
                raise SynchronizationError(
                    "The gaze shows too faintly in the electrodes to time it."
                )
        logger.info(f"Timed the gaze by {model.lead}")
        return pieces, contenders, model

    def should_match(self, line: Line) -> bool:
        """Tell whether both sides show so much that they cannot fail to correlate."""
        # The lid hides the pupil in a blink, so ask about the moment before.
        times = line.inverse(self._electrodes.transients()) - _BEFORE_BLINK
        seen = self._tracker.is_tracking(times).sum()
        losses = line(self._tracker.blinks[:, 0] / RATE)
        blinks = np.sum((losses > 0) & (losses < self._electrodes.valid.size / RATE))
        has_gaze = self._gaze.x is not None
        return min(seen, blinks) >= _MANY_BLINKS or (has_gaze and seen >= _MANY_EVENTS)

    def _learn(self, pieces: list[Piece]) -> tuple[SignalModel, list[Piece]]:
        """Learn along rough pieces, or along a third of them if that fits far better.

        Across a small jump, the side lobes of both sides can outdo either one's peak.
        """
        end = min(pieces[-1].span[1], self._electrodes.clear.size / RATE)
        borders = np.linspace(min(pieces[0].span[0], end), end, 4)
        found: list[tuple[float, SignalModel, list[Piece]]] = []
        for start, stop in [(borders[0], end), *pairwise(borders)]:
            part = [p.within(max(p.start, start), min(p.stop, stop)) for p in pieces]
            model = SignalModel(self._electrodes, self._tracker, part)
            moved = [piece.later(model.lag) for piece in pieces]
            _, times, odds = np.vstack([_pairs(model, piece) for piece in moved]).T
            best = np.histogram(times, borders, weights=odds)[0].max()
            score = best * model.is_sharp / (_PART if found else 1)
            found.append((score, model, moved))
        return max(found, key=lambda own: own[0])[1:]

    def _near(self, guide: list[Piece]) -> tuple[SignalModel, list[Piece]] | None:
        if not guide:
            return None
        model, pieces = self._learn([replace(p, method="signal") for p in guide])
        odds = sum(best_run(model.evidence(p.line, *p.span)[1])[0] for p in pieces)
        is_near = odds >= _FIRST and model.is_sharp and abs(model.lag) <= LATENCY
        pieces = _timed(model, pieces) if is_near else []
        return (model, pieces) if pieces else None

    def _anywhere(self) -> tuple[SignalModel, list[Piece]]:
        if self._gaze.duration < _SHORTEST:
            raise SynchronizationError("The gaze is too short to compare the signals.")
        strongest = self._electrodes.velocity[-_SEARCHED:]
        matches = rough_matches(self._tracker.velocity, strongest)
        for offset, start, stop in matches[:_TRIES]:
            rough = Piece(self._gaze, "signal", Line(offset), start, stop)
            model, pieces = self._learn([rough])
            wider = pieces[0].within(2 * start - stop, 2 * stop - start)
            for piece in _timed(model, [wider]) if model.is_sharp else ():
                if self._propose(model, piece.line.rate, _FIRST, start, stop):
                    return model, [piece.within(start, stop)]
        raise SynchronizationError(
            "The gaze matches the electrodes at no offset much better than at others."
        )

    def _propose(
        self, model: SignalModel, rate: float, needed: float, start: float, stop: float
    ) -> Piece | None:
        """Find a line that clearly fits some of a span, and better than any other."""
        lengths = dict.fromkeys(min(length, stop - start) for length in _TEMPLATES)
        for length in lengths:
            count = min(int(np.ceil((stop - start) / length - 1e-9)), _MOST_TEMPLATES)
            for first in np.linspace(start, stop - length, count):
                span = first, first + length
                lines = _offsets(model, rate, *span)
                along = [model.evidence(line, *span) for line in lines]
                runs = [best_run(odds) for _, odds in along]
                if not runs or (top := max(odds for odds, _ in runs)) < needed:
                    continue
                best = [odds for odds, _ in runs].index(top)
                ends = along[best][0][runs[best][1]][[0, -1]] + [-0.1, 0.1]
                rivals = [odds[slice(*t.searchsorted(ends))].sum() for t, odds in along]
                if top >= _PEAK_RATIO * np.delete(rivals, best).max(initial=0):
                    return Piece(self._gaze, "signal", lines[best], *ends)
        return None


def _offsets(model: SignalModel, rate: float, start: float, stop: float) -> list[Line]:
    """Give the lines along which the gaze correlates best with a span of the Raw."""
    places = np.arange(start * RATE, stop * RATE, rate).round().astype(int)
    # Compress what is larger than the usual event, so that none decides alone.
    size = 2 * np.sqrt(np.quantile(model.sizes, 0.9) / WINDOW) + 1e-9
    template = np.tanh(model.seen.take(places, axis=1, mode="clip") / np.float32(size))
    gaze = np.tanh(model.predicted / np.float32(size))
    shared = scipy.signal.oaconvolve(gaze, template[:, ::-1], axes=1).sum(axis=0)
    total = np.cumsum(np.pad(np.sum(gaze**2, axis=0), places.size)[:-1], dtype=float)
    score = shared - (total[places.size :] - total[: -places.size]) / 4
    found = scipy.signal.find_peaks(score, distance=WINDOW / 2)[0]
    found = found[np.argsort(-score[found])[:_RIVALS]] - places.size + 1
    return [Line(float(start - rate * index / RATE), rate) for index in found.tolist()]


def _timed(model: SignalModel, pieces: list[Piece]) -> list[Piece]:
    """Fit the lines anew to stretches that are each timed by their own correlation."""
    timed = [(piece, _pairs(model, piece)) for piece in pieces]
    timed = [(piece, pairs) for piece, pairs in timed if len(pairs)]
    if not timed:
        return []
    groups = on_main_lines([pairs for _, pairs in timed], model.jitter)
    lines = fit_lines(groups, 0.5 / RATE, pieces[0].line.rate)
    return [
        replace(piece, line=line, pairs=pairs[:, :2])
        for (piece, pairs), line in zip(timed, lines, strict=True)
    ]


def _pairs(model: SignalModel, piece: Piece) -> Array:
    """Give the tracker's time, the Raw's and a weight for each clear stretch."""
    fit = model.fit(piece.line, piece.start, piece.stop, REACH)
    if not fit.times.size:
        return np.empty((0, 3))
    length = np.clip(np.ptp(fit.times) / 5.9, 1, _TIMED)  # at least six stretches
    _, starts, stretch = np.unique((fit.times - fit.times[0]) // length, True, True)
    misfit = fit.misfit.min(axis=1)
    weights = 1 / (misfit + np.median(misfit))
    lags = peaks(np.add.reduceat(weights[:, None] * fit.shared, starts))
    ratios = fit.ratios[np.arange(len(misfit)), lags.round().astype(int)[stretch]]
    odds = np.add.reduceat(model.log_odds(fit.events, ratios), starts)
    weights = weights * model.sizes[fit.events] + 1e-12
    total = np.add.reduceat(weights, starts)
    times = np.add.reduceat(weights * fit.times, starts) / total
    pairs = [piece.line.inverse(times), times + (lags - REACH) / RATE]
    return np.column_stack([*pairs, odds])[odds >= _CLEAR]


def confirmed(times: Array, odds: Array, start: float, stop: float) -> Array:
    """Give the spans in which the evidence keeps rising, shape (n_spans, 2)."""
    marks, total = [], 0.0
    for time, gain in zip(times.tolist(), odds.tolist(), strict=True):
        if (total := max(total + gain, 0)) >= _CLEAR:
            marks.append(time)
            total = 0
    breaks = np.flatnonzero(np.diff(marks) > LONGEST_SILENCE) + 1
    spans = [own[[0, -1]] for own in np.split(np.array(marks), breaks) if own.size > 1]
    return np.clip(np.reshape(spans, (-1, 2)) + np.array([-1, 1]), start, stop)
