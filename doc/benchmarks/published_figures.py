"""Draw the figures of doc/published.rst from the stored results."""

import matplotlib.pyplot as plt
import numpy as np
from published_kierkels import EEG_SETS, MOVEMENTS, RATES, TABLE_3_2
from published_methods import RIVALS
from published_store import load

# The uncorrected data and "auto" have the colours of "before" and "after" elsewhere.
COLORS = {
    "Uncorrected": "#e69f00",
    "EYE": "k",
    "MLR": "C0",
    "RARE": "C5",
    "PCA": "C7",
    "SOBI": "navy",
    "JADE": "tan",
    "FICA": "C6",
    "ICA": "C9",
    "eye": "C3",
    "auto": "#009e73",
}
LABELS = {name: f'"{name}"' for name in ("auto", "eye", "rare")}
PUBLISHED = {"color": "k", "marker": "D", "linestyle": "", "zorder": 3}
RANGE = {"color": "0.88", "zorder": 0}


def _figure(rows, columns, height, **options):
    size = (8.5, height)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def _legend(figure, columns=6):
    entries = {}
    for axis in figure.axes:
        handles, labels = axis.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place = {"loc": "outside upper center", "ncols": columns, "frameon": False}
    figure.legend(entries.values(), entries, **place)


def _lines(axis, summary, x, methods):
    for method in methods:
        part = summary[summary["method"] == method]
        label = LABELS.get(method, method)
        axis.plot(part[x], part["mean"], ".-", color=COLORS[method], label=label)


def _bars(axis, summary, methods):
    """Draw means with their standard deviations, and count the infinite values."""
    part = summary.set_index("method").loc[list(methods)]
    names = [LABELS.get(method, method) for method in methods]
    bars = axis.bar(names, part["mean"].fillna(0), color="0.7", label="Here")
    axis.errorbar(names, part["mean"], part["sd"], fmt="none", color="0.3", lw=1)
    for bar, row in zip(bars, part.itertuples(), strict=True):
        if row.infinite:
            text = f"∞ in {row.infinite} of {row.seeds} "
            axis.text(
                bar.get_center()[0],
                0,
                text,
                rotation=90,
                ha="center",
                size=8,
                va="top",
            )
    axis.tick_params("x", rotation=90)


def electrodes():
    """Draw the thesis's Figure 2.4."""
    figure, axes = _figure(1, 5, 4, sharey=True)
    for axis, eeg in zip(axes, EEG_SETS, strict=True):
        part = load("electrodes").query("eeg == @eeg")
        _lines(axis, part, "n_eog", (*RIVALS, "ICA", "auto"))
        axis.axhline(0, color=COLORS["Uncorrected"], ls=":", label="Uncorrected")
        axis.axhspan(25, 35, label="Published, best methods", **RANGE)
        axis.set(title=eeg[0].upper() + eeg[1:], xticks=[2, 4, 6, 8])
    axes[0].set_ylabel("G (dB)")
    axes[2].set_xlabel("EOG electrodes")
    _legend(figure, 5)


def movements():
    """Draw the thesis's Table 3.2."""
    figure, axes = _figure(1, 4, 4, sharey=True)
    for index, (axis, movement) in enumerate(zip(axes, MOVEMENTS, strict=True)):
        part = load("movements").query("movement == @movement")
        _bars(axis, part, ("Uncorrected", *TABLE_3_2, "ICA", "eye", "auto"))
        values = [row[index] for row in TABLE_3_2.values()]
        axis.plot(list(TABLE_3_2), values, label="Published", **PUBLISHED)
        axis.set_title(movement)
    axes[0].set_ylabel("SNR1 at Fp1 (dB)")
    _legend(figure)


def blinks(methods=("Uncorrected", "EYE", *RIVALS)):
    """Draw the thesis's Figure 4.3."""
    figure, axes = _figure(2, 4, 6, sharex=True, sharey="row")
    for row, measure in zip(axes, ("SNR1", "SNR2"), strict=True):
        row[0].set_ylabel(f"{measure} at Fp1 (dB)")
        for axis, movement in zip(row, MOVEMENTS, strict=True):
            part = load("blinks", measure).query("movement == @movement")
            _lines(axis, part, "rate", methods)
            axis.set(title=movement, xscale="log")
            axis.set_xticks(RATES, [f"{rate:g}" for rate in RATES])
            axis.minorticks_off()
    for axis in axes[0]:
        axis.axhline(10, color="k", ls="--", lw=1, label="Published minimum of EYE")
    figure.supxlabel("Blinks a second", size="medium")
    _legend(figure, 5)


def defaults():
    """Draw Figure 4.3 for the methods that the thesis does not have."""
    blinks(("Uncorrected", "EYE", "ICA", "eye", "auto"))


def stop_signal():
    """Draw the thesis's Figure 5.3, and the same methods against the truth."""
    figure, (left, right) = _figure(1, 2, 4)
    j = load("stop_signal", "j").sort_values("mean")
    _bars(left, j, j["method"])
    before = j.set_index("method")["mean"]["Uncorrected"]
    left.axhline(before, color=COLORS["Uncorrected"], label="Uncorrected")
    label = "Published fall with EYE, in one participant"
    left.plot(["EYE"], [before * 22 / 110], label=label, **PUBLISHED)
    left.set(yscale="log", ylabel="J (µV²); lower is better", ylim=(20, None))
    _bars(right, load("stop_signal", "SNR1"), j["method"][j["method"] != "Perfect"])
    right.set_ylabel("SNR1 (dB); higher is better")
    _legend(figure)


def amplitudes():
    """Draw Figure 2 of Casarotto et al."""
    _, (left, right) = _figure(1, 2, 3.4, sharex=True)
    means = load("amplitudes").pivot_table("mean", "peak", "measure", sort=False)
    left.plot(means["c1"], "k.-", label="Here")
    left.plot([115], [0.9], label="Published", **PUBLISHED)
    left.set(xlabel="EOG peak (µV)", ylabel="Correlation of EOG and first component")
    shown = means.filter(like="SNR").iloc[:, ::3]
    for (name, values), shade in zip(
        shown.items(), np.linspace(0.75, 0, 4), strict=True
    ):
        right.plot(values, ".-", color=str(shade), label=name)
    right.set(xlabel="EOG peak (µV)", ylabel="Correlation of corrected and clean EEG")
    for axis in (left, right):
        axis.legend(frameon=False)


def averages():
    """Draw Figure 3 of Casarotto et al."""
    figure, axis = _figure(1, 1, 3.6)
    means = load("averages").pivot_table("mean", "snr", "average", sort=False)
    means.plot(
        ax=axis, marker=".", color=["k", "0.6", "#e69f00", "#009e73"], legend=False
    )
    label = "Published ceiling with blinks"
    axis.plot([means.index[0], 0.99], [0.7, 0.7], "--", color="#e69f00", label=label)
    axis.set(xscale="log", xlabel="The channel's signal-to-noise ratio")
    axis.set_xticks([0.5, 1, 2, 4, 8, 16], ["0.5", "1", "2", "4", "8", "16"])
    axis.set_ylabel("Correlation with the true ERP")
    _legend(figure, 3)


def gram_schmidt():
    """Draw each channel's result for the settings of Runnova et al."""
    figure, axes = _figure(1, 3, 3.2, sharey=True)
    titles = {"removed": "Removed", "net": "Net", "rest": "Change at rest"}
    for axis, (measure, title) in zip(axes, titles.items(), strict=True):
        summary = load("gram_schmidt", measure)
        front = summary[summary["channel"] == "Fp2"]
        axis.plot(summary["mean"], summary["method"], ".", c="0.6", label="A channel")
        axis.plot(front["mean"], front["method"], "ko", label="Fp2")
        axis.set_xlabel(f"{title} (%)")
    axes[0].axvspan(94.9, 97.9, label="Published", color="0.8", zorder=0)
    axes[0].invert_yaxis()
    _legend(figure)


def phase():
    """Draw Figure 5 of Montefusco-Siegmund et al., and the shifts against the truth."""
    _, (left, middle, right) = _figure(1, 3, 3.6, sharex=True)
    summary = load("phase")
    paper = summary[summary["comparison"] == "after - before"]
    signed = paper.query("measure == 'published_mean'")
    signed = np.degrees(signed.pivot_table("mean", "freq", "channel"))
    shades = [str(shade) for shade in np.linspace(0, 0.75, signed.shape[1])]
    signed.plot(ax=left, marker=".", color=shades, ylabel="Mean phase difference (°)")
    sizes = summary.query("measure == 'size'").pivot_table("mean", "freq", "comparison")
    colors = {
        "before - truth": "#e69f00",
        "after - truth": "#009e73",
        "after - before": "#7b3294",
    }
    sizes = np.degrees(sizes[list(colors)])
    sizes.plot(
        ax=middle,
        style=["o-", "o-", ".:"],
        color=colors,
        ylabel="Mean absolute shift (°)",
    )
    tests = {"paper_test": "The paper's test", "block_test": "Test on blocks"}
    rates = 100 * paper.pivot_table("mean", "freq", "measure")[list(tests)]
    rates = rates.rename(columns=tests)
    rates.plot(ax=right, style=["k.-", "k.:"], ylabel="Significant (%)", ylim=(0, 100))
    for axis in (left, middle, right):
        axis.set(xlabel="Frequency (Hz)", xticks=sizes.index)
        axis.legend(frameon=False, fontsize="small")
