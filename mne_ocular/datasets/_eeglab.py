"""EEGLAB's sample recording, pinned by commit and checksum."""

import os
from pathlib import Path

import mne
import pooch

from .._utils import Verbose
from ._offline import SWITCH, is_offline

_FOLDER_VARIABLE = "MNE_OCULAR_EEGLAB_PATH"
_COMMIT = "94b8557aa27484c4e2cb4775315802d420b93f32"
_URL = f"https://raw.githubusercontent.com/sccn/eeglab/{_COMMIT}/sample_data/"
_SHA256 = {
    "eeglab_data.set": (
        "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718"
    ),
    "eeglab_data.fdt": (
        "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759"
    ),
}


@mne.verbose
def load_eeglab(
    path: str | os.PathLike[str] | None = None, *, verbose: Verbose = None
) -> mne.io.BaseRaw:
    """Load EEGLAB's sample recording, after downloading its 4 MB if need be.

    The recording comes with EEGLAB (https://github.com/sccn/eeglab), from the
    Swartz Center for Computational Neuroscience. It has no simulated stand-in.

    Parameters
    ----------
    path : path-like | None
        The folder that holds, or will hold, ``eeglab_data.set`` and
        ``eeglab_data.fdt``. None takes the environment variable
        ``MNE_OCULAR_EEGLAB_PATH``, or else ``eeglab-sample`` in MNE's data folder.
    verbose : bool | str | int | None
        The logging level; see :func:`mne.verbose`.

    Returns
    -------
    raw : mne.io.Raw
        238 s at 128 Hz, loaded and unfiltered: 30 EEG channels and the EOG channels
        ``EOG1`` and ``EOG2``, all with positions. The annotations ``"square"`` and
        ``"rt"`` are the stimuli and the responses.
    """
    chosen = path or os.environ.get(_FOLDER_VARIABLE)
    default = Path(mne.get_config("MNE_DATA", "~/mne_data")) / "eeglab-sample"
    folder = Path(chosen or default).expanduser()
    if folder.is_file():
        raise NotADirectoryError(f"{folder} is a file; give the folder that holds it.")
    # Pooch would replace a file that differs, and it may be the user's own work.
    for name, checksum in _SHA256.items():
        if (folder / name).exists() and pooch.file_hash(folder / name) != checksum:
            raise ValueError(
                f"{folder / name} is not the pinned version: its checksum differs. "
                "Move it away to have it downloaded, or give another path."
            )
    for name in _SHA256:
        if not (folder / name).exists():
            _download(name, folder)
    raw = mne.io.read_raw_eeglab(folder / "eeglab_data.set", preload=True)
    return raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})


def _download(name: str, folder: Path) -> None:
    remedy = f"put a copy of {_URL}{name} in {folder}."
    if is_offline():
        raise FileNotFoundError(
            f"{name} is not on disk, and {SWITCH} forbids downloads. Unset it, or "
            f"{remedy}"
        )
    try:
        pooch.retrieve(_URL + name, f"sha256:{_SHA256[name]}", name, folder)
    except ValueError as error:
        raise OSError(
            f"The download of {name} was corrupt (its checksum differs) and has been "
            f"discarded. Try again, or {remedy}"
        ) from error
    except OSError as error:
        raise OSError(
            f"Could not download {name} ({error}). Try again, or {remedy}"
        ) from error
