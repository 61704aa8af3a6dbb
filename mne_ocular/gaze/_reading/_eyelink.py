"""Read EyeLink ASC files.

MNE's reader refuses files whose rows are shorter than their header declares, pads
pauses with samples and parses line by line, so pandas reads the samples here.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array
from .._clock import check_clock, sampling_period
from .._gaze import Event, as_code
from ._cells import to_numbers
from ._eyes import Signals, combine_eyes
from ._table import SPACES, parse

_SIGNATURE = re.compile(
    r"^(\*\* (CONVERTED FROM|.*EYELINK)|START\s+[\d.,]+\s+(LEFT|RIGHT)"
    r"|SAMPLES\s+(GAZE|HREF|PUPIL)|\d+([.,]\d)?(\s+[-\d.,]+){3,}\s+\.{3}(\.\.)?\s*$)",
    re.MULTILINE,
)
_STAMPED = re.compile(r"(MSG|INPUT|START)\s+(\d+(?:[.,]\d+)?)\s*(.*)")
_UNITS = {"GAZE": "px", "HREF": "href", "PUPIL": "camera"}


class _Columns(NamedTuple):
    """What the samples of one recording block hold."""

    eyes: tuple[str, ...]
    port: int | None = None


def is_eyelink(head: str) -> bool:
    """Tell whether a text starts like an ASC file."""
    return _SIGNATURE.search(head[:50_000]) is not None


def read_eyelink(head: str, blocks: Iterator[bytes], eye: str) -> dict[str, Any]:
    """Give the arguments of Gaze for an ASC file."""
    scanner = _Scanner(head)
    parts = [
        (columns, _parse_samples((text for _, text in group), columns))
        for columns, group in groupby(scanner.samples(blocks), lambda item: item[0])
    ]
    times = np.concatenate([np.empty(0)] + [values[0] for _, values in parts]) / 1000
    if times.size < 2:
        raise ValueError("It has no samples. Run edf2asc without -e and -ns.")
    check_clock(times, np.concatenate(scanner.rows))

    eyes: dict[str, Signals] = defaultdict(dict)
    events, stop = scanner.events, 0
    for columns, values in parts:
        start, stop = stop, stop + values[0].size
        for number, side in enumerate(columns.eyes):
            for index, name in enumerate(("x", "y", "pupil"), 1 + 3 * number):
                if name not in eyes[side]:
                    eyes[side][name] = np.full(times.size, np.nan)
                eyes[side][name][start:stop] = values[index]
        if columns.port and not scanner.has_triggers:
            port = np.nan_to_num(values[-1])
            onsets = np.flatnonzero((np.diff(port, prepend=port[0]) != 0) & (port > 0))
            events += [(times[start + i], int(port[i])) for i in onsets]
    del parts
    signals = combine_eyes(eyes, eye, 1 / sampling_period(times[:100_000]))
    return dict(times=times, events=events, unit=scanner.unit, **signals)


def _parse_samples(blocks: Iterator[bytes], columns: _Columns) -> list[Array]:
    used = list(range(1 + 3 * len(columns.eyes)))
    used += [columns.port] if columns.port else []
    table = parse(blocks, SPACES, used[-1] + 1, used, None)
    table.index += 1
    return [to_numbers(table.pop(position)) for position in used]


class _Scanner:
    """Separate the samples of an ASC file from its other lines, and read those."""

    def __init__(self, head: str) -> None:
        self.events: list[Event] = []
        self.has_triggers = False
        self.unit = "px"
        self.rows: list[Array] = []
        self._block_start = -1.0
        self._columns: _Columns | None = None
        if not re.search(r"^(START|SAMPLES|MSG)\s", head, re.MULTILINE):
            # A file of samples alone: only their width tells how many eyes there are.
            two = re.search(r"^\d\S*(\s+\S+){6,}?[ \t]+\S{5}[ \t]*$", head[:5000], re.M)
            two_eyes = two is not None and "\n" not in two[0]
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
                    self.rows.append(np.arange(first, line) + (n_lines + 1))
                    yield self._columns, block[bounds[first] : bounds[line]]
                if line < starts.size:
                    self._read(block[bounds[line] : bounds[line + 1]].decode())
                first = line + 1
            n_lines += starts.size

    def _read(self, line: str) -> None:
        words = line.split()
        if match := _STAMPED.match(line):
            kind, time = match[1], float(match[2].replace(",", ".")) / 1000
            code = as_code(match[3])
            if kind == "START":
                self._block_start = time
            elif kind == "MSG":
                self.events.append((time, code))
            # Each block opens by stating the port's value, which is no trigger.
            elif code != 0 and time != self._block_start:
                self.events.append((time, code))
                self.has_triggers = True
        if words[:1] == ["END"]:
            self._columns = None
        elif words[:1] in (["START"], ["SAMPLES"]):
            eyes = tuple(side for side in ("left", "right") if side.upper() in words)
            port = 1 + len(eyes) * (5 if "VEL" in words else 3) + 2 * ("RES" in words)
            self._columns = _Columns(eyes or ("",), port if "INPUT" in words else None)
            self.unit = next((_UNITS[w] for w in words if w in _UNITS), self.unit)
