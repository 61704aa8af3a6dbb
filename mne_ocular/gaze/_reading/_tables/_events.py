"""Find the triggers and messages in a table's rows."""

import re

import numpy as np
import pandas as pd

from ...._utils import Array
from ..._types import Code, as_code
from .._ports import port_triggers
from .._text import Budget
from ._cells import to_words
from ._columns import Table
from ._rows import FEWEST_ROWS
from ._signals import flag_values

_NOTHING = ("", ".", "-")
_EYE_MOVEMENTS = "(?i)fixation|saccade|blink|unclassified|eyes ?not ?found"


def find_events(
    table: Table, is_sample: Array, budget: Budget
) -> tuple[Array, list[Code]]:
    """Give the index of each event's row, and its code."""
    found: list[tuple[int, Code]] = []
    for position, values in table.layout.events.items():
        index, codes = _codes(table, position, values)
        for flag in table.role("ttl valid"):
            if re.fullmatch(r"(?i)\s*ttl[1-6]\s*", table.layout.names[position]):
                is_off = flag_values(flag) == 0
                index, codes = np.where(is_off, len(codes), index), [*codes, ""]
        rows = _onsets(index, codes, is_sample, "events" in table.layout.chosen)
        budget.spend(events=rows.size)
        found += [(row, codes[index[row]]) for row in rows.tolist()]
    for cells in table.role("message"):
        rows = np.flatnonzero(~is_sample & cells.notna())
        budget.spend(events=rows.size)
        for row, cell in zip(rows.tolist(), cells.iloc[rows], strict=True):
            found.append((row, as_code(re.sub(r"(?i)^\s*#\s*message:", "", str(cell)))))
    if mark := table.layout.format.message_separator:
        budget.spend(events=sum(str(code).count(mark) for _, code in found))
        found = [(r, as_code(one)) for r, c in found for one in str(c).split(mark)]
    found = [(row, code) for row, code in found if code not in _NOTHING]
    return np.array([row for row, _ in found], int), [code for _, code in found]


def _codes(table: Table, position: int, values: int | None) -> tuple[Array, list[Code]]:
    """Give each row's index into a list of codes."""
    index, words = to_words(table.cells(position))
    if values is not None:
        value_index, texts = to_words(table.cells(values))
        index, pairs = pd.factorize(index * len(texts) + value_index)
        words = [_join(words[i // len(texts)], texts[i % len(texts)]) for i in pairs]
    # A cell such as "7" and one such as "7.0" are the same code.
    same, codes = pd.factorize(np.array([as_code(word) for word in words], object))
    return same[index], list(codes)


def _join(name: str, value: str) -> str:
    return value if isinstance(as_code(value), int) else f"{name} {value}".strip()


def _onsets(
    index: Array, codes: list[Code], is_sample: Array, is_chosen: bool
) -> Array:
    """Give the rows in which a column reports something new."""
    filled = np.array([code not in _NOTHING for code in codes])[index]
    rows = np.flatnonzero(filled | is_sample)
    changed = np.diff(index[rows], prepend=-1) != 0
    real = [code for code in codes if code not in _NOTHING]
    is_event = filled & np.array([code != 0 for code in codes])[index]
    if filled[is_sample].mean() <= 0.5:  # each entry is an event, not a state
        return rows[(changed | ~is_sample[rows]) & is_event[rows]]
    is_counter = rows.size >= FEWEST_ROWS and changed.mean() > 0.5
    is_labels = all(re.fullmatch(_EYE_MOVEMENTS, str(code)) for code in real)
    if not is_chosen and (is_counter or is_labels):
        return rows[:0]
    if all(isinstance(code, int) and abs(code) < 2**53 for code in real):
        values = np.array([code if isinstance(code, int) else 0 for code in codes])
        rows = np.flatnonzero(filled)
        return rows[port_triggers(rows, values[index[rows]], rows[-1] + 1)]
    return rows[changed & is_event[rows]]
