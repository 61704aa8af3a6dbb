"""Read any eye tracker's export."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._utils import Verbose, logger
from .._gaze import Gaze
from ._options import Options
from ._samples import Samples, to_gaze, to_parts
from ._text import peek, read_blocks, unpacked_blocks


@mne.verbose
def read_gaze(
    fname: str | os.PathLike[str],
    *,
    columns: Mapping[str, Any] | None = None,
    time_unit: str | None = None,
    sfreq: float | None = None,
    eye: str = "both",
    recording: int | str | None = None,
    verbose: Verbose = None,
) -> Gaze:
    """Read an eye tracker's export, recognising its format from the content.

    Reads the files of EyeLink, Tobii, SMI, Pupil Labs, Gazepoint, iMotions, The Eye
    Tribe, Varjo, Vive, PsychoPy's ioHub and Titta, as well as XDF, BIDS, and any other
    table of samples; see :doc:`/trackers`.

    Parameters
    ----------
    fname : path-like
        The file. Text may be in any usual encoding, and packed with gzip.
    columns : dict | None
        Columns to use in place of those guessed, by name or position, under the keys
        ``"time"``, ``"x"``, ``"y"``, ``"eyelid"``, ``"pupil"``, ``"valid"`` (a flag or
        a confidence) and ``"events"``. Give a ``(left, right)`` pair for two eyes, and
        None to leave a role out.
    time_unit : "s" | "ms" | "us" | "100ns" | "ns" | None
        The unit of the time column. By default its name or the format tells, or else it
        is the one unit that gives a rate from 12 to 2600 Hz.
    sfreq : float | None
        The sampling rate in Hz of a table that has no time column.
    eye : "both" | "left" | "right"
        The eye to read. Two are averaged, with no step when one of them is lost.
    recording : str | int | None
        Which to read, by name or by position from 0, if the file holds several
        recordings, sheets or gaze streams, or parts between resets of the clock.
    %(verbose)s

    Returns
    -------
    gaze : Gaze
        The samples and events on the tracker's clock, NaN where track was lost. Its
        ``provenance`` says which columns, clock and rules were used.

    See Also
    --------
    add_gaze, Gaze.from_dataframe, Gaze.from_raw
    """
    columns = {} if columns is None else columns
    options = Options(columns, time_unit, sfreq, eye, recording)
    with _reading(fname) as path:
        gaze = to_gaze(_read_samples(path, options), options)
    _log(path, gaze)
    return gaze


def read_parts(fname: str | os.PathLike[str]) -> list[Gaze]:
    """Read a file as one Gaze for each stretch between resets of its clock."""
    with _reading(fname) as path:
        parts = to_parts(_read_samples(path, Options()), Options())
    for gaze in parts:
        _log(path, gaze)
    return parts


def holds_gaze(path: Path) -> bool:
    """Tell, mostly from its start, whether a file is a tracker's."""
    from . import _bids, _eyelink, _json_lines, _xdf
    from ._tables._delimited import find_header

    try:
        start = next(unpacked_blocks(path), b"")
        if start.startswith(b"XDF:"):
            return not _xdf.xdf_has_eeg(path)
        if start.startswith(b"SR_RESEARCH"):
            return True
        if start.startswith((b"\x89HDF", b"PK\x03\x04")):
            return bool(_read_samples(path, Options(recording=0)))
        if path.suffix.lower() == ".edf":
            return False
        if path.suffix.lower() != ".json" and "Columns" in _bids.bids_sidecar(path):
            name = path.name.rsplit("_recording-", 1)[0]
            return path == min(_bids.bids_eye_files(path.parent, name), default=None)
        head = peek(read_blocks(path))[0]
        if _json_lines.is_json_lines(head):
            return bool(_read_samples(path, Options(recording=0)))
        return _eyelink.is_eyelink(head) or bool(find_header(head, Options()))
    except (OSError, ValueError):
        return False
    except ImportError:  # reading it will say what to install
        return True


@contextmanager
def _reading(fname: str | os.PathLike[str]) -> Iterator[Path]:
    """Check the path, and name it in what goes wrong."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the file of gaze samples.")
    if not path.exists():
        raise FileNotFoundError(f"The gaze file {path} does not exist.")
    try:
        # Absurd numbers overflow on their way to being refused.
        with np.errstate(over="ignore", invalid="ignore"):
            yield path
    except ValueError as error:
        raise ValueError(f"Cannot read gaze from {path}. {error}") from None
    except OverflowError:
        raise ValueError(
            f"Cannot read gaze from {path}. It holds a number too large to be real."
        ) from None
    except MemoryError:
        raise ValueError(
            f"Cannot read gaze from {path}. It does not fit in memory. Export fewer "
            "columns, or one recording at a time."
        ) from None


def _read_samples(path: Path, options: Options) -> Samples:
    # These import pandas.
    from . import (
        _bids,
        _companions,
        _edf,
        _eyelink,
        _hdf5,
        _json_lines,
        _workbook,
        _xdf,
    )
    from ._tables._delimited import read_table

    if path.suffix.lower() == ".json":
        path = _bids.bids_table(path) or path
    start = next(unpacked_blocks(path), b"")
    if start.startswith(b"SR_RESEARCH"):
        return _edf.read_edf(path)
    if start.startswith(b"XDF:"):
        return _xdf.read_xdf(path, options)
    if start.startswith(b"\x89HDF"):
        return _hdf5.read_hdf5(path, options)
    if start.startswith(b"PK\x03\x04"):
        return _workbook.read_workbook(path, options)
    if "Columns" in _bids.bids_sidecar(path):
        return _bids.read_bids(path, options)
    head, blocks = peek(read_blocks(path))
    if _json_lines.is_json_lines(head):
        return _json_lines.read_json_lines(path, head, blocks, options)
    if not options.columns and _eyelink.is_eyelink(head):
        return _eyelink.read_eyelink(head, blocks)
    options = _companions.with_message_clock(path, head, options)
    samples, kind = read_table(head, blocks, options)
    return _companions.add_companions(path, kind, samples, options.eye)


def _log(path: Path, gaze: Gaze) -> None:
    notes = dict(gaze.provenance)
    logger.info(f"Read {path.name} ({notes.pop('format')}): {gaze}")
    columns = notes["columns"].items()
    notes["columns"] = [f"{role} {' and '.join(map(repr, n))}" for role, n in columns]
    for key, value in notes.items():
        if value:
            text = value if isinstance(value, str) else "; ".join(value)
            logger.info(f"    {key.replace('_', ' ').capitalize()}: {text}")
