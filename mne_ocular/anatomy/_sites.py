"""Place a recording's EEG channels on the model head, by position or by name."""

import re
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from .._utils import Array
from ._head import CENTRE
from ._montages import montage_positions, own_centre

# The second half of a label such as "Fp1-A1" names a reference, not a bipolar pair.
_REFERENCES = frozenset({"a1", "a2", "m1", "m2"})
# Caps whose channels are known by number alone.
_CAPS = (
    *(f"GSN-HydroCel-{count}" for count in ("64_1.0", "128", "256", "32")),
    *(f"biosemi{count}" for count in (128, 160, 256)),
)
# The share of the channels that a naming system must know in order to be believed.
# BioSemi's "C3" and "F3" are no 10-20 sites, and nor are most of its other names.
_MOST = 0.6


@cache
def ten_five_sites() -> dict[str, Array]:
    """Give the 10-5 positions and the nasion, by their names in lower case."""
    sites = {"Nz": np.array([0.0, 0.114, 0.0]), **montage_positions("standard_1005")}
    return {name.lower(): position for name, position in sites.items()}


def _sites_in(label: str) -> list[str]:
    """Read the one or two 10-5 sites in labels like 'EEG FP1-REF' and 'Fp1-F7'."""
    words = re.findall("[a-z0-9]+", re.sub(r"^\W*eeg", "", label.lower()))
    if not words or words[0] not in ten_five_sites():
        return []
    paired = (
        len(words) > 1 and words[1] in ten_five_sites() and words[1] not in _REFERENCES
    )
    return words[: 1 + paired]


def place_electrodes(info: mne.Info, names: Sequence[str]) -> dict[str, Array]:
    """Give the electrode, or the anode and cathode, of each channel that is known.

    Each value has shape (1, 3) or (2, 3), in the model's head frame.
    """
    sites = {name: _sites_in(name) for name in names}
    if sum(map(bool, sites.values())) < _MOST * len(names):
        sites = {name: pair for name, pair in sites.items() if len(pair) == 2}
    named = {
        name: np.array([ten_five_sites()[site] for site in pair])
        for name, pair in sites.items()
        if pair
    }
    stored = {
        channel["ch_name"]: channel["loc"][:3]
        for channel in info["chs"]
        if channel["ch_name"] in names
        and np.isfinite(channel["loc"][:3]).all()
        and channel["loc"][:3].any()
    }
    if not stored and not named:
        stored = _cap(names)
    centre = own_centre(np.array(list(stored.values())).reshape(-1, 3))
    shift = 0.0 if centre is None else CENTRE - centre
    # Caps differ in how far down the forehead they draw the same site, and the eyes'
    # field is steepest there. A 10-5 name is defined by the nasion, so it is safer.
    places = {name: (place + shift)[None] for name, place in stored.items()} | named
    return {name: places[name] for name in names if name in places}


def _cap(names: Sequence[str]) -> dict[str, Array]:
    """Give the positions of the standard cap whose names these are, if there is one."""
    if not all(re.fullmatch(r"[A-H]\d+|Cz|VREF|.*EX.*", name) for name in names):
        return {}
    caps = [montage_positions(cap) for cap in _CAPS]
    shared = [len(cap.keys() & names) / len(cap.keys() | names) for cap in caps]
    if max(shared) < 0.85:  # room for bad channels, and a few more electrodes
        return {}
    cap = caps[int(np.argmax(shared))]
    return {name: cap[name] for name in names if name in cap}
