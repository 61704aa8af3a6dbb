"""Read EyeLink ASC files, and interpret the events of both of EyeLink's formats.

MNE's reader refuses files whose rows are shorter than their header declares, pads
pauses with samples and parses line by line, so pandas reads the samples here.
"""

import re
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array
from .._types import Event, as_code
from ._eyes import Signals
from ._ports import port_triggers
from ._samples import Samples
from ._tables._cells import SPACES, to_numbers
from ._tables._delimited import parse
from ._text import Budget, read_blocks

_SIGNATURE = re.compile(
    r"^(\*\* (CONVERTED FROM|.*EYELINK)|START\s+[\d.,]+\s+(LEFT|RIGHT)"
    r"|SAMPLES\s+(GAZE|HREF|PUPIL)"
    r"|\d+([.,]\d)?([ \t]+[-\d.,]+){3,}\s+\.{3}(\.\.)?\s*$)",
    re.MULTILINE,
)
_STAMPED = re.compile(r"(MSG|INPUT|START)\s+(\d{1,15}(?:[.,]\d+)?)\s*(.*)")
_OFFSET = re.compile(r"([-+]?\d{1,7})\s+(\S.*)")
_NO_SAMPLE = re.compile(rb"\n(?!\d)(.*)")
_UNITS = {"GAZE": "px", "HREF": "href", "PUPIL": "camera"}


class Entry(NamedTuple):
    """A message, a value of the input port, or the start of a recording block."""

    kind: str  # "MSG", "INPUT" or "START"
    milliseconds: float
    text: str
    row: int


class _Columns(NamedTuple):
    """What the samples of one recording block hold."""

    eyes: tuple[str, ...]
    port: int | None = None


def is_eyelink(head: str) -> bool:
    """Tell whether a text starts like an ASC file."""
    return _SIGNATURE.search(head[:50_000]) is not None


def read_eyelink(path: Path, head: str, budget: Budget) -> Samples:
    """Read an ASC file."""
    entries, tables, unit, row = [], [], "px", 1
    columns = None if re.search(r"(?m)^(START|SAMPLES)\s", head) else _by_width(head)
    for block in read_blocks(path, budget, _count_entries):
        runs = defaultdict(list)
        parts = _NO_SAMPLE.split(b"\n" + block.removesuffix(b"\n"))
        for run, other in zip_longest(parts[::2], parts[1::2]):
            first, row = row, row + run.count(b"\n")
            if run and columns and not _breaks_off(block, columns):
                runs[columns].append((np.arange(first, row, dtype="i4"), run))
            if other is None:
                break
            words = (line := other.decode()).split()
            if match := _STAMPED.match(line):
                stamp = float(match[2].replace(",", "."))
                entries.append(Entry(match[1], stamp, match[3], row))
            if words[:1] == ["END"]:
                columns = None
            elif words[:1] in (["START"], ["SAMPLES"]):
                columns = _declared(words)
                unit = next((_UNITS[word] for word in words if word in _UNITS), unit)
            row += 1
        tables += [_parse_samples(*item) for item in runs.items()]
    if sum(map(len, tables)) < 2:
        raise ValueError("It has no samples. Run edf2asc without -e and -ns.")
    table = pd.concat(tables).sort_index()
    tables.clear()
    rows, times = table.index.to_numpy(), to_numbers(table.pop("time")) / 1000
    port = to_numbers(table.pop("port")) if "port" in table else None
    eyes: dict[str, Signals] = defaultdict(dict)
    for side, name in list(table):
        eyes[side][name] = to_numbers(table.pop((side, name)))
    events, event_rows = eyelink_events(entries, times, rows, port)
    notes = {"format": "EyeLink ASC", "clock": "the tracker's, in ms"}
    return Samples(times, eyes, notes, unit, events, rows, event_rows)


def eyelink_events(
    entries: list[Entry], times: Array, rows: Array, port: Array | None
) -> tuple[list[Event], Array]:
    """Give the messages and triggers, and their rows.

    The samples' own column of the port serves where changes of it were not logged.
    """
    found: list[tuple[float, int | str, int]] = []
    for _, stamp, text, row in (entry for entry in entries if entry.kind == "MSG"):
        # A leading number says how many ms earlier the event happened.
        if match := _OFFSET.fullmatch(text.strip()):
            stamp, text = stamp - int(match[1]), match[2]
        found.append((stamp / 1000, as_code(text), row))

    starts = {entry.milliseconds for entry in entries if entry.kind == "START"}
    inputs = [
        (entry.milliseconds / 1000, code, entry.row, entry.milliseconds in starts)
        for entry in entries
        if entry.kind == "INPUT" and isinstance(code := as_code(entry.text), int)
    ]
    triggers: list[tuple[float, int | str, int]] = []
    if inputs:
        stamps, values = np.array([item[:2] for item in inputs], float).T
        idle = {item[1] for item in inputs if item[3]}
        changes = port_triggers(stamps, values, max(stamps[-1], times[-1]), idle)
        # Each block opens by stating the port's value, which is no trigger.
        triggers = [inputs[index][:3] for index in changes if not inputs[index][3]]
    if not triggers and port is not None and np.isfinite(port).any():
        known = np.flatnonzero(np.isfinite(port))
        changes = known[port_triggers(known, port[known], known[-1] + 1)]
        triggers = [(times[i], int(port[i]), rows[i]) for i in changes]
    found += triggers
    return [item[:2] for item in found], np.array([item[2] for item in found], int)


def _count_entries(block: bytes) -> dict[str, int]:
    return {"entries": len(_NO_SAMPLE.findall(block))}


def _breaks_off(block: bytes, columns: _Columns) -> bool:
    """Tell whether a block is a last line that was cut short, as by a crash."""
    return not block.endswith(b"\n") and len(block.split()) <= 3 * len(columns.eyes)


def _declared(words: list[str]) -> _Columns:
    """Read the line that opens a recording block, or that lists its samples' cells."""
    eyes = tuple(side for side in ("left", "right") if side.upper() in words)
    port = 1 + len(eyes) * (5 if "VEL" in words else 3) + 2 * ("RES" in words)
    return _Columns(eyes or ("",), port if eyes and "INPUT" in words else None)


def _by_width(head: str) -> _Columns:
    """Tell the eyes in a file of samples alone, which declares nothing."""
    first = re.search(r"(?m)^\d+([.,]\d)?([ \t]+[-\d.,]+){3}.*", head)
    cells = first[0].split()[7:] if first else []
    two_eyes = any(re.fullmatch(r"[.ICR]{5}", cell) for cell in cells)
    return _Columns(("left", "right") if two_eyes else ("",))


def _parse_samples(columns: _Columns, runs: list[tuple[Array, bytes]]) -> pd.DataFrame:
    """Parse runs of sample lines, each given with the numbers of its rows."""
    signals = [(side, name) for side in columns.eyes for name in ("x", "y", "pupil")]
    names = dict(enumerate(["time", *signals]))
    names |= {columns.port: "port"} if columns.port else {}
    text = b"".join(run for _, run in runs)[1:].replace(b'"', b"")
    table = parse(text, SPACES, max(names) + 1, list(names))
    table.index = np.concatenate([rows for rows, _ in runs])
    return pd.DataFrame(
        {name: to_numbers(table[i]) for i, name in names.items()}, table.index
    )
