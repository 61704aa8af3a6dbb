"""A picture of the eyes and the ERP in each condition."""

from typing import TYPE_CHECKING

import numpy as np

from ..evaluation import EyeConfounds
from . import _style
from ._style import COLORS, NEUTRAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 3
# Neither these nor the dashes that follow them have a meaning in the other plots.
_LINES = ("#000000", "#0072b2", "#cc79a7", "#8c6d31", "#56b4e9", "#999999")
_DASHES = ("-", "--", ":")


def plot_eye_confounds(result: EyeConfounds, *, show: bool = True) -> "Figure":
    """Plot the eyes and the ERP in each condition, and what the correction changed.

    Parameters
    ----------
    result : EyeConfounds
        What :func:`~mne_ocular.evaluation.eye_confounds` returned.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        At the top are the eyes, and in the middle the ERP and the eyes' part in it.
        At the bottom are the measurement error and the trials kept.
    """
    if not isinstance(result, EyeConfounds):
        raise TypeError(
            "plot_eye_confounds takes what evaluation.eye_confounds returns; got "
            f"{type(result).__name__}."
        )
    signals = list(result.units)[:-2]
    n_rows = 2 - (-len(signals) // _COLUMNS)
    figure = _style.new_figure(10, 2.7 * n_rows)
    axes = figure.subplots(n_rows, _COLUMNS)
    eyes, (erps, trials) = axes[:-2].ravel(), axes[-2:]
    for axis, name in zip(eyes, signals, strict=False):
        title = _style.literal(name[0].upper() + name[1:])
        if name in result.differences.index:
            title += f", p = {result.differences.p[name]:.3f}"
        _draw_courses(axis, result, name, title)
    for axis in eyes[len(signals) :]:
        axis.set_axis_off()
    eyes[0].set_ylim(bottom=0)
    place = _style.literal(", ".join(result.channels[:3]))
    erps[1].sharey(erps[0])
    for axis, when in zip(erps, ("before", "after"), strict=False):
        _draw_courses(axis, result, f"erp_{when}", f"ERP at {place}, {when}")
        axis.axvspan(*result.window, color="0.94", zorder=0)
    _draw_left(erps[2], result)
    _draw_trials(trials, result)
    handles, labels = (
        [*first, *second]
        for first, second in zip(
            eyes[0].get_legend_handles_labels(),
            trials[0].get_legend_handles_labels(),
            strict=True,
        )
    )
    trials[2].set_axis_off()
    trials[2].legend(
        handles,
        labels,
        loc="center",
        frameon=False,
        fontsize="small" if len(labels) < 13 else "x-small",
        ncols=1 + (len(labels) > 12),
    )
    return _style.finish(figure, show)


def _draw_courses(axis: "Axes", result: EyeConfounds, column: str, title: str) -> None:
    factor, unit = _style.shown_unit(result.units[column])
    for rank, (name, own) in enumerate(result.courses.groupby("condition", sort=False)):
        dashes, color = divmod(rank, len(_LINES))
        axis.plot(
            own["time"],
            factor * own[column],
            _DASHES[dashes % len(_DASHES)],
            color=_LINES[color],
            label=" " + _style.literal(name),  # a leading underscore would hide it
        )
    axis.axvline(0, color=NEUTRAL, linewidth=0.5)
    axis.set(xlabel="Time (s)", ylabel=unit, title=title)


def _draw_left(axis: "Axes", result: EyeConfounds) -> None:
    table = result.differences.dropna(subset="before")
    if table.empty:
        _style.say(axis, "No difference to measure")
        return
    factor, unit = _style.shown_unit(result.units["erp_before"])
    places, sign = np.arange(len(table)), np.sign(table["before"])
    axis.bar(places - 0.2, factor * abs(table["before"]), 0.4, color=COLORS["Before"])
    axis.bar(
        places + 0.2,
        factor * sign * table["after"],
        0.4,
        yerr=factor * table["error"],
        color=COLORS["After"],
    )
    axis.axhline(0, color=NEUTRAL, linewidth=0.5)
    names = [
        f"{row.Index}\n{_style.literal(row.channel)}" for row in table.itertuples()
    ]
    axis.set_xticks(places, names)
    axis.set(ylabel=unit, title="The eyes' part in the difference")


def _draw_trials(axes: list["Axes"], result: EyeConfounds) -> None:
    table = result.conditions
    factor, unit = _style.shown_unit(result.units["erp_before"])
    places, without = np.arange(len(table)), table["trials"] - table["with_blink"]
    for shift, name, color, error, count in (
        (-1, "Before", COLORS["Before"], "sme_before", table["kept_before"]),
        (0, "After", COLORS["After"], "sme_after", table["kept_after"]),
        (1, "Rejecting blinks instead", "0.7", "sme_rejecting", without),
    ):
        own = places + 0.28 * shift
        axes[0].bar(own, factor * table[error], 0.28, color=color, label=name)
        axes[1].bar(own, 100 * count / table["trials"], 0.28, color=color)
    axes[0].set(ylabel=unit, title="Standardised measurement error")
    axes[1].set(ylabel="%", title="Trials kept", ylim=(0, 100))
    for axis in axes[:2]:
        slanted = {"rotation": 45, "ha": "right"} if len(table) > 3 else {}
        axis.set_xticks(places, map(_style.literal, table.index), **slanted)
