"""Turn a tracker's timestamps, as written, into a strictly increasing clock."""

import numpy as np

from .._utils import Array, logger

# Trackers deliver samples a little out of order. A step back of more seconds than
# this is a new clock, and sorting would interleave two recordings.
_LONGEST_SWAP = 0.5


def sampling_period(times: Array) -> float:
    """Give the usual interval between samples, whatever the rounding and pauses."""
    steps = np.diff(times)
    return float(steps[steps <= 1.75 * np.quantile(steps, 0.8)].mean())


def longest_step(period: float) -> float:
    """Give the longest interval between two samples that is not a gap."""
    return max(3.5 * period, 0.02)


def tidy_times(times: Array) -> tuple[Array, Array | None]:
    """Sort swapped samples and spread repeated stamps.

    Returns the new times, and the order to put the samples in (None if unchanged).
    """
    order = None
    steps = np.diff(times)
    if (steps < 0).any():
        check_clock(times)
        order = np.argsort(times, kind="stable")
        times = times[order]
        logger.info(f"Sorted {(steps < 0).sum()} gaze samples that were out of order.")
        steps = np.diff(times)
    if (steps == 0).any():
        times = _spread_repeats(times, steps)
        logger.info(f"Spread {(steps == 0).sum()} repeated gaze timestamps evenly.")
    return times, order


def check_clock(times: Array, rows: Array | None = None) -> None:
    """Refuse a clock that restarts; ``rows`` numbers the samples in the message."""
    steps = np.diff(times)
    if not (steps < 0).any():
        return
    behind = np.maximum.accumulate(times) - times
    limit = max(_LONGEST_SWAP, 10 * float(np.median(steps)))
    if behind.max() > limit:
        index = int(np.argmax(behind > limit))
        row = index + 1 if rows is None else rows[index]
        raise ValueError(
            f"The tracker's clock goes back from {times[index - 1]:.3f} s to "
            f"{times[index]:.3f} s at row {row}: it was reset, or several recordings "
            "were joined. Split the data there and use one part at a time."
        )


def _spread_repeats(times: Array, steps: Array) -> Array:
    first = np.flatnonzero(np.r_[True, steps > 0])
    if first.size < 2:
        raise ValueError("All gaze samples have the same timestamp.")
    counts = np.diff(first, append=times.size)
    room = np.diff(times[first])
    if np.median(counts) > 2 and np.median(room) > 0.11:
        raise ValueError(
            f"The timestamps advance only every {np.median(room):g} s, which is too "
            "coarse. A spreadsheet may have rounded them: use the tracker's own export."
        )
    # Samples that share a stamp fill the time up to the next one, but not a pause.
    spacing = room / counts[:-1]
    usual = np.median(spacing)
    spacing = np.append(np.where(spacing > 1.5 * usual, usual, spacing), usual)
    position = np.arange(times.size) - np.repeat(first, counts)
    return times + position * np.repeat(spacing, counts)
