"""Take each eye's signals out of a table's samples, and apply the vendor's flags."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ...._utils import Array
from .._eyes import Signals
from ._cells import to_numbers
from ._columns import DIRECTION, SIGNALS
from ._flags import lost_by
from ._table import Table

_TUPLE = r"\s*[(\[]\s*[^\s,;]+[\s,;]+[^\s,;)\]]"
_FARTHEST = 10  # screens; gaze beyond this is in pixels
_AHEAD = 0.5  # the least usual size of a unit direction's forward part: 60 degrees


def read_eyes(table: Table) -> tuple[dict[str, Signals], str | None, list[str]]:
    """Give each eye's signals, their unit, and the flags that marked loss in them."""
    eyes: dict[str, Signals] = defaultdict(dict)
    for role in (*SIGNALS, *DIRECTION):
        for column in table.layout.roles[role]:
            cells = table.cells(column.position)
            roles = DIRECTION if role in DIRECTION else ("x", "y")
            if role in roles and _holds_tuples(cells):
                eyes[column.eye] |= zip(roles, _tuples(cells, len(roles)), strict=True)
            else:
                eyes[column.eye][role] = to_numbers(cells, table.decimal)
    gaze = table.layout.roles["x"] or table.layout.roles["y"]
    unit = (gaze[0].unit or table.layout.format.unit) if gaze else None
    for signals in eyes.values():
        if DIRECTION[0] in signals:
            parts = [signals.pop(role) for role in DIRECTION if role in signals]
            signals["x"], signals["y"] = _angles(parts)
            unit = "deg"
    rules = _apply_flags(table, eyes)
    if unit == "px" and not gaze[0].unit:  # scripts write fractions under such names
        far = (abs(own["x"]) > _FARTHEST for own in eyes.values() if "x" in own)
        unit = "px" if any(map(np.any, far)) else "norm"
    return eyes, unit, rules


def _holds_tuples(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    filled = cells.dropna()
    some = filled.iloc[:: len(filled) // 50 + 1]
    return any(re.match(_TUPLE, str(cell)) for cell in some)


def _tuples(cells: pd.Series, count: int) -> list[Array]:
    text = cells.astype(str).str.replace(r"np\.float\d+|[()\[\]]", "", regex=True)
    # Where a space follows the commas between numbers, the others are decimal ones.
    spaced = text.str.contains(r"\S,?\s+\S", na=False).any()
    parts = text.str.strip().str.split(r"[,;]?\s+|;" if spaced else "[,;]", regex=True)
    return [to_numbers(parts.str[i].rename(cells.name), ".") for i in range(count)]


def _angles(parts: list[Array]) -> tuple[Array, Array]:
    """Turn directions into azimuth and elevation, in degrees."""
    if len(parts) < 2:
        raise ValueError("The direction of gaze has a single number in each sample.")
    x, y = parts[:2]
    z = parts[2] if len(parts) > 2 else np.sqrt((1 - x**2 - y**2).clip(0))
    length = np.sqrt(x**2 + y**2 + z**2)
    # Headsets write a lost direction as zeros, or as -1 in each part.
    known = (length > 0) & ~(
        (x == y) & np.isin(x, (0, -1)) & ((z == x) | (len(parts) < 3))
    )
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
    azimuth, elevation = np.where(known, angles, np.nan)
    return azimuth, elevation


def _apply_flags(table: Table, eyes: dict[str, Signals]) -> list[str]:
    rules = []
    for flag in dict.fromkeys(flag for _, flag in table.layout.flags):
        columns = [column for column, own in table.layout.flags if own == flag]
        for eye, signals in eyes.items():
            own = [column for column in columns if column.eye in (eye, "")]
            masks = [
                lost_by(flag.rule, table.cells(column.position), eye)
                for column in own or (columns if not eye else [])
            ]
            if not masks:
                continue
            # An average lasts while one eye does.
            lost = np.any(masks, axis=0) if own else np.all(masks, axis=0)
            for name in set(flag.signals.split()) & set(signals):
                signals[name][lost] = np.nan
            if "x" in flag.signals.split() and lost.any():
                rules += [
                    f"the flag {table.layout.names[column.position]!r}"
                    for column, mask in zip(own or columns, masks, strict=True)
                    if mask.any()
                ]
    return list(dict.fromkeys(rules))
