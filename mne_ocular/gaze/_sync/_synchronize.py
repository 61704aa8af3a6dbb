"""Choose between triggers and signals, and check each against the other."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import mne
import numpy as np
import scipy

from ..._utils import logger
from ...recording import find_joins
from ...recording._annotations import SKIP, annotated
from .._gaze import Event, Gaze
from .._raw_events import raw_events
from ._by_events import Triggers
from ._by_signal import LATENCY, Signals
from ._line import ClockJumpError, Line, Match, MismatchError, SynchronizationError
from ._traces import Electrodes, Tracker

_LARGEST_RESIDUAL = (
    0.02  # s by which a run of pairs may leave the line without a warning
)


class Result(NamedTuple):
    """The method that gave a match, and how far the gaze trails the electrodes."""

    method: str
    match: Match
    latency: float | None = None


class Evidence:
    """What a Raw offers to synchronise by, each worked out once and when needed."""

    def __init__(self, raw: mne.io.BaseRaw, sync: str, eog: Any) -> None:
        self._raw, self._eog, self.sync = raw, eog, sync
        self._tracker: tuple[Gaze, Tracker] | None = None
        # MNE pads a skipped stretch, so that the clock runs on through it.
        joins = np.setdiff1d(find_joins(raw), annotated(raw, SKIP))
        #: The seconds at which runs begin and end.
        self.edges = (np.r_[0, joins, raw.n_times] / raw.info["sfreq"]).tolist()

    @cached_property
    def _events(self) -> dict[str, list[Event]]:
        return raw_events(self._raw)

    @cached_property
    def _electrodes(self) -> Electrodes:
        return Electrodes(self._raw, self._eog)

    def triggers(self, gaze: Gaze, start: float, stop: float) -> Triggers:
        """Compare the gaze's events with those in some seconds of the Raw."""
        events = {
            name: [event for event in own if start <= event[0] < stop]
            for name, own in (self._events if gaze.events else {}).items()
        }
        return Triggers(events, gaze, self._raw.info["sfreq"])

    def signals(self, gaze: Gaze, start: float, stop: float) -> Signals:
        """Compare the gaze with some seconds of the electrodes."""
        electrodes = self._electrodes.part(start, stop)
        if self._tracker is None or self._tracker[0] is not gaze:
            self._tracker = gaze, Tracker(gaze)
        return Signals(electrodes, self._tracker[1])

    def denies(self, gaze: Gaze, line: Line) -> bool:
        """Tell whether both sides show many eye events, and not along this line."""
        try:
            signals = self.signals(gaze, 0, np.inf)
        except SynchronizationError:
            return False
        return signals.should_match(line) and not signals.near(line)


def synchronize(
    evidence: Evidence, gaze: Gaze, start: float = 0.0, stop: float = np.inf
) -> Result:
    """Find the one line that relates the clocks, or raise SynchronizationError."""
    signals = partial(evidence.signals, gaze, start, stop)
    if evidence.sync == "signal":
        return Result("signal", signals().search())
    triggers = evidence.triggers(gaze, start, stop)
    if evidence.sync == "events":
        return Result("events", triggers.search())
    try:
        match = triggers.search()
    except ClockJumpError:
        raise
    except SynchronizationError as no_triggers:
        logger.info(f"{no_triggers} Comparing the signals.")
        try:
            match = signals().search()
        except ClockJumpError:
            raise
        except SynchronizationError as error:
            raise SynchronizationError(f"{no_triggers} {error}") from None
        return _refined_by_triggers(match, triggers)
    return _checked(match, triggers, signals)


def _refined_by_triggers(signals: Match, triggers: Triggers) -> Result:
    """Let triggers that could not settle the offset alone refine that of signals."""
    if match := triggers.near(signals.line, LATENCY):
        return Result("events", match, _latency(match, signals))
    return Result("signal", signals)


def _checked(
    match: Match, triggers: Triggers, compare: Callable[[], Signals]
) -> Result:
    """Keep a match of triggers unless the signals speak against it."""
    try:
        signals = compare()
    except SynchronizationError as error:
        logger.info(f"The triggers were not checked against the signals. {error}")
        return Result("events", match)
    if close := signals.near(match.line):
        return Result("events", match, _latency(match, close))
    try:
        elsewhere = signals.search()
    except ClockJumpError:
        raise
    except SynchronizationError:
        if signals.should_match(match.line):
            raise MismatchError(
                "The triggers match, but the gaze shows none of the blinks and "
                "saccades that the electrodes do, as when it is another person's in "
                "the same experiment; sync='events' would go by the triggers alone."
            ) from None
        logger.info("There is too little eye activity to check the triggers against.")
        return Result("events", match)
    if abs(latency := _latency(match, elsewhere)) <= LATENCY:
        return Result("events", match, latency)
    mne.utils.warn(
        f"The triggers put the gaze {latency:+.3f} s from where the electrodes show "
        "it, so the signals decide. Pass sync='events' to go by the triggers alone."
    )
    return _refined_by_triggers(elsewhere, triggers)


def _latency(triggers: Match, signals: Match) -> float:
    return float(np.median(triggers.line(signals.pairs[:, 0]) - signals.pairs[:, 1]))


def unevenness(match: Match) -> str | None:
    """Say where a run of pairs leaves the line, if one does."""
    if len(match.pairs) < 10:
        return None
    level = scipy.ndimage.median_filter(match.residuals, 5, mode="mirror")
    scatter = np.median(np.abs(np.diff(match.residuals)))
    worst = np.abs(level).argmax()
    if abs(level[worst]) <= max(_LARGEST_RESIDUAL, 4 * scatter):
        return None
    return (
        f"Near {match.pairs[worst, 1]:.0f} s the gaze is "
        f"{1e3 * abs(level[worst]):.0f} ms out of step, so one clock is uneven or "
        "samples were lost. See the alignment's plot(), and call add_gaze on each "
        "cropped part."
    )
