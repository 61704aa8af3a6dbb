"""Reduce the electrodes and the tracker to traces of eye activity on even grids."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
import scipy

from ..._utils import Array
from ...numerics.decimator import Decimator
from ...numerics.robust import covariance, quantile, spread, whitener
from ...numerics.timeline import Timeline, runs
from ...recording import Recording, find_roles
from .._gaze import Gaze
from .._resample import Resampler
from ._line import SynchronizationError

RATE = 100.0  # Hz
WINDOW = 40  # samples around an event, which hold a blink or a saccade
_SMOOTHING = 0.02  # s over which the velocity is smoothed
_NOISE = 10.0  # times a trace's power at rest, below which it shows no event
_LID = 0.03  # s over which the lid moves, around the moment that it hides the pupil
_BLINK = (0.03, 0.7)  # s for which a blink hides the pupil
_COMPONENTS = 8  # blinks and two axes of gaze, and room for noisy electrodes
_TRANSIENT = 6.0  # robust standard deviations of velocity, which background lacks
_TRANSIENT_SMOOTHING = 0.015  # s; keeps saccades, and takes out muscle activity
_REFRACTORY = 0.5  # s; peaks of velocity within it are the flanks of one blink
_LONGEST = 48 * 3600.0  # s


def fast_velocity(data: Array, valid: Array, sigma: float) -> Array:
    """Keep the velocity of saccades and blinks, smoothed over ``sigma`` seconds.

    Slow waves would match at many offsets.
    """
    smooth = scipy.ndimage.gaussian_filter1d
    change = smooth(data, sigma * RATE, order=1, mode="nearest") * valid
    return (change - smooth(change, 6 * sigma * RATE)) * valid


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
        try:
            recording = Recording(raw, replace(roles, targets=names))
            decimator = Decimator(recording.timeline, RATE)
            coarse, bad = decimator.coarse, decimator.any(~recording.usable)
        except (TypeError, ValueError) as error:  # complex data, or unmarked NaN
            raise SynchronizationError(str(error)) from None
        data = recording.decimated(names, decimator) / recording.scales(names)
        bad[coarse.edges[1:-1]] = True  # the level steps at a join
        times = decimator.starts / recording.sfreq
        grid = np.arange(int(times[-1] * RATE) + 1) / RATE
        self.data = np.array([np.interp(grid, times, row) for row in data], np.float32)
        self.valid = np.interp(grid, times, ~coarse.widen(bad, 0.3)) == 1
        #: Where a whole window is valid.
        self.clear = scipy.ndimage.minimum_filter1d(self.valid, WINDOW, mode="constant")
        change = fast_velocity(self.data, self.valid, _SMOOTHING)
        #: The velocity of the main components, each of unit size, the strongest last.
        self.velocity = whitener(covariance(change))[-_COMPONENTS:].astype("f") @ change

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

    The electrodes keep time best with the first: the lid trails vertical gaze, and
    hides the pupil only for the middle of a blink.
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
        closed = timeline.mask(self.blinks).astype(float)
        lid = scipy.ndimage.gaussian_filter1d(closed, _LID * RATE)
        self.data = np.array([*data, lid], np.float32)
        self.valid = np.array([*valid, np.ones(n_times, bool)])

        velocity = fast_velocity(self.data, self.valid, _SMOOTHING)
        velocity /= velocity.std(axis=1, dtype=float, keepdims=True) + 1e-30
        power = scipy.ndimage.gaussian_filter1d(velocity**2, WINDOW / 5)
        rows = zip(power, self.valid & ~self._lost, strict=True)
        rest = np.nan_to_num([[quantile(row[ok], 0.1)] for row, ok in rows]) + 1e-4
        # The regression would take a trace's noise for events that the EEG lacks.
        kept = power**2 / (power**2 + (_NOISE * rest) ** 2)
        self.velocity = (kept * velocity).astype(np.float32)
        power = np.sum(power * (kept > 0.5), axis=0)
        #: The samples at which the events are centred.
        self.events = scipy.signal.find_peaks(power, distance=WINDOW)[0]

    def is_tracking(self, times: Array) -> Array:
        """Tell whether the tracker saw the eye at each of its times."""
        samples = np.round(times * RATE)
        is_inside = (samples >= 0) & (samples < self._lost.size)
        return is_inside & self.valid[0].take(samples.astype(int), mode="clip")
