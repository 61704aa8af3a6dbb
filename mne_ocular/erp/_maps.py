"""Activation maps: the latency of each peak over the scalp."""

from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd

from ._peaks import check_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_activation_maps(
    table: pd.DataFrame, info: mne.Info, *, cmap: str = "viridis", show: bool = True
) -> "Figure":
    """Draw each peak's latency over the scalp.

    Parameters
    ----------
    table : pandas.DataFrame
        Peaks from :func:`measure_peaks` or :func:`track_peaks`, on channels of one
        type. Latencies are averaged over subjects. A channel without the peak is
        left out of that map.
    info : mne.Info
        The channels' positions, such as ``template.info``.
    cmap : str
        The Matplotlib colormap.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One map for each peak, with its own scale in milliseconds.
    """
    import matplotlib.pyplot as plt

    latencies = (
        1e3
        * check_table(table).groupby(["peak", "channel"], sort=False)["latency"].mean()
    )
    _check_channels(list(table["channel"].unique()), info)
    peaks = table["peak"].unique()
    figure, axes = plt.subplots(
        ncols=len(peaks),
        figsize=(2.6 * len(peaks), 3.8),
        squeeze=False,
        layout="constrained",
    )
    for peak, axis in zip(peaks, axes[0], strict=True):
        axis.set_title(peak, parse_math=False)
        values = latencies[peak].dropna()
        if len(values) < 3:
            axis.text(0.5, 0.5, "Found on fewer than\nthree channels", ha="center")
            axis.set_axis_off()
            continue
        picks = [info.ch_names.index(name) for name in values.index]
        image, _ = mne.viz.plot_topomap(
            values.to_numpy(),
            mne.pick_info(info, picks),
            axes=axis,
            cmap=cmap,
            vlim=(values.min() - 0.5, values.max() + 0.5),
            contours=0,
            show=False,
        )
        figure.colorbar(image, location="bottom", shrink=0.8, label="Latency (ms)")
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def _check_channels(names: list[str], info: mne.Info) -> None:
    """Refuse channels that cannot share one map."""
    if missing := [name for name in names if name not in info.ch_names]:
        raise ValueError(
            f"info lacks the table's channels {', '.join(missing)}. Give the info of "
            "the Evoked that was measured."
        )
    picks = [info.ch_names.index(name) for name in names]
    if len(kinds := info.get_channel_types(picks, unique=True)) > 1:
        raise ValueError(
            f"A map shows one channel type, but the table has {', '.join(kinds)}. "
            'Measure one type, as in measure_peaks(template.copy().pick("eeg")).'
        )
    if "grad" in kinds:
        raise ValueError(
            "Gradiometers share a position in pairs, and a pair has no single latency. "
            'Measure the "mag" or "eeg" channels.'
        )
    positions = np.nan_to_num([info["chs"][pick]["loc"][:3] for pick in picks])
    if len(unplaced := np.array(names)[~positions.any(axis=-1)]):
        raise ValueError(
            f"These channels have no position: {', '.join(unplaced)}. Give them one "
            "with evoked.set_montage, or leave them out of the table."
        )
