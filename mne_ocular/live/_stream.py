"""Correct data as they arrive.

A model runs live by defining ``live(setup)``, which returns a new ``Engine``, or raises
a ValueError that says why this fit cannot run live.

``process`` takes a ``Chunk`` of n samples and returns n columns of artifact on the
targets. Column i belongs to the sample ``delay`` before the chunk's sample i, so the
first ``delay`` columns of a run are thrown away. The result must not depend on how the
samples are cut into chunks, and nothing may be learnt where ``chunk.valid`` is False.

The stream finds the channels, checks the input, fills in NaN, keeps the delay line,
bounds the artifact and subtracts it. A run starts at its first sample with a finite
electrode, and is flushed with ``delay`` samples that are not valid and have no gaze.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._utils import Array, logger
from ..recording import Setup
from ._bound import LiveBound
from ._engine import ChunkReader, Engine
from ._reference import ReferenceCheck


@dataclass(frozen=True, eq=False)
class LiveFit:
    """What a stream needs of a fit. ``start`` makes the engine for a new run.

    A correction that is not ``bounded`` is subtracted even where it does harm.
    """

    method: str
    setup: Setup
    start: Callable[[Setup], Engine]
    bounded: bool


@runtime_checkable
class Streamable(Protocol):
    """A corrector, as a stream sees it."""

    def __live__(self) -> LiveFit: ...


class Stream:
    """Live correction with a fitted corrector, as :meth:`Corrector.stream` starts it.

    The outputs of :meth:`process` and :meth:`flush`, joined, line up sample for sample
    with the input, however it was cut into chunks. Where the correction would make a
    channel much larger, it is held back, and the first time that is logged.

    Parameters
    ----------
    corrector : Corrector
        A corrector, fitted on data with the sampling rate, units, reference and
        filters that the live data will have. Fitting it again does not alter the
        stream.

    Attributes
    ----------
    delay : float
        How far the output trails the input, in seconds.
    ch_names : list of str
        The rows of a chunk: all the channels of the fitted recording.
    """

    _stamps: Array | None
    _warned: bool

    def __init__(self, corrector: Streamable) -> None:
        if not isinstance(corrector, Streamable):
            raise TypeError(
                f"corrector must be a fitted Corrector; got {type(corrector).__name__}."
            )
        self._fit = corrector.__live__()
        self._roles, layout = self._fit.setup.roles, self._fit.setup.layout
        self._sfreq = layout.sfreq
        self._start(list(layout.ch_names))

    @property
    def delay(self) -> float:
        """How far the output trails the input, in seconds."""
        return self._engine.delay / self._sfreq

    @property
    def ch_names(self) -> list[str]:
        """The rows of a chunk."""
        return list(self._names)

    def __repr__(self) -> str:
        return (
            f"<Stream | {self._fit.method}, {len(self._names)} channels, "
            f"delay {1000 * self.delay:.0f} ms>"
        )

    def process(self, chunk: ArrayLike) -> Array:
        """Take the next samples, and return those that are now corrected.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            Any number of samples, which are left as they are. A NaN stays NaN in the
            output and spoils nothing else; the correction takes that electrode to
            have kept its last value.

        Returns
        -------
        corrected : ndarray, shape (n_channels, n_ready)
            As many samples as came in, once :attr:`delay` has passed; fewer until then.
        """
        data = self._checked(chunk)
        self._check_reference(data)
        missing = ~np.isfinite(data[self._reader.electrodes])
        if not self._warned and missing.any():
            self._warned = True
            names = np.compress(missing.any(axis=1), self._roles.electrodes)
            logger.warning(
                f"There are NaN or infinite values in {', '.join(names)}. While they "
                "last, the correction cannot follow what those channels would show."
            )
        return self._advance(data, missing)

    def flush(self) -> Array:
        """End the run, and return the samples that were held back.

        The next chunk starts a new run, from the fitted state.

        Returns
        -------
        corrected : ndarray, shape (n_channels, n_held)
            The last :attr:`delay` seconds.
        """
        nothing = np.full((len(self._names), self._engine.delay), np.nan)
        rest = self._advance(nothing, np.isnan(nothing[self._reader.electrodes]))
        self._start(self._names)
        return rest

    def callback(
        self, data: Array, timestamps: Array, info: mne.Info
    ) -> tuple[Array, Array]:
        """Correct a chunk for mne-lsl: ``stream.add_callback(live.callback)``.

        Parameters
        ----------
        data : ndarray, shape (n_times, n_channels)
            The new samples.
        timestamps : ndarray, shape (n_times,)
            Their times.
        info : mne.Info
            The stream's info. Channels are matched by name, and any others are passed
            on with the same delay.

        Returns
        -------
        data : ndarray, shape (n_times, n_channels)
            The corrected samples of :attr:`delay` ago. mne-lsl cannot take an empty
            chunk, so until the first is ready these are zeros, as in its empty buffer.
        timestamps : ndarray, shape (n_times,)
            The times at which those samples were recorded.
        """
        self._adopt(info)
        if np.shape(data) != (len(timestamps), len(self._names)):
            raise ValueError(
                "data must have shape (n_times, n_channels), here "
                f"{(len(timestamps), len(self._names))}; got {np.shape(data)}."
            )
        if not len(timestamps):
            return data, timestamps
        if data.dtype.kind in "iu" and not self._fed:
            logger.warning(
                "The stream holds integers, and a fit in volts cannot correct those. "
                "Scale them to volts and back around this call; see the manual's page "
                "on live correction."
            )
        ready = self.process(data.T)
        if self._stamps is None:
            before = np.arange(-self._engine.delay, 0) / self._sfreq
            self._stamps = timestamps[0] + before
        timestamps, self._stamps = np.split(
            np.concatenate([self._stamps, timestamps]), [len(data)]
        )
        result = np.zeros(data.shape, data.dtype if data.dtype.kind == "f" else float)
        result[len(data) - ready.shape[1] :] = ready.T
        return result, timestamps

    def _start(self, names: list[str]) -> None:
        n_targets = len(self._roles.targets)
        self._engine = self._fit.start(self._fit.setup)
        self._bound = LiveBound(self._fit.setup, bounded=self._fit.bounded)
        self._names = list(names)
        self._check_reference = ReferenceCheck(self._fit.setup, self._names)
        self._reader = ChunkReader(self._roles, names)
        self._targets = self._reader.electrodes[:n_targets]
        self._held = np.empty((len(names), 0))
        self._stamps = None
        self._fed = self._running = self._warned = False

    def _advance(self, data: Array, missing: Array) -> Array:
        n_times = data.shape[1]
        self._fed |= n_times > 0
        first = 0
        if not self._running:  # with no value to hold, filters would start on a step
            first = int(np.logical_and.accumulate(missing.all(axis=0)).sum())
            self._running = first < n_times
        line = np.concatenate((self._held, data), 1)
        n_ready = max(line.shape[1] - self._engine.delay, 0)
        ready, self._held = line[:, :n_ready].copy(), line[:, n_ready:]
        if first < n_times:
            artifact = self._engine.process(self._reader(data[:, first:]))
            if count := min(n_ready, n_times - first):
                targets = ready[self._targets, -count:]
                artifact = self._bound(targets, artifact[:, -count:])
                ready[self._targets, -count:] = targets - artifact
        return ready

    def _checked(self, chunk: ArrayLike) -> Array:
        if isinstance(chunk, mne.io.BaseRaw) or np.iscomplexobj(chunk):
            raise TypeError("chunk must be an array of real numbers, as from get_data.")
        data = np.asarray(chunk, float)
        if data.ndim != 2 or len(data) != len(self._names):
            raise ValueError(
                f"chunk must have shape ({len(self._names)}, n_times), with a row for "
                f"each channel in this stream's ch_names; got {data.shape}."
            )
        return data

    def _adopt(self, info: mne.Info) -> None:
        """Take the order of the channels from a stream's info."""
        if not np.isclose(info["sfreq"], self._sfreq, rtol=1e-3):
            raise ValueError(
                f"The stream runs at {info['sfreq']:g} Hz and the fit was made at "
                f"{self._sfreq:g} Hz. Calibrate at the stream's rate."
            )
        names = info["ch_names"]
        if names != self._names or not self._fed:
            self._fit.setup.check_info(info)
            self._fit.setup.referencing.check_stated(
                info, self._roles.electrodes, silent=True
            )
        if names == self._names:
            return
        if self._fed:
            raise ValueError(
                "The stream's channels changed during the run. Call flush first."
            )
        self._start(names)
