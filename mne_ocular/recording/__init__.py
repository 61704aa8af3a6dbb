"""Turn Raw, Epochs and Evoked into channel roles, segments and blocks. Private."""

from ._annotations import annotated, copy_annotations, find_joins, starting_with
from ._blink_marks import BlinkMarks
from ._blocks import Block, Blocks, repeatable
from ._bound import GROWTH, LEEWAY_VOLTS, MOST_GROWTH
from ._excerpt import Excerpt
from ._experiment import FEWEST_TRIALS, Experiment, commonest, find_experiment
from ._filters import DESIGNS, SHORT, Filter, fir_highpass, highpass_response
from ._lost import LOST, THRESHOLDS, marked_lost
from ._presenting import as_misc, describe_spans
from ._profile import Profile
from ._record import (
    INTERRUPTED,
    add_record,
    earlier_corrections,
    get_corrections,
    refuse_interrupted,
)
from ._recording import Recording, kind_of
from ._reference import Referencing
from ._roles import Derivation, Roles, find_heads, find_roles, is_eog_name, label
from ._setup import Layout, Setup
from ._survey import NOT_IN_VOLTS
from ._weights import Weights, thinned
from ._writing import Subtraction

__all__ = [
    "DESIGNS",
    "FEWEST_TRIALS",
    "GROWTH",
    "INTERRUPTED",
    "LEEWAY_VOLTS",
    "LOST",
    "MOST_GROWTH",
    "NOT_IN_VOLTS",
    "SHORT",
    "THRESHOLDS",
    "BlinkMarks",
    "Block",
    "Blocks",
    "Derivation",
    "Excerpt",
    "Experiment",
    "Filter",
    "Layout",
    "Profile",
    "Recording",
    "Referencing",
    "Roles",
    "Setup",
    "Subtraction",
    "Weights",
    "add_record",
    "annotated",
    "as_misc",
    "commonest",
    "copy_annotations",
    "describe_spans",
    "earlier_corrections",
    "find_experiment",
    "find_heads",
    "find_joins",
    "find_roles",
    "fir_highpass",
    "get_corrections",
    "highpass_response",
    "is_eog_name",
    "kind_of",
    "label",
    "marked_lost",
    "refuse_interrupted",
    "repeatable",
    "starting_with",
    "thinned",
]
