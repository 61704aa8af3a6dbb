"""Find the joins that nothing marks, by the step that the electrodes take there."""

import numpy as np

from .._utils import Array
from ._survey import Survey
from ._weights import Read

_RISE = 0.012  # s that a step takes, even after a low-pass; a saccade is slower
_HELD = 0.3  # s on each side that the level must hold, unlike a pop's or a blink's
_RATIO = 4.0  # times a channel's median peak-to-peak
_SMALLEST = 3e-4  # V; no eye moves fast enough to give this within the rise
_ALONE = 1e-3  # V, from which a step in one EOG channel counts
_AT_ONCE = 0.6  # the least share of the lasting change that the rise must hold


def find_steps(read: Read, survey: Survey, eog: tuple[str, ...]) -> Array:
    """Return the samples at which half the electrodes, or the EOG, change level."""
    names, coarse, fine = survey.names, survey.timeline, survey.fine
    limit = np.maximum(_RATIO * survey.peak_to_peak, _SMALLEST * survey.in_volts)
    limit[limit == 0] = np.inf
    alone = np.where(np.isin(names, eog), np.maximum(limit, _ALONE), np.inf)

    count, counts = np.zeros(coarse.n_times, int), np.zeros(coarse.n_times, bool)
    for row, least, most in zip(survey.downsampled, limit, alone, strict=True):
        change = abs(row[2:] - row[:-2])  # across the bin that the step splits
        count[1:-1] += change > least
        counts[1:-1] |= change > most
    counts |= 2 * count >= len(names)

    steps, rise, held = [], fine.samples(_RISE), fine.samples(_HELD)
    bounds = np.r_[survey.bin_starts, fine.n_times]
    for start, stop in bounds[coarse.spans(counts)].tolist():
        first, last = fine.segment_at(start)
        a, b = max(start - held, first), min(stop + held, last)
        if b - a <= 2 * rise:
            continue
        data = read(names, a, b)
        speed = (abs(np.diff(data)) / limit[:, None]).sum(axis=0)
        at = int(speed.argmax()) + 1
        if min(at, b - a - at) < held // 2:
            continue
        jump = data[:, at + rise // 2] - data[:, at - 1 - rise // 2]
        before, after = data[:, max(at - held, 0) : at], data[:, at : at + held]
        lasting = np.median(after, axis=1) - np.median(before, axis=1)
        is_step = (jump * lasting > _AT_ONCE * lasting**2) & (
            2 * abs(lasting) > abs(jump)
        )
        size = abs(jump) * is_step
        if 2 * np.sum(size > limit) >= len(names) or (size > alone).any():
            steps.append(a + at)
    return np.array(steps, int)
