"""Take a tracker's signals and triggers out of a Raw."""

from collections import defaultdict
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ...recording import LOST, marked_lost
from .._raw_events import UNRECORDED, raw_events
from .._types import CHANNELS
from ._eyes import SIDES, Signals, combine_eyes

_UNITS = {FIFF.FIFF_UNIT_PX: "px", FIFF.FIFF_UNIT_RAD: "rad"}


def raw_contents(raw: mne.io.BaseRaw, eye: str) -> dict[str, Any]:
    """Give the arguments of Gaze for a Raw with eye-tracking channels."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"Expected a Raw; got {type(raw).__name__}.")
    recorded = np.ones(raw.n_times, dtype=bool)
    for span in raw.annotations:
        if span["description"].lower() in ("bad_acq_skip", UNRECORDED):
            start = span["onset"] - raw.first_time
            ends = raw.time_as_index([start, start + span["duration"]], True)
            recorded[slice(*ends.clip(0))] = False

    eyes: dict[str, Signals] = defaultdict(dict)
    own_roles = {channel: role for role, channel in CHANNELS.items()}
    unit = None
    for pick, kind in enumerate(raw.get_channel_types()):
        channel = raw.info["chs"][pick]
        name = channel["ch_name"]
        side, role = "", own_roles.get(name)
        if kind in ("eyegaze", "pupil"):
            by_name = next((side for side in SIDES if side in name.lower()), "")
            side, role = {-1: "left", 1: "right"}.get(channel["loc"][3], by_name), kind
        if kind == "eyegaze":
            by_order = "y" if "x" in eyes[side] else "x"
            role = {-1: "x", 1: "y"}.get(channel["loc"][4], by_order)
            unit = _UNITS.get(channel["unit"])
        if role and name not in raw.info["bads"]:
            eyes[side][role] = raw.get_data([pick])[0][recorded]
            if name in own_roles and LOST in raw.ch_names:
                lost = marked_lost(raw.get_data(LOST)[0][recorded], name)
                eyes[side][role][lost] = np.nan
    if not any({"x", "y", "eyelid"} & set(signals) for signals in eyes.values()):
        raise ValueError(
            "The Raw has no good channel of type eyegaze, or named gaze_x, gaze_y or "
            "eyelid. Set the types with "
            "mne.preprocessing.eyetracking.set_channel_types_eyetrack."
        )
    events = [event for source in raw_events(raw).values() for event in source]
    signals, _ = combine_eyes(eyes, eye, raw.info["sfreq"])
    return dict(times=raw.times[recorded], events=events, unit=unit, **signals)
