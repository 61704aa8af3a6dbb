"""The rules by which a column's cells say that track was lost."""

from collections.abc import Callable
from functools import partial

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


def _not_valid(cells: pd.Series) -> Array:
    values, name = flag_values(cells), str(cells.name).lower()
    highest = np.nanmax(values, initial=0)
    if "validity" in name and highest != 1:
        return _tobii_code(cells)
    if "conf" in name and highest > 1:  # a percentage, or a scale of the vendor's
        return values < (100 * _LOWEST_CONFIDENCE if highest > 10 else 1)
    return values < _LOWEST_CONFIDENCE


def _tobii_code(cells: pd.Series) -> Array:
    """Tobii's older validity runs from 0, found, to 4; from 2 the eye is in doubt."""
    values = to_numbers(cells)
    in_words = False if cells.dtype.kind in "iuf" else matches(cells, _NO)
    return (values >= 2) | (values < 0) | in_words


def _blink(cells: pd.Series) -> Array:
    """Trust the word among other kinds of eye movement; alone it may be a cue."""
    is_category = matches(cells, "fixation|saccade|visual intake").any()
    return matches(cells, "blink") & is_category


def _bit_unset(bit: int, cells: pd.Series) -> Array:
    values = flag_values(cells)
    if np.nanmax(values, initial=0) <= 1:  # a logger has reduced it to yes and no
        return values == 0
    return values // 2**bit % 2 == 0


def _varjo(cells: pd.Series) -> Array:
    """Gaze is valid at a status of 2, and an eye is out of sight at 0."""
    values = flag_values(cells)
    is_eye = any(side in str(cells.name).lower() for side in ("left", "right"))
    in_numbers = cells.dtype.kind in "iuf"
    return values < (2 if in_numbers and not is_eye else 1)


#: Each gives the samples that are lost.
RULES: dict[str, Callable[[pd.Series], Array]] = {
    "valid": _not_valid,
    "0 to 4": _tobii_code,
    "set": lambda cells: flag_values(cells) > 0,
    "filled": lambda cells: to_numbers(cells) >= 0,
    "from 3": lambda cells: to_numbers(cells) >= 3,  # ViewPoint then has no pupil
    "blink": _blink,
    "Varjo": _varjo,
    **{f"bit {bit}": partial(_bit_unset, bit) for bit in range(4)},
}


def iohub_lost(status: Array, eye: str) -> Array:
    """Read ioHub's status, which adds 20 for the left eye and 2 for the right."""
    codes = {"left": (20, 22), "right": (2, 22)}
    return np.isin(status, codes.get(eye, (2, 20, 22)))
