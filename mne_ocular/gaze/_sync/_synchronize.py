"""Choose between triggers and signals, and check each against the other."""

from typing import Any, NamedTuple

import mne
import numpy as np
import scipy

from ..._utils import logger
from .._gaze import Gaze
from ._by_events import Triggers
from ._by_signal import LATENCY, Signals
from ._line import ClockJumpError, Line, Match, SynchronizationError

_LARGEST_RESIDUAL = (
    0.02  # s by which a run of pairs may leave the line without a warning
)


class Result(NamedTuple):
    """The method that gave a match, and how far the gaze trails the electrodes."""

    method: str
    match: Match
    latency: float | None = None


def synchronize(raw: mne.io.BaseRaw, gaze: Gaze, sync: str, eog: Any) -> Result:
    """Relate the tracker's clock to the Raw's, or raise SynchronizationError."""
    if sync == "none":
        return Result(sync, Match(Line(float(gaze.times[0])), np.empty((0, 2))))
    try:
        if sync == "events":
            result = Result(sync, Triggers(raw, gaze).search())
        elif sync == "signal":
            result = Result(sync, Signals(raw, gaze, eog).search())
        else:
            result = _by_both(raw, gaze, eog)
    except ClockJumpError as error:
        raise SynchronizationError(f"Cannot synchronise the gaze. {error}") from None
    except SynchronizationError as error:
        other = "" if sync == "auto" else "sync='auto' tries triggers and signals. "
        raise SynchronizationError(
            f"Cannot synchronise the gaze. {error} Check that both files are from the "
            f"same recording. {other}If gaze.times already counts seconds from the "
            "Raw's first sample, pass sync='none'."
        ) from None
    _warn_of_residuals(result.match)
    return result


def _by_both(raw: mne.io.BaseRaw, gaze: Gaze, eog: Any) -> Result:
    triggers = Triggers(raw, gaze)
    try:
        match = triggers.search()
    except ClockJumpError:
        raise
    except SynchronizationError as no_triggers:
        logger.info(f"{no_triggers} Comparing the signals.")
        try:
            signals = Signals(raw, gaze, eog).search()
        except ClockJumpError:
            raise
        except SynchronizationError as error:
            raise SynchronizationError(f"{no_triggers} {error}") from None
        return _refined_by_triggers(signals, triggers)
    return _checked(match, triggers, raw, gaze, eog)


def _refined_by_triggers(signals: Match, triggers: Triggers) -> Result:
    """Let triggers that could not settle the offset alone refine that of signals."""
    if match := triggers.near(signals.line, LATENCY):
        return Result("events", match, _latency(match, signals))
    return Result("signal", signals)


def _checked(
    match: Match, triggers: Triggers, raw: mne.io.BaseRaw, gaze: Gaze, eog: Any
) -> Result:
    """Keep a match of triggers unless the signals speak against it."""
    try:
        signals = Signals(raw, gaze, eog)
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
            raise SynchronizationError(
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


def _warn_of_residuals(match: Match) -> None:
    if len(match.pairs) < 10:
        return
    level = scipy.ndimage.median_filter(match.residuals, 5, mode="mirror")
    scatter = np.median(np.abs(np.diff(match.residuals)))
    worst = np.abs(level).argmax()
    if abs(level[worst]) > max(_LARGEST_RESIDUAL, 4 * scatter):
        mne.utils.warn(
            f"Near {match.pairs[worst, 1]:.0f} s the gaze is "
            f"{1e3 * abs(level[worst]):.0f} ms out of step, so one clock is uneven or "
            "samples were lost. See the alignment's plot(), and call add_gaze on each "
            "cropped part."
        )
