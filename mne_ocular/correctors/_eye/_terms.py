"""The regressors of the default EYE: gaze and eyelid as the electrodes show them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..._utils import Array
from ...features import (
    Features,
    GazeFrame,
    align_eyelid,
    fitted_lid,
    identify_filter,
    level_and_filter,
    second_order,
    stated_filter,
)
from ...recording import Filter

_BLINK_MARGIN = 0.05  # s around a blink in which the weights adapt without gaze
_FULL_BLINK = 0.998  # the quantile of the lid's closure that counts as one blink
_SPEED_SMOOTHING = 0.015  # s; a video's noise would swamp the lid's speed
_UNIT_SPEED = 10.0  # blinks a second: a lid closes in about 0.1 s


@dataclass(frozen=True, eq=False)
class Scaling:
    """How the terms of a fit were centred, scaled and filtered, for later ones."""

    frame: GazeFrame | None
    gaze_level: Annotated[Array, "gaze terms"]
    lid_size: float
    lid_level: Annotated[Array, "lid terms"]
    filter: Filter


@dataclass(frozen=True, eq=False)
class Terms:
    """Regressors of shape (n_terms, n_times), and where their weights may ``adapt``.

    ``locked`` tells whether the electrodes follow the gaze at one sharp lag, and
    ``tracked`` is the share of the samples with gaze.
    """

    values: Array
    names: tuple[str, ...]
    adapt: Array
    locked: bool
    tracked: float
    scaling: Scaling


def make_terms(
    features: Features, blink_filter: dict[str, float], fitted: Scaling | None = None
) -> Terms:
    """Give the terms of a recording; with ``fitted``, scaled as an earlier one's."""
    recording, events = features.recording, features.events
    roles, timeline = recording.roles, recording.timeline
    gaze, gaze_level, frame = np.empty((0, recording.n_times)), np.empty(0), None
    names: list[str] = []
    adapt = np.ones(recording.n_times, bool)
    locked, tracked = False, 0.0
    if roles.gaze:
        track = features.in_frame(fitted.frame if fitted else None).track
        frame, had, locked = track.frame, track.frame.filter, track.locked
        tracked = np.count_nonzero(track.known) / recording.n_times
        gaze, names = second_order(track.position)
        # The eyelid's weight can be learnt only in blinks, when gaze is hidden.
        adapt = track.known | timeline.mask(events.blinks, _BLINK_MARGIN, _BLINK_MARGIN)
        gaze = gaze.astype(np.float32, copy=False)
        level = fitted.gaze_level if fitted else None
        gaze_level = level_and_filter(gaze, level, had, timeline)
    else:
        had = stated_filter(recording)
    size = 1.0
    if roles.eyelid:
        eyelid = align_eyelid(recording, events, blink_filter)
        size = (
            fitted.lid_size
            if fitted
            else np.quantile(eyelid.blinks, _FULL_BLINK) or 1.0
        )
        closure = eyelid.blinks / size
        adapt &= eyelid.known
        if not roles.gaze:
            seen = np.where(eyelid.known, closure, np.nan)[None]
            had = identify_filter(recording, seen, had)
        # The potential leads or trails the opening, by less than a sample can say.
        speed = timeline.diff(timeline.smooth(closure, _SPEED_SMOOTHING))
        lids = [closure, speed * recording.sfreq / _UNIT_SPEED, eyelid.rest / size]
        names += ["eyelid", "eyelid speed", "eyelid at rest"]
    else:
        lids = [fitted_lid(recording, events, blink_filter, had, gaze, adapt)]
        names += ["eyelid"]
    lid = np.array(lids, np.float32)
    lid_level = level_and_filter(
        lid, fitted.lid_level if fitted else None, had, timeline
    )
    scaling = Scaling(frame, gaze_level, size, lid_level, had)
    return Terms(
        np.vstack([gaze, lid], dtype=np.float32),
        tuple(names),
        adapt,
        locked,
        tracked,
        scaling,
    )
