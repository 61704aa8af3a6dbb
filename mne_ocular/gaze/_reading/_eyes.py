"""Mark lost track as NaN, and merge two eyes into one."""

from typing import TypeAlias

import numpy as np

from ..._utils import Array, check_option
from ...numerics.timeline import runs
from .._clock import tidy_times, usual_step
from .._resample import nearest

#: The signals of one eye, by the name of the attribute of Gaze.
Signals: TypeAlias = dict[str, Array]

SIDES = ("left", "right")
_LOSS_CODES = (0, -1, -999, -9999, 9999, -32768, 32767)
_IMPOSSIBLE = 1e7
_EYE_LABELS = {"l": "left", "left": "left", "r": "right", "right": "right"}
_EYE_LABELS |= {"both": "", "b": "", "binocular": ""}
# A pupil that is measured in every few samples only is missing in runs this short, and
# in at least this share of them. Blinks are longer and rarer.
_SPARSE_RUN, _SPARSE_SHARE = 4, 0.3


def combine_eyes(
    eyes: dict[str, Signals], eye: str, sfreq: float, pupil_loss: str = "any"
) -> tuple[Signals, list[str]]:
    """Mark loss in the signals of "left", "right" and "" (either), and merge them.

    Also gives the rules by which samples were found lost.
    """
    check_option("eye", eye, ("both", *SIDES))
    if eye != "both":
        if not {"x", "y", "eyelid"} & set(eyes.get(eye, ())):
            raise ValueError(f"There are no separate data for the {eye} eye.")
        eyes = {side: eyes[side] for side in (eye, "") if side in eyes}
    rules = [rule for own in eyes.values() for rule in _mark_loss(own, pupil_loss)]
    merged = {}
    for name in ("x", "y", "eyelid", "pupil"):
        found = {side: own[name] for side, own in eyes.items() if _has(own, name)}
        # A vendor's own average jumps whenever it loses one eye.
        if len(found) > 1 or name in eyes.get(eye, ()):
            found.pop("", None)
        if pair := list(found.values()):
            merged[name] = pair[0] if len(pair) == 1 else _merge(pair, sfreq)
    if not {"x", "y", "eyelid"} & set(merged):
        raise ValueError(
            "Track is lost in every sample. If a column of validity or confidence is "
            "to blame, pass columns=dict(valid=None)."
        )
    return merged, list(dict.fromkeys(rules))


def side_by_side(
    times: Array, eyes: dict[str, Signals], sides: Array
) -> tuple[Array, dict[str, Signals]]:
    """Put rows that each hold one eye on one clock, with one sample for each pair."""
    signals = {name: values for own in eyes.values() for name, values in own.items()}
    labels, counts = np.unique(sides, return_counts=True)
    clocks = {}
    for label in labels[np.argsort(-counts, kind="stable")][: np.sum(counts > 1)]:
        rows = np.flatnonzero(sides == label)
        stamps, order = tidy_times(times[rows])
        clocks[str(label)] = stamps, rows[order]
    if not clocks:
        raise ValueError("There are fewer than two samples of each eye.")
    grid = next(iter(clocks.values()))[0]
    reach = 0.75 * usual_step(grid)
    for stamps, _ in clocks.values():  # one eye may have rows where the other has none
        alone = abs(grid[nearest(grid, stamps)] - stamps) > reach
        grid = np.sort(np.r_[grid, stamps[alone]])
    paired = {}
    for label, (stamps, rows) in clocks.items():
        index = nearest(stamps, grid)
        close = abs(stamps[index] - grid) <= reach
        paired[_EYE_LABELS.get(label.lower().replace("eye", "").strip(" _"), label)] = {
            name: np.where(close, values[rows[index]], np.nan)
            for name, values in signals.items()
        }
    return grid, paired


def _has(signals: Signals, name: str) -> bool:
    return name in signals and not np.isnan(signals[name]).all()


def _mark_loss(signals: Signals, pupil_loss: str) -> list[str]:
    for values in signals.values():
        values[np.abs(values) >= _IMPOSSIBLE] = np.nan
    no_pupil = np.array(False)
    for name in {"eyelid", "pupil"} & set(signals):
        values = signals[name]
        low = values <= 0 if name == "pupil" else values < 0
        # A signal that was centred on zero has other negative values too.
        if np.isin(values[low], _LOSS_CODES).all():
            if name == "pupil" and pupil_loss != "none" and (values > 0).any():
                no_pupil = values == 0 if pupil_loss == "zero" else low
            values[low] = np.nan
    if not (axes := [signals[name] for name in "xy" if _has(signals, name)]):
        return []
    lost = np.isnan(axes[0]) | np.isnan(axes[-1])
    rules = ["no value"] * bool(lost.any())
    no_pupil = no_pupil & ~lost
    is_common = no_pupil.sum() > _SPARSE_SHARE * np.sum(~lost)
    is_sparse = is_common and np.median(np.diff(runs(no_pupil))) <= _SPARSE_RUN
    if no_pupil.any() and not is_sparse:
        lost |= no_pupil
        rules.append("no pupil")
    same = np.flatnonzero((axes[0] == axes[-1]) & ~lost)
    if (coded := same[np.isin(axes[0][same], _LOSS_CODES)]).size:
        coded = _coded_loss(axes, coded, lost)
        lost[coded] = True
        rules += [f"a jump to {code:g}" for code in np.unique(axes[0][coded])]
    for values in axes:
        values[lost] = np.nan
    return rules


def _coded_loss(axes: list[Array], coded: Array, lost: Array) -> Array:
    """Tell which samples at (0, 0), (-1, -1) and the like stand for lost track.

    The eye can really be there. It then arrives and leaves as it does anywhere else,
    and keeps exactly still no longer than it does anywhere else.
    """
    others = ~lost
    others[coded] = False
    if (rest := np.flatnonzero(others)).size < 2:
        return coded
    positions = axes[0] + 1j * axes[-1]
    path = positions[rest]
    steps = np.abs(np.diff(path[:100_000]))
    moves = np.flatnonzero(steps)
    longest_still = np.diff(moves, prepend=-1, append=steps.size).max()
    step = 3 * np.quantile(steps[moves], 0.9) if moves.size else 0.0

    breaks = (np.diff(coded) > 1) | (np.diff(axes[0][coded]) != 0)
    first = np.flatnonzero(np.r_[True, breaks])
    lengths = np.diff(first, append=coded.size)
    code = positions[coded[first]]
    following = np.searchsorted(rest, coded[first])
    before = path[np.maximum(following - 1, 0)]
    after = path[np.minimum(following, rest.size - 1)]
    jump = np.minimum(np.abs(before - code), np.abs(after - code))

    low, high = np.min([path.real, path.imag]), np.max([path.real, path.imag])
    outside = (code.real < low) | (code.real > high)
    limit = np.where(outside, min(step, (high - low) / 10), step + abs(after - before))
    return coded[np.repeat((jump > limit) | (lengths > 2 * longest_still), lengths)]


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
