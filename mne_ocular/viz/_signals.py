"""Signals before and after a correction, and what was removed."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils import Array
from ..evaluation import LockedResidual, locked_residual
from ..evaluation._inputs import open_after, open_before
from ..recording import Recording
from . import _style
from ._style import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW = 5  # channels, when the choice is ours
_MOST = 32
_NEAR = 200  # ms from an event, within which its peak is sought
_TIME_FROM = {
    "blink": "the blink's peak",
    "saccade": "the saccade's start",
    "vertical_saccade": "the saccade's start",
}


def plot_correction(
    before: Any,
    after: Any,
    *,
    picks: Any = None,
    start: float | None = None,
    duration: float = 10.0,
    show: bool = True,
) -> "Figure":
    """Plot signals before and after correction, beside what was removed.

    Parameters
    ----------
    before, after : Raw | Epochs | Evoked
        The recording before and after correction. Epochs are laid end to end.
    picks : str | array-like | slice | None
        The channels to show. None, or more than 32, gives a few of each type, from
        the most changed down.
    start : float | None
        Seconds from the first sample. None shows the stretch that changed most.
    duration : float
        The seconds to show.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A row for each channel. Channels of one type share a scale, and each trace is
        drawn about its median.
    """
    first = open_before(before, ("raw", "epochs", "evoked"), picks=picks, eog=False)
    second = open_after(first, after)
    figure = draw_correction(first, second, picks is not None, start, duration)
    return _style.finish(figure, show)


def draw_correction(
    before: Recording,
    after: Recording,
    every_channel: bool = False,
    start: float | None = None,
    duration: float = 10.0,
) -> "Figure":
    """Draw :func:`plot_correction` for opened recordings."""
    sfreq = before.sfreq
    names, power = _rank(before, after)
    span = _style.stretch(power, sfreq, start, duration)
    begin, end = span.start, span.stop
    kinds = dict(
        zip(before.info["ch_names"], before.info.get_channel_types(), strict=True)
    )
    if every_channel and len(names) <= _MOST:
        names = list(before.roles.targets)
    else:
        names = _choose(names, kinds)
    times = np.arange(begin, end) / sfreq
    if before.kind == "evoked":
        times += before.inst.times[0]
    edges = before.timeline.edges
    joins = edges[(edges > begin) & (edges < end)] / sfreq

    figure = _style.new_figure(10, 0.9 + 0.85 * len(names))
    axes = figure.subplots(len(names), 3, sharex=True, squeeze=False)
    leaders: dict[str, Any] = {}
    for row, name in zip(axes, names, strict=True):
        kind = kinds[name]
        _, factor, unit = _style.describe_type(kind)
        was, now = (factor * r.read([name], begin, end)[0] for r in (before, after))
        for axis, color, data in zip(
            row, COLORS.values(), (was, now, was - now), strict=True
        ):
            if leaders.setdefault(kind, axis) is not axis:
                axis.sharey(leaders[kind])
            axis.plot(times, data - np.median(data), color=color, linewidth=0.7)
            axis.tick_params(labelleft=axis is row[0], labelsize="small")
            for join in joins:
                axis.axvline(join, color="0.8", linewidth=0.5, zorder=0)
        row[0].set_ylabel(f"{_style.literal(name)}\n({unit})")
    for top, bottom, title in zip(axes[0], axes[-1], COLORS, strict=True):
        top.set_title(title)
        joined = ", epochs end to end" * (before.kind == "epochs")
        bottom.set(xlabel=f"Time (s){joined}", xlim=(times[0], times[-1]))
    return figure


def _choose(ranked: list[str], kinds: dict[str, str]) -> list[str]:
    """Take a few channels of each type, with the more changed ones closer together."""
    groups = dict.fromkeys(kinds[name] for name in ranked)
    count, chosen = -(-_FEW // len(groups)), []
    for kind in groups:
        names = [name for name in ranked if kinds[name] == kind]
        spread = np.linspace(0, 1, _FEW)[:count] ** 1.5 * (len(names) - 1)
        rows = np.maximum(spread.round().astype(int), range(count))
        chosen += [names[row] for row in rows[: len(names)]]
    return chosen


def _rank(before: Recording, after: Recording) -> tuple[list[str], Array]:
    """Order the channels by their change, and give its power at each sample."""
    names = before.roles.targets
    sizes, course = np.empty(len(names)), np.zeros(before.n_times)
    for row, (name, scale) in enumerate(zip(names, before.scales(names), strict=True)):
        change = np.nan_to_num(before.read([name])[0] - after.read([name])[0]) / scale
        power = (change - np.median(change[::8])) ** 2 * before.usable
        sizes[row] = power.sum()
        course += power
    return [names[row] for row in np.argsort(-sizes, kind="stable")], course


def plot_locked_average(
    before: Any,
    after: Any,
    event: str = "blink",
    *,
    picks: Any = None,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    show: bool = True,
) -> "Figure":
    """Plot the average blink or saccade before and after correction.

    Parameters
    ----------
    before, after : Raw | Epochs
        The recording before and after correction.
    event : "blink" | "saccade" | "vertical_saccade"
        The event; see :func:`mne_ocular.evaluation.locked_residual`.
    picks : str | array-like | slice | None
        The channels to show. None means the good data channels.
    eog, gaze, eyelid : str | list | False | None
        The channels that show the eyes, as for :class:`~mne_ocular.Corrector`.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        For each channel type, all channels and their map at the artifact's peak,
        before and after on the same scale.

    Raises
    ------
    ValueError
        If there is no such event.
    """
    channels = {"picks": picks, "eog": eog, "gaze": gaze, "eyelid": eyelid}
    result = locked_residual(before, after, event, **channels)
    return _style.finish(draw_locked(result, event), show)


def draw_locked(result: LockedResidual, event: str) -> "Figure":
    """Draw :func:`plot_locked_average` from its measurements."""
    info, times = result.before.info, 1e3 * result.before.times
    kinds = _style.by_type(info)
    figure = _style.new_figure(10, 0.7 + 2.3 * len(kinds))
    axes = figure.subplots(len(kinds), 4, width_ratios=(3, 3, 2, 2), squeeze=False)
    for row, (kind, picks) in zip(axes, kinds.items(), strict=True):
        label, factor, unit = _style.describe_type(kind)
        data: dict[str, Array] = {
            "Before": factor * result.before.data[picks],
            "After": factor * result.after.data[picks],
        }
        peak = (np.abs(data["Before"]).max(axis=0) * (abs(times) < _NEAR)).argmax()
        limit = max(np.abs(values[:, peak]).max() for values in data.values()) or 1.0
        row[1].sharey(row[0])
        for lines, scalp, (when, values) in zip(
            row[:2], row[2:], data.items(), strict=True
        ):
            lines.plot(times, values.T, color=COLORS[when], linewidth=0.6)
            lines.axvline(times[peak], color="0.5", linewidth=0.6, linestyle="--")
            lines.set(title=when, xlim=(times[0], times[-1]))
            lines.set_xlabel(f"Time from {_TIME_FROM[event]} (ms)")
            part = mne.pick_info(info, picks)
            image = _style.draw_map(scalp, values[:, peak], part, limit)
            scalp.set_title(f"{when}, {times[peak]:.0f} ms")
            if image is None:
                scalp.set_xlabel(unit)
        row[0].set_ylabel(f"{label} ({unit})")
        if image is not None:
            figure.colorbar(image, ax=row[2:], shrink=0.8, label=unit)
    count = result.before.nave
    title = f"Average of {count} {event.replace('_', ' ')}{'s' * (count != 1)}: "
    title += f"{result.residual:.1f}% left"
    if np.isfinite(result.floor):
        title += f" (the background alone would leave {result.floor:.1f}%)"
    figure.suptitle(title)
    return figure
