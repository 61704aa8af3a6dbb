"""The ocular sources of the default method: map, size and time course."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils import Array
from ..correctors import fit_of
from ..correctors._auto import AutoCorrector
from . import _style
from ._style import COLORS, NEUTRAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Sources:
    """Sources as they show at the channel where each is largest, in `unit`."""

    names: list[str]
    kept: tuple[str, ...]
    info: mne.Info  # of the channels of one type
    maps: Array  # (n_channels, n_sources), with a peak of 1
    courses: Array  # (n_sources, n_times), about their medians; epochs end to end
    unit: str

    @property
    def sizes(self) -> Array:
        """The RMS of each source."""
        return self.courses.std(axis=1)

    @property
    def peaks(self) -> Array:
        """The largest absolute value of each source."""
        return abs(self.courses).max(axis=1)

    @property
    def channels(self) -> list[str]:
        """The channel at which each source is largest."""
        return [self.info["ch_names"][row] for row in abs(self.maps).argmax(axis=0)]


def plot_sources(
    corrector: AutoCorrector,
    inst: Any,
    *,
    start: float | None = None,
    duration: float = 20.0,
    show: bool = True,
) -> "Figure":
    """Plot each source that ``"auto"`` finds, with its map, size and time course.

    Parameters
    ----------
    corrector : AutoCorrector
        The fitted corrector.
    inst : Raw | Epochs | Evoked
        The recording before correction. Epochs are laid end to end.
    start : float | None
        Seconds from the first sample. None shows the stretch with most eye activity.
    duration : float
        The seconds to show.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A row for each source. The maps show the RMS over the whole recording on one
        scale, so that a negligible source is blank. The time courses also share a
        scale, and each is as it shows at the channel where the source is largest.

    Raises
    ------
    ValueError
        If the fit found no eye activity.
    """
    sources = read_sources(corrector, inst)
    return _style.finish(draw_sources(sources, inst, start, duration), show)


def read_sources(corrector: AutoCorrector, inst: Any) -> Sources:
    """Estimate the sources, and scale them for the EEG, or else the first MEG type."""
    if not isinstance(corrector, AutoCorrector):
        raise TypeError(
            f'Only a corrector of the method "auto" has sources; got {corrector!r}. '
            "For the others, use corrector.plot()."
        )
    courses = corrector.get_sources(inst).get_data()
    courses = np.hstack(list(courses)) if courses.ndim == 3 else courses
    info = fit_of(corrector).setup.layout.info(corrector.ch_names_)
    kind, picks = next(iter(_style.by_type(info).items()))
    _, factor, unit = _style.describe_type(kind)
    patterns = corrector.patterns_
    # MEG sources are in the unit of whichever type of sensor has the larger numbers.
    peaks = _peaks(patterns[picks])
    given = _peaks(patterns) if kind in ("mag", "grad") else peaks
    courses *= (factor * peaks / given)[:, None]
    return Sources(
        corrector.pattern_names_,
        corrector.keep or (),
        mne.pick_info(info, picks),
        patterns[picks] / peaks,
        courses - np.median(courses, axis=1, keepdims=True),
        unit,
    )


def _peaks(patterns: Array) -> Array:
    peaks = np.take_along_axis(patterns, abs(patterns).argmax(axis=0)[None], 0)[0]
    return np.where(peaks == 0, 1.0, peaks)


def draw_sources(
    sources: Sources, inst: Any, start: float | None = None, duration: float = 20.0
) -> "Figure":
    """Draw :func:`plot_sources` from sources that are at hand."""
    sfreq, sizes, unit = inst.info["sfreq"], sources.sizes, sources.unit
    power = np.einsum("st,st->t", sources.courses, sources.courses)
    span = _style.stretch(power, sfreq, start, duration)
    times = np.arange(span.start, span.stop) / sfreq
    times += inst.times[0] * isinstance(inst, mne.Evoked)

    figure = _style.new_figure(10, 0.8 + 1.5 * len(sizes))
    axes = figure.subplots(len(sizes), 2, width_ratios=(1, 5), squeeze=False)
    for row, (scalp, line) in enumerate(axes):
        name, values = sources.names[row], sources.maps[:, row] * sizes[row]
        image = _style.draw_map(scalp, values, sources.info, sizes.max() or 1.0)
        if row:
            line.sharex(axes[0, 1])
            line.sharey(axes[0, 1])
        kept = name in sources.kept
        color = NEUTRAL if kept else COLORS["Removed"]
        line.plot(times, sources.courses[row, span], color=color, linewidth=0.8)
        title = (
            f"{name}: {sizes[row]:.1f} {unit} RMS and at most {sources.peaks[row]:.0f} "
            f"{unit}, at {sources.channels[row]}" + "; left in the data" * kept
        )
        line.set_title(_style.literal(title), loc="left", fontsize="medium")
        line.set_ylabel(unit)
        line.tick_params(labelbottom=row == len(sizes) - 1)
    joined = ", epochs end to end" * isinstance(inst, mne.BaseEpochs)
    line.set(xlabel=f"Time (s){joined}", xlim=(times[0], times[-1]))
    if image is None:
        scalp.set_xlabel(f"{unit} RMS")
    else:
        figure.colorbar(
            image,
            ax=axes[:, 0],
            location="bottom",
            aspect=12,
            pad=0.02,
            label=f"{unit} RMS",
        )
    return figure
