"""Read the exports that are spread over several files: BIDS and Pupil Labs."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import logger
from .._gaze import Event
from ._cells import to_numbers
from ._columns import Layout, find_layout, no_layout, unit_named
from ._formats import Format
from ._frame import PER_SECOND, Options
from ._table import read_rows, read_table, separator_of, split
from ._text import peek, read_blocks, read_text


def _stem(path: Path) -> str:
    return re.sub(r"(?i)\.(tsv|csv|txt|json)(\.gz)?$", "", path.name)


def bids_table(path: Path) -> Path | None:
    """Find the table that has the same name as a BIDS file."""
    tables = (path.with_name(_stem(path) + end) for end in (".tsv.gz", ".tsv"))
    return next((table for table in tables if table.is_file()), None)


def bids_sidecar(path: Path) -> dict[str, Any]:
    """Gather the metadata of a BIDS table, with those that it inherits."""
    stem = _stem(path)
    if not stem.endswith(("physio", "physioevents")):
        return {}
    *entities, suffix = stem.split("_")
    metadata: dict[str, Any] = {}
    for folder in path.absolute().parents[:4]:
        for file in sorted(folder.glob(f"*{suffix}.json"), key=lambda f: -len(f.name)):
            if set(_stem(file).split("_")) <= {*entities, suffix}:
                try:
                    metadata = {**json.loads(read_text(file)), **metadata}
                except (ValueError, TypeError) as error:
                    raise ValueError(
                        f"{file.name} is no JSON object: {error}"
                    ) from None
        if (folder / "dataset_description.json").is_file():
            break
    return metadata


def read_bids(
    path: Path,
    sidecar: dict[str, Any],
    head: str,
    blocks: Iterator[bytes],
    options: Options,
) -> dict[str, Any]:
    """Give the arguments of Gaze for a BIDS physio table, which has no header."""
    names = [str(name) for name in sidecar["Columns"]]
    layout = find_layout(names, options.columns, need_time=False)
    if layout is None:
        raise no_layout(names, options.columns)
    for columns in layout.roles.values():
        for number, column in enumerate(columns):
            described = sidecar.get(names[column.position])
            if isinstance(described, dict):
                unit = unit_named(str(described.get("Units", "")))
                columns[number] = column._replace(unit=unit or column.unit)
    rate = options.sfreq or pd.to_numeric(sidecar.get("SamplingFrequency", 0), "coerce")
    if rate and 0 < rate < np.inf:
        options = replace(options, sfreq=float(rate))
    elif not layout.roles["time"]:
        raise ValueError("It has neither timestamps nor a SamplingFrequency.")
    lines = head.split("\n", 200)[:200]
    separator = separator_of(lines[:20])
    skip = int(split(lines[0], separator) == names)
    contents = read_rows(lines, blocks, skip, separator, layout, options)
    if not layout.roles["time"]:
        start = float(sidecar.get("StartTime", 0))
        contents["times"] += start
        contents["events"] = [(t + start, code) for t, code in contents["events"]]
    contents["events"] += _bids_events(path, contents["times"])
    return contents


def _bids_events(path: Path, times: Any) -> list[Event]:
    file = bids_table(path.with_name(_stem(path) + "events.tsv"))
    sidecar = bids_sidecar(file) if file else {}
    names = sidecar.get("Columns", [])
    if file is None or not {"onset", "message"} <= set(names):
        return []
    text = io.StringIO(read_text(file))
    table = pd.read_csv(text, sep="\t", names=names, index_col=False, quoting=3)
    table = table.dropna(subset=["onset", "message"])
    onsets = to_numbers(table["onset"])
    if sidecar.get("OnsetSource", sidecar.get("ForeignIndexColumn", "n/a")) == "n/a":
        rows = np.arange(times.size)  # the onsets count rows
        seconds = np.interp(onsets, rows, times, left=np.nan, right=np.nan)
    else:
        seconds = _on_clock(onsets, times)
    pairs = zip(seconds.tolist(), table["message"], strict=True)
    return [(time, message) for time, message in pairs if np.isfinite(time)]


def _on_clock(stamps: Any, times: Any) -> Any:
    """Convert stamps to seconds by the unit that spreads them over the recording."""

    def span(seconds: Any) -> tuple[float, int]:
        inside = seconds[(seconds >= times[0]) & (seconds <= times[-1])]
        return float(np.ptp(inside)) if inside.size else 0.0, inside.size

    return max((stamps / ticks for ticks in PER_SECOND.values()), key=span)


def add_companions(path: Path, layout: Layout, contents: dict[str, Any]) -> None:
    """Add the events, pupil size and eyelid opening that lie beside a gaze file."""
    kind: Format = layout.format
    times = contents["times"]
    if kind.event_file and (file := path.with_name(kind.event_file)).is_file():
        lines = read_text(file).splitlines() or [""]
        separator = max(",;\t", key=lines[0].count)
        names = [name.split(" [")[0].lower() for name in split(lines[0], separator)]
        label = next((name for name in ("name", "label") if name in names), None)
        if label and "timestamp" in names:
            rows = [split(line, separator) for line in lines[1:]]
            table = pd.DataFrame(
                [r for r in rows if len(r) == len(names)], columns=names
            )
            seconds = _on_clock(to_numbers(table["timestamp"]), times)
            events = zip(seconds.tolist(), table[label], strict=True)
            contents["events"] += [event for event in events if np.isfinite(event[0])]
            logger.info(f"Read {len(table)} events from {file.name}.")
    if kind.signal_file and (file := path.with_name(kind.signal_file)).is_file():
        head, blocks = peek(read_blocks(file))
        # Older exports have no eyelid, so the pupil stands in as the required signal.
        has_eyelid = "eyelid aperture" in head[:5000].lower()
        pupil = [f"pupil diameter {side} [mm]" for side in ("left", "right")]
        if not has_eyelid and pupil[0] not in head[:5000].lower():
            pupil = ["pupil diameter [mm]"]
        try:
            states, _ = read_table(
                head, blocks, Options({} if has_eyelid else {"eyelid": pupil})
            )
        except ValueError as error:
            raise ValueError(f"{file.name}, beside it: {error}") from None
        for name in ("eyelid", "pupil")[not has_eyelid :]:
            if name in states and name not in contents:
                contents[name] = np.interp(
                    times, states["times"], states[name], left=np.nan, right=np.nan
                )
                logger.info(f"Read the {name} signal from {file.name}.")
