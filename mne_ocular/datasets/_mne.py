"""Two of MNE's datasets, or their stand-ins when they are out of reach."""

import os
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import mne

from .._utils import Verbose, logger
from . import _stand_ins
from ._offline import SWITCH, is_offline


@dataclass(frozen=True)
class Dataset:
    """A recording for a tutorial, and where it came from.

    Parameters
    ----------
    raw : mne.io.Raw
        The EEG, loaded.
    simulated : bool
        Whether this is a simulated stand-in for the real recording.
    description : str
        What the data are and, for a stand-in, why it was used. Print it.
    gaze_path : pathlib.Path | None
        The eye tracker's file, if there is one. A stand-in's file is temporary and
        lasts until Python exits.
    """

    raw: mne.io.BaseRaw
    simulated: bool
    description: str
    gaze_path: Path | None = None


class _OutOfReach(Exception):
    """A dataset is not on disk and cannot be downloaded; the message says why."""


@mne.verbose
def load_sample(
    path: str | os.PathLike[str] | None = None, *, verbose: Verbose = None
) -> Dataset:
    """Load the EEG of MNE's ``sample`` dataset, after downloading it if need be.

    If it is not on disk, and the download fails or ``MNE_OCULAR_OFFLINE=1`` forbids
    it, the result is a simulated stand-in with the same channels and triggers.

    Parameters
    ----------
    path : path-like | None
        The folder that holds ``MNE-sample-data``. None takes MNE's configuration.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    dataset : Dataset
        Its ``raw`` has ``EEG 001`` to ``EEG 060``, ``EOG 061``, and ``STI 014`` with
        the stimuli as codes 1 to 4, at 600.615 Hz. The MEG is left out.
    """
    name = "MNE's sample recording"
    try:
        (file,) = _fetch(mne.datasets.sample, path, "MEG/sample/sample_audvis_raw.fif")
    except _OutOfReach as reason:
        content = "A fixating subject blinks, and all four stimuli evoke the same ERP."
        return Dataset(_stand_ins.sample(), True, _announce(name, reason, content))
    raw = mne.io.read_raw_fif(file)
    eeg = mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
    raw.pick([*eeg, raw.ch_names.index("STI 014")]).load_data()
    return Dataset(raw, False, f"Real data: the EEG of {name}.")


@mne.verbose
def load_eyelink(
    path: str | os.PathLike[str] | None = None, *, verbose: Verbose = None
) -> Dataset:
    """Load the EEG and find the gaze file of MNE's ``eyelink`` dataset (``eeg-et``).

    If it is not on disk, and the download fails or ``MNE_OCULAR_OFFLINE=1`` forbids
    it, the result is a simulated stand-in with the same channels and triggers.
    Reading the real EEG needs the packages of the extra ``tutorials``.

    Parameters
    ----------
    path : path-like | None
        The folder that holds ``MNE-eyelink-data``. None takes MNE's configuration.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    dataset : Dataset
        Its ``raw`` has the channels of an EGI net and no EOG. Its ``gaze_path`` is
        an EyeLink ASC file on the tracker's own clock. Each stimulus is a trigger
        in both: on ``DIN3`` in the EEG, and as input code 2 in the gaze file.
    """
    name = "the eeg-et recording of MNE's eyelink dataset"
    files = "eeg-et/sub-01_task-plr_eeg.mff", "eeg-et/sub-01_task-plr_eyetrack.asc"
    try:
        eeg, gaze = _fetch(mne.datasets.eyelink, path, *files)
    except _OutOfReach as reason:
        content = "This subject blinks and looks around; the real one fixates."
        raw, gaze = _stand_ins.eyelink()
        return Dataset(raw, True, _announce(name, reason, content), gaze)
    raw = mne.io.read_raw_egi(eeg, events_as_annotations=True).load_data()
    return Dataset(raw, False, f"Real data: {name}.", gaze)


def _fetch(
    dataset: ModuleType, path: str | os.PathLike[str] | None, *names: str
) -> list[Path]:
    """Find files of a dataset, without changing MNE's configuration."""
    root = dataset.data_path(path, update_path=False, download=False)
    if root == Path():  # MNE's way to say that it is absent
        if is_offline():
            raise _OutOfReach(f"{SWITCH} is set")
        try:
            root = dataset.data_path(path, update_path=False)
        except OSError as error:
            logger.warning(f"The download failed: {error}")
            raise _OutOfReach(f"its download failed ({type(error).__name__})") from None
    if missing := [name for name in names if not (root / name).exists()]:
        raise FileNotFoundError(
            f"{root} lacks {', '.join(missing)}, so it is incomplete or out of date. "
            f"Download it again with {dataset.__name__}.data_path(force_update=True)."
        )
    return [root / name for name in names]


def _announce(name: str, reason: Exception, content: str) -> str:
    description = (
        f"Simulated data stand in for {name}, as it is not on disk and {reason}. "
        f"{content}"
    )
    logger.info(description)
    return description
