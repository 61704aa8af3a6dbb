"""Turn Raw, Epochs and Evoked into channel roles, segments and blocks. Private."""

from ._annotations import annotated, find_joins, starting_with
from ._filters import DESIGNS, SHORT, Filter, fir_highpass, highpass_response
from ._lost import LOST, THRESHOLDS, marked_lost
from ._record import add_record, earlier_corrections
from ._recording import Recording, kind_of
from ._reference import Referencing
from ._roles import Derivation, Roles, find_heads, find_roles, is_eog_name, label
from ._setup import Layout, Setup
from ._writing import Blocks, as_misc, release_blinks, subtract

__all__ = [
    "DESIGNS",
    "LOST",
    "SHORT",
    "THRESHOLDS",
    "Blocks",
    "Derivation",
    "Filter",
    "Layout",
    "Recording",
    "Referencing",
    "Roles",
    "Setup",
    "add_record",
    "annotated",
    "as_misc",
    "earlier_corrections",
    "find_heads",
    "find_joins",
    "find_roles",
    "fir_highpass",
    "highpass_response",
    "is_eog_name",
    "kind_of",
    "label",
    "marked_lost",
    "release_blinks",
    "starting_with",
    "subtract",
]
