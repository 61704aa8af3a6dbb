"""Warnings about a recording that can be corrected, but not as its user may think."""

import mne

from .._utils import listed, logger
from ..recording import Recording, find_heads, is_eog_name
from ._repeating import warn_if_corrected


def warn_before_fit(recording: Recording) -> None:
    """Warn of data that are corrected already, and of several people in one."""
    warn_if_corrected(recording)
    if heads := find_heads(recording.roles.targets):
        mne.utils.warn(
            f"The channels seem to be those of {len(heads)} people "
            f"({', '.join(head[0] for head in heads)}, ...), and only the first one's "
            "eyes are followed. Correct one at a time, with picks= and eog= for each."
        )


def tell_of_ignored(recording: Recording) -> None:
    """Name the channels that a fit left out by itself, and that are not marked bad."""
    info = recording.info
    present = {*info["ch_names"]} - {*info["bads"]}
    if names := [name for name in recording.roles.ignored if name in present]:
        logger.warning(
            f"Leaving {listed(names)} uncorrected, which the fit found to be bad or to "
            "hold no EEG."
        )


def warn_of_eog_typed_as_eeg(recording: Recording) -> None:
    """Warn of uncorrected EOG that a later average reference would spread."""
    info, roles = recording.info, recording.roles
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    eog = {*roles.eog_channels, *filter(is_eog_name, types)}
    eog -= {*roles.targets, *roles.borrowed, *info["bads"]}
    names = [name for name, kind in types.items() if kind == "eeg" and name in eog]
    if names and any(types[name] == "eeg" for name in roles.targets):
        mne.utils.warn(
            f"{', '.join(names)} stay uncorrected as EOG but are typed as EEG, so an "
            "average reference would spread their artifacts over all channels. Call "
            f"set_channel_types({dict.fromkeys(names, 'eog')}) first."
        )
