"""EEGLAB's sample recording, pinned by commit and checksum."""

import os
from pathlib import Path

import mne

from .._utils import Verbose
from ._pinned import fetch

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
    fetch(folder, {name: (_URL + name, sha) for name, sha in _SHA256.items()})
    raw = mne.io.read_raw_eeglab(folder / "eeglab_data.set", preload=True)
    return raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
