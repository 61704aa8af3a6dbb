"""Decide what each channel is for."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import mne
import numpy as np

from .._utils import Array

Derivation: TypeAlias = tuple[str, str | None]

_DATA_TYPES = ("eeg", "mag", "grad", "csd", "ecog", "seeg", "dbs")
_SITE = re.compile(
    r"(n|fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|a|m)(z|\d\d?h?)"
)  # 10-20 and finer
# Names for electrodes around the eyes, in the montages and amplifiers that have them.
_EYE_NAME = re.compile(r"eog|exg|eye|^(eo|io|so|lo|ro|ve|he)", re.IGNORECASE)
# Best first. The second row serves only if the first has no match.
_FRONTAL_NAMES = (
    ("fp1", "fp2", "fpz", "af7", "af8", "nz", "af3", "af4", "afz"),
    ("fz", "f3", "f4", "f1", "f2", "f7", "f8"),
)
_LATERAL_NAMES = (("f9", "f10"), ("f7", "f8"), ("af7", "af8"), ("ft7", "ft8"))
_LATERAL_NAMES_FAR = (("f5", "f6"), ("fc5", "fc6"), ("f3", "f4"))


@dataclass(frozen=True)
class Roles:
    """The channels of a recording, by what a correction does with them.

    ``frontal`` holds the EEG channels nearest the eyes, nearest first, and
    ``lateral`` a left and a right one that see horizontal movement, or none.
    ``gaze`` holds one tuple for each axis, with one channel for each eye.
    ``borrowed`` holds the scalp channels that serve as EOG and are to be corrected too.
    ``ignored`` names channels that are not marked bad, but are bad or hold no EEG.
    """

    targets: tuple[str, ...]
    eog: tuple[Derivation, ...]
    frontal: tuple[str, ...]
    lateral: tuple[str, ...]
    gaze: tuple[tuple[str, ...], ...]
    eyelid: str | None
    borrowed: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()

    @property
    def eog_channels(self) -> tuple[str, ...]:
        """The channels from which the EOG derivations are made."""
        return tuple(dict.fromkeys(name for pair in self.eog for name in pair if name))

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The targets, then every other electrode that has a role."""
        names = self.targets + self.frontal + self.lateral + self.eog_channels
        return tuple(dict.fromkeys(names))

    @property
    def tracker(self) -> tuple[str, ...]:
        """The gaze and eyelid channels."""
        eyelid = (self.eyelid,) if self.eyelid else ()
        return tuple(name for axis in self.gaze for name in axis) + eyelid

    def without(self, info: mne.Info, names: Collection[str]) -> "Roles":
        """Return the roles that there would be had some channels been marked bad."""
        gone = {*self.ignored, *names}
        targets = tuple(name for name in self.targets if name not in gone)
        frontal, lateral = self.frontal, self.lateral
        if gone & {*frontal, *lateral}:
            types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
            others = {*gone, *self.eog_channels}
            eeg = [n for n in self.electrodes if types[n] in ("eeg", "csd")]
            nearest, lateral = _find_frontal(info, [n for n in eeg if n not in others])
            kept = [name for name in frontal if name not in gone]
            frontal = tuple(dict.fromkeys([*kept, *nearest]))
        return replace(
            self,
            targets=targets,
            eog=tuple(pair for pair in self.eog if not gone & {*pair}),
            frontal=frontal,
            lateral=lateral,
            borrowed=tuple(name for name in self.borrowed if name not in gone),
            ignored=tuple(name for name in info["ch_names"] if name in gone),
        )

    def without_tracker(self) -> "Roles":
        """Return the roles with neither gaze nor eyelid."""
        return replace(self, gaze=(), eyelid=None)


def label(derivation: Derivation) -> str:
    """Name a derivation for people."""
    return "-".join(name for name in derivation if name)


def is_eog_name(name: str) -> bool:
    """Tell whether a channel is called EOG, whatever its type."""
    return "eog" in name.lower()


def find_roles(
    info: mne.Info,
    *,
    picks: Any = None,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    borrow: bool = True,
) -> Roles:
    """Assign roles. None finds the channels of a role and False leaves it empty.

    A scalp channel that ``eog`` names is borrowed as EOG, or without ``borrow`` is a
    target and the first of the frontal channels.
    """
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    good = {name: kind for name, kind in types.items() if name not in info["bads"]}
    data = [name for name, kind in good.items() if kind in _DATA_TYPES]

    # EOG is often typed as EEG. A lone electrode of such a name is there to correct.
    named_eog = [
        name
        for name, kind in types.items()
        if kind == "eog" or (kind in ("eeg", "misc") and is_eog_name(name))
    ]
    if set(data) <= set(named_eog):
        named_eog = [name for name in named_eog if name not in data]
    derivations = _find_eog(info, eog, named_eog)
    references = [name for pair in derivations for name in pair if name]
    scalp = [n for n in references if types[n] == "eeg" and _is_scalp(info, n)]
    others = {*references, *named_eog} - {*scalp}
    data = [name for name in data if name not in others]

    if eyelid is None:
        eyelid = "eyelid" in good and "eyelid"
    elif eyelid is not False:
        _check_channels(info, "eyelid", [eyelid])
    axes = _find_gaze(info, gaze, good)
    tracker = {eyelid, *(name for axis in axes for name in axis)}
    data = [name for name in data if name not in tracker]

    picked = data if picks is None else _pick(info, picks, data)
    borrowed = [name for name in picked if name in scalp] if borrow else []
    if borrow:
        data = [name for name in data if name not in scalp]
    else:
        pairs = ([n for n in pair if n and n not in scalp] for pair in derivations)
        derivations = tuple((*pair, None)[:2] for pair in pairs if pair)  # type: ignore[misc]
    targets = [name for name in picked if name not in borrowed]
    eeg = [name for name in data if types[name] in ("eeg", "csd")]
    # With several people in one recording, only the targets' own head shows their eyes.
    heads = [head for head in find_heads(eeg) if set(head) & set(targets)]
    frontal, lateral = _find_frontal(info, heads[0] if heads else eeg)
    if not borrow:
        frontal = tuple(dict.fromkeys([*scalp, *frontal]))
    return Roles(
        tuple(targets),
        derivations,
        frontal,
        lateral,
        axes,
        eyelid or None,
        tuple(borrowed),
    )


def find_heads(names: Sequence[str]) -> list[list[str]]:
    """Group names such as 'Fp1_1' and 'Fp1_2' by person; empty if there is just one."""
    heads: dict[tuple[str, ...], dict[str, str]] = {}
    for name in names:
        words = _words(name)
        if len(sites := [word for word in words if _SITE.fullmatch(word)]) == 1:
            tag = tuple(word for word in words if word not in sites)
            heads.setdefault(tag, {})[sites[0]] = name
    largest = max(heads.values(), key=len, default={})
    alike = [
        list(head.values())
        for head in heads.values()
        if len(head.keys() & largest.keys()) >= max(len(largest) / 2, 2)
    ]
    return alike if len(alike) > 1 else []


def _is_scalp(info: mne.Info, name: str) -> bool:
    """Tell whether an EEG channel is on the scalp, by its name or position."""
    if _EYE_NAME.search(name):
        return False
    location = info["chs"][info["ch_names"].index(name)]["loc"][:3]
    placed = np.isfinite(location).all() and location.any()
    # In 'E1-M2' and the like, the only site is the ear that serves as the reference.
    return bool(
        placed or (_site(name) and not _site(name).startswith(("a1", "a2", "m")))
    )


def _check_channels(info: mne.Info, argument: str, names: list[Any]) -> None:
    for name in names:
        if not isinstance(name, str):
            raise TypeError(
                f"{argument} takes channel names here, not {type(name).__name__}. To "
                "attach eye-tracker data as channels, call mne_ocular.add_gaze first."
            )
        if name not in info["ch_names"]:
            raise ValueError(
                f"{argument} names {name!r}, which is not a channel. The channels "
                f"are: {', '.join(info['ch_names'])}."
            )
        if name in info["bads"]:
            raise ValueError(
                f"{argument} names {name!r}, which is marked bad. Name another "
                "channel, or take it out of info['bads']."
            )


def _find_eog(info: mne.Info, eog: Any, found: list[str]) -> tuple[Derivation, ...]:
    if eog is False:
        return ()
    if eog is None:
        if bad := [name for name in found if name in info["bads"]]:
            mne.utils.warn(f"Not using EOG that is marked bad: {', '.join(bad)}.")
        return tuple((name, None) for name in found if name not in bad)
    is_pair = isinstance(eog, tuple) and [type(name) for name in eog] == [str, str]
    derivations = []
    for item in (
        [eog] if is_pair or not np.iterable(eog) or isinstance(eog, str) else eog
    ):
        names = list(item) if isinstance(item, tuple | list) else [item]
        if len(names) not in (1, 2):
            raise ValueError(
                f"eog takes names or (anode, cathode) pairs; got {item!r}."
            )
        _check_channels(info, "eog", names)
        derivations.append((str(names[0]), str(names[1]) if names[1:] else None))
    return tuple(derivations)


def _find_gaze(
    info: mne.Info, gaze: Any, good: dict[str, str]
) -> tuple[tuple[str, ...], ...]:
    if gaze is False:
        return ()
    if gaze is not None:
        names = list(gaze) if isinstance(gaze, tuple | list) else [gaze]
        if len(names) not in (1, 2):
            raise ValueError(
                f"gaze takes a horizontal channel and at most one vertical; got {gaze}."
            )
        _check_channels(info, "gaze", names)
        return tuple((name,) for name in names)
    if ours := [name for name in ("gaze_x", "gaze_y") if name in good]:
        return tuple((name,) for name in ours)
    axes: dict[float, list[str]] = {-1.0: [], 1.0: []}
    for channel in info["chs"]:
        if good.get(name := channel["ch_name"]) == "eyegaze":
            # MNE keeps the axis in loc[4]; channels made by hand may lack it.
            axis = channel["loc"][4]
            if axis not in axes:
                vertical = re.search("(^|[^a-z])y|y($|[^a-z])|vert", name.lower())
                axis = 1.0 if vertical else -1.0
            axes[axis].append(name)
    return tuple(tuple(names) for names in axes.values() if names)


def _pick(info: mne.Info, picks: Any, data: list[str]) -> list[str]:
    """Resolve picks as MNE does, and keep those that can be corrected."""
    stub = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    picked = stub.pick(picks, verbose="error").ch_names
    by_name = [picks] if isinstance(picks, str) else picks if np.iterable(picks) else []
    if refused := [n for n in by_name if n in info["ch_names"] and n not in data]:
        raise ValueError(
            f"picks names {', '.join(refused)}, but only good data channels that are "
            "not in use as EOG can be corrected. Leave them out of picks."
        )
    return [name for name in picked if name in data]


def _words(name: str) -> list[str]:
    return re.findall("[a-z0-9]+", name.lower().removeprefix("eeg"))


def _site(name: str) -> str:
    """Reduce labels such as 'EEG Fp1-REF', 'Fp1.' and 'S2_Fp1' to the 10-5 site."""
    return next((word for word in _words(name) if _SITE.fullmatch(word)), "")


def _find_frontal(
    info: mne.Info, eeg: list[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    sites = {_site(name): name for name in reversed(eeg)}
    locations = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    placed = [n for n in eeg if np.isfinite(locations[n]).all() and locations[n].any()]
    positions = np.array([locations[name] for name in placed]).reshape(-1, 3)

    def near(direction: list[float], degrees: float) -> list[str]:
        return [placed[index] for index in _near(positions, direction, degrees)]

    close, far = ([sites[s] for s in row if s in sites] for row in _FRONTAL_NAMES)
    frontal = close or near([0, 1, 0], 35) or far or near([0, 1, 0], 60)
    pairs = [
        [sites[left], sites[right]]
        for left, right in _LATERAL_NAMES + _LATERAL_NAMES_FAR
        if left in sites and right in sites
    ]
    pairs.append(near([-0.8, 0.6, -0.1], 35)[:1] + near([0.8, 0.6, -0.1], 35)[:1])
    return tuple(frontal[:6]), tuple(pairs[0]) if len(pairs[0]) == 2 else ()


def _near(positions: Array, direction: list[float], degrees: float) -> Array:
    """Find positions near a direction from the middle of the head, nearest first."""
    # The head frame has its origin between the ears, below the sphere's centre;
    # template montages on a sphere have it at the centre. This lies between.
    offsets = positions - [0.0, 0.005, 0.02]
    cosine = offsets @ direction / np.linalg.norm(offsets, axis=1)
    cosine /= np.linalg.norm(direction)
    order = np.argsort(-cosine, kind="stable")
    return order[cosine[order] > np.cos(np.radians(degrees))]
