"""List the blinks, saccades and fixations of a Raw, and cut epochs at them."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import Array, Verbose, check_option, logger
from ..numerics.timeline import missing
from ..recording import Recording, kind_of
from ._annotate import open_raw
from ._events import CAUTION, Events, probability
from ._gaze import condition_gaze, ruined_channels
from ._sizes import blink_sizes, gaze_at, gaze_unit, mean_gaze, saccade_sizes

KINDS = ("blink", "saccade", "fixation")
_POSITIONS = ("x", "y", "start_x", "start_y")
_SHORTEST = 0.04  # s of a fixation; less parts a saccade from its own overshoot


@mne.verbose
def find_eye_events(
    raw: Any,
    *,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    caution: float = CAUTION,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """List the blinks, saccades and fixations, from gaze, EOG or EEG alone.

    Saccades come from gaze where there is some, and elsewhere from the electrodes,
    which miss the smallest. A fixation is the time between two events, outside bad
    spans. :doc:`/eye_events` says how many are found.

    Parameters
    ----------
    raw : Raw
        The recording, before correction. It is left as it is.
    eog, gaze, eyelid : str | list | False | None
        The channels to use, as for :class:`Corrector`.
    caution : float
        How probable an event in the electrodes must be in order to be listed.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    events : pandas.DataFrame
        One row for each event, in their order, with these columns:

        ``kind``
            ``"blink"``, ``"saccade"`` or ``"fixation"``.
        ``onset``, ``duration``
            Seconds from the Raw's first sample, as in ``raw.times``.
        ``amplitude``, ``unit``
            The distance that gaze moved, in ``"px"``, ``"rad"`` or else the
            ``"gaze unit"`` that the channels hold. For a blink, and for a saccade that
            no gaze shows, its height in ``"V"`` (``"T"`` or ``"T/m"`` with MEG alone)
            at the channel where it is largest. A fixation has the amplitude and the
            direction of the saccade that led to it, if one did.
        ``direction``
            Degrees from -180 to 180. In gaze, 0 is rising x and 90 rising y, which is
            down on most screens. Without gaze, 0 is the participant's right and 90 is
            up, if four channels or more have known sites.
        ``confidence``
            From 0 to 1. In the electrodes it is the detector's probability. In gaze it
            rises from a half as the speed exceeds its threshold. A fixation has that
            of the less sure of the events at its ends.
        ``x``, ``y``, ``start_x``, ``start_y``
            Only with gaze: a fixation's mean position, or where a saccade landed; and
            where that saccade started.

    See Also
    --------
    make_eye_epochs, annotate_eye_events
    """
    recording = open_raw(raw, eog=eog, gaze=gaze, eyelid=eyelid)
    if problem := ruined_channels(recording):
        if not recording.roles.electrodes:
            raise ValueError(problem)
        mne.utils.warn(f"Finding the events without the eye tracker. {problem}")
        recording = recording.with_roles(recording.roles.without_tracker())
    events, seen = Events(recording, probability(caution)), _gaze(recording)
    lag = 0
    if len(seen) and recording.roles.electrodes:
        lag = round(condition_gaze(recording, events).frame.lag * recording.sfreq)
        seen = recording.timeline.shift(seen, -lag)
    blinks = _blinks(recording, events)
    saccades = _saccades(recording, events, seen, lag)
    moves = pd.concat([blinks, saccades]).sort_values("start", kind="stable")
    fixations = _fixations(recording, moves, seen)
    table = pd.concat([moves, fixations]).sort_values("start", kind="stable")
    logger.info(
        f"Found {len(blinks)} blinks, {len(saccades)} saccades and {len(fixations)} "
        "fixations"
    )
    spans = table[["start", "stop"]].to_numpy(int)
    table["onset"] = recording.in_whole(spans[:, 0]) / recording.sfreq
    table["duration"] = np.diff(spans)[:, 0] / recording.sfreq
    columns = ["kind", "onset", "duration", "amplitude", "unit", "direction"]
    columns += ["confidence", *_POSITIONS * bool(len(seen))]
    return table.reindex(columns=columns).reset_index(drop=True)


@mne.verbose
def make_eye_epochs(
    raw: Any,
    events: pd.DataFrame,
    kind: str = "fixation",
    *,
    verbose: Verbose = None,
    **options: Any,
) -> mne.Epochs:
    """Cut epochs at the onsets of eye events, whose rows become the metadata.

    Parameters
    ----------
    raw : Raw
        The recording that the events were found in, corrected or not. It must still
        start at the same moment, but may have been filtered or resampled.
    events : pandas.DataFrame
        What :func:`find_eye_events` returned, or some of its rows.
    kind : "fixation" | "saccade" | "blink"
        The events to take.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options : dict
        The arguments of :class:`mne.Epochs`, such as ``tmin`` and ``baseline``.

    Returns
    -------
    epochs : mne.Epochs
        One epoch for each event.
    """
    if kind_of(raw) != "raw":
        raise TypeError("Epochs are cut from a Raw.")
    if not isinstance(events, pd.DataFrame) or not {"kind", "onset"} <= {*events}:
        raise TypeError("events must be the table that find_eye_events returns.")
    check_option("kind", kind, KINDS)
    chosen = events[events["kind"] == kind].sort_values("onset")
    if chosen.empty:
        raise ValueError(f"The table has no {kind}, so there is nothing to cut.")
    samples = raw.time_as_index(chosen["onset"].to_numpy(), use_rounding=True)
    if samples.max() > raw.n_times:
        raise ValueError(
            f"The events run to {chosen['onset'].max():.1f} s, but the Raw only to "
            f"{raw.times[-1]:.1f} s. Crop first, and then find the events."
        )
    marks = np.column_stack([samples + raw.first_samp, 0 * samples, 0 * samples + 1])
    return mne.Epochs(raw, marks, {kind: 1}, metadata=chosen, **options)


def _gaze(recording: Recording) -> Array:
    """Read gaze with a row for y even if there is none; no rows without gaze."""
    gaze = recording.gaze()
    return np.vstack([gaze, 0 * gaze]) if len(gaze) == 1 else gaze


def _rows(kind: str, spans: Array, **columns: Any) -> pd.DataFrame:
    starts, stops = spans.T
    table = pd.DataFrame({"start": starts, "stop": stops} | columns)
    return table.assign(kind=np.full(len(spans), kind, object))


def _blinks(recording: Recording, events: Events) -> pd.DataFrame:
    if not recording.roles.electrodes:  # a lost pupil may or may not be a blink
        return _rows("blink", events.blinks, confidence=np.nan, unit="")
    sizes, unit = blink_sizes(recording, events)
    chances = events.blink_chances
    return _rows("blink", events.blinks, amplitude=sizes, unit=unit, confidence=chances)


def _saccades(
    recording: Recording, events: Events, gaze: Array, lag: int
) -> pd.DataFrame:
    spans, chances, tracked = events.rated_saccades
    spans = (spans - lag * tracked[:, None]).clip(0, recording.n_times)
    table = _rows("saccade", spans, confidence=chances, amplitude=np.nan)
    table = table.assign(direction=np.nan, unit="")
    if not tracked.all():
        sizes, unit, directions = saccade_sizes(recording, events, spans[~tracked])
        table.loc[~tracked, "amplitude"], table.loc[~tracked, "unit"] = sizes, unit
        if not len(gaze):  # whose axes may point other ways
            table["direction"] = directions
    if len(gaze):
        start, end = gaze_at(gaze, spans, recording.timeline)
        table[list(_POSITIONS)] = np.vstack([end, start]).T
        x, y = (end - start)[:, tracked]
        table.loc[tracked, "amplitude"] = np.hypot(x, y)
        table.loc[tracked, "direction"] = np.degrees(np.arctan2(y, x))
        table.loc[tracked, "unit"] = gaze_unit(recording)
        if len(recording.roles.gaze) == 1:
            table[["y", "start_y"]] = np.nan
    return table


def _fixations(recording: Recording, moves: pd.DataFrame, gaze: Array) -> pd.DataFrame:
    """List the time between the events, but for bad spans and unwatched ones."""
    timeline, ends = recording.timeline, moves[["start", "stop"]].to_numpy(int)
    unknown = ~recording.unmarked() | recording.junk()
    if not recording.roles.electrodes:
        unknown |= missing(gaze)
    spans = timeline.spans(~(timeline.mask(ends) | unknown))
    spans = spans[np.diff(spans)[:, 0] >= timeline.samples(_SHORTEST)]
    before, after = (
        moves.drop_duplicates(end).set_index(end).reindex(own)
        for end, own in zip(("stop", "start"), spans.T, strict=True)
    )
    led = (before["kind"] == "saccade").to_numpy()
    inherited = {"amplitude", "direction", "start_x", "start_y"} & {*moves}
    table = _rows(
        "fixation",
        spans,
        confidence=np.fmin(*(one["confidence"].to_numpy() for one in (before, after))),
        unit=np.where(led, before["unit"], ""),
        **{name: np.where(led, before[name], np.nan) for name in inherited},
    )
    if len(gaze):
        table[["x", "y"]] = mean_gaze(gaze, spans).T
        table["y"] = table["y"].where(
            np.full(len(table), len(recording.roles.gaze) > 1)
        )
    return table
