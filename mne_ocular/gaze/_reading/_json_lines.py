"""Read files with a JSON object in each line: Tobii's glasses, and others' logs."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._eyes import SIDES
from ._options import Options
from ._samples import Samples
from ._tables._frame import read_dataframe
from ._text import Budget, read_blocks, read_head

_NOWHERE = (np.nan, np.nan)
_LONGEST_KEY = 200


def is_json_lines(head: str) -> bool:
    """Tell whether a text starts with a JSON object on a line of its own."""
    return bool(re.match(r'\s*\{ *".*\}[ \t]*(\n|$)', head))


def count_json(block: bytes) -> dict[str, int]:
    """Count what parsing some JSON costs."""
    elements = sum(map(block.count, (b",", b"[", b"{")))
    return {"events": block.count(b"\n"), "elements": elements}


def read_json_lines(path: Path, options: Options) -> Samples:
    """Read such a file, by what its objects hold."""
    head, records = read_head(path), _records(path, options.budget)
    try:
        if re.search(r'"gidx"\s*:', head):
            return _glasses_2(records)
        if re.search(r'"type"\s*:\s*"gaze"', head) and '"data"' in head:
            return _glasses_3(path, options.budget)
        return _as_table(records, options)
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"A line lacks what the others have ({error!r}).") from None


def _records(path: Path, budget: Budget) -> Iterator[dict[str, Any]]:
    """Yield the objects. Only the last line may be broken, as after a crash."""
    blocks, broken = map(bytes.splitlines, read_blocks(path, budget, count_json)), 0
    for number, line in enumerate(chain.from_iterable(blocks), 1):
        if not line.strip():
            continue
        if broken:
            raise ValueError(f"Line {broken} is no JSON object.")
        broken = number
        with suppress(ValueError, RecursionError):
            if isinstance(record := json.loads(line), dict):
                broken = 0
                yield record


def _glasses_2(records: Iterator[dict[str, Any]]) -> Samples:
    """Read livedata.json.gz, in which each quantity has a line and a status."""
    gaze, events, pupils = [], [], {}
    for record in records:
        is_valid = record.get("s") == 0
        if "gp" in record:
            point = (is_valid and record["gp"]) or _NOWHERE
            gaze.append((record["ts"] / 1e6, point[0], point[1], record["gidx"]))
        elif "pd" in record and is_valid:
            pupils[record["gidx"], record["eye"]] = record["pd"]
        elif record.get("sig"):
            events.append((record["ts"] / 1e6, f"sync {record['dir']}"))
        elif "type" in record:
            events.append((record["ts"] / 1e6, record["type"]))
    rows = [(*row, *(pupils.get((i, s), np.nan) for s in SIDES)) for *row, i in gaze]
    return _glasses("Tobii Glasses 2", "'ts' in us", rows, events)


def _glasses_3(path: Path, budget: Budget) -> Samples:
    """Read gazedata.gz, and eventdata.gz if it lies beside it."""
    rows, events = [], []
    for record in _records(path, budget):
        if "gaze" in str(record.get("type") or "gaze").lower():
            data = record["data"]
            point = data.get("gaze2d") or _NOWHERE
            eyes = (data.get(f"eye{side}", {}) for side in SIDES)
            pupils = (eye.get("pupildiameter", np.nan) for eye in eyes)
            rows.append((record["timestamp"], point[0], point[1], *pupils))
    beside = path.with_name(path.name.replace("gazedata", "eventdata"))
    if beside != path and beside.is_file():
        for record in _records(beside, budget):
            data = record.get("data", {})
            if record["type"] != "syncport":
                events.append((record["timestamp"], data.get("tag", record["type"])))
            elif data["value"]:
                events.append((record["timestamp"], f"sync {data['direction']}"))
    return _glasses("Tobii Glasses 3", "'timestamp' in s", rows, events)


def _glasses(name: str, clock: str, rows: list[Any], events: list[Any]) -> Samples:
    times, x, y, left, right = np.array(rows, float).reshape(-1, 5).T
    if not np.isfinite(times).all():
        raise ValueError("Some of its samples have no time. Take out those lines.")
    eyes = {"": {"x": x, "y": y}, "left": {"pupil": left}, "right": {"pupil": right}}
    notes = {"format": name, "clock": clock}
    return Samples(times, eyes, notes, "norm").with_events(events)


def _as_table(records: Iterator[dict[str, Any]], options: Options) -> Samples:
    """Take the keys for the names of columns."""
    rows = []
    for record in records:
        if "category" in record and "statuscode" in record:  # The Eye Tribe's server
            record = record.get("values", {}).get("frame")
        if record:
            rows.append(dict(_flattened(record)))
    n_keys = len(set().union(*rows))
    options.budget.spend(cells=len(rows) * n_keys, names=n_keys)
    samples = read_dataframe(pd.DataFrame(rows), options)
    return samples.noting(format=f"{samples.notes['format']} in JSON lines")


def _flattened(record: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < 3:
            inner = _flattened(value, depth + 1)
            yield from ((f"{key[:_LONGEST_KEY]} {k}", v) for k, v in inner)
        else:
            yield key, str(value) if isinstance(value, list | dict) else value
