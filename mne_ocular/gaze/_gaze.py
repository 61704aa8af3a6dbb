"""The container for one eye-tracker recording."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils import Array
from ._clock import SharedClock, sampling_period, tidy_times
from ._reading._from_raw import raw_contents
from ._reading._options import Options
from ._reading._samples import Samples, finish_parts
from ._types import CHANNELS, Event, as_code


class Gaze:
    """One eye-tracker recording, on the tracker's own clock.

    Parameters
    ----------
    times : array-like, shape (n_times,)
        Seconds on the tracker's clock. They may be uneven and have gaps. A few swapped
        samples are sorted, and repeated stamps are spread evenly.
    x, y : array-like, shape (n_times,) | None
        Horizontal and vertical gaze in any unit, NaN where track was lost. ``y`` may
        be absent, and so may both if there is an ``eyelid``.
    eyelid : array-like, shape (n_times,) | None
        Eyelid opening in any unit.
    pupil : array-like, shape (n_times,) | None
        Pupil size in any unit.
    events : list of (float, int | str) | None
        Triggers and messages, as ``(seconds, code)`` on the tracker's clock.
    unit : str | None
        The unit of ``x`` and ``y``, such as ``"px"`` or ``"deg"``. No result depends
        on it.

    Attributes
    ----------
    provenance : dict
        What the reader chose: the ``"format"``, the ``"columns"`` of each role, the
        ``"clock"`` with its unit, the rules for ``"loss"``, the rows ``"left_out"``,
        and the ``"recording"`` if there were several. It is empty for arrays.

    Notes
    -----
    Each parameter is also an attribute. The arrays are copies.
    """

    def __init__(
        self,
        times: ArrayLike,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        eyelid: ArrayLike | None = None,
        pupil: ArrayLike | None = None,
        events: Iterable[tuple[float, Any]] | None = None,
        unit: str | None = None,
    ) -> None:
        if x is None and y is None and eyelid is None:
            raise ValueError("Gaze needs x, y or eyelid; all three are None.")
        stamps = _as_series("times", times)
        if stamps.size < 2:
            raise ValueError(f"Gaze needs at least two samples; got {stamps.size}.")
        if np.isnan(stamps).any():
            raise ValueError(
                f"times is not finite at row {np.argmax(np.isnan(stamps)) + 1}. "
                "Leave out the samples that have no time."
            )
        self.times, order = tidy_times(stamps)
        self.x, self.y, self.eyelid, self.pupil = (
            None if values is None else _as_series(name, values, stamps.size)[order]
            for name, values in zip(CHANNELS, (x, y, eyelid, pupil), strict=True)
        )
        self.events = _as_events(() if events is None else events)
        self.unit = unit
        self.provenance: dict[str, Any] = {}
        self._shared_clock: SharedClock | None = None

    @classmethod
    def from_dataframe(
        cls,
        frame: Any,
        *,
        columns: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        sfreq: float | None = None,
        eye: str = "both",
        recording: int | str | None = None,
    ) -> "Gaze":
        """Build from a table, as :func:`~mne_ocular.read_gaze` does from a file.

        Parameters
        ----------
        frame : pandas.DataFrame
            One row a sample. The time may be a column, or a named index.
        columns : dict | None
            Columns to use in place of those guessed, such as ``dict(time="t", x="h")``.
        time_unit : "s" | "ms" | "us" | "100ns" | "ns" | None
            The unit of the time column, if neither its name nor its steps tell.
        sfreq : float | None
            The sampling rate in Hz of a table that has no time column.
        eye : "both" | "left" | "right"
            The eye to use.
        recording : str | int | None
            The one to use, by name or position, if the table holds several.

        Returns
        -------
        gaze : Gaze
            The samples, NaN where track was lost.
        """
        from ._reading._tables._frame import read_dataframe  # which imports pandas

        options = Options(columns, time_unit, sfreq, eye, recording)
        return to_gaze(*finish_parts(read_dataframe(frame, options), options)[0])

    @classmethod
    def from_raw(cls, raw: Any, *, eye: str = "both") -> "Gaze":
        """Build from a Raw, such as :func:`mne.io.read_raw_eyelink` returns.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording with ``eyegaze`` channels, or those of ``add_gaze``.
        eye : "both" | "left" | "right"
            The eye to use.

        Returns
        -------
        gaze : Gaze
            The samples, in seconds from the Raw's first. Triggers and annotations
            become events, except bad spans and eye movements.
        """
        return cls(**raw_contents(raw, eye))

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz that the timestamps show, pauses aside."""
        return 1 / sampling_period(self.times)

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the last."""
        return float(self.times[-1] - self.times[0])

    @property
    def loss(self) -> float:
        """The fraction of samples in which track was lost."""
        return float(np.isnan(next(iter(signals_of(self).values()))).mean())

    def __repr__(self) -> str:
        unit = f" ({self.unit})" if self.unit else ""
        return (
            f"<Gaze | {', '.join(signals_of(self))}{unit}, {self.duration:.1f} s at "
            f"{self.sfreq:.1f} Hz, {self.loss:.1%} lost, {len(self.events)} events>"
        )


def to_gaze(samples: Samples, signals: dict[str, Array]) -> Gaze:
    """Make a Gaze of what a reader found."""
    events = (entry[:2] for entry in samples.events)
    gaze = Gaze(samples.times, events=events, unit=samples.unit, **signals)
    gaze.provenance, gaze._shared_clock = samples.notes, samples.clock
    return gaze


def signals_of(gaze: Gaze) -> dict[str, Array]:
    """Give the signals that are present, by channel name."""
    signals = {channel: getattr(gaze, name) for name, channel in CHANNELS.items()}
    return {name: values for name, values in signals.items() if values is not None}


def _as_series(name: str, values: ArrayLike, size: int = 0) -> Array:
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        series = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if series.ndim != 1:
        raise ValueError(f"{name} must have shape (n_times,); got {series.shape}.")
    if size and series.size != size:
        raise ValueError(f"{name} has {series.size} samples but times has {size}.")
    series[np.isinf(series)] = np.nan
    return series


def _as_events(events: Iterable[tuple[float, Any]]) -> list[Event]:
    try:
        pairs = [(float(time), as_code(code)) for time, code in events]
    except (TypeError, ValueError):
        raise ValueError("events must be a list of (seconds, code) pairs.") from None
    if not np.isfinite([time for time, _ in pairs]).all():
        raise ValueError("Every event needs a finite time.")
    return sorted(pairs, key=lambda pair: pair[0])
