"""The record of each correction, which is an entry of ``info["proc_history"]``.

MNE merges that list when channels are added, and keeps it when data are anonymised.
Earlier releases wrote the same text as a line of ``info["description"]``, where it is
still read.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import mne
import numpy as np

_PREFIX = "mne_ocular: "
# What the record says for as long as the data are being changed.
INTERRUPTED = {"INTERRUPTED": "these data are half corrected; load them again"}


def add_record(info: mne.Info, corrected: Sequence[str], facts: dict[str, Any]) -> str:
    """State facts of a correction, and which channels it changed; give that text."""
    # A type stands for all its good channels, which keeps the text short.
    good: dict[str, list[str]] = {}
    for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True):
        if name not in info["bads"]:
            good.setdefault(kind, []).append(name)
    types = {k: len(names) for k, names in good.items() if {*names} <= {*corrected}}
    covered = {name for kind in types for name in good[kind]}
    record = facts | {"corrected types": types}
    record["corrected channels"] = [name for name in corrected if name not in covered]
    text = _PREFIX + json.dumps({key: value for key, value in record.items() if value})
    # MNE takes each entry to have the fields of MaxFilter's, though they may be empty.
    unknown = {"secs": 0, "usecs": 2**31 - 1}
    info["proc_history"].append(
        {
            "block_id": {"version": 0, "machid": np.zeros(2, np.int32)} | unknown,
            "date": tuple(unknown.values()),
            "experimenter": "",
            "creator": text,
            "max_info": {"sss_info": {}, "max_st": {}, "sss_ctc": {}, "sss_cal": {}},
        }
    )
    return text


def get_corrections(inst: Any) -> list[dict[str, Any]]:
    """List the ocular corrections that some data have been through.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | Info
        The data, or their info.

    Returns
    -------
    records : list of dict
        One for each, the earliest first. It holds the ``"method"`` and the package's
        ``"version"`` and, where there are any, its ``"options"``, the ``"eog"``, the
        events ``"found in the fit"``, the channels ``"left out"``, and those that were
        changed: whole ``"corrected types"``, and further ``"corrected channels"``.
    """
    info = inst if isinstance(inst, mne.Info) else getattr(inst, "info", None)
    if not isinstance(info, mne.Info):
        raise TypeError(f"inst must be MNE's data or info; got {type(inst).__name__}.")
    return list(_records(info))


def refuse_interrupted(info: mne.Info) -> None:
    """Refuse data whose correction was stopped halfway."""
    if any(INTERRUPTED.keys() <= record.keys() for record in _records(info)):
        raise ValueError(
            "These data are half corrected, since a correction was interrupted while "
            "it changed them. Load them again."
        )


def earlier_corrections(info: mne.Info, names: Sequence[str]) -> list[dict[str, Any]]:
    """List the record of each correction of any of these channels."""
    known = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    types, found = {known[name] for name in names}, []
    for record in _records(info):
        with suppress(TypeError):
            if types & {*record.get("corrected types", ())} or (
                {*names} & {*record.get("corrected channels", ())}
            ):
                found.append(record)
    return found


def _records(info: mne.Info) -> Iterator[dict[str, Any]]:
    texts = (info["description"] or "").splitlines()
    texts += [entry.get("creator") or "" for entry in info["proc_history"]]
    # Adding channels from a copy of the same data repeats the entries.
    for text in dict.fromkeys(texts):
        # The description is the user's to edit, so a line may be anything.
        with suppress(ValueError, TypeError, LookupError):
            record = json.JSONDecoder().raw_decode(text.partition(_PREFIX)[2])[0]
            yield record | {"method": str(record["method"])}
