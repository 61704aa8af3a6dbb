"""What the user has said about a tracker's file, and what reading it may cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._utils import check_option
from ._text import Budget

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "100ns": 1e7, "ns": 1e9}
_LISTED = 30  # recordings, at most, in an error


@dataclass(frozen=True)
class Options:
    """The arguments of one call of read_gaze, with its budget."""

    columns: Mapping[str, Any] | None = None
    time_unit: str | None = None
    sfreq: float | None = None
    eye: str = "both"
    recording: int | str | None = None
    #: Columns that a reader knows to use. The user's win, and no error quotes these.
    preset: Mapping[str, Any] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)

    def __post_init__(self) -> None:
        check_option("time_unit", self.time_unit, (None, *PER_SECOND))
        check_option("eye", self.eye, ("both", "left", "right"))
        if not isinstance(self.columns, Mapping | None):
            raise TypeError("columns must be a dict such as dict(time='t', x='gx').")
        if self.sfreq is not None and not 0 < self.sfreq < np.inf:
            raise ValueError(f"sfreq must be positive; got {self.sfreq}.")
        if not isinstance(self.recording, int | np.integer | str | None):
            raise TypeError("recording must be a name, or a position from 0.")

    def choose(self, names: Sequence[str]) -> tuple[int, dict[str, str]]:
        """Give the position of the recording to read, and a note of the choice."""
        wanted = self.recording
        if len(names) == 1 and wanted is None:
            return 0, {}
        found = [i for i, n in enumerate(names) if wanted in (i, n, *n.split(" / "))]
        if len(found) == 1:
            return found[0], {"recording": names[found[0]]}
        listed = ", ".join(f"{i}: {n[:60]!r}" for i, n in enumerate(names[:_LISTED]))
        problem = f"recording={wanted!r} picks no single one. "
        raise ValueError(
            f"It holds {len(names)} recording{'s' * (len(names) > 1)} ({listed}). "
            f"{'' if wanted is None else problem}Choose one by its name or position, "
            "as in read_gaze(fname, recording=0)."
        )
