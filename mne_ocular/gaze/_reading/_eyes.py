"""Mark lost track as NaN, and merge two eyes into one."""

from typing import TypeAlias

import numpy as np

from ..._utils import Array, check_option

#: The signals of one eye, by the name of the attribute of Gaze.
Signals: TypeAlias = dict[str, Array]

_LOSS_CODES = (0, -1, -999, -9999, 9999, -32768, 32767)
_IMPOSSIBLE = 1e7


def combine_eyes(eyes: dict[str, Signals], eye: str, sfreq: float) -> Signals:
    """Mark loss in the signals of "left", "right" and "" (either), and merge them."""
    check_option("eye", eye, ("both", "left", "right"))
    if eye != "both":
        if not {"x", "y", "eyelid"} & set(eyes.get(eye, ())):
            raise ValueError(f"There are no separate data for the {eye} eye.")
        eyes = {side: eyes[side] for side in (eye, "") if side in eyes}
    for signals in eyes.values():
        _mark_loss(signals)
    merged = {}
    for name in ("x", "y", "eyelid", "pupil"):
        found = [signals[name] for signals in eyes.values() if name in signals]
        found = [values for values in found if not np.isnan(values).all()]
        if found:
            merged[name] = found[0] if len(found) == 1 else _merge(found, sfreq)
    if not {"x", "y", "eyelid"} & set(merged):
        raise ValueError("Track is lost in every sample.")
    return merged


def _mark_loss(signals: Signals) -> None:
    for values in signals.values():
        values[np.abs(values) >= _IMPOSSIBLE] = np.nan
    no_pupil = None
    for name in ("eyelid", "pupil"):
        if name in signals:
            values = signals[name]
            low = np.flatnonzero(values <= 0 if name == "pupil" else values < 0)
            # A signal that was centred on zero has other negative values too.
            if np.isin(values[low], _LOSS_CODES).all():
                values[low] = np.nan
                if name == "pupil" and not np.isnan(values).all():
                    no_pupil = low
    axes = [signals[name] for name in "xy" if name in signals]
    axes = [values for values in axes if not np.isnan(values).all()]
    if not axes:
        return
    lost = np.isnan(axes[0]) | np.isnan(axes[-1])
    if no_pupil is not None:
        lost[no_pupil] = True
    same = np.flatnonzero((axes[0] == axes[-1]) & ~lost)
    coded = same[np.isin(axes[0][same], _LOSS_CODES)]
    if coded.size:
        lost[_coded_loss(axes, coded, lost)] = True
    for values in axes:
        values[lost] = np.nan


def _coded_loss(axes: list[Array], coded: Array, lost: Array) -> Array:
    """Tell which samples at (0, 0), (-1, -1) and the like stand for lost track.

    The eye can really be there. It then arrives and leaves as it does anywhere else,
    and keeps exactly still no longer than it does anywhere else.
    """
    others = ~lost
    others[coded] = False
    rest = np.flatnonzero(others)
    if rest.size < 2:
        return coded
    positions = axes[0] + 1j * axes[-1]
    path = positions[rest]
    steps = np.abs(np.diff(path[:100_000]))
    moves = np.flatnonzero(steps)
    longest_still = np.diff(moves, prepend=-1, append=steps.size).max()
    usual_step = 3 * np.quantile(steps[moves], 0.9) if moves.size else 0.0

    breaks = (np.diff(coded) > 1) | (np.diff(axes[0][coded]) != 0)
    first = np.flatnonzero(np.r_[True, breaks])
    lengths = np.diff(first, append=coded.size)
    code = positions[coded[first]]
    following = np.searchsorted(rest, coded[first])
    before = path[np.maximum(following - 1, 0)]
    after = path[np.minimum(following, rest.size - 1)]
    jump = np.minimum(np.abs(before - code), np.abs(after - code))

    low = min(path.real.min(), path.imag.min())
    high = max(path.real.max(), path.imag.max())
    outside = (code.real < low) | (code.real > high)
    allowed = np.where(
        outside, min(usual_step, (high - low) / 10), usual_step + np.abs(after - before)
    )
    return coded[np.repeat((jump > allowed) | (lengths > 2 * longest_still), lengths)]


def _merge(pair: list[Array], sfreq: float) -> Array:
    """Average two eyes; where one is lost, shift the other by half their distance."""
    first, second = pair[:2]
    distance = first - second
    merged = first - distance / 2
    single = np.flatnonzero(np.isnan(first) != np.isnan(second))
    both = np.flatnonzero(~np.isnan(distance))
    half = np.zeros(single.size)
    if both.size and single.size:
        # The median of each second, since the samples next to a loss are the worst.
        size = int(np.clip(round(sfreq), 1, both.size))
        blocks = both[: both.size // size * size].reshape(-1, size)
        blocks = blocks[:, :: 1 + size // 100]
        medians = np.median(distance[blocks], axis=1)
        half = np.interp(single, blocks[:, blocks.shape[1] // 2], medians) / 2
    only_second = np.isnan(first[single])
    merged[single] = np.where(only_second, second[single] + half, first[single] - half)
    return merged
