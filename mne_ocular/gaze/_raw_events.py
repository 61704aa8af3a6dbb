"""Find the triggers and annotations of a Raw."""

import mne
import numpy as np

from ._types import Event

UNRECORDED = "gaze_unrecorded"
_NOT_TRIGGERS = ("bad", "edge", "blink", "saccade", "fixation", UNRECORDED)


def raw_events(raw: mne.io.BaseRaw) -> dict[str, list[Event]]:
    """Give the events of each stim channel and of the annotations.

    Their times are seconds from the first sample.
    """
    sources: dict[str, list[Event]] = {}
    for pick in mne.pick_types(raw.info, meg=False, stim=True):
        # Unlike find_events, this must not refuse short or overlapping triggers.
        levels = np.nan_to_num(raw.get_data([pick])[0]).round().astype(np.int64)
        if levels.min() > 0xFFFF or levels.min() < 0:  # status bits, as BioSemi sets
            levels &= 0xFFFF
        onsets = np.flatnonzero((np.diff(levels) != 0) & (levels[1:] != 0)) + 1
        times, codes = (onsets / raw.info["sfreq"]).tolist(), levels[onsets].tolist()
        sources[raw.ch_names[pick]] = list(zip(times, codes, strict=True))
    annotations = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    sources["annotations"] = [
        (float(onset - raw.first_time), str(text))
        for onset, text in annotations
        if not text.lower().startswith(_NOT_TRIGGERS)
    ]
    return {name: events for name, events in sources.items() if events}
