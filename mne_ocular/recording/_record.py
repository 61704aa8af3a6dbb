"""The record of each correction, which is a line of ``info["description"]``."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import mne

_PREFIX = "mne_ocular: "
# What the record says for as long as the data are being changed.
INTERRUPTED = {"INTERRUPTED": "these data are half corrected; load them again"}


class _Description(str):
    """Text that ``add_channels`` can merge with another recording's None.

    MNE puts the two in a set, and raises an error unless the text comes out first. With
    the hash of plain text, that would differ from run to run.
    """

    def __hash__(self) -> int:
        return 0

    def __deepcopy__(self, memo: Any) -> "_Description":
        return self

    def __reduce_ex__(self, protocol: Any) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def add_record(info: mne.Info, corrected: Sequence[str], facts: dict[str, Any]) -> None:
    """Add a line that states facts of a correction, and which channels it changed."""
    # A type stands for all its good channels, which keeps the line short.
    good: dict[str, list[str]] = {}
    for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True):
        if name not in info["bads"]:
            good.setdefault(kind, []).append(name)
    types = {k: len(names) for k, names in good.items() if {*names} <= {*corrected}}
    covered = {name for kind in types for name in good[kind]}
    record = facts | {"corrected types": types}
    record["corrected channels"] = [name for name in corrected if name not in covered]
    line = _PREFIX + json.dumps({key: value for key, value in record.items() if value})
    before = info["description"]
    info["description"] = _Description(f"{before}\n{line}" if before else line)


def refuse_interrupted(info: mne.Info) -> None:
    """Refuse data whose correction was stopped halfway."""
    if _PREFIX + json.dumps(INTERRUPTED)[:-1] in (info["description"] or ""):
        raise ValueError(
            "These data are half corrected, since a correction was interrupted while "
            "it changed them; see info['description']. Load them again."
        )


def earlier_corrections(info: mne.Info, names: Sequence[str]) -> list[str]:
    """List the method of each recorded correction of any of these channels."""
    known = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    types, methods = {known[name] for name in names}, []
    for line in (info["description"] or "").splitlines():
        if _PREFIX not in line:
            continue
        # The description is the user's to edit, so a line may be anything.
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            record = json.JSONDecoder().raw_decode(line.partition(_PREFIX)[2])[0]
            if types & {*record.get("corrected types", ())} or (
                {*names} & {*record.get("corrected channels", ())}
            ):
                methods.append(str(record["method"]))
    return methods
