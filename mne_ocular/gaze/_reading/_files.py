"""Tell a file's format from its content, and hand it to that format's reader."""

from pathlib import Path

from . import _bids, _companions, _edf, _eyelink, _hdf5, _json_lines, _workbook, _xdf
from ._options import Options
from ._samples import Samples
from ._tables._delimited import find_header
from ._text import peek, text_blocks, unpacked_blocks


def read_samples(path: Path, options: Options) -> Samples:
    """Read any tracker's file, with the files that belong to it."""
    budget = options.budget
    if path.suffix.lower() == ".json":
        path = _bids.bids_table(path) or path
    start = next(unpacked_blocks(path), b"")
    budget.add(path)
    if start.startswith(b"SR_RESEARCH"):
        return _edf.read_edf(path, budget)
    if start.startswith(b"XDF:"):
        return _xdf.read_xdf(path, options)
    if start.startswith(b"\x89HDF"):
        return _hdf5.read_hdf5(path, options)
    if start.startswith(b"PK\x03\x04"):
        return _workbook.read_workbook(path, options)
    if "Columns" in _bids.bids_sidecar(path, budget):
        return _bids.read_bids(path, options)
    head = peek(text_blocks(path))[0]
    if _json_lines.is_json_lines(head):
        return _json_lines.read_json_lines(path, head, options)
    if not options.columns and _eyelink.is_eyelink(head):
        return _eyelink.read_eyelink(path, head, budget)
    return _companions.read_with_companions(path, options)


def holds_gaze(path: Path) -> bool:
    """Tell, mostly from its start, whether a file is a tracker's."""
    options = Options(recording=0)
    try:
        start = next(unpacked_blocks(path), b"")
        if start.startswith(b"XDF:"):
            return not _xdf.xdf_has_eeg(path)
        if start.startswith(b"SR_RESEARCH"):
            return True
        if start.startswith((b"\x89HDF", b"PK\x03\x04")):
            return bool(read_samples(path, options))
        if path.suffix.lower() == ".edf":
            return False
        is_table = path.suffix.lower() != ".json"
        if is_table and "Columns" in _bids.bids_sidecar(path, options.budget):
            name = path.name.rsplit("_recording-", 1)[0]
            return path == min(_bids.bids_eye_files(path.parent, name), default=None)
        head = peek(text_blocks(path))[0]
        if _json_lines.is_json_lines(head):
            return bool(read_samples(path, options))
        return _eyelink.is_eyelink(head) or bool(find_header(head, options))
    except (OSError, ValueError):
        return False
    except ImportError:  # reading it will say what to install
        return True
