"""Take each eye's signals out of a table's samples, and apply the vendor's flags."""

import re
from collections import defaultdict
from itertools import compress, product

import numpy as np
import pandas as pd

from ...._utils import Array
from .._eyes import Signals
from ._cells import matches, to_numbers
from ._columns import DIRECTION, SIGNALS, Table

_TUPLE = r"\s*[(\[]\s*[^\s,;]+[\s,;]+[^\s,;)\]]"
_FARTHEST = 10  # screens; gaze beyond this is in pixels
_LOWEST_CONFIDENCE = 0.6  # Pupil Labs' own limit
_YES = "true|valid|yes|y|ok|wahr|vrai|verdadero"
_NO = "false|invalid|no|n|lost|falsch|faux|falso"
_AHEAD = 0.5  # the least usual size of a unit direction's forward part: 60 degrees


def read_eyes(table: Table) -> tuple[dict[str, Signals], str | None, list[str]]:
    """Give each eye's signals, their unit, and the flags that marked loss in them."""
    eyes: dict[str, Signals] = defaultdict(dict)
    layout = table.layout
    for role in (*SIGNALS, *DIRECTION):
        for column in layout.roles[role]:
            cells = table.cells(column.position)
            roles = DIRECTION if role in DIRECTION else ("x", "y")
            if role in roles and cells.dtype.kind in "OU" and _holds_tuples(cells):
                eyes[column.eye] |= zip(roles, _tuples(cells, len(roles)), strict=True)
            else:
                eyes[column.eye][role] = to_numbers(cells, layout.decimal)
    gaze = layout.roles["x"] or layout.roles["y"]
    unit = (gaze[0].unit or layout.format.unit) if gaze else None
    for signals in eyes.values():
        if DIRECTION[0] in signals:
            parts = [signals.pop(role) for role in DIRECTION if role in signals]
            signals["x"], signals["y"] = _angles(parts)
            unit = "deg"
    rules = _apply_flags(table, eyes)
    far = (np.any(np.abs(own.get("x", 0)) > _FARTHEST) for own in eyes.values())
    if unit == "px" and not gaze[0].unit and not any(far):
        unit = "norm"  # scripts write fractions under the names of a vendor's pixels
    return eyes, unit, rules


def _holds_tuples(cells: pd.Series) -> bool:
    filled = cells.dropna()
    some = filled.iloc[:: len(filled) // 50 + 1]
    return any(re.match(_TUPLE, str(cell)) for cell in some)


def _tuples(cells: pd.Series, count: int) -> list[Array]:
    text = cells.astype(str).str.replace(r"np\.float\d+|[()\[\]]", "", regex=True)
    # Where a space follows the commas between numbers, the others are decimal ones.
    spaced = text.str.contains(r"\S,?\s+\S", na=False).any()
    parts = text.str.strip().str.split(r"[,;]?\s+|;" if spaced else "[,;]", regex=True)
    return [to_numbers(parts.str[i].rename(cells.name), ".") for i in range(count)]


def _angles(parts: list[Array]) -> Array:
    """Turn directions into azimuth and elevation, in degrees."""
    if len(parts) < 2:
        raise ValueError("The direction of gaze has a single number in each sample.")
    x, y = parts[:2]
    z = parts[2] if len(parts) > 2 else np.sqrt((1 - x**2 - y**2).clip(0))
    length = np.sqrt(x**2 + y**2 + z**2)
    # Headsets write a lost direction as zeros, or as -1 in each part.
    known = (length > 0) & np.any(parts, axis=0) & np.not_equal(parts, -1).any(axis=0)
    if known.any():
        usual = [np.median(part[known] / length[known]) for part in (x, y, z)]
        if abs(usual[0]) > max(_AHEAD, abs(usual[2])):  # Unreal's axes: x is ahead
            x, y, z = y, z, x
        if min(np.mean(z[known] > 0), np.mean(z[known] < 0)) > 0.01:
            raise ValueError(
                "Gaze points both forwards and backwards, so its direction is given in "
                "the world and includes the head's. Export it relative to the headset."
            )
    angles = np.degrees([np.arctan2(x, abs(z)), np.arctan2(y, np.hypot(x, z))])
    return np.where(known, angles, np.nan)


def _apply_flags(table: Table, eyes: dict[str, Signals]) -> list[str]:
    rules: list[pd.Series] = []
    flags = dict.fromkeys(flag for _, flag in table.layout.flags)
    for flag, (eye, signals) in product(flags, eyes.items()):
        columns = [column for column, own in table.layout.flags if own == flag]
        own = [column for column in columns if column.eye in (eye, "")]
        cells = [table.cells(c.position) for c in own or ([] if eye else columns)]
        if masks := [lost_by(flag.rule, column, eye) for column in cells]:
            # An average lasts while one eye does.
            lost = np.any(masks, axis=0) if own else np.all(masks, axis=0)
            for name in set(flag.signals.split()) & set(signals):
                signals[name][lost] = np.nan
            if "x" in flag.signals.split() and lost.any():
                rules += compress(cells, map(np.any, masks))
    return list(dict.fromkeys(f"the flag {column.name!r}" for column in rules))


def flag_values(cells: pd.Series) -> Array:
    """Give numbers, with 1 and 0 for the words that mean yes and no."""
    values = to_numbers(cells)
    if cells.dtype.kind in "OU":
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
        in_words = cells.dtype.kind not in "iuf" and matches(cells, _NO)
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
