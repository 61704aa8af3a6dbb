"""Read the eyelid from one sample, as live data need and no fitted peak can do."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..._utils import Array
from ...features import Features, gaze_leak, lid_closure
from ...live import DRIFT_FILTER, Chunk
from ...numerics.causal import CausalFilter, hold

# In units of a typical blink:
_NOISE = 0.1  # closure below which the lid counts as open
_RAMP = 0.15  # further closure over which it comes to count in full
_DRIFTED = 2.0  # distance from the calibration's rest at which a run takes its own


@dataclass(frozen=True, eq=False)
class Lid:
    """How to read the lid's closure.

    From an eyelid channel it is (eyelid - ``rest``) times ``sign``. Otherwise it is the
    electrodes through ``blink_filter``, less ``rest`` and ``leak`` times the gaze
    terms.
    """

    blink_filter: dict[str, float]
    rest: float
    sign: float
    leak: Annotated[Array, "gaze terms"]

    @classmethod
    def fit(cls, features: Features, gaze_terms: Array, adapt: Array) -> "Lid":
        """Calibrate on a recording."""
        recording, blink = features.recording, features.events.blink_filter
        rest, sign, leak = 0.0, 1.0, np.zeros(len(gaze_terms))
        if recording.roles.eyelid:
            eyelid = recording.read([recording.roles.eyelid])[0]
            closure = lid_closure(eyelid, recording.timeline)
            rest = float(np.nanmedian(eyelid))
            sign = np.sign(np.nansum(closure * (eyelid - rest)))
        elif any(blink.values()):
            leak, rest = gaze_leak(recording, features.events, blink, gaze_terms, adapt)
        return cls(blink, rest, sign, leak)

    @classmethod
    def from_version_1(cls, model: dict[str, Any], n_gaze_terms: int) -> "Lid":
        """Build it from the dict that format version 1 saved."""
        defaults = {"sign": 1.0, "leak": np.zeros(n_gaze_terms)}
        return cls(model["blink"], **defaults | model["lid"])


class LiveLid:
    """Gives the lid's closure, about 1 in a blink and exactly 0 between blinks."""

    def __init__(self, lid: Lid, size: float, sfreq: float) -> None:
        self._lid, self._size, self._last = lid, size, np.zeros(1)
        self._centre = CausalFilter(DRIFT_FILTER.causal(sfreq), at_rest=True)
        self._rest: float | None = None

    def __call__(self, chunk: Chunk, gaze_terms: Array) -> Array:
        """Return the closure in the next samples, shape (1, n_times)."""
        lid = self._lid
        if len(chunk.eyelid):
            closure = hold(
                (chunk.eyelid - lid.rest) * lid.sign / self._size, self._last
            )
            self._last = closure[:, -1].copy()
        else:
            weights = np.array([list(lid.blink_filter.values())])
            closure = weights @ chunk.read(list(lid.blink_filter))
            closure -= lid.leak @ gaze_terms
            if self._rest is None:
                first = closure[0, 0]
                self._rest = lid.rest if abs(first - lid.rest) < _DRIFTED else first
            closure = self._centre(closure - self._rest)
        return closure * ((closure - _NOISE) / _RAMP).clip(0, 1)
