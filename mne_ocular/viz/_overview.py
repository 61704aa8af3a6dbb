"""The report's overviews: when the eyes moved, and what changed besides."""

from typing import TYPE_CHECKING

import mne
import numpy as np
import scipy

from .._utils import Array
from ..recording import Recording
from . import _style
from ._style import COLORS, NEUTRAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_events(recording: Recording, spans: dict[str, Array]) -> "Figure":
    """Draw spans of samples, each kind on a line of its own."""
    figure = _style.new_figure(10, 0.7 + 0.3 * len(spans))
    axis = figure.subplots()
    for row, samples in enumerate(spans.values()):
        bars = np.column_stack([samples[:, 0], np.diff(samples)]) / recording.sfreq
        axis.broken_barh(bars, (row - 0.35, 0.7), color=NEUTRAL, linewidth=0.4)
    axis.set_yticks(range(len(spans)), list(spans))
    axis.set(
        xlim=(0, recording.n_times / recording.sfreq), ylim=(len(spans) - 0.5, -0.5)
    )
    axis.set_xlabel("Time (s)" + ", epochs end to end" * (recording.kind == "epochs"))
    return figure


def draw_side_effects(
    before: Recording, after: Recording, bands: dict[str, Array]
) -> "Figure":
    """Map each band's change in percent, and draw the most changed target's spectra."""
    rows = [before.info["ch_names"].index(name) for name in before.roles.targets]
    info = mne.pick_info(before.info, rows)
    kinds = _style.by_type(info)
    change = np.nan_to_num(list(bands.values()))
    length = len(before.inst.times)
    if before.kind == "raw":
        length = min(length, round(4 * before.sfreq))

    figure = _style.new_figure(10, 4.4 * len(kinds))
    parts = figure.subfigures(2 * len(kinds))
    for row, (kind, picks) in enumerate(kinds.items()):
        label, factor, unit = _style.describe_type(kind)
        values, part = change[:, picks], mne.pick_info(info, picks)
        maps, spectrum = parts[2 * row], parts[2 * row + 1].subplots()
        scalps = maps.subplots(1, len(bands), squeeze=False)[0]
        limit = np.clip(values.max(), 10.0, 100.0)
        for scalp, band, in_band in zip(scalps, bands, values, strict=True):
            image = _style.draw_map(scalp, in_band, part, limit, signed=False)
            scalp.set_title(band, fontsize="medium")
        title = f"{label} change (%)"
        if image is None:
            maps.supxlabel(title, fontsize="medium")
        else:
            maps.colorbar(image, ax=scalps, shrink=0.8, label=title)
        name = part["ch_names"][values.mean(axis=0).argmax()]
        for when, recording in (("Before", before), ("After", after)):
            data = factor * recording.read([name])[0]
            freqs, power = scipy.signal.welch(data, before.sfreq, "hann", length, 0)
            shown = (freqs > 0) & (freqs <= 45)
            with np.errstate(divide="ignore"):
                level = 10 * np.log10(power[shown])
            spectrum.plot(freqs[shown], level, color=COLORS[when], label=when)
        spectrum.set_title(f"{_style.literal(name)}, over the whole recording")
        squared = f"({unit})²" if "/" in unit else f"{unit}²"
        spectrum.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {squared}/Hz)")
        spectrum.legend(frameon=False)
    return figure
