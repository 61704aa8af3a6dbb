"""Tell triggers from the other values that a digital port reports."""

from collections.abc import Collection

import numpy as np

from ..._utils import Array

_AT_REST = 2 / 3  # of the time; triggers are pulses, and held codes share the time


def port_triggers(
    times: Array, values: Array, end: float, idle: Collection[int] = ()
) -> Array:
    """Give the indices at which a port changes to anything but its resting value.

    The values may repeat, and the last one is held until ``end``. A port rests at
    zero, unless it mostly holds another value, and starts at or keeps returning to
    that. ``idle`` lists the values that it had at moments when nothing was sent.
    """
    changes = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    levels, index = np.unique(values[changes], return_inverse=True)
    held = np.bincount(index, np.diff(times[changes], append=end).clip(0))
    usual = held.argmax()
    visits = np.sum(index == usual)
    is_rest = (
        held[usual] >= _AT_REST * held.sum()
        and 3 * visits > changes.size
        and (levels[usual] in idle if idle else index[0] == usual or visits > 2)
    )
    rest = levels[usual] if is_rest else 0
    is_trigger = values[changes] != rest
    # The first value is a state that was found, unless it proves to be a pulse.
    is_trigger[0] &= changes.size > 1 and values[changes[1]] == rest
    return changes[is_trigger]
