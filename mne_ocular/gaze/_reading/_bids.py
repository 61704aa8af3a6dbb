"""Read the eye-tracking recordings of BIDS: a table for each eye, and its sidecars."""

import glob
import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._utils import Array
from .._clock import SharedClock, usual_step
from .._types import Event
from ._eyes import SIDES
from ._json_lines import count_json
from ._options import PER_SECOND, Options
from ._samples import Samples
from ._tables._cells import split
from ._tables._columns import Header, find_layout, no_layout, unit_named
from ._tables._delimited import read_table, separator_of
from ._tables._event_tables import read_event_file
from ._text import Budget, read_blocks, read_head


def bids_table(path: Path) -> Path | None:
    """Find the table that has the same name as a BIDS file."""
    tables = (path.with_name(_stem(path) + end) for end in (".tsv.gz", ".tsv"))
    return next(filter(Path.is_file, tables), None)


def bids_sidecar(path: Path, budget: Budget) -> dict[str, Any]:
    """Gather the metadata of a BIDS table, with those that it inherits."""
    *entities, suffix = _stem(path).split("_")
    if not suffix.endswith(("physio", "physioevents")):
        return {}
    metadata: dict[str, Any] = {}
    for folder in path.absolute().parents[:4]:
        for file in sorted(folder.glob(f"*{suffix}.json"), key=lambda f: -len(f.name)):
            if set(_stem(file).split("_")) <= {*entities, suffix}:
                text = b"".join(read_blocks(file, budget, count_json))
                try:
                    metadata = {**json.loads(text), **metadata}
                except (ValueError, TypeError, RecursionError) as e:
                    raise ValueError(f"{file.name} is no JSON object: {e}") from None
        if (folder / "dataset_description.json").is_file():
            break
    if not isinstance(metadata.get("Columns", []), list):
        raise ValueError("The Columns of its sidecar must be a list of names.")
    return metadata


def bids_eye_files(folder: Path, recording: str, budget: Budget) -> list[Path]:
    """Find the eye-tracking tables of a recording, given as its name's entities."""
    found = folder.glob(f"{glob.escape(recording)}_recording-*_physio.tsv*")
    return [
        path
        for path in sorted({bids_table(path) or path for path in found})
        if (sidecar := bids_sidecar(path, budget)).get("PhysioType") == "eyetrack"
        or "x_coordinate" in sidecar.get("Columns", ())
        or "_recording-eye" in path.name
    ]


def read_bids(path: Path, options: Options) -> Samples:
    """Read one eye's table, together with the other eye's if that is wanted."""
    budget = options.budget
    own = files = {_side(path, budget): path}
    name = re.fullmatch(r"(.*)_recording-[^_]+_physio", _stem(path))
    if name and ("" not in own or options.eye != "both"):
        siblings = bids_eye_files(path.parent, name[1], budget)
        files = {side: f for f in siblings if (side := _side(f, budget))} | own
    if options.eye != "both":
        files = {options.eye: files[options.eye]} if options.eye in files else own
    parts = {side: _read_eye(file, options) for side, file in files.items()}
    side, first = next(iter(parts.items()))
    if len(parts) == 1:
        eyes = {side: first.eyes[""]} if set(first.eyes) == {""} else first.eyes
        return replace(first, eyes=eyes)
    if len({(part.unit, part.clock is None) for part in parts.values()}) > 1:
        raise ValueError(
            "The two eyes' sidecars differ in Units, or only one has a StartTime. "
            "Mend that, or pass eye='left' or eye='right'."
        )
    tables = [pd.DataFrame(part.eyes.get("")) for part in parts.values()]
    signals = {k: v.to_numpy() for k, v in pd.concat(tables, join="inner").items()}
    times = np.concatenate([part.times for part in parts.values()])
    return replace(
        first.noting(format="BIDS, left and right eye"),
        times=times,
        eyes={"": signals},
        events=list(dict.fromkeys(e for part in parts.values() for e in part.events)),
        rows=None,
        sides=np.repeat(list(parts), [part.times.size for part in parts.values()]),
        clock=first.clock and _same_clock(times),
    )


def _stem(path: Path) -> str:
    return re.sub(r"(?i)\.(tsv|csv|txt|json)(\.gz)?$", "", path.name)


def _side(path: Path, budget: Budget) -> str:
    side = str(bids_sidecar(path, budget).get("RecordedEye")).lower()
    return side if side in SIDES else ""


def _number(sidecar: dict[str, Any], key: str) -> float:
    with suppress(ValueError):
        if np.isfinite(value := float(str(sidecar.get(key)))):
            return value
    return np.nan


def _unit(sidecar: dict[str, Any], column: str) -> str | None:
    own = sidecar.get(column)
    return unit_named(str(own.get("Units"))) if isinstance(own, dict) else None


def _same_clock(times: Array) -> SharedClock:
    return SharedClock(float(times.min()), np.array([[times.min(), times.max()] * 2]))


def _read_eye(path: Path, options: Options) -> Samples:
    sidecar = bids_sidecar(path, budget := options.budget)
    names = [str(name) for name in sidecar.get("Columns", ())]
    if (layout := find_layout(names, options, need_time=False)) is None:
        raise no_layout(names, options)
    layout.format = layout.format._replace(name="BIDS")
    for columns in layout.roles.values():
        for number, column in enumerate(columns):
            unit = _unit(sidecar, names[column.position])
            columns[number] = column._replace(unit=unit or column.unit)
    if (rate := options.sfreq or _number(sidecar, "SamplingFrequency")) > 0:
        options = replace(options, sfreq=rate)
    elif not layout.roles["time"]:
        raise ValueError("It has neither timestamps nor a SamplingFrequency.")
    lines = re.findall(".+", read_head(path))[:200]
    blocks = (re.sub(rb"(?m)^\n", b"", block) for block in read_blocks(path, budget))
    separator = "\t" if "\t" in lines[0] else separator_of(lines[:20])
    skip = int(split(lines[0], separator) == names)
    samples = read_table(blocks, Header(lines, skip, separator, layout), options)
    assert samples.rows is not None
    index, times = samples.rows - 1 - skip, samples.times

    def time_of_row(rows: Array) -> Array:
        inside = rows.clip(index[0], index[-1])
        return np.interp(inside, index, times) + (rows - inside) * usual_step(times)

    samples = samples.with_events(_events(path, samples, time_of_row, budget))
    if np.isnan(start := _number(sidecar, "StartTime")):
        return samples
    # StartTime is that of the first row, in seconds from the EEG's first sample.
    origin = time_of_row(np.zeros(1))[0]
    events = [(time - origin + start, code, 0) for time, code, _ in samples.events]
    note = f"{samples.notes['clock']}, moved to a StartTime of {start:g} s"
    samples = replace(samples, times=times - origin + start, events=events)
    return replace(samples, clock=_same_clock(samples.times)).noting(clock=note)


def _events(
    path: Path, samples: Samples, time_of_row: Any, budget: Budget
) -> list[Event]:
    file = bids_table(path.with_name(_stem(path) + "events.tsv"))
    sidecar = bids_sidecar(file, budget) if file else {}
    names = [n if n in ("onset", "message") else "" for n in sidecar.get("Columns", [])]
    if file is None or not {"onset", "message"} <= set(names):
        return []
    rows = read_event_file(file, budget, names)
    onsets = np.array([row.stamp for row in rows])
    ticks = PER_SECOND.get(_unit(sidecar, "onset") or "", samples.ticks_per_second)
    source = sidecar.get("OnsetSource", sidecar.get("ForeignIndexColumn"))
    [clock] = samples.notes["columns"].get("time", [None])
    if source is None and rows:  # it is required, but early datasets lack it
        is_inside = samples.times[0] <= np.median(onsets) / ticks <= samples.times[-1]
        source = clock if is_inside else None
    if source not in (None, "n/a", clock):
        mne.utils.warn(f"Left out {file.name}: its OnsetSource is no column of times.")
        return []
    seconds = time_of_row(onsets) if source in (None, "n/a") else onsets / ticks
    return [(time, row.code) for time, row in zip(seconds, rows, strict=True)]
