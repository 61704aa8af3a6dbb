"""Read EyeLink's binary EDF files."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from ..._utils import import_optional
from . import _edf_dump
from ._eyelink import Entry, eyelink_events
from ._samples import Samples
from ._text import Budget, as_utf8, unpacked_copy

# The flags of a sample, from edf_data.h of the EyeLink Developers Kit.
_EYES = {"left": 0x8000, "right": 0x4000}
_HAS_GAZE, _HAS_INPUT, _HALF_MS_LATER = 0x0400, 0x0040, 0x0002
_BYTES_A_SECOND, _STARTUP = 20_000, 60  # a hundred times slower than it reads; s
_SMALLEST_SAMPLE = 4  # bytes


def read_edf(path: Path, budget: Budget) -> Samples:
    """Read an EDF file, in a process of its own: a damaged one crashes the library."""
    import_optional("eyelinkio", "eyelinkio>=0.3", "Reading EyeLink's EDF files")
    with unpacked_copy(path, "gaze.edf", budget) as copy:  # it opens ASCII paths only
        budget.spend(elements=copy.stat().st_size // _SMALLEST_SAMPLE)
        _dump(copy)
        with np.load(copy.with_suffix(".npz")) as dump:
            stamps, flags, inputs = dump["stamps"].T
            values, logged = dump["values"], dump["entries"].tobytes()
    budget.spend(rows=stamps.size, entries=logged.count(0))
    has_gaze = flags & _HAS_GAZE > 0
    if has_gaze.sum() < 2:
        raise ValueError(
            "It has no gaze samples; the tracker was set not to save them."
        )
    times = (stamps + 0.5 * (flags & _HALF_MS_LATER > 0)) / 1000
    eyes = {}
    for index, (side, bit) in enumerate(_EYES.items()):
        if (recorded := has_gaze & (flags & bit > 0)).any():
            signals = np.where(recorded, values[:, :, index].T.astype(float), np.nan)
            eyes[side] = dict(zip(("x", "y", "pupil"), signals, strict=True))
    entries = []
    for line in filter(None, logged.split(b"\0")):
        kind, stamp, row, text = as_utf8(line).decode().split(" ", 3)
        entries.append(Entry(kind, float(stamp), text, int(row)))
    rows, port = np.arange(times.size), np.where(flags & _HAS_INPUT, inputs, np.nan)
    events, event_rows = eyelink_events(entries, times, rows, port)
    notes = {"format": "EyeLink EDF", "clock": "the tracker's, in ms"}
    return Samples(times, eyes, notes, "px", events, rows, event_rows)


def _dump(copy: Path) -> None:
    folder, timeout = copy.parent, _STARTUP + copy.stat().st_size / _BYTES_A_SECOND
    command = [sys.executable, "-P", _edf_dump.__file__]
    try:
        run = subprocess.run(command, cwd=folder, capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        reason = "the library hangs"
    else:
        if not run.returncode:
            return
        lines = run.stderr.decode(errors="replace").splitlines()
        if run.returncode == _edf_dump.OTHER_BINDINGS:
            raise ImportError(
                "The installed eyelinkio lacks the bindings that reading EDF needs "
                f"({lines[-1]}); your file is not the cause. Install a version known to "
                'work, with pip install "eyelinkio==0.3.0", or convert the file with edf2asc.'
            )
        reason = lines[-1] if lines and run.returncode == 1 else "the library crashes"
    raise ValueError(
        f"SR Research's library fails on it ({reason}), so it may be damaged or cut "
        "short. Try edf2asc -failsafe, and read the ASC file."
    )
