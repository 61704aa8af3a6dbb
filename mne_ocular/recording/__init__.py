"""Turn Raw, Epochs and Evoked into channel roles, segments and blocks. Private."""

from ._filters import Filter, identify_filter
from ._recording import Recording, kind_of
from ._reference import Referencing
from ._roles import Derivation, Roles, find_roles, label

__all__ = [
    "Derivation",
    "Filter",
    "Recording",
    "Referencing",
    "Roles",
    "find_roles",
    "identify_filter",
    "kind_of",
    "label",
]
