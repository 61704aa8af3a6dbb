"""Tell the bad spans that mark nothing but blinks from those that mark faults."""

import mne
import numpy as np

from .._utils import logger
from ..recording import Recording
from ._events import find_events

_FEWEST = 3  # bad spans, and blinks within them, from which marking was a habit
_LONGEST = 3.0  # s; a longer span was marked for more than a run of blinks


def with_marked_blinks(recording: Recording) -> Recording:
    """Let a method learn from bad spans, if they hold most of the blinks."""
    spans, timeline = recording.bad_spans[()], recording.timeline
    if len(spans) < _FEWEST or recording.kind == "evoked":
        return recording
    short = np.diff(spans)[:, 0] <= timeline.samples(_LONGEST)
    peaks = np.sort(find_events(recording.with_bad_spans(spans[:0])).peaks)
    hidden = timeline.mask(spans)[peaks].sum()
    if hidden < max(len(peaks) / 2, _FEWEST):
        return recording
    first, last = peaks.searchsorted(spans).T
    blinking = short & (last > first)
    if not blinking.any():
        mne.utils.warn(
            f"{hidden} of {len(peaks)} blinks lie in spans that are marked bad, from "
            "which nothing is learnt. Describe spans that are bad only for their "
            "blinks as BAD_blink."
        )
        return recording
    logger.info(
        f"{blinking.sum()} bad spans hold most of the blinks, so they are learnt from. "
        "They stay marked; describe them as BAD_blink to have Epochs keep them."
    )
    return recording.with_bad_spans(spans[~blinking])
