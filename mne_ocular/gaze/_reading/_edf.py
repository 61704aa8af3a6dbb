"""Read EyeLink's binary EDF files."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from ..._utils import import_optional
from . import _edf_dump
from ._eyelink import read_eyelink
from ._options import Options
from ._samples import Samples
from ._text import unpacked_copy

_BYTES_A_SECOND, _STARTUP = 20_000, 60  # a hundred times slower than it reads; s


def read_edf(path: Path, options: Options) -> Samples:
    """Read an EDF file, in a process of its own: a damaged one crashes the library."""
    import_optional("eyelinkio", "eyelinkio>=0.3", "Reading EyeLink's EDF files")
    # The library opens plain files with ASCII names only.
    with unpacked_copy(path, "gaze.edf", options.budget) as copy:
        options.budget.spend(elements=copy.stat().st_size // 4)  # the smallest sample
        _dump(copy)
        samples = read_eyelink(copy.with_suffix(".asc"), options)
    for signals in samples.eyes.values():
        for values in signals.values():
            values[:] = values.astype("f4")  # exactly as the file has them
    events = [(t, str(c).replace("\v", "\n"), row) for t, c, row in samples.events]
    return replace(samples, events=events).noting(format="EyeLink EDF")


def _dump(copy: Path) -> None:
    folder, timeout = copy.parent, _STARTUP + copy.stat().st_size / _BYTES_A_SECOND
    command = [sys.executable, "-P", _edf_dump.__file__]
    try:
        run = subprocess.run(command, cwd=folder, capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        reason = "it hangs"
    else:
        if not run.returncode:
            return
        lines = run.stderr.decode(errors="replace").splitlines()
        if run.returncode == _edf_dump.OTHER_BINDINGS:
            raise ImportError(
                "The installed eyelinkio lacks the bindings that reading EDF needs "
                f"({lines[-1]}); your file is not the cause. Convert it with edf2asc, "
                'or install a version known to work: pip install "eyelinkio==0.3.0"'
            )
        reason = lines[-1] if lines and run.returncode == 1 else "it crashes"
    raise ValueError(
        f"SR Research's library fails on it ({reason}), so it may be damaged or cut "
        "short. Try edf2asc -failsafe, and read the ASC file."
    )
