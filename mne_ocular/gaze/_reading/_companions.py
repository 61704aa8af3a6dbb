"""Read the events and signals that Pupil Labs and Titta save in files of their own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..._utils import logger
from .._clock import tidy_times
from ._options import Options
from ._samples import Samples, one_part
from ._tables._cells import to_numbers
from ._tables._delimited import is_number, read_table, split
from ._tables._formats import Format
from ._text import peek, read_blocks, text_blocks

_TIMES, _LABELS = ("timestamp", "system_time_stamp"), ("name", "label", "msg")


def with_message_clock(path: Path, head: str, options: Options) -> Options:
    """Time Titta's samples by the computer's clock, if messages on it lie beside."""
    if "system_time_stamp" in head[:5000] and _titta_messages(path).is_file():
        return replace(options, preset={"time": "system_time_stamp"})
    return options


def add_companions(
    path: Path, kind: Format, samples: Samples, options: Options
) -> Samples:
    """Add the events, pupil size and eyelid opening that lie beside a gaze file."""
    file = path.with_name(kind.event_file) if kind.event_file else None
    if samples.notes["columns"].get("time") == ["system_time_stamp"]:
        file = _titta_messages(path)
    if file and file.is_file():
        samples = _with_events(file, samples, options)
    if kind.signal_file and (states := path.with_name(kind.signal_file)).is_file():
        try:
            samples = _with_eye_states(states, samples, options)
        except ValueError as error:
            raise ValueError(f"{states.name}, beside it: {error}") from None
    return samples


def _titta_messages(path: Path) -> Path:
    return path.with_name(f"{path.stem.removesuffix('_gaze')}_msg{path.suffix}")


def _with_events(file: Path, samples: Samples, options: Options) -> Samples:
    lines = b"".join(read_blocks(file, options.budget)).decode().split("\n")
    separator = max(",;\t", key=lines[0].count)
    names = [name.split(" [")[0].lower() for name in split(lines[0], separator)]
    time, label = (
        next((names.index(name) for name in known if name in names), None)
        for known in (_TIMES, _LABELS)
    )
    if time is None or label is None:
        return samples
    rows = [split(line, separator) for line in lines[1:]]
    rows = [row for row in rows if len(row) == len(names) and is_number(row[time])]
    stamps = to_numbers(pd.Series([row[time] for row in rows], name=names[time]))
    pairs = zip((stamps / samples.ticks_per_second).tolist(), rows, strict=True)
    logger.info(f"Read {len(rows)} events from {file.name}.")
    return samples.with_events([(t, row[label]) for t, row in pairs if np.isfinite(t)])


def _with_eye_states(file: Path, samples: Samples, options: Options) -> Samples:
    head, eye = peek(text_blocks(file))[0], options.eye
    # Older exports have no eyelid, so the pupil stands in as the required signal.
    has_eyelid = "eyelid aperture" in head[:5000].lower()
    pupil = [f"pupil diameter {side} [mm]" for side in ("left", "right")]
    if not has_eyelid and pupil[0] not in head[:5000].lower():
        pupil = ["pupil diameter [mm]"]
    options = Options(
        preset={} if has_eyelid else {"eyelid": pupil}, budget=options.budget
    )
    states = read_table(read_blocks(file, options.budget), options)[0]
    options = replace(options, eye=eye if eye in states.eyes else "both")
    found = one_part(states, options).arguments
    times, order = tidy_times(found["times"])
    added = {}
    for name in ("eyelid", "pupil")[not has_eyelid :]:
        is_known = any(name in signals for signals in samples.eyes.values())
        if name in found and not is_known:
            values = found[name] if order is None else found[name][order]
            added[name] = np.interp(samples.times, times, values, np.nan, np.nan)
            logger.info(f"Read the {name} signal from {file.name}.")
    return replace(samples, eyes=samples.eyes | {"": samples.eyes.get("", {}) | added})
