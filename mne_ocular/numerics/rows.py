"""Work through a large array a few rows at a time, so that its copies stay small."""

from collections.abc import Callable

import numpy as np

from .._utils import Array

_ROWS = 8


def groups(n_rows: int) -> list[slice]:
    """Cut the rows into groups."""
    return [slice(first, first + _ROWS) for first in range(0, max(n_rows, 1), _ROWS)]


def by_rows(function: Callable[[slice], Array], n_rows: int) -> Array:
    """Stack what a function returns for each group of rows."""
    result = None
    for rows in groups(n_rows):
        part = function(rows)
        if result is None:
            result = np.empty((n_rows, *part.shape[1:]), part.dtype)
        result[rows] = part
    assert result is not None
    return result
