"""Principal components of each trial, removed by thresholds (Casarotto et al. 2004)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from .._utils import Array, check_option, logger
from ..detection import find_events
from ..recording import Recording
from ._base import Corrector
from ._linear import check_average_has_eog, check_window

if TYPE_CHECKING:
    import pandas as pd

_WINDOW, _PUBLISHED_WINDOW = 1.0, 4.0  # s; the second is the paper's trial
_LARGE = 2.0  # times the median channel's power, from which the EOG is weighted
_EOG_SHARE = 1 / 3  # of the number of data channels, as which it then counts
_COLUMNS = {
    "trial": int,
    "start": float,
    "stop": float,
    "ch_type": str,
    "component": int,
    "correlation": float,
    "variance": float,
}
# What a fit found, for as long as the same call goes on to correct that recording.
_FOUND: WeakKeyDictionary[Recording, list[Any]] = WeakKeyDictionary()


@dataclass(repr=False, eq=False, kw_only=True)
class PCAThresholdCorrector(Corrector):
    """Remove a principal component from each trial in which it follows the EOG.

    This is the rule of Casarotto et al. (2004). Every trial is decomposed by itself,
    with the EOG, whenever the corrector is applied; each channel type is taken apart.
    A Raw is cut into half-overlapping windows, whose corrections fade into each other.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    thresholds : tuple of float
        The absolute correlation with any EOG from which the first component is removed,
        and that from which, failing this, the second is.
    window : float | None
        The length of a Raw's windows, in seconds. None is 1, which a blink can
        dominate, or with ``published=True`` the 4 of the paper's trials.
    published : bool
        Whether to decompose the trials as they are stored, as the paper does. The
        default centres each, matches the EOG's filter to the data's, and weights a
        large EOG by the number of channels, so that the rule still fires with many.

    Attributes
    ----------
    trials_ : pandas.DataFrame
        What was decided in the recording last fitted or corrected, with a row for each
        ``trial`` (or window) and ``ch_type``. ``start`` and ``stop`` are in the seconds
        of ``inst.times``. ``component`` is the one removed, counting from 1, or 0 for
        none. ``correlation`` and ``variance`` (a percentage) describe that component,
        or the first if none was removed. It is empty if the eyes were still.
    """

    method = "pca_threshold"
    _saved = ("_record",)

    thresholds: tuple[float, ...] = (0.9, 0.95)
    window: float | None = None
    published: bool = False

    def __post_init__(self) -> None:
        check_option("published", self.published, (False, True))
        if self.window is not None:
            check_window(self.window)
        values = np.asarray(self.thresholds)
        if (
            values.shape != (2,)
            or values.dtype.kind not in "fi"
            or not ((values > 0) & (values <= 1)).all()
        ):
            raise ValueError(
                "thresholds must be two correlations above 0 and up to 1, such as "
                f"(0.9, 0.95); got {self.thresholds!r}."
            )

    @property
    def trials_(self) -> "pd.DataFrame":
        """What was decided for each trial."""
        import pandas as pd

        self._check_fitted()
        rows = [] if self._idle else self._record
        return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)

    def _fit(self, recording: Recording) -> None:
        """Keep the record, and the main pattern of what would be removed."""
        total = np.zeros((len(recording.roles.targets),) * 2)
        scales = recording.scales(recording.roles.targets)
        _FOUND[recording] = list(self._trials(recording))
        for start, stop, patterns, signals in _FOUND[recording]:
            if recording.usable[start:stop].all():
                weighted = patterns / scales * np.linalg.norm(signals, axis=1)
                total += weighted @ weighted.T
        if total.any():
            main = [_main_direction(total, rows) for rows in _types(recording).values()]
            self.patterns_ = scales * np.sum(main, axis=0)[:, None]
            self.pattern_names_ = ["main removed component"]

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        held, begin = np.empty((0, 0)), 0
        trials = _FOUND.pop(recording, None) or list(self._trials(recording))
        for start, _, patterns, signals in trials:
            artifact = patterns @ signals
            done = start - begin
            if (overlap := held.shape[1] - done) > 0:
                fade = np.cos(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2
                artifact[:, :overlap] += fade * (held[:, done:] - artifact[:, :overlap])
            if done:
                yield begin, held[:, :done]
            held, begin = artifact, start
        yield begin, held
        corrected = {row[0] for row in self._record if row[4]}
        logger.info(
            f"Removed a component from {len(corrected)} of {len(trials)} "
            f"{'windows' if recording.kind == 'raw' else 'trials'}; see trials_"
        )

    def _trials(self, recording: Recording) -> Iterator[tuple[int, int, Array, Array]]:
        """Yield each trial's start, stop, and the patterns and signals to remove."""
        check_average_has_eog(self, recording)
        roles, types = recording.roles, _types(recording)
        if not roles.eog:
            eog = find_events(recording).blink_trace(recording)
        elif self.published:
            eog = recording.derive(roles.eog)
        else:
            eog = self._references(recording)
        # In the EOG's units, EEG stays as it is and MEG gets a like size.
        unit = recording.scales((roles.eog_channels or roles.frontal)[:1])
        scales = recording.scales(roles.targets) / unit
        read = recording.read if self.published else recording.read_centred
        record: list[list[Any]] = []
        for trial, (start, stop) in enumerate(self._spans(recording)):
            data = read(roles.targets, start, stop) / scales
            patterns = np.zeros((len(data), len(types)))
            signals = np.zeros((len(types), stop - start))
            first = start if recording.kind == "raw" else 0
            origin = 0.0 if recording.kind == "raw" else float(recording.inst.times[0])
            times = [
                origin + n / recording.sfreq for n in (first, first + stop - start - 1)
            ]
            for index, (kind, rows) in enumerate(types.items()):
                patterns[rows, index], signals[index], *facts = self._decide(
                    eog[:, start:stop], data[rows]
                )
                record.append([trial, *times, kind, *facts])
            yield start, stop, patterns * scales, signals
        self._record = record

    def _spans(self, recording: Recording) -> Iterator[tuple[int, int]]:
        window = self.window or (_PUBLISHED_WINDOW if self.published else _WINDOW)
        for first, last in recording.timeline.segments:
            halves = round(2 * (last - first) / max(window * recording.sfreq, 4))
            if recording.kind != "raw" or halves <= 2:
                yield first, last
                continue
            knots = np.linspace(first, last, halves + 1).round().astype(int).tolist()
            yield from ((a, c) for (a, _), (_, c) in pairwise(pairwise(knots)))

    def _decide(
        self, eog: Array, data: Array
    ) -> tuple[Array, Array, int, float, float]:
        """Return pattern, signal, component, correlation and variance for one trial."""
        trial = np.vstack([eog, data])
        if not self.published:
            trial -= trial.mean(axis=1, keepdims=True)
            power = np.einsum("ct,ct->c", trial, trial)
            if power[: len(eog)].max() > _LARGE * np.median(power[len(eog) :]):
                trial[: len(eog)] *= max(_EOG_SHARE * len(data) / len(eog), 1) ** 0.5
        moments = trial @ trial.T
        values, vectors = scipy.linalg.eigh(
            moments, subset_by_index=(len(trial) - 2, len(trial) - 1)
        )
        values, vectors = values[::-1], vectors[:, ::-1]
        components = vectors.T @ trial
        correlations = abs(_unit(components) @ _unit(eog).T).max(axis=1).clip(0, 1)
        passed = correlations >= self.thresholds
        index = int(passed.argmax())
        signal = components[index] * passed[index]
        if not self.published:  # a blink shifts the mean, but hardly the median
            signal -= np.median(signal)
        return (
            vectors[len(eog) :, index],
            signal,
            index + 1 if passed[index] else 0,
            float(correlations[index]),
            float(100 * values[index] / (np.trace(moments) or 1)),
        )


def _types(recording: Recording) -> dict[str, Array]:
    """Group the rows of the targets by channel type."""
    info = recording.info
    known = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    kinds = [known[name] for name in recording.roles.targets]
    return {k: np.flatnonzero(np.array(kinds) == k) for k in dict.fromkeys(kinds)}


def _unit(signals: Array) -> Array:
    """Centre each signal and give it length one, or zero if it is flat."""
    signals = signals - signals[:, :1]
    signals -= signals.mean(axis=1, keepdims=True)
    size = np.linalg.norm(signals, axis=1, keepdims=True)
    return signals / np.where(size > 0, size, 1)


def _main_direction(moments: Array, rows: Array) -> Array:
    """Return the first eigenvector within some rows, its largest entry positive."""
    direction = np.zeros(len(moments))
    if (part := moments[np.ix_(rows, rows)]).any():
        direction[rows] = np.linalg.eigh(part)[1][:, -1]
    return direction * np.sign(direction[abs(direction).argmax()])
