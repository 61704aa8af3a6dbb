"""Write a corrected recording as FIF, or in a format that BIDS allows for EEG."""

from pathlib import Path
from typing import Any

import mne

from .._utils import import_optional
from ..recording import copy_annotations

FORMATS = {"fif": ".fif", "brainvision": ".vhdr", "edf": ".edf"}
_WRITERS = {"brainvision": "pybv", "edf": "edfio"}
_IN_BIDS = {".vhdr": "BrainVision", ".edf": "EDF"}


def check_format(name: str) -> None:
    """Say what to install, before any recording has been corrected in vain."""
    if name in _WRITERS:
        import_optional(_WRITERS[name], _WRITERS[name], f"--format {name}")


def write_recording(raw: Any, path: Path, bids: Any, scratch: Path) -> None:
    """Write a file, with sidecars if it came from the BIDSPath ``bids``."""
    if path.suffix not in _IN_BIDS:
        raw.save(path)
        return
    if "meg" in raw:
        raise ValueError(f"{_IN_BIDS[path.suffix]} cannot hold MEG; use --format fif.")
    # Both writers remark on every channel that is not in volts, as gaze is not.
    with mne.use_log_level("error"):
        if bids is None:
            raw.export(path, verbose="error")
            return
        from mne_bids import get_bids_path_from_fname, write_raw_bids

        target = get_bids_path_from_fname(path.name, check=False)
        target.update(root=scratch / "bids", datatype=bids.datatype, check=False)
        write_raw_bids(
            _detached(raw),
            target,
            event_id=mne.events_from_annotations(raw, regexp=None)[1] or None,
            format=_IN_BIDS[path.suffix],
            allow_preload=True,
            verbose="error",
        )
    # The electrodes' files are shared among runs, and the source dataset has them.
    for file in target.directory.glob(f"{path.stem.rpartition('_')[0]}_*"):
        file.replace(path.with_name(file.name))


def _detached(raw: Any) -> mne.io.RawArray:
    """Copy a Raw without its source file, in which mne-bids would look for the gaze."""
    copy = mne.io.RawArray(raw.get_data(), raw.info, raw.first_samp)
    return copy.set_annotations(copy_annotations(raw))
