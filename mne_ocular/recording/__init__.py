"""Turn Raw, Epochs and Evoked into channel roles, segments and blocks. Private."""

from ._annotations import find_joins
from ._filters import DESIGNS, SHORT, Filter, highpass_response
from ._recording import Recording, kind_of
from ._reference import Referencing
from ._roles import Derivation, Roles, find_roles, label
from ._setup import Layout, Setup
from ._writing import Blocks, as_misc, release_blinks, subtract

__all__ = [
    "DESIGNS",
    "SHORT",
    "Blocks",
    "Derivation",
    "Filter",
    "Layout",
    "Recording",
    "Referencing",
    "Roles",
    "Setup",
    "as_misc",
    "find_joins",
    "find_roles",
    "highpass_response",
    "kind_of",
    "label",
    "release_blinks",
    "subtract",
]
