"""Public recordings for the tutorials.

Set the environment variable ``MNE_OCULAR_OFFLINE=1`` to forbid downloads. Data that
are already on disk are still used.
"""

from ._background import load_sample_background
from ._corpus import load_corpus
from ._eeglab import load_eeglab
from ._mne import Dataset, load_eyelink, load_sample

__all__ = [
    "Dataset",
    "load_corpus",
    "load_eeglab",
    "load_eyelink",
    "load_sample",
    "load_sample_background",
]
