"""Tell a file's format from its content, and hand it to that format's reader."""

from collections.abc import Callable
from pathlib import Path

from . import _bids, _companions, _edf, _eyelink, _hdf5, _json_lines, _workbook, _xdf
from ._options import Options
from ._samples import Samples
from ._tables._delimited import find_header
from ._text import read_head, unpacked_blocks

_CONTAINERS = {
    b"SR_RESEARCH": _edf.read_edf,
    b"XDF:": _xdf.read_xdf,
    b"\x89HDF": _hdf5.read_hdf5,
    b"PK\x03\x04": _workbook.read_workbook,
}


def read_samples(path: Path, options: Options) -> Samples:
    """Read any tracker's file, with the files that belong to it."""
    if path.suffix.lower() == ".json":
        path = _bids.bids_table(path) or path
    return _reader(path, options)(path, options)


def holds_gaze(path: Path) -> bool:
    """Tell, mostly from its start, whether a file is a tracker's."""
    try:
        match reader := _reader(path, options := Options(recording=0)):
            case _edf.read_edf | _eyelink.read_eyelink:
                return True
            case _xdf.read_xdf:
                return not _xdf.xdf_has_eeg(path)
            case _bids.read_bids:
                name = path.name.rsplit("_recording-", 1)[0]
                return (
                    path in _bids.bids_eye_files(path.parent, name, options.budget)[:1]
                )
            case _companions.read_export:
                return bool(find_header(read_head(path), options))
        return bool(reader(path, options))
    except (OSError, ValueError):
        return False
    except ImportError:  # reading it will say what to install
        return True


def _reader(path: Path, options: Options) -> Callable[[Path, Options], Samples]:
    options.budget.add(path)
    start = next(unpacked_blocks(path), b"")
    for magic, reader in _CONTAINERS.items():
        if start.startswith(magic):
            return reader
    if "Columns" in _bids.bids_sidecar(path, options.budget):
        return _bids.read_bids
    if _json_lines.is_json_lines(head := read_head(path)):
        return _json_lines.read_json_lines
    if not options.columns and _eyelink.is_eyelink(head):
        return _eyelink.read_eyelink
    return _companions.read_export
