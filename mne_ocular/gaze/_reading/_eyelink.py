"""Read EyeLink ASC files, and interpret the events of both of EyeLink's formats.

MNE's reader refuses files whose rows are shorter than their header declares, pads
pauses with samples and parses line by line, so pandas reads the samples here.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._utils import Array
from .._types import Event, as_code
from ._eyes import Signals
from ._ports import port_triggers
from ._samples import Samples
from ._tables._cells import to_numbers
from ._tables._delimited import SPACES, parse

_SIGNATURE = re.compile(
    r"^(\*\* (CONVERTED FROM|.*EYELINK)|START\s+[\d.,]+\s+(LEFT|RIGHT)"
    r"|SAMPLES\s+(GAZE|HREF|PUPIL)"
    r"|\d+([.,]\d)?([ \t]+[-\d.,]+){3,}\s+\.{3}(\.\.)?\s*$)",
    re.MULTILINE,
)
_STAMPED = re.compile(r"(MSG|INPUT|START)\s+(\d{1,15}(?:[.,]\d+)?)\s*(.*)")
_OFFSET = re.compile(r"([-+]?\d{1,7})\s+(\S.*)")
_MOST_CHANGES = 500  # of the eyes or columns between blocks; each starts a new table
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


def read_eyelink(head: str, blocks: Iterator[bytes]) -> Samples:
    """Read an ASC file."""
    scanner = _Scanner(head)
    parts: list[tuple[_Columns, list[Array]]] = []
    for columns, group in groupby(scanner.samples(blocks), lambda item: item[0]):
        if len(parts) == _MOST_CHANGES:
            raise ValueError(f"Its recorded eyes change over {_MOST_CHANGES} times.")
        texts = (text for _, text in group)
        parts.append((columns, _parse_samples(texts, columns, scanner)))
    times = np.concatenate([np.empty(0)] + [values[0] for _, values in parts]) / 1000
    if times.size < 2:
        raise ValueError("It has no samples. Run edf2asc without -e and -ns.")
    rows = np.concatenate(scanner.rows)[: times.size]

    eyes: dict[str, Signals] = defaultdict(dict)
    port, stop = None, 0
    for columns, values in parts:
        start, stop = stop, stop + values[0].size
        for number, side in enumerate(columns.eyes):
            for index, name in enumerate(("x", "y", "pupil"), 1 + 3 * number):
                if name not in eyes[side]:
                    eyes[side][name] = np.full(times.size, np.nan)
                eyes[side][name][start:stop] = values[index]
        if columns.port:
            port = np.full(times.size, np.nan) if port is None else port
            port[start:stop] = values[-1]
    events, event_rows = eyelink_events(scanner.entries, times, rows, port)
    notes = {"format": "EyeLink ASC", "clock": "the tracker's, in ms"}
    return Samples(times, eyes, notes, scanner.unit, events, rows, event_rows)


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


def _parse_samples(
    blocks: Iterator[bytes], columns: _Columns, scanner: "_Scanner"
) -> list[Array]:
    used = list(range(1 + 3 * len(columns.eyes)))
    used += [columns.port] if columns.port else []
    first = len(scanner.rows) - 1
    table = parse(
        (block.replace(b'"', b"") for block in blocks), SPACES, used[-1] + 1, used, None
    )
    table.index = np.concatenate(scanner.rows[first:])[: len(table)]
    return [to_numbers(table.pop(position)) for position in used]


class _Scanner:
    """Separate the samples of an ASC file from its other lines, and read those."""

    def __init__(self, head: str) -> None:
        self.entries: list[Entry] = []
        self.unit = "px"
        self.rows: list[Array] = []
        self._columns: _Columns | None = None
        if not re.search(r"^(START|SAMPLES)\s", head, re.MULTILINE):
            # A file of samples alone: only their width tells how many eyes there are.
            first = re.search(r"^\d+([.,]\d)?([ \t]+[-\d.,]+){3}.*", head, re.MULTILINE)
            cells = first[0].split()[7:] if first else []
            two_eyes = any(re.fullmatch(r"[.ICR]{5}", cell) for cell in cells)
            self._columns = _Columns(("left", "right") if two_eyes else ("",))

    def samples(self, blocks: Iterator[bytes]) -> Iterator[tuple[_Columns, bytes]]:
        """Yield runs of sample lines, with what they hold."""
        n_lines = 0
        for block in blocks:
            text = np.frombuffer(block, np.uint8)
            starts = np.r_[0, np.flatnonzero(text[:-1] == ord("\n")) + 1]
            is_digit = (text[starts] >= ord("0")) & (text[starts] <= ord("9"))
            bounds = np.r_[starts, len(block)]
            first = 0
            for line in [*np.flatnonzero(~is_digit).tolist(), starts.size]:
                if line > first and self._columns:
                    self.rows.append(np.arange(first, line, dtype="i4") + (n_lines + 1))
                    yield self._columns, block[bounds[first] : bounds[line]]
                if line < starts.size:
                    content = block[bounds[line] : bounds[line + 1]].decode()
                    self._read(content, n_lines + line + 1)
                first = line + 1
            n_lines += starts.size

    def _read(self, line: str, row: int) -> None:
        words = line.split()
        if match := _STAMPED.match(line):
            stamp = float(match[2].replace(",", "."))
            self.entries.append(Entry(match[1], stamp, match[3], row))
        if words[:1] == ["END"]:
            self._columns = None
        elif words[:1] in (["START"], ["SAMPLES"]):
            eyes = tuple(side for side in ("left", "right") if side.upper() in words)
            port = 1 + len(eyes) * (5 if "VEL" in words else 3) + 2 * ("RES" in words)
            has_port = eyes and "INPUT" in words
            self._columns = _Columns(eyes or ("",), port if has_port else None)
            self.unit = next((_UNITS[w] for w in words if w in _UNITS), self.unit)
