"""Turn a tracker's timestamps, as written, into a strictly increasing clock."""

from typing import NamedTuple

import numpy as np

from .._utils import Array, logger

# Trackers deliver samples a little out of order. A step back of more seconds than
# this is a new clock, and sorting would interleave two recordings.
_LONGEST_SWAP = 0.5


class SharedClock(NamedTuple):
    """How a file says that its gaze lies in the EEG recording that it belongs to.

    Each row of ``spans`` is a stretch in which the EEG ran without a break: its start
    and stop on the tracker's clock, and then in seconds from the EEG's first sample.
    """

    first_time: float  # of the gaze as read, to notice when a user has shifted it
    spans: Array
    n_times: int | None = None  # of the EEG
    sfreq: float | None = None


def usual_step(stamps: Array) -> float:
    """Give the usual step of a clock that may have repeats, swaps and pauses."""
    stamps = stamps[:100_000]
    lag = max(1, min(16, stamps.size // 4))
    steps = np.abs(stamps[lag:] - stamps[:-lag])
    step = float(np.median(steps)) / lag if steps.size else 0.0
    if not 0 < step < np.inf:
        raise ValueError(
            "The timestamps hardly ever change. A spreadsheet may have rounded them: "
            "use the tracker's own export."
        )
    return step


def sampling_period(times: Array) -> float:
    """Give the usual interval between samples, whatever the rounding and pauses."""
    steps = np.diff(times)
    return float(steps[steps <= 1.75 * np.quantile(steps, 0.8)].mean())


def longest_step(period: float) -> float:
    """Give the longest interval between two samples that is not a gap."""
    return max(3.5 * period, 0.02)


def tidy_times(times: Array) -> tuple[Array, Array | slice]:
    """Sort swapped samples and spread repeated stamps.

    Returns the new times, and the order to put the samples in.
    """
    order: Array | slice = slice(None)
    if n_swapped := np.sum(np.diff(times) < 0):
        if resets := find_resets(times, 1):
            raise ValueError(
                f"{describe_reset(times, resets[0])} Make a Gaze of each part, and "
                "give add_gaze the list of them."
            )
        order = np.argsort(times, kind="stable")
        times = times[order]
        logger.info(f"Sorted {n_swapped} gaze samples that were out of order.")
    if n_repeated := np.sum(np.diff(times) == 0):
        times = _spread_repeats(times)
        logger.info(f"Spread {n_repeated} repeated gaze timestamps evenly.")
    return times, order


def find_resets(times: Array, most: int) -> list[int]:
    """Give the first samples after the clock went back, up to ``most`` of them."""
    steps = np.diff(times)
    if not (steps < 0).any():
        return []
    limit = max(_LONGEST_SWAP, 10 * float(np.median(steps)))
    if (sudden := np.flatnonzero(steps < -limit) + 1).size:
        return sudden[:most].tolist()
    behind = np.maximum.accumulate(times) - times > limit  # as in rows sorted backwards
    return np.flatnonzero(behind)[:most].tolist()


def describe_reset(times: Array, index: int, rows: Array | None = None) -> str:
    """Say where a clock goes back; ``rows`` numbers the samples."""
    return (
        f"The tracker's clock goes back from {times[:index].max():.3f} s to "
        f"{times[index]:.3f} s at row {index + 1 if rows is None else rows[index]}: "
        "it was reset, or several recordings were joined."
    )


def _spread_repeats(times: Array) -> Array:
    first = np.flatnonzero(np.r_[True, np.diff(times) > 0])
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
