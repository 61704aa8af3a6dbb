"""Load a recording, into a file on disk if it is long."""

from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._utils import Array
from ..gaze._reading._xdf import is_xdf, read_xdf_raw
from ._jobs import Job

#: Bytes of samples beyond which a recording is memory-mapped: 9 minutes of 64 channels
#: at 1 kHz. Below it, the copies that a job needs fit in any computer.
LARGEST_IN_MEMORY = 2**28


class Loaded(NamedTuple):
    """Two copies of a recording, and the file that holds its gaze, if one does."""

    before: mne.io.BaseRaw
    after: mne.io.BaseRaw
    gaze: Path | None


def load(job: Job, scratch: Path) -> Loaded:
    """Read a job's recording. ``scratch`` is a folder for what is memory-mapped."""
    if not job.source.exists():
        raise FileNotFoundError("There is no such file.")
    if is_xdf(job.source):
        return _load_xdf(job, scratch)
    raw = _open(job)
    if 8 * raw.n_times * len(raw.ch_names) <= LARGEST_IN_MEMORY:
        return Loaded(raw.load_data(), raw.copy(), job.gaze)
    # A copy of a mapped Raw would be made in memory, so it is read twice.
    before, after = (
        _open(job, preload=str(scratch / name)) for name in Loaded._fields[:2]
    )
    return Loaded(before, after, job.gaze)


def _open(job: Job, **options: Any) -> mne.io.BaseRaw:
    if job.bids is not None:
        from mne_bids import read_raw_bids

        return read_raw_bids(job.bids, extra_params=options)
    if job.source.is_dir() and not job.source.suffix:
        raise IsADirectoryError(
            "This folder holds no recording of a known kind, and is no BIDS dataset, "
            "as it has no dataset_description.json. Name the recordings in it."
        )
    try:
        return mne.io.read_raw(job.source, **options)
    except Exception as error:  # The readers' own messages often lack this context.
        raise OSError(f"MNE cannot read it as a Raw: {error}") from error


def _load_xdf(job: Job, scratch: Path) -> Loaded:
    names = iter(Loaded._fields)

    def allocate(shape: tuple[int, int]) -> Array:
        if 8 * shape[0] * shape[1] <= LARGEST_IN_MEMORY:
            return np.empty(shape)
        return np.memmap(scratch / next(names), float, "w+", shape=shape)

    before, has_gaze = read_xdf_raw(job.source, allocate)
    data = allocate((len(before.ch_names), before.n_times))
    for index in range(len(data)):
        data[index] = before.get_data([index])[0]
    after = mne.io.RawArray(data, before.info).set_annotations(before.annotations)
    return Loaded(before, after, job.gaze or (job.source if has_gaze else None))
