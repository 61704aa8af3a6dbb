"""Take the bad mark off the blinks that a correction has removed, and off no others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import Array
from ..numerics.robust import median
from ._annotations import BAD_BLINK, annotated
from ._recording import Recording

_GONE = 0.5  # the share of its height that a blink may keep
_AROUND = 0.15  # s on each side of a mark, in which the lid still moves
_SMOOTHING = 0.02  # s of a Gaussian, against hum, muscle and alpha
_COMPARED = 40  # marks from which the channel that shows blinks best is chosen


@dataclass(frozen=True, eq=False)
class BlinkMarks:
    """The ``BAD_blink`` spans of a Raw, and their ``heights`` in a ``channel``."""

    recording: Recording
    spans: Array
    channel: str
    way: int  # 0 if they point up there, and 1 if down
    heights: Array

    @classmethod
    def of(cls, recording: Recording, names: Sequence[str]) -> "BlinkMarks | None":
        """Measure the marked blinks, in that of some channels which shows them best."""
        if recording.kind != "raw":
            return None
        if not len(spans := annotated(recording.inst, BAD_BLINK)):
            return None
        names = [name for name in recording.roles.frontal if name in names] or names
        scales, recording = recording.scales(names), recording.whole
        some = _heights(recording, names, spans[:: len(spans) // _COMPARED + 1])
        sizes = median(np.nan_to_num(some)) / scales.T
        way, best = divmod(int(sizes.argmax()), len(names))
        heights = _heights(recording, [names[best]], spans)[way, 0]
        return cls(recording, spans, names[best], way, heights)

    def release(self, uncorrected: Array) -> int:
        """Rename those that are now gone to ``blink``, and count the others.

        One that touches an ``uncorrected`` span is still there in some channel.
        """
        now = _heights(self.recording, [self.channel], self.spans)[self.way, 0]
        gone = now < _GONE * self.heights
        descriptions = self.recording.inst.annotations.description
        marked = [i for i, text in enumerate(descriptions) if BAD_BLINK.match(text)]
        for rank, (start, stop) in enumerate(self.spans):
            gone[rank] &= ~(
                (uncorrected[:, 0] <= stop) & (start < uncorrected[:, 1])
            ).any()
            if gone[rank]:
                descriptions[marked[rank]] = "blink"
        return int(np.count_nonzero(~gone))


def _heights(recording: Recording, names: Sequence[str], spans: Array) -> Array:
    """Give how far each span rises above both its ends, and falls below them.

    The step of a saccade does neither. The shape is (2, n_names, n_spans).
    """
    timeline = recording.timeline
    around, heights = timeline.samples(_AROUND), np.empty((2, len(names), len(spans)))
    for rank, (start, stop) in enumerate(spans.tolist()):
        first, last = timeline.segment_at(min(start, timeline.n_times - 1))
        a, b = max(start - around, first), min(stop + around, last)
        data = recording.read_stored(names, a, b)
        data[~np.isfinite(data)] = np.nan
        data = scipy.ndimage.gaussian_filter1d(data, _SMOOTHING * timeline.sfreq)
        both = np.array([data, -data])
        heights[..., rank] = both.max(axis=2) - both[..., [0, -1]].max(axis=2)
    return heights
