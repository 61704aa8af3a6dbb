"""Read EyeLink ASC files.

MNE's reader refuses files whose rows are shorter than their header declares, pads
pauses with samples and parses line by line, so pandas reads the samples here.
"""

import re
from collections import defaultdict
from itertools import product, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._utils import Array
from .._types import as_code
from ._eyes import SIDES, Signals
from ._options import Options
from ._ports import port_triggers
from ._samples import Entry, Samples
from ._tables._cells import SPACES, to_numbers
from ._tables._delimited import parse
from ._text import read_blocks, read_head

_SIGNATURE = re.compile(
    r"(?m)^(\*\* (CONVERTED FROM|.*EYELINK)|START\s+[\d.,]+\s+(LEFT|RIGHT)"
    r"|SAMPLES\s+(GAZE|HREF|PUPIL)"
    r"|\d+([.,]\d)?([ \t]+[-\d.,]+){3,}\s+\.{3}(\.\.)?\s*$)"
)
_STAMPED = re.compile(r"(MSG|INPUT|START)\s+(\d{1,15}(?:[.,]\d+)?)\s*(.*)")
_OFFSET = re.compile(r"([-+]?\d{1,7})\s+(\S.*)")
_NO_SAMPLE = re.compile(rb"\n(?!\d)(.*)")
_UNITS = {"GAZE": "px", "HREF": "href", "PUPIL": "camera"}
#: The position and the name of each cell that is read from a recording block's samples.
_Columns: TypeAlias = tuple[tuple[int, Any], ...]


def is_eyelink(head: str) -> bool:
    """Tell whether a text starts like an ASC file."""
    return bool(_SIGNATURE.search(head[:50_000]))


def read_eyelink(path: Path, options: Options) -> Samples:
    """Read an ASC file."""
    entries = defaultdict(list)
    tables, unit, row, columns = [], "px", 1, _by_width(read_head(path))
    for block in read_blocks(path, options.budget, _count_events):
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
            if words[:1] in (["START"], ["SAMPLES"], ["END"]):
                columns = None if words[0] == "END" else _declared(words)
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
    found = _logged_triggers(entries, times[-1])
    # The samples' own column of the port serves where changes of it were not logged.
    if not found and port is not None and port.count():
        known = np.flatnonzero(port.notna())
        changes = known[port_triggers(known, port.to_numpy()[known], known[-1] + 1)]
        options.budget.spend(events=changes.size)
        found = [(times[i], int(port.iloc[i]), rows[i]) for i in changes]
    notes = {"format": "EyeLink ASC", "clock": "the tracker's, in ms"}
    return Samples(times, eyes, notes, unit, entries["MSG"] + found, rows)


def _logged_triggers(entries: dict[str, list[Entry]], end: float) -> list[Entry]:
    if not (inputs := [e for e in entries["INPUT"] if isinstance(e[1], int)]):
        return []
    # Each block opens by stating the port's value, which is no trigger.
    starts = {entry[0] for entry in entries["START"]}
    idle = {int(code) for time, code, _ in inputs if time in starts}
    stamps, values, _ = np.array(inputs, float).T
    changes = port_triggers(stamps, values, max(stamps[-1], end), idle)
    return [inputs[index] for index in changes if inputs[index][0] not in starts]


def _count_events(block: bytes) -> dict[str, int]:
    return {"events": len(re.findall(rb"\n(?!\d)", block))}


def _breaks_off(block: bytes, columns: _Columns) -> bool:
    """Tell whether a block is a last line that was cut short, as by a crash."""
    return not block.endswith(b"\n") and len(block.split()) < len(columns)


def _declared(words: list[str]) -> _Columns:
    """Read the line that opens a recording block, or that lists its samples' cells."""
    eyes = [side for side in SIDES if side.upper() in words]
    signals = product(eyes or [""], ("x", "y", "pupil"))
    names = dict(enumerate(["time", *signals]))
    if eyes and "INPUT" in words:
        per_eye = 5 if "VEL" in words else 3
        names[1 + len(eyes) * per_eye + 2 * ("RES" in words)] = "port"
    return tuple(names.items())


def _by_width(head: str) -> _Columns | None:
    """Tell the eyes in a file of samples alone, which declares nothing."""
    if re.search(r"(?m)^(START|SAMPLES)\s", head):
        return None
    first = re.search(r"(?m)^\d+([.,]\d)?([ \t]+[-\d.,]+){3}.*", head)
    two_eyes = first and re.match(r"(\S+\s+){7,}[.ICR]{5}(\s|$)", first[0])
    return _declared(["LEFT", "RIGHT"] if two_eyes else [])


def _parse_samples(columns: _Columns, runs: list[tuple[Array, bytes]]) -> pd.DataFrame:
    """Parse runs of sample lines, each given with the numbers of its rows."""
    names = dict(columns)
    text = b"".join(run for _, run in runs)[1:].replace(b'"', b"")
    table = parse(text, SPACES, max(names) + 1, list(names))
    table.index = np.concatenate([rows for rows, _ in runs])
    return table.apply(to_numbers).set_axis(list(names.values()), axis=1)
