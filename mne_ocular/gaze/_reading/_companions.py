"""Read a table with the events and signals that Pupil Labs and Titta save beside it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._utils import logger
from .._clock import tidy_times
from ._options import Options
from ._samples import Samples, finish_parts
from ._tables._delimited import find_header, read_table
from ._tables._event_tables import read_event_file
from ._text import read_blocks, read_head


def read_export(path: Path, options: Options) -> Samples:
    """Read a table, and the events, pupil size and eyelid opening that lie beside."""
    header, events = find_header(read_head(path), options), []
    name = (kind := header.layout.format).event_file
    if "system_time_stamp" in header.layout.names:
        name = f"{path.stem.removesuffix('_gaze')}_msg{path.suffix}"
    if name and path.with_name(name).is_file():
        events = read_event_file(path.with_name(name), options.budget)
        logger.info(f"Read {len(events)} events from {name}.")
    samples = read_table(read_blocks(path, options.budget), header, options, events)
    if kind.signal_file and (states := path.with_name(kind.signal_file)).is_file():
        try:
            samples = _with_eye_states(states, samples, options)
        except ValueError as error:
            raise ValueError(f"{states.name}, beside it: {error}") from None
    return samples


def _with_eye_states(file: Path, samples: Samples, options: Options) -> Samples:
    head = read_head(file).lower()
    # Older exports have no eyelid, so the pupil stands in as the required signal.
    pupil = re.findall(r"pupil diameter (?:left |right )?\[mm]", head[:5000])
    preset = {} if "eyelid aperture" in head else {"eyelid": pupil}
    own = Options(preset=preset, budget=options.budget)
    states = read_table(read_blocks(file, own.budget), find_header(head, own), own)
    eye = options.eye if options.eye in states.eyes else "both"
    [(states, found)] = finish_parts(states, Options(eye=eye))
    times, order = tidy_times(states.times)
    added = {}
    for name in ("eyelid", "pupil")[bool(preset) :]:
        if name in found and not any(name in known for known in samples.eyes.values()):
            values = found[name][order]
            added[name] = np.interp(samples.times, times, values, np.nan, np.nan)
            logger.info(f"Read the {name} signal from {file.name}.")
    return replace(samples, eyes=samples.eyes | {"": samples.eyes.get("", {}) | added})
