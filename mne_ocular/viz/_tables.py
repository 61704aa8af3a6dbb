"""Pictures of the tables that the measures return."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._utils import check_option
from . import _style
from ._style import COLORS, NEUTRAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The title and unit of each column of compare_methods, and which way is better.
_MEASURES = {
    "G": ("G", "dB", "higher"),
    "SNR1": ("SNR1", "dB", "higher"),
    "SNR1_frontal": ("SNR1, frontal", "dB", "higher"),
    "SNR2": ("SNR2, in blinks", "dB", "higher"),
    "blink_residual": ("Blink left", "%", "lower"),
    "saccade_residual": ("Saccade left", "%", "lower"),
    "quiet_change": ("Change between events", "%", "lower"),
    "seconds": ("Processor time", "s", "lower"),
}
_SHIFTS = {"mean": "Mean phase shift", "size": "Mean absolute phase shift"}
_COMPARISONS = {
    "after - before": COLORS["Removed"],
    "after - truth": COLORS["After"],
    "before - truth": COLORS["Before"],
}
_COLUMNS = 4


def plot_comparison(
    table: pd.DataFrame,
    *,
    measures: str | Sequence[str] | None = None,
    show: bool = True,
) -> "Figure":
    """Plot a comparison of methods.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of :func:`~mne_ocular.compare_methods`, or some of its rows.
    measures : str | list of str | None
        The columns to show. None means all that hold a number.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A panel for each measure, with a bar for each method.
    """
    _check_table(table, ["method"], "compare_methods")
    present = [name for name in _MEASURES if name in table]
    if measures is None:
        measures = [name for name in present if table[name].notna().any()]
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in names:
        check_option("A measure", name, present)
    if not names:
        raise ValueError("There is no measure to plot; see the table's error column.")
    failed = table.get("error", pd.Series("", table.index)).fillna("") != ""

    rows = -(-len(names) // _COLUMNS)
    columns = -(-len(names) // rows)
    figure = _style.new_figure(1.4 + 2.3 * columns, rows * (1 + 0.25 * len(table)))
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axis, name in zip(axes, names, strict=False):
        title, unit, better = _MEASURES[name]
        values = table[name].to_numpy(float)
        lengths = np.where(np.isfinite(values), values, 0)
        axis.barh(range(len(table)), lengths, color=NEUTRAL)
        for row, (value, failure) in enumerate(zip(values, failed, strict=True)):
            text = f"{value:.{2 if name == 'seconds' else 1}f}"
            if np.isnan(value):
                text = "did not run" if failure else "not measured"
            where = max(lengths[row], 0), row
            axis.text(*where, f" {text}", va="center", fontsize="small")
        low, high = min(lengths.min(), 0), max(lengths.max(), 0)
        axis.set_xlim(1.05 * low, high + 0.25 * (high - low or 1))
        axis.set_title(title, fontsize="medium")
        axis.set_xlabel(f"{unit}; {better} is better")
    for axis in axes[len(names) :]:
        axis.remove()
    axes[0].set_yticks(range(len(table)), map(_style.literal, table["method"]))
    axes[0].invert_yaxis()
    return _style.finish(figure, show)


def plot_phase_distortion(
    table: pd.DataFrame,
    *,
    picks: str | Sequence[str] | None = None,
    measure: str = "mean",
    show: bool = True,
) -> "Figure":
    """Plot how a correction shifted the phase.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of :func:`mne_ocular.evaluation.phase_distortion`.
    picks : str | list of str | None
        The names of the channels to show. None gives up to four, from the most to the
        least shifted.
    measure : "mean" | "size"
        The circular mean shift with its 95% confidence interval, or the mean absolute
        shift. Shifts in both directions cancel in the first, but not in the second.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A panel for each channel, in degrees and on its own scale. At each frequency, a
        line joins the recording's parts from first to last.
    """
    keys = ["comparison", "channel", "freq", "part"]
    _check_table(table, [*keys, "mean", "low", "high", "size"], "phase_distortion")
    check_option("measure", measure, _SHIFTS)
    ranked = table.groupby("channel")["size"].mean().sort_values(ascending=False).index
    if picks is None:
        chosen = np.linspace(0, len(ranked) - 1, min(len(ranked), _COLUMNS))
        picks = ranked[chosen.round().astype(int)]
    names = [picks] if isinstance(picks, str) else list(picks)
    for name in names or [None]:
        check_option("A channel", name, list(ranked))
    freqs, comparisons = np.unique(table["freq"]), table["comparison"].unique()
    slots = table["part"].max() + 1

    rows, columns = -(-len(names) // _COLUMNS), min(len(names), _COLUMNS)
    figure = _style.new_figure(max(6, 0.4 + 2.7 * columns), 0.8 + 2.4 * rows)
    axes = figure.subplots(rows, columns, squeeze=False)
    handles = {}
    for axis, name in zip(axes.flat, names, strict=False):
        axis.axhline(0, color="0.8", linewidth=0.8)
        for (comparison, freq), parts in table[table["channel"] == name].groupby(
            ["comparison", "freq"]
        ):
            within = list(comparisons).index(comparison) * slots + parts["part"]
            places = freqs.searchsorted(freq) + 0.8 * (
                within / slots / len(comparisons) - 0.5
            )
            color = _COMPARISONS.get(comparison, NEUTRAL)
            (handles[comparison],) = axis.plot(
                places, np.degrees(parts[measure]), ".-", color=color, linewidth=0.8
            )
            if measure == "mean":
                low, high = np.degrees([parts["low"], parts["high"]])
                axis.vlines(places, low, high, color, linewidth=0.8)
        axis.set_xticks(range(len(freqs)), [f"{freq:g}" for freq in freqs])
        axis.set(title=_style.literal(name), xlabel="Frequency (Hz)")
    for axis in axes.flat[len(names) :]:
        axis.remove()
    for axis in axes[:, 0]:
        axis.set_ylabel(f"{_SHIFTS[measure]} (°)")
    figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=4, frameon=False
    )
    return _style.finish(figure, show)


def _check_table(table: pd.DataFrame, columns: list[str], maker: str) -> None:
    if not (isinstance(table, pd.DataFrame) and set(columns) <= set(table.columns)):
        raise TypeError(
            f"Expected the table that {maker} returns, with the columns "
            f"{', '.join(columns)}."
        )
    if table.empty:
        raise ValueError("The table has no rows.")
