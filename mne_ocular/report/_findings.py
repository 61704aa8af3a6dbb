"""Measure a correction once, for the report and the table of a study."""

from contextlib import suppress
from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..correctors import Corrector
from ..evaluation import LockedResidual
from ..evaluation._inputs import (
    NothingToMeasureError,
    open_after,
    open_before,
    pooled,
    ratio,
)
from ..evaluation._locked import measure_locked
from ..evaluation._quiet import quiet_energies
from ..features import find_events
from ..gaze import Alignment
from ..recording import find_roles, kind_of

BAND = (8.0, 30.0)  # Hz; here the eyes give little, so that change is mostly harm

# Rules of thumb, in percent, beyond which the reader is warned.
_MOST_LEFT = 25
_MOST_CHANGE = 25
_MOST_GROWTH = 10
_MOST_MISSING = 25
_FEWEST_EVENTS = 5


class Findings:
    """What a correction did to a recording. What cannot be measured is NaN."""

    def __init__(
        self,
        before: Any,
        after: Any,
        corrector: Corrector | None,
        alignment: Alignment | None,
    ) -> None:
        self.corrector, self.alignment = corrector, alignment
        channels = {}
        if corrector is not None:
            # What the method was told to do without may still show how it fared.
            channels = {
                name: value
                for name in ("eog", "gaze", "eyelid")
                if (value := getattr(corrector, name)) is not False
            }
            channels["picks"] = corrector.ch_names_
        kind_of(after)
        self.original = before
        self.before = open_before(_with_tracker(before, after), **channels)
        self.after = open_after(self.before, after)
        events = find_events(self.before)
        self.blinks, self.saccades = events.blinks, events.saccades
        self.seconds = self.before.n_times / self.before.sfreq

        gaze = self.before.gaze()
        self.no_gaze = np.asarray(np.isnan(gaze).any(axis=0))
        self.gaze_lost = 100 * self.no_gaze.mean() if len(gaze) else np.nan

        self.locked: dict[str, LockedResidual] = {}
        for event in ("blink", "saccade", "vertical_saccade"):
            with suppress(NothingToMeasureError):
                self.locked[event] = measure_locked(self.before, self.after, event)

        self.changes: Array | None = None
        self.quiet_change = np.nan
        if self.before.sfreq > 2 * BAND[0]:
            with suppress(NothingToMeasureError):
                energies = quiet_energies(self.before, self.after, BAND)
                self.changes = 100 * np.sqrt(ratio(*energies))
                self.quiet_change = 100 * np.sqrt(ratio(*pooled(self.before, energies)))

        self.changed: list[str] = []
        self.grown: list[str] = []
        for name in before.ch_names:
            if name in after.ch_names:
                self._compare(name)

    def _compare(self, name: str) -> None:
        was, now = self.before.read([name])[0], self.after.read([name])[0]
        if not np.array_equal(was, now, equal_nan=True):
            self.changed.append(name)
            if np.std(now) > (1 + _MOST_GROWTH / 100) * np.std(was):
                self.grown.append(name)

    def warnings(self) -> list[str]:
        """Say plainly what the reader should look into."""
        found = []
        roles = self.before.roles
        if not self.changed:
            found.append("The data are unchanged: nothing was removed.")
        if not (roles.eog or roles.frontal or roles.tracker):
            found.append("No channel shows the eyes, so the result cannot be checked.")
        elif "blink" not in self.locked:
            found.append(
                "No blink was found. Unless the eyes were closed, check the EOG and "
                "the frontal channels."
            )
        elif (count := self.locked["blink"].before.nave) < _FEWEST_EVENTS:
            found.append(f"Few blinks were found ({count}), so the figures are rough.")
        for event, result in self.locked.items():
            if result.residual > max(_MOST_LEFT, 2 * np.nan_to_num(result.floor)):
                found.append(
                    f"{result.residual:.0f}% of the average {event.replace('_', ' ')} "
                    "is left. Compare other methods on this recording."
                )
        if self.quiet_change > _MOST_CHANGE:
            found.append(
                f"Activity of {BAND[0]:g} to {BAND[1]:g} Hz between eye events changed "
                f"by {self.quiet_change:.0f}%. Brain signal was probably removed too."
            )
        if self.grown:
            found.append(
                f"The signal grew by more than {_MOST_GROWTH}% in "
                f"{listed(self.grown)}. The correction may have added noise or drift "
                "from the EOG or gaze."
            )
        if self.gaze_lost > _MOST_MISSING:
            found.append(
                f"There is no gaze for {self.gaze_lost:.0f}% of the recording."
            )
        if (skipped := 100 - 100 * self.before.usable.mean()) > _MOST_MISSING:
            found.append(
                f"{skipped:.0f}% of the recording is marked bad or holds very large "
                "artifacts. The figures leave it out."
            )
        return found


def listed(names: Any, most: int = 12) -> str:
    """Join names, and count those that are too many to read."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more or "none"


def _with_tracker(before: Any, after: Any) -> Any:
    """Give the uncorrected Raw the gaze that only the corrected one has."""
    if not kind_of(before) == kind_of(after) == "raw" or len(before) != len(after):
        return before
    tracker = find_roles(after.info, eog=False).tracker
    if not (names := [name for name in tracker if name not in before.ch_names]):
        return before
    rows = [after.ch_names.index(name) for name in names]
    info = mne.pick_info(after.info, rows)
    gaze = mne.io.RawArray(after.get_data(rows), info, before.first_samp)
    return before.copy().load_data().add_channels([gaze], force_update_info=True)
