"""The rules by which a column's cells say that track was lost."""

import re

import numpy as np
import pandas as pd

from ...._utils import Array
from ._cells import matches, to_numbers

_LOWEST_CONFIDENCE = 0.6  # Pupil Labs' own limit
_YES = "true|valid|yes|y|ok|wahr|vrai|verdadero"
_NO = "false|invalid|no|n|lost|falsch|faux|falso"


def flag_values(cells: pd.Series) -> Array:
    """Give numbers, with 1 and 0 for the words that mean yes and no."""
    values = to_numbers(cells)
    if not pd.api.types.is_numeric_dtype(cells):
        values[matches(cells, _YES)] = 1
        values[matches(cells, _NO)] = 0
    return values


def lost_by(rule: str, cells: pd.Series, eye: str = "") -> Array:
    """Tell in which samples a column says that an eye was lost."""
    name = str(cells.name).lower()
    if rule == "blink":  # trusted among other kinds of movement; alone it may be a cue
        is_category = matches(cells, "fixation|saccade|visual intake").any()
        return matches(cells, "blink") & is_category
    values = flag_values(cells)
    highest = np.nanmax(values, initial=0)
    if rule == "0 to 4" or (rule == "valid" and "validity" in name and highest != 1):
        # Tobii's older validity runs from 0, found, to 4; from 2 the eye is in doubt.
        in_words = False if cells.dtype.kind in "iuf" else matches(cells, _NO)
        return (values >= 2) | (values < 0) | in_words
    match rule.split():
        case ["valid"] if "conf" in name and highest > 1:  # percent, or an own scale
            return values < (100 * _LOWEST_CONFIDENCE if highest > 10 else 1)
        case ["valid"]:
            return values < _LOWEST_CONFIDENCE
        case ["set"]:
            return values > 0
        case ["from", lowest]:
            return values >= int(lowest)
        case ["bit", bit]:  # unless a logger has reduced it to yes and no
            return values // 2 ** int(bit) % 2 == 0 if highest > 1 else values == 0
        case ["Varjo"]:  # gaze is valid at a status of 2, and an eye out of sight at 0
            is_gaze = cells.dtype.kind in "iuf" and not re.search("left|right", name)
            return values < (2 if is_gaze else 1)
    # ioHub's status adds 20 for the left eye and 2 for the right.
    return np.isin(values, {"left": (20, 22), "right": (2, 22)}.get(eye, (2, 20, 22)))
