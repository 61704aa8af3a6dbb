"""Colours, units, scalp maps and figure handling that the plots share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils import Array
from ..simulation._electrodes import find_position

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A colour means the same in every plot. Red and blue are the signs of a potential, as
# in MNE, and whatever has none of these meanings is grey. The three below stay apart
# for readers with any of the usual colour blindnesses.
COLORS = {"Before": "#e69f00", "After": "#009e73", "Removed": "#7b3294"}
NEUTRAL = "0.35"

# For each channel type: its name, the factor from SI units, and the unit shown.
_TYPES = {
    "eeg": ("EEG", 1e6, "µV"),
    "mag": ("Magnetometers", 1e15, "fT"),
    "grad": ("Gradiometers", 1e13, "fT/cm"),
    "csd": ("CSD", 1e3, "mV/m²"),
    "ecog": ("ECoG", 1e6, "µV"),
    "seeg": ("sEEG", 1e6, "µV"),
    "dbs": ("DBS", 1e6, "µV"),
    "eog": ("EOG", 1e6, "µV"),
}


def describe_type(kind: str) -> tuple[str, float, str]:
    """Give a channel type's name, its factor from SI units, and the unit shown."""
    return _TYPES.get(kind, (kind, 1.0, "AU"))


def shown_unit(unit: str) -> tuple[float, str]:
    """Give the factor and the name with which an SI unit is shown."""
    kinds = {"V": "eeg", "T": "mag", "T/m": "grad", "V/m²": "csd"}
    return _TYPES[kinds[unit]][1:] if unit in kinds else (1.0, unit)


def by_type(info: mne.Info) -> dict[str, Array]:
    """Give the indices of each type's channels, EEG first."""
    kinds = np.array(info.get_channel_types())
    order = dict.fromkeys([*_TYPES, *kinds.tolist()])
    return {kind: np.flatnonzero(kinds == kind) for kind in order if kind in kinds}


def literal(text: object) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(width: float, height: float) -> "Figure":
    """Open a figure, with its size in inches."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def finish(figure: "Figure", show: bool) -> "Figure":
    """Tidy a figure, and show it if asked and if there is a screen."""
    import matplotlib.pyplot as plt

    for axis in figure.axes:
        if "top" in axis.spines:
            axis.spines[["top", "right"]].set_visible(False)
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def stretch(power: Array, sfreq: float, start: float | None, duration: float) -> slice:
    """Give the samples to show: from `start`, or else where `power` is greatest."""
    total = len(power)
    if not duration > 0 or not (start is None or 0 <= start * sfreq < total - 1):
        raise ValueError(
            f"duration must be positive, and start from 0 to {total / sfreq:g} s; got "
            f"{duration} and {start}."
        )
    length = max(round(min(duration * sfreq, total)), 2)
    if start is None:
        sums = np.r_[0, power.cumsum()]
        first = int((sums[length:] - sums[:-length]).argmax())
    else:
        first = round(start * sfreq)
    return slice(first, min(first + length, total))


def say(axis: "Axes", text: str) -> None:
    """Put a sentence in place of a plot."""
    axis.text(0.5, 0.5, text, ha="center", va="center", transform=axis.transAxes)
    axis.set_axis_off()


def draw_map(
    axis: "Axes", values: Array, info: mne.Info, limit: float, *, signed: bool = True
) -> Any:
    """Draw values of one channel type on the scalp, or as bars if it cannot be.

    Values that are not `signed` are amounts removed. Returns the image of a map,
    for a colour bar, and None for bars.
    """
    info = _positioned(info)
    placed = np.flatnonzero(_located(info))
    if len(placed) >= max(4, len(values) / 2):
        # MNE shows a pair of gradiometers by its RMS, which has no sign.
        diverging = signed and "grad" not in info.get_channel_types()
        try:
            return mne.viz.plot_topomap(
                values[placed],
                mne.pick_info(info, placed),
                axes=axis,
                vlim=(-limit * diverging, limit),
                cmap="RdBu_r" if diverging else "Greys" if signed else "Purples",
                contours=0,
                sensors=len(placed) <= 128,
                show=False,
            )[0]
        except (ValueError, RuntimeError):  # shared positions, or unpaired gradiometers
            axis.clear()
    _draw_bars(axis, values, info["ch_names"], signed)
    axis.set_xlim(-1.05 * limit * signed, 1.05 * limit)
    return None


def _located(info: mne.Info) -> Array:
    places = np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])
    return np.asarray(places.any(axis=1))


def _positioned(info: mne.Info) -> mne.Info:
    """Give EEG without positions, as from an EDF file, those of its 10-5 names."""
    if _located(info).any() or "eeg" not in info.get_channel_types():
        return info
    info = info.copy()
    for channel in info["chs"]:
        if (position := find_position(channel["ch_name"])) is not None:
            channel["loc"][:3] = position
    return info


def _draw_bars(axis: "Axes", values: Array, names: Sequence[str], signed: bool) -> None:
    """Draw the channels with the largest values."""
    largest = np.argsort(-np.abs(values), kind="stable")[:10][::-1]
    colors = np.where(values[largest] > 0, "#b2182b", "#2166ac")
    axis.barh(
        range(len(largest)),
        values[largest],
        color=colors if signed else COLORS["Removed"],
    )
    labels = [literal(names[index]) for index in largest]
    axis.set_yticks(range(len(largest)), labels, fontsize="x-small")
    axis.axvline(0, color="k", linewidth=0.5)
