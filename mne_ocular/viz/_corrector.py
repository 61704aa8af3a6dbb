"""What a fitted corrector removes."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils import Array
from . import _style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 6
_MOST_PATTERNS = 18
_NAMED_STYLES = ("k-", "k--", "k:")


def plot_corrector(corrector: Any, fit: Any, *, show: bool = True) -> "Figure":
    """Draw a corrector's patterns, and its weights if they vary in time."""
    varying = hasattr(corrector, "weights_") and hasattr(corrector, "times_")
    used = corrector.patterns_.any(axis=0)
    if varying and len(used):
        used |= corrector.weights_.any(axis=(0, 2))
    columns = np.flatnonzero(used)[:_MOST_PATTERNS]
    names = [corrector.pattern_names_[column] for column in columns]
    title = f"What {corrector.method!r} removes"
    if not names:
        figure = _style.new_figure(6, 1.5)
        why = "It found no eye activity" if fit.idle else "It kept no pattern"
        _style.say(figure.subplots(), f"{why}, so there is nothing to draw.")
        figure.suptitle(title)
        return _style.finish(figure, show)

    info = fit.setup.layout.info(corrector.ch_names_)
    if len(names) < used.sum():
        title += f" (the first {len(names)} of {used.sum()} patterns)"
    elif not used.all():
        unused = ", ".join(np.array(corrector.pattern_names_)[~used])
        title += f" (no weight for {_style.literal(unused)})"
    kinds = _style.by_type(info)
    heights = [0.35 + 1.8 * _rows(len(names), _COLUMNS)] * len(kinds)
    heights += [1.0 + 1.5 * _rows(len(names), 3)] * len(kinds) * varying
    width = 10 if varying else max(5, 1 + 1.7 * min(len(names), _COLUMNS))
    figure = _style.new_figure(width, 0.3 + sum(heights))
    figure.suptitle(title)
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for row, (kind, picks) in enumerate(kinds.items()):
        part_info = mne.pick_info(info, picks)
        patterns = corrector.patterns_[picks][:, columns]
        # Only the patterns of "auto" carry the sizes of their sources.
        sized = corrector.method == "auto"
        _draw_patterns(parts[row], patterns, names, part_info, kind, sized)
        if varying:
            weights = corrector.weights_[:, columns][..., picks]
            part = parts[len(kinds) + row]
            _draw_weights(part, corrector.times_, weights, names, part_info, kind)
    return _style.finish(figure, show)


def _rows(count: int, columns: int) -> int:
    return -(-count // columns)


def _grid(part: Any, count: int, columns: int) -> list[Any]:
    rows = _rows(count, columns)
    grid = part.add_gridspec(rows, _rows(count, rows))
    return [part.add_subplot(grid[index]) for index in range(count)]


def _draw_patterns(
    part: Any, patterns: Array, names: list[str], info: mne.Info, kind: str, sized: bool
) -> None:
    """Draw patterns on one scale if `sized`, and else each with a peak of 1."""
    label, factor, unit = _style.describe_type(kind)
    peaks = np.abs(patterns).max(axis=0)
    if sized:
        names = [
            f"{n}\n{factor * x:.1f} {unit}" for n, x in zip(names, peaks, strict=True)
        ]
        patterns, label = factor * patterns, f"{label} ({unit} RMS)"
    else:
        patterns, label = patterns / np.where(peaks, peaks, 1), f"{label} (peak = 1)"
    axes, limit = _grid(part, len(names), _COLUMNS), np.abs(patterns).max() or 1.0
    for axis, name, pattern in zip(axes, names, patterns.T, strict=False):
        image = _style.draw_map(axis, pattern, info, limit)
        axis.set_title(_style.literal(name), fontsize="medium")
    if image is None:
        part.supxlabel(label, fontsize="medium")
    else:
        part.colorbar(image, ax=axes, shrink=0.7, aspect=15, label=label)


def _draw_weights(
    part: Any, times: Array, weights: Array, names: list[str], info: mne.Info, kind: str
) -> None:
    """Draw every channel's weights, and name the channels where they are largest."""
    label, factor, unit = _style.describe_type(kind)
    step = max(1, len(times) // 1000)
    times, weights = times[::step], factor * weights[::step]
    marker = "o" if len(times) == 1 else None
    for term, axis in enumerate(_grid(part, len(names), 3)):
        values = weights[:, term]
        axis.plot(times, values, color="0.8", linewidth=0.5, marker=marker)
        largest = np.argsort(-np.median(np.abs(values), axis=0))[: len(_NAMED_STYLES)]
        axis.legend(
            [
                axis.plot(times, values[:, index], style, linewidth=1.2, marker=marker)[
                    0
                ]
                for index, style in zip(largest, _NAMED_STYLES, strict=False)
            ],
            [_style.literal(info["ch_names"][index]) for index in largest],
            fontsize="x-small",
            ncols=len(_NAMED_STYLES),
            columnspacing=0.8,
            handlelength=1.8,
            loc="lower right",
        )
        # A filter's first estimates swing widely, and would hide all the rest.
        low, high = np.percentile(values, [2, 98], axis=0)
        low, high = min(low.min(), 0), max(high.max(), 0)
        if high > low:
            axis.set_ylim(low - 0.35 * (high - low), high + 0.1 * (high - low))
        axis.set_title(_style.literal(names[term]), fontsize="medium")
    part.suptitle("Weights over time, for one unit of each term", fontsize="medium")
    part.supxlabel("Time (s)", fontsize="medium")
    part.supylabel(f"{label} weight ({unit})", fontsize="medium")
