"""Reduce the electrodes and the tracker to traces of eye activity on even grids."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import scipy

from ..._utils import Array
from ...numerics.decimator import Decimator
from ...numerics.robust import covariance, spread
from ...numerics.timeline import Timeline, runs
from ...recording import Recording, find_roles
from .._gaze import Gaze
from .._resample import Resampler
from ._line import SynchronizationError

RATE = 100.0  # Hz
STEP = 4  # samples to each one of the coarse velocity
_COARSE_SMOOTHING = 0.035  # s over which the coarse velocity is smoothed
_BLINK = (0.03, 0.7)  # s for which a blink hides the pupil
_COMPONENTS = 5  # blinks and two axes of gaze, and room for two noisy electrodes
_TRANSIENT = 6.0  # robust standard deviations of velocity, which background lacks
_TRANSIENT_SMOOTHING = 0.015  # s; keeps saccades, and takes out muscle activity
_REFRACTORY = 0.5  # s; peaks of velocity within it are the flanks of one blink
_LONGEST = 48 * 3600.0  # s


def fast_velocity(data: Array, valid: Array, sigma: float, step: int = 1) -> Array:
    """Keep the velocity of saccades and blinks, at every ``step``-th sample.

    It is smoothed over ``sigma`` seconds. Slow waves would match at many offsets.
    """
    smooth, valid = scipy.ndimage.gaussian_filter1d, valid[..., ::step]
    change = smooth(data, sigma * RATE, order=1, mode="nearest")[..., ::step] * valid
    return (change - smooth(change, 6 * sigma * RATE / step)) * valid


class Electrodes:
    """The electrodes that see the eyes best: ``data``, and where it is ``valid``."""

    def __init__(self, raw: mne.io.BaseRaw, eog: Any) -> None:
        roles = find_roles(raw.info, eog=eog, gaze=False, eyelid=False)
        names = tuple(dict.fromkeys(roles.frontal + roles.lateral + roles.eog_channels))
        self._near_eyes = bool(names)
        names = names or roles.targets[:: len(roles.targets) // 32 + 1]
        if not names:
            raise SynchronizationError("The Raw has no good EEG or EOG channel.")
        if raw.times[-1] < 5:
            raise SynchronizationError("The Raw is too short to compare the signals.")
        recording = Recording(raw, replace(roles, targets=names))
        decimator = Decimator(recording.timeline, RATE)
        coarse, bad = decimator.coarse, decimator.any(~recording.usable)
        data = recording.decimated(names, decimator) / recording.scales(names)
        bad[coarse.edges[1:-1]] = True  # the level steps at a join
        times = decimator.starts / recording.sfreq
        grid = np.arange(int(times[-1] * RATE) + 1) / RATE
        self.data = np.array([np.interp(grid, times, row) for row in data], np.float32)
        self.valid = np.interp(grid, times, ~coarse.widen(bad, 0.3)) == 1
        self.start = 0.0

    def part(self, start: float, stop: float) -> "Electrodes":
        """Give some seconds of the whole; the part's ``start`` says where it begins."""
        first, last = np.round(np.clip([start * RATE, stop * RATE], 0, self.valid.size))
        if (first, last) == (0, self.valid.size):
            return self
        part, kept = copy.copy(self), slice(int(first), int(last))
        vars(part).pop("coarse_velocity", None)
        part.data, part.valid = self.data[:, kept], self.valid[kept]
        part.start = first / RATE
        return part

    @cached_property
    def coarse_velocity(self) -> Array:
        """The velocity of the strongest components, each of unit size."""
        change = fast_velocity(self.data, self.valid, _COARSE_SMOOTHING, STEP)
        power, axes = np.linalg.eigh(covariance(change))
        strong = np.flatnonzero(power > 1e-6 * power[-1])[-_COMPONENTS:]
        return _normalized(axes[:, strong].T @ change)

    def transients(self) -> Array:
        """Give the times of deflections near the eyes as abrupt as an eye event's."""
        if not (self._near_eyes and self.valid.any()):
            return np.empty(0)
        velocity = fast_velocity(self.data, self.valid, _TRANSIENT_SMOOTHING)
        noise = spread(velocity[:, self.valid])
        size = np.abs(velocity[noise > 0] / noise[noise > 0, None]).max(0, initial=0)
        peaks = scipy.signal.find_peaks(size, _TRANSIENT, distance=_REFRACTORY * RATE)
        return peaks[0] / RATE


class Tracker:
    """A tracker's traces, one a row of ``data``, and where each is ``valid``.

    They are in order of how closely the electrodes keep time with them: the lid trails
    vertical gaze, and hides the pupil only for the middle of a blink.
    """

    def __init__(self, gaze: Gaze) -> None:
        if gaze.duration > _LONGEST:
            raise SynchronizationError(
                f"The gaze's timestamps span {gaze.duration / 3600:.0f} hours. Check "
                "their unit, and leave out any sample with a stray time."
            )
        n_times = int(gaze.duration * RATE) + 1
        timeline = Timeline(RATE, np.array([0, n_times]))
        resample = Resampler(gaze.times - gaze.times[0], RATE, n_times)
        signals = {"horizontal gaze": gaze.x, "vertical gaze": gaze.y}
        signals |= {"the eyelid": gaze.eyelid}
        traces = {k: resample(v) for k, v in signals.items() if v is not None}
        self._lost = np.isnan(next(iter(traces.values())))
        gaps = runs(self._lost)
        seconds = np.diff(gaps)[:, 0] / RATE
        self.blinks = gaps[(seconds >= _BLINK[0]) & (seconds <= _BLINK[1])]

        data, valid = [], []
        for trace in traces.values():
            gaps = runs(lost := np.isnan(trace))
            # A lid that half covers the pupil throws the gaze off.
            long = gaps[np.diff(gaps)[:, 0] >= _BLINK[0] * RATE]
            valid.append(~timeline.mask(long, 0.1, 0.15))
            level = 0 if lost.all() else np.median(trace[~lost])
            data.append(timeline.bridge(trace - level, lost))
        self.names = [*traces, "loss of track"]
        self.data = np.array([*data, timeline.mask(self.blinks)], np.float32)
        self.valid = np.array([*valid, np.ones(n_times, bool)])

    @cached_property
    def coarse_velocity(self) -> Array:
        """The velocity of each trace, each of unit size."""
        return _normalized(
            fast_velocity(self.data, self.valid, _COARSE_SMOOTHING, STEP)
        )

    def is_tracking(self, times: Array) -> Array:
        """Tell whether the tracker saw the eye at each of its times."""
        grid = np.arange(self._lost.size) / RATE
        return np.interp(times, grid, self._lost, left=1, right=1) == 0


def _normalized(rows: Array) -> Array:
    """Scale rows to unit size, and compress their peaks so that none decides alone."""
    normalized = []
    for row in rows:
        if size := np.sqrt(np.mean(np.square(row, dtype=float))):
            # A glitch can hold nearly all the power; then go by the other samples.
            size = min(size, np.quantile(np.abs(row), 0.995)) or size
            row = np.tanh(row / (3 * size))
            normalized.append(row / np.sqrt(np.mean(row**2)))
    return np.array(normalized, np.float32).reshape(-1, rows.shape[1])
