"""Read EyeLink ASC files.

MNE's reader refuses files whose rows are shorter than their header declares, pads
pauses with samples and parses line by line, so pandas reads the samples here.
"""

import re
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._utils import Array
from .._types import Code, as_code
from ._eyes import SIDES, Signals
from ._options import Options
from ._ports import port_triggers
from ._samples import Samples
from ._tables._cells import SPACES, to_numbers
from ._tables._delimited import parse
from ._text import peek, read_blocks, text_blocks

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

_Entry: TypeAlias = tuple[float, Code, int]  # its time, its code and its row


class _Columns(NamedTuple):
    """What the samples of one recording block hold."""

    eyes: tuple[str, ...]
    port: int | None = None


def is_eyelink(head: str) -> bool:
    """Tell whether a text starts like an ASC file."""
    return _SIGNATURE.search(head[:50_000]) is not None


def read_eyelink(path: Path, options: Options) -> Samples:
    """Read an ASC file."""
    entries: dict[str, list[_Entry]] = defaultdict(list)
    tables, unit, row, columns = [], "px", 1, _by_width(peek(text_blocks(path))[0])
    for block in read_blocks(path, options.budget, _count_entries):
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
                stamp, text = float(match[2].replace(",", ".")), match[3].strip()
                # A message's leading number says how many ms earlier it happened.
                if match[1] == "MSG" and (offset := _OFFSET.fullmatch(text)):
                    stamp, text = stamp - int(offset[1]), offset[2]
                entries[match[1]].append((stamp / 1000, as_code(text), row))
            if words[:1] == ["END"]:
                columns = None
            elif words[:1] in (["START"], ["SAMPLES"]):
                columns = _declared(words)
                unit = next((_UNITS[word] for word in words if word in _UNITS), unit)
            row += 1
        tables += [_parse_samples(*item) for item in runs.items()]
    if sum(map(len, tables)) < 2:
        raise ValueError(
            "It has no samples of gaze. The tracker was set not to save them, or "
            "edf2asc was run with -e or -ns."
        )
    table = pd.concat(tables).sort_index()
    tables.clear()
    rows, times = table.index.to_numpy(), to_numbers(table.pop("time")) / 1000
    port = table.pop("port") if "port" in table else None
    eyes: dict[str, Signals] = defaultdict(dict)
    for side, name in list(table):
        eyes[side][name] = to_numbers(table.pop((side, name)))
    found = entries["MSG"] + _logged_triggers(entries, times[-1])
    # The samples' own column of the port serves where changes of it were not logged.
    if len(found) == len(entries["MSG"]) and port is not None and port.count():
        known = np.flatnonzero(port.notna())
        changes = known[port_triggers(known, port.to_numpy()[known], known[-1] + 1)]
        options.budget.spend(entries=changes.size)
        found += [(times[i], int(port.iloc[i]), rows[i]) for i in changes]
    events, event_rows = [e[:2] for e in found], np.array([e[2] for e in found], int)
    notes = {"format": "EyeLink ASC", "clock": "the tracker's, in ms"}
    return Samples(times, eyes, notes, unit, events, rows, event_rows)


def _logged_triggers(entries: dict[str, list[_Entry]], end: float) -> list[_Entry]:
    if not (inputs := [e for e in entries["INPUT"] if isinstance(e[1], int)]):
        return []
    # Each block opens by stating the port's value, which is no trigger.
    starts = {entry[0] for entry in entries["START"]}
    idle = {int(code) for time, code, _ in inputs if time in starts}
    stamps, values, _ = np.array(inputs, float).T
    changes = port_triggers(stamps, values, max(stamps[-1], end), idle)
    return [inputs[index] for index in changes if inputs[index][0] not in starts]


def _count_entries(block: bytes) -> dict[str, int]:
    return {"entries": len(_NO_SAMPLE.findall(block))}


def _breaks_off(block: bytes, columns: _Columns) -> bool:
    """Tell whether a block is a last line that was cut short, as by a crash."""
    return not block.endswith(b"\n") and len(block.split()) <= 3 * len(columns.eyes)


def _declared(words: list[str]) -> _Columns:
    """Read the line that opens a recording block, or that lists its samples' cells."""
    eyes = tuple(side for side in SIDES if side.upper() in words)
    port = 1 + len(eyes) * (5 if "VEL" in words else 3) + 2 * ("RES" in words)
    return _Columns(eyes or ("",), port if eyes and "INPUT" in words else None)


def _by_width(head: str) -> _Columns | None:
    """Tell the eyes in a file of samples alone, which declares nothing."""
    if re.search(r"(?m)^(START|SAMPLES)\s", head):
        return None
    first = re.search(r"(?m)^\d+([.,]\d)?([ \t]+[-\d.,]+){3}.*", head)
    cells = first[0].split()[7:] if first else []
    two_eyes = any(re.fullmatch(r"[.ICR]{5}", cell) for cell in cells)
    return _Columns(SIDES if two_eyes else ("",))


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
