"""The scenarios, and the behaviour of the eyes in each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import mne
import numpy as np
from scipy.signal import resample_poly

from .._utils import Array, check_option
from ..gaze import Gaze
from . import _movements
from ._brain import dipole_background, natural_background, thesis_background
from ._lids import (
    REFRACTORY,
    Lids,
    blink_onsets,
    closure_spans,
    natural_lids,
    thesis_lids,
)
from ._ocular import lid_angle, natural_sources, thesis_sources
from ._replay import replay
from ._signals import Streams
from ._tasks import Task, plain_stimuli, stop_signal
from ._tracker import PERFECT, Tracker, lost_spans, measure


@dataclass(frozen=True)
class Scenario:
    """Everything in which scenarios differ. The defaults are the natural ones."""

    move: _movements.Mover
    blink_rate: float = 0.25  # a second: 15 a minute
    tracker: Tracker = Tracker()  # noqa: RUF009 (frozen)
    unit: str = "deg"
    lids: Callable[..., Lids] = natural_lids
    sources: Callable[..., Array] = natural_sources
    background: Callable[..., Array] = natural_background
    task: Callable[..., Task] | None = None
    lambda_waves: bool = True
    #: The eyes are computed at this rate or more, then low-passed as by an amplifier.
    least_sfreq: float = 1000.0


_THESIS = Scenario(
    _movements.still,
    blink_rate=0.0,
    tracker=PERFECT,
    unit="m",
    lids=thesis_lids,
    sources=thesis_sources,
    background=thesis_background,
    lambda_waves=False,
    least_sfreq=1.0,
)
SCENARIOS = {
    "free_viewing": Scenario(_movements.free_viewing),
    "free_viewing_hard": Scenario(
        partial(_movements.free_viewing, zoom=1.5), background=dipole_background
    ),
    "reading": Scenario(_movements.reading),
    "fixation": Scenario(_movements.still),
    "pursuit": Scenario(_movements.pursuit),
    "random": replace(_THESIS, move=_movements.random_dot),
    "none": _THESIS,
    "deterministic": replace(_THESIS, move=_movements.circling_dot),
    "saccade": replace(_THESIS, move=_movements.jumping_dot),
    "edges": replace(_THESIS, move=_movements.edges),
    # Chapter 5 recorded people, so this has natural physiology and that chapter's
    # tracker. A third of its 2 s trials held a blink (Table 5.1).
    "stop_signal": Scenario(
        _movements.small_saccades,
        blink_rate=0.2,
        tracker=Tracker(sfreq=50.0, noise=0.03, slow_error=0.1, lost=0.0),
        unit="m",
        task=stop_signal,
    ),
}


@dataclass
class Behaviour:
    """What the eyes did, and what the tracker saw of it."""

    scenario: Scenario
    task: Task
    movement: _movements.Movement
    closures: Array  # (n_closures, 2)
    sources: Array  # (14, n_times), at the EEG's rate
    gaze: Gaze
    events: mne.Annotations


def behave(
    name: str,
    stream: Streams,
    n_times: int,
    sfreq: float,
    *,
    blink_rate: float | None,
    gaze: bool | Gaze,
    eyelid: bool,
    tracker: Tracker | None,
    n_closures: int,
    stimuli: bool = False,
) -> Behaviour:
    """Play a scenario."""
    check_option("scenario", name, SCENARIOS)
    scenario = SCENARIOS[name]
    tracker = scenario.tracker if tracker is None else tracker
    rate = scenario.blink_rate if blink_rate is None else blink_rate
    _check(n_times, sfreq, rate, gaze, tracker, n_closures)
    factor = int(np.ceil(scenario.least_sfreq / sfreq))
    times, duration = np.arange(n_times * factor) / (sfreq * factor), n_times / sfreq

    make_task = scenario.task or (plain_stimuli if stimuli else None)
    task = make_task(stream("task"), duration) if make_task else Task()
    closures = closure_spans(stream("closures"), duration, n_closures)
    onsets = blink_onsets(stream("blink times"), times[-1], rate, task.cues)
    lost = lost_spans(stream("lost track"), duration, tracker.lost)
    if isinstance(gaze, Gaze):
        movement, recorded, lost = replay(gaze, times)
        onsets = recorded if blink_rate is None else onsets
    else:
        movement = scenario.move(stream("movement"), times, closures)
    lids = scenario.lids(stream("lids"), times, onsets, closures)
    sources = scenario.sources(stream("ocular"), times, movement, lids)
    sources = resample_poly(sources, 1, factor, axis=1, padtype="edge")

    # The tracker films the left eye. The opening widens as gaze rises.
    closure = lids.closure[0]
    opening = (1 - closure) * (1 + 0.015 * lid_angle(times, movement))
    if scenario.lids is thesis_lids:
        opening = 1 - closure
    truth = np.vstack([movement.angles + lids.roll, opening, closure])
    own_rate = tracker.sfreq or sfreq
    stamps = np.arange(np.ceil((n_times - 1) * own_rate / sfreq) + 1) / own_rate
    x, y, opening = measure(tracker, stream, stamps, times, truth, lost)
    if scenario.unit == "m":
        x, y = _movements.to_metres(x), _movements.to_metres(y)
    seen = Gaze(stamps, x, y, eyelid=opening if eyelid else None, unit=scenario.unit)
    spans = {
        "blink": lids.blinks,
        "saccade": movement.saccades,
        "closure": closures,
        "track_lost": lost,
    }
    starts, stops = np.clip(np.vstack(list(spans.values())), 0, duration).T
    labels = np.repeat(list(spans), [len(rows) for rows in spans.values()])
    events = mne.Annotations(starts, stops - starts, labels)
    return Behaviour(scenario, task, movement, closures, sources, seen, events)


def _check(
    n_times: int,
    sfreq: float,
    blink_rate: float,
    gaze: object,
    tracker: object,
    n_closures: int,
) -> None:
    if sfreq < 50 or n_times < sfreq:
        raise ValueError(
            "The simulation needs at least 1 s at 50 Hz or more; got "
            f"{n_times / sfreq:g} s at {sfreq:g} Hz."
        )
    if not 0 <= blink_rate <= np.floor(1 / REFRACTORY):
        raise ValueError(
            f"blink_rate is in blinks a second, from 0 to 2; got {blink_rate}."
        )
    if not isinstance(gaze, bool | np.bool_ | Gaze):
        raise TypeError(
            f"gaze must be True, False or a Gaze (see read_gaze); got {gaze!r}."
        )
    if not isinstance(tracker, Tracker):
        raise TypeError(f"tracker must be a Tracker or None; got {tracker!r}.")
    if not isinstance(n_closures, int | np.integer) or n_closures < 0:
        raise ValueError(f"n_closures must be a count; got {n_closures!r}.")
