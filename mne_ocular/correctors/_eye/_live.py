"""EYE on live data, with no delay."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._utils import Array
from ...detection import lid_closure
from ...numerics.causal import CausalFilter, Delay, hold
from ...numerics.kalman import KalmanFilter
from ...recording import Filter, Recording
from .._engine import Chunk
from .._lid import gaze_leak
from .._tracker import LiveGaze, second_order
from . import _published

_CELL = 1 / 16  # s, as in the outline that the fit was made on
_CELLS = 8  # between updates of the weights
_MEMORY = 300.0  # s, where the fit saw no change to follow


def calibrate_lid(
    recording: Recording, blink: dict[str, float], gaze_terms: Array, adapt: Array
) -> dict[str, Any]:
    """Learn how to read the eyelid from one sample, which no fitted peak can do."""
    if recording.roles.eyelid:
        eyelid = recording.read([recording.roles.eyelid])[0]
        closure = lid_closure(eyelid, recording.timeline)
        rest = np.nanmedian(eyelid)
        return {"rest": rest, "sign": np.sign(np.nansum(closure * (eyelid - rest)))}
    if not any(blink.values()):
        return {"leak": np.zeros(len(gaze_terms)), "rest": 0.0}
    leak, rest = gaze_leak(recording, blink, gaze_terms, adapt)
    return {"leak": leak, "rest": rest}


class _LiveLid:
    """Gives the lid's closure, about 1 in a blink and exactly 0 between blinks."""

    def __init__(self, model: dict[str, Any], sfreq: float) -> None:
        self._model, self._last = model, np.zeros(1)
        self._centre = CausalFilter(Filter(0.05, "causal1").causal(sfreq), at_rest=True)
        self._rest: float | None = None

    def __call__(self, chunk: Chunk, gaze_terms: Array) -> Array:
        model = self._model
        if len(chunk.eyelid):
            lid = (chunk.eyelid - model["lid"]["rest"]) * model["lid"]["sign"]
            lid = hold(lid / model["lid_size"], self._last)
            self._last = lid[:, -1].copy()
        else:
            weights = np.array([list(model["blink"].values())])
            lid = weights @ chunk.read(list(model["blink"]))
            lid -= model["lid"]["leak"] @ gaze_terms
            if self._rest is None:  # the calibration's, unless it has drifted away
                rest = model["lid"]["rest"]
                self._rest = rest if abs(lid[0, 0] - rest) < 2 else lid[0, 0]
            lid = self._centre(lid - self._rest)
        return lid * ((lid - 0.1) / 0.15).clip(0, 1)


class LiveEye:
    """The state of one live run of the default EYE.

    The weights of gaze go on adapting, on whitened cell means as in the fit.
    """

    delay = 0

    def __init__(self, corrector: Any) -> None:
        model, sfreq = corrector._model, corrector._layout["sfreq"]
        self._weights = corrector.weights_[-1].copy()
        self._n_targets = self._weights.shape[1]
        self._gaze: Callable[[Array], Array] = (
            LiveGaze(model["track"], sfreq) if "track" in model else np.copy
        )
        self._n_gaze = corrector.pattern_names_.index("eyelid")
        self._level = model.get("gaze_level", np.empty(0))[:, None]
        sections = model["filter"].causal(sfreq)
        self._filter, self._lid_filter = CausalFilter(sections), CausalFilter(sections)
        self._lid = _LiveLid(model, sfreq)

        live = model["live"]
        self._used = model["used"][model["used"] < self._n_gaze]
        count = len(self._used)
        self._noise = live["noise"][:, None]
        self._cell = max(round(_CELL * sfreq), 1)
        self._colour = np.r_[-live["colour"][::-1], 1.0]
        self._past = Delay(len(live["colour"]))
        self._steady = CausalFilter(Filter(0.05, "causal1").causal(sfreq / self._cell))
        self._waiting = np.empty((count + self._n_targets + 1, 0))
        # In these coordinates one second of data has unit precision.
        self._root = np.linalg.cholesky(
            live["information"][:count, :count] + 1e-12 * np.eye(count)
        )
        memory = model["memory"] or _MEMORY
        self._start = self._weights[self._used]
        self.kalman = KalmanFilter(
            np.zeros((count, self._n_targets)),
            np.eye(count) / min(memory, corrector.times_[-1] + 1),
            np.full(count, _CELL / memory**2),
            1.0,
        )

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact of these samples."""
        terms = second_order(self._gaze(chunk.gaze))[0]
        if len(terms):
            terms = self._filter(terms - self._level)
        lid = self._lid(chunk, terms)
        blind = ~chunk.valid | np.isnan(chunk.gaze).any(axis=0) | (lid[0] != 0)
        if len(chunk.eyelid):  # what comes from the electrodes has had their filter
            lid = self._lid_filter(lid)
        terms = np.vstack([terms, lid])
        result = np.empty((self._n_targets, len(blind)))
        period, start = _CELLS * self._cell, 0
        while start < len(blind):
            part = slice(start, start + period - self._waiting.shape[1])
            result[:, part] = self._weights[: len(terms)].T @ terms[:, part]
            data = chunk.electrodes[: self._n_targets, part]
            new = np.vstack([terms[self._used, part], data, blind[part]])
            self._waiting = np.hstack([self._waiting, new])
            if self._waiting.shape[1] == period:
                self._adapt(self._waiting.reshape(-1, _CELLS, self._cell).mean(axis=-1))
                self._waiting = self._waiting[:, :0].copy()
            start = part.stop
        return result

    def _adapt(self, cells: Array) -> None:
        if not (count := len(self._used)):
            return
        windows = np.lib.stride_tricks.sliding_window_view(
            self._past.extend(cells), len(self._colour), axis=1
        )
        x, y = np.vsplit(self._steady(windows[:-1] @ self._colour), [count])
        calm = abs(y - self._weights[self._used].T @ x) < 6 * self._noise
        adapt = calm.all(axis=0) & ~windows[-1].any(axis=-1)
        self.kalman.run(np.linalg.solve(self._root, x), y - self._start.T @ x, adapt)
        change = np.linalg.solve(self._root.T, self.kalman.weights)
        self._weights[self._used] = self._start + change


class LivePublishedEye:
    """The thesis's filter, going on from where the fit ended."""

    delay = 0

    def __init__(self, corrector: Any) -> None:
        model, sfreq = corrector._model, corrector._layout["sfreq"]
        n_axes, self._n_targets = len(corrector._roles.gaze), len(corrector.patterns_)
        self.kalman = _published.start(n_axes, self._n_targets, sfreq)
        self.kalman.weights = corrector.weights_[-1].copy()
        self.kalman.covariance = model["covariance"].copy()
        self.kalman.covariance[0, 0] += 1e3 * _published.NOISE  # the level has moved on
        self._lid, self._last = _LiveLid(model, sfreq), np.zeros(n_axes)

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact of these samples, offset included."""
        gaze = hold(chunk.gaze, self._last)
        self._last = gaze[:, -1].copy()
        terms = second_order(gaze)[0]
        lid = self._lid(chunk, terms)
        adapt = chunk.valid & ~np.isnan(chunk.gaze).any(axis=0)
        terms = np.vstack([np.ones_like(lid), terms, lid])
        return self.kalman.run(terms, chunk.electrodes[: self._n_targets], adapt)
