"""Measure a correction once, for the report and the table of a study."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..correctors import Corrector
from ..evaluation import EyeConfounds, LockedResidual
from ..evaluation._anatomy import Unexplained, measure_unexplained
from ..evaluation._confounds import as_list, measure_confounds
from ..evaluation._growth import FLAT, measure_growth
from ..evaluation._inputs import (
    NothingToMeasureError,
    open_after,
    open_before,
    pooled,
    ratio,
)
from ..evaluation._known_signal import known_signal_kept
from ..evaluation._locked import measure_locked
from ..evaluation._quiet import quiet_energies
from ..evaluation._trial_measures import Trials
from ..features import Events, find_events
from ..gaze import Alignment
from ..gaze._fill import LOST
from ..recording import find_roles, kind_of
from . import _warnings

# Hz. The table of a study has one figure for harm, from where the eyes give little.
_QUIET_BAND = (8.0, 30.0)
_TRIAL = np.array([-0.2, 0.8])  # s around each event of a Raw
BANDS = {
    "Delta": (1.0, 4.0),
    "Theta": (4.0, 8.0),
    "Alpha": (8.0, 13.0),
    "Beta": (13.0, 30.0),
    "Gamma": (30.0, 80.0),
}


class Findings:
    """What a correction did. What cannot be measured is NaN, None or empty."""

    def __init__(
        self,
        before: Any,
        after: Any,
        corrector: Corrector | None,
        alignment: Alignment | None,
        conditions: Sequence[str] | None = None,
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
                self.locked[event] = measure_locked(
                    self.before, self.after, events, event
                )

        self.quiet_change = np.nan
        self.bands: dict[str, Array] = {}
        self.growth = measure_growth(self.before, self.after)
        with suppress(NothingToMeasureError):
            self.quiet_change, self.bands = self._between(events)
        self.unexplained: Unexplained | None = None
        with suppress(NothingToMeasureError):
            self.unexplained = measure_unexplained(self.before, self.after)
        self.known_signal: dict[str, float] = {}
        self.why_no_known_signal = "Give add_to_report the corrector to measure this."
        if corrector is not None:
            try:
                self.known_signal = known_signal_kept(self.before, events, corrector)
            except NothingToMeasureError as reason:
                self.why_no_known_signal = str(reason)
        # A Raw's events may be stimuli and responses, which nobody would compare.
        self.compares = conditions is not None or self.before.kind == "epochs"
        self.confounds: EyeConfounds | None = None
        self.why_no_confounds = ""
        try:
            trials = Trials.of(self.before, events, as_list(conditions), _TRIAL)
            self.confounds = measure_confounds(self.before, self.after, events, trials)
        except NothingToMeasureError as reason:
            self.why_no_confounds = str(reason)
        self.changed = [
            name
            for name in before.ch_names
            if name in after.ch_names
            and not np.array_equal(
                self.before.read([name]), self.after.read([name]), equal_nan=True
            )
        ]

    def _between(self, events: Events) -> tuple[float, dict[str, Array]]:
        """Give the percent changed between events: overall, and by band and target."""
        top = min(self.before.sfreq / 2, self.before.info["lowpass"])
        bands = {
            name: band
            for name, band in ({"": _QUIET_BAND} | BANDS).items()
            if band[0] < top and band[1] > self.before.info["highpass"]
        }
        if not bands:
            return np.nan, {}
        energies = quiet_energies(self.before, self.after, events, [*bands.values()])
        energies[..., self.growth.overall[0] < FLAT] = 0.0
        found = {
            b: pair for b, pair in zip(bands, energies, strict=True) if pair[1].any()
        }
        overall = ratio(*pooled(self.before, found.pop(""))) if "" in found else np.nan
        by_band = {band: 100 * np.sqrt(ratio(*pair)) for band, pair in found.items()}
        return 100 * np.sqrt(overall), by_band

    def warnings(self) -> list[str]:
        """Say plainly what the reader should look into, the gravest first."""
        kinds = _warnings.of_harm, _warnings.of_shortfall, _warnings.of_imbalance
        return [text for kind in kinds for text in kind(self)]


def _with_tracker(before: Any, after: Any) -> Any:
    """Give the uncorrected Raw the gaze that only the corrected one has."""
    if not kind_of(before) == kind_of(after) == "raw" or len(before) != len(after):
        return before
    tracker = find_roles(after.info, eog=False).tracker
    if not (names := [name for name in tracker if name not in before.ch_names]):
        return before
    names += [n for n in [LOST] if n in after.ch_names and n not in before.ch_names]
    rows = [after.ch_names.index(name) for name in names]
    info = mne.pick_info(after.info, rows)
    gaze = mne.io.RawArray(after.get_data(rows), info, before.first_samp)
    return before.copy().load_data().add_channels([gaze], force_update_info=True)
