"""Learn the scalp patterns of the eyes from their events."""

import numpy as np
import scipy

from ..._utils import Array
from ...numerics.robust import covariance
from ...numerics.timeline import Timeline

_WEAKEST = 0.7  # the least variance in events, over the background's, of a further axis
_USUAL_RANK = {True: 1, False: 2}  # the patterns of most blinks, and of most saccades
_VARIES = 0.3  # the share of an event's power that may lie outside those
_LOCKED = (0.1, 0.3)  # s before and after a blink's peak
_FEWEST, _AVERAGED = 12, 200  # blinks that their average needs, and that suffice
_CONSISTENT = 5.0  # standard errors by which a further pattern must show in them
_MOST_AXES = 5
_SLOW = 0.5  # s, the lag at which smooth movement is looked for
_SMOOTH = 10.0  # by which it exceeds the slow background, against the faster one
_SIDEWAYS = 0.4  # the share of the model's horizontal pattern that a real one explains


def blink_pattern(steps: Array, shown: Array, inside: Array) -> Array:
    """Regress the electrodes on the blink detector's signal; both are step sizes.

    Other activity is not in time with the lid, so it averages out, and a moment counts
    the less the more of it there is. The result has shape (n, 1), or (n, 0).
    """
    samples, shown = steps[:, inside].astype(float), shown[inside].astype(float)
    if not shown.any():
        return np.empty((len(steps), 0))
    weights = np.ones(len(shown))
    for _ in range(3):
        pattern = samples @ (weights * shown) / (weights @ shown**2)
        rest = np.sum((samples - np.outer(pattern, shown)) ** 2, axis=0)
        rest = scipy.ndimage.uniform_filter1d(rest, 9)
        weights = 1 / (rest + np.median(rest) + 1e-30)
    return pattern[:, None] * shown.std()


def locked_patterns(
    steps: Array, timeline: Timeline, peaks: Array, main: Array, white: Array
) -> Array:
    """Give a further pattern of the average blink, if it has one.

    Forced blinks have one, and so have those that saturate the nearest amplifiers, and
    those in which the eyes dip.
    """
    offsets = np.arange(-timeline.samples(_LOCKED[0]), timeline.samples(_LOCKED[1]))
    peaks = peaks[:: len(peaks) // _AVERAGED + 1]
    if len(peaks) < _FEWEST or not main.size:
        return np.empty((len(steps), 0))
    trials = steps.take(peaks[:, None] + offsets, axis=1, mode="clip")
    mean = trials.mean(axis=1).astype(float)
    rest = mean - main @ np.linalg.pinv(white @ main) @ white @ mean
    left, _, right = np.linalg.svd(white @ rest, full_matrices=False)
    shown = np.tensordot(left[:, 0] @ white, trials, 1) @ right[0]
    pattern = rest @ right[:1].T
    consistent = shown.mean() > _CONSISTENT * shown.std(ddof=1) / np.sqrt(len(shown))
    return pattern[:, : int(consistent)] / np.sqrt(len(offsets) / 4)


def event_patterns(
    steps: Array,
    timeline: Timeline,
    marks: tuple[Array, Array, Array],
    white: Array,
) -> tuple[Array, Array]:
    """Give the patterns of the blinks and of the saccades, the strongest first.

    ``marks`` mark the blinks, the saccades and the usable samples. Each pattern is as
    large as its events are, beyond what so few would show by chance.
    """
    blinks, saccades, usable = marks
    found = []
    for mask in (blinks, saccades):
        spans = timeline.spans(mask & usable)
        index = np.flatnonzero(mask & usable) if mask is blinks else spans.sum(1) // 2
        samples = steps[:, index[:: max(len(index) // 3000, 1)]].astype(float)
        seen = white @ samples
        if not seen.size:
            found.append(np.empty((len(steps), 0)))
            continue
        # Neither one large event may decide, nor one that coincides with an artifact.
        size = np.linalg.norm(seen, axis=0) + 1e-30
        main = np.linalg.eigh(covariance(seen / size))[1][
            :, -_USUAL_RANK[mask is blinks] :
        ]
        ocular = np.sum((main.T @ seen) ** 2, axis=0)
        allowed = 3 * np.median(size**2 - ocular) + _VARIES * ocular
        weights = np.minimum(np.quantile(size, 0.9) / size, 1)
        weights *= np.minimum(allowed / (size**2 - ocular + 1e-30), 1).clip(0)
        samples, seen = samples * weights, seen * weights
        variances, axes = np.linalg.eigh(covariance(seen))
        count = min(seen.shape[1], 3 * len(spans))
        chance = (1 + np.sqrt(len(seen) / count)) ** 2  # Marchenko and Pastur (1967)
        kept = np.flatnonzero(variances > chance + _WEAKEST)[::-1][:3]
        along = axes[:, kept].T @ seen
        patterns = samples @ along.T / np.sum(along**2, axis=1)
        found.append(patterns * np.sqrt(variances[kept] - chance))
    return found[0], found[1]


def smooth_patterns(
    data: Array, timeline: Timeline, busy: Array, white: Array
) -> Array:
    """Give the patterns that are far slower than brain signal, as pursuit is."""
    reach = timeline.samples(_SLOW)
    index = np.flatnonzero(~busy)
    index = index[:: max(len(index) // 3000, 1)]
    index = index[timeline.same_segment(index - reach, index + reach)]
    if len(index) < 10 * len(data):
        return np.empty((len(data), 0))
    slow = covariance(
        data[:, index - reach] + data[:, index + reach] - 2 * data[:, index]
    )
    variances, axes = np.linalg.eigh(white @ slow @ white.T)
    ratios = variances / np.median(variances)
    kept = np.flatnonzero(ratios > _SMOOTH)[::-1][:3]
    return slow @ white.T @ axes[:, kept] / variances[kept] * np.sqrt(ratios[kept])


def choose_axes(
    blinks: Array, movements: Array, white: Array, placed: Array, sideways: Array
) -> tuple[Array, Array]:
    """Order the patterns: the blink or the vertical, the horizontal, and any others.

    ``sideways`` is the model's horizontal pattern in the rows ``placed``, or empty.
    Returns the patterns, and which of them is the horizontal one.
    """
    chosen = list(blinks.T[:1])
    most = min(len(white), _MOST_AXES)

    def beyond(patterns: Array) -> Array:
        """Give the principal patterns of what the chosen ones leave."""
        if chosen:
            known = np.transpose(chosen)
            patterns = (
                patterns - known @ np.linalg.pinv(white @ known) @ white @ patterns
            )
        _, sizes, mixing = np.linalg.svd(white @ patterns, full_matrices=False)
        return (patterns @ mixing.T)[:, sizes**2 > _WEAKEST]

    flags = [False] * len(chosen)
    plane = beyond(movements[:, :2]) if movements.size else movements
    if plane.size and len(chosen) < most:
        # The eyes' sideways field is the mixture that most resembles the model's.
        if sideways.size:
            mixed = np.column_stack([plane, *chosen])
            known = np.column_stack([mixed[placed], np.ones(len(placed))])
            weights = np.linalg.lstsq(known, sideways[:, 0], None)[0]
            share = np.var(known @ weights) / np.var(sideways)
            across = mixed @ weights[:-1]
        else:
            across, share = plane[:, 0], 1.0
        if share > _SIDEWAYS:
            chosen.append(across)
            flags.append(True)
            if len(chosen) == 1 < most and (rest := beyond(plane)).size:
                chosen, flags = [rest[:, 0], across], [False, True]
    others = np.hstack([blinks, movements])
    if others.size:
        chosen += list(beyond(others).T)[: max(most - len(chosen), 0)]
    flags += [False] * (len(chosen) - len(flags))
    return np.reshape(chosen, (len(chosen), len(blinks))).T, np.array(flags, bool)
