"""What a fit remembers of its recording, and the check that other data suit it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import mne
import numpy as np

from .._utils import MAY_BE_NAN, Array
from ._filters import Filter
from ._recording import Recording
from ._reference import Referencing
from ._roles import Roles, find_roles


@dataclass(frozen=True, eq=False)
class Layout:
    """What plots and live correction need of an info, and nothing personal."""

    sfreq: float
    highpass: float | None
    lowpass: float | None
    ch_names: Annotated[tuple[str, ...], "channels"]
    ch_types: Annotated[tuple[str, ...], "channels"]
    coil_types: Annotated[tuple[int, ...], "channels"]
    locations: Annotated[Array, "channels", 12, MAY_BE_NAN]

    @classmethod
    def of(cls, info: mne.Info) -> "Layout":
        """Describe an info."""
        return cls(
            sfreq=float(info["sfreq"]),
            highpass=info["highpass"],
            lowpass=info["lowpass"],
            ch_names=tuple(info["ch_names"]),
            ch_types=tuple(info.get_channel_types()),
            coil_types=tuple(int(channel["coil_type"]) for channel in info["chs"]),
            locations=np.array([channel["loc"] for channel in info["chs"]]),
        )

    def info(self, names: Sequence[str]) -> mne.Info:
        """Rebuild an info with the types and positions of some channels."""
        picks = [self.ch_names.index(name) for name in names]
        kinds = [self.ch_types[pick] for pick in picks]
        info = mne.create_info(list(names), self.sfreq, kinds)
        for channel, pick in zip(info["chs"], picks, strict=True):
            channel["loc"][:] = self.locations[pick]
            channel["coil_type"] = self.coil_types[pick]
        return info


@dataclass(frozen=True, eq=False)
class Setup:
    """The channels, reference and filters of a fitted recording.

    ``eog_filter`` is the filter that its targets had been through and its EOG had not.
    """

    roles: Roles
    layout: Layout
    referencing: Referencing
    eog_filter: Filter

    def __post_init__(self) -> None:
        roles = self.roles
        known = set(self.layout.ch_names) >= {*roles.electrodes, *roles.tracker}
        known &= {*roles.electrodes} >= {*self.referencing.eeg, *roles.borrowed}
        if not (known and roles.targets and self.layout.sfreq > 0):
            raise ValueError("The roles, the reference and the layout do not agree.")

    @classmethod
    def of(cls, recording: Recording, eog_filter: Filter) -> "Setup":
        """Describe a recording."""
        layout = Layout.of(recording.info)
        return cls(recording.roles, layout, Referencing.of(recording), eog_filter)

    def check(self, recording: Recording, *, complete: bool) -> None:
        """Refuse a recording that the fit does not suit.

        With ``complete``, it must also have no good data channel that the fit lacks.
        """
        info, roles = recording.info, self.roles
        self.check_info(info, averaged=recording.kind == "evoked")
        if bad := [n for n in roles.electrodes + roles.tracker if n in info["bads"]]:
            raise ValueError(
                f"The fit used channels that are now marked bad: {', '.join(bad)}. "
                "Mark them bad before the fit, and fit again."
            )
        if complete and (new := self.left_out(info)):
            raise ValueError(
                f"These channels were absent or bad at the fit and would stay "
                f"uncorrected: {', '.join(new)}. Fit again, or mark them bad."
            )
        self.referencing.check(recording)

    def check_info(self, info: mne.Info, *, averaged: bool = False) -> None:
        """Make the part of the check that needs no data, which is all a stream has."""
        needed = self.roles.electrodes + self.roles.tracker
        if missing := [name for name in needed if name not in info["ch_names"]]:
            hint = " (average with picks='all' to keep EOG and gaze)" * averaged
            raise ValueError(
                f"The fit used channels that are missing here: {', '.join(missing)}. "
                f"Keep them{hint}, or fit without them."
            )

    def left_out(self, info: mne.Info) -> list[str]:
        """List the good data channels of an info that the fit does not correct."""
        present = find_roles(info, eog=False, gaze=False, eyelid=False).targets
        known = {*self.roles.targets, *self.roles.eog_channels, *self.roles.tracker}
        return [name for name in present if name not in known | {*self.roles.ignored}]

    def expected_filter(self, info: mne.Info) -> Filter:
        """Return the EOG's filter at the fit, if an info states the same passband."""
        band = (self.layout.highpass, self.layout.lowpass)
        return (
            self.eog_filter if (info["highpass"], info["lowpass"]) == band else Filter()
        )
