"""Split a sequence into the segments that gain most, as the Viterbi algorithm does."""

import numpy as np

from .._utils import Array


def best_run(gains: Array) -> tuple[float, slice]:
    """Give the largest sum of consecutive gains, and where they lie."""
    total = np.r_[0, np.cumsum(gains)]
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    start = stop - int(np.argmin(total[stop::-1]))
    return float(total[stop] - total[start]), slice(start, stop)


def max_marginals(gains: Array, enter: Array, leave: Array) -> Array:
    """Give the score of the best path that is in each state at each step.

    ``gains`` has shape (n_states, n_steps). A path pays ``enter`` and ``leave``, shape
    (n_states, n_steps + 1), at the borders of each of its segments. Between segments it
    is in no state and gains nothing, which is the last row of the result.
    """
    inside, outside = _forward(gains, enter, leave)
    later, free = _forward(gains[:, ::-1], leave[:, ::-1], enter[:, ::-1])
    states = inside[:, :-1] + gains + later[:, -2::-1]
    return np.vstack([states, outside[:-1] + free[-2::-1]])


def _forward(gains: Array, enter: Array, leave: Array) -> tuple[Array, Array]:
    """Give the best score up to each border, in each state and in none."""
    total = np.pad(np.cumsum(gains, axis=1), ((0, 0), (1, 0)))
    outside = np.zeros(total.shape[1])
    while True:  # each round allows one more segment
        inside = total + np.maximum.accumulate(outside - enter - total, axis=1)
        better = np.maximum.accumulate((inside - leave).max(axis=0, initial=0))
        if np.all(better <= outside + 1e-9):
            return inside, outside
        outside = better
