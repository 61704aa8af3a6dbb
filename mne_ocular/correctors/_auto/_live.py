"""The default method on live data: repair channels, take off gaze, follow the rest."""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from ..._utils import Array
from ...features import LiveDetector, second_order
from ...live import Chunk, LiveGaze
from ...numerics.causal import BLOCK, Average, Delay, Since
from ...recording import Setup
from ._gaze import LID_LAGS, GazeFit
from ._live_evidence import LiveEvidence, trust_in
from ._live_filters import (
    Mean,
    Sections,
    Window,
    gaussian,
    hum_filter,
)
from ._live_sources import FastSources, SlowSources
from ._live_weights import LiveWeights

if TYPE_CHECKING:
    from ._model import AutoModel

_DELAY = 0.05  # s, at most
_AGAINST_HUM = 0.02  # s of the delay that the filter against hum takes
_SPLIT = 0.014  # s, of the Gaussian that parts the slow and the fast band near 14 Hz
_CUTOFFS = {False: 0.002, True: 0.05}  # Hz, to centre steady and drifting electrodes
_LARGEST = 10.0  # times their RMS, which the eyes' changes reach
_ENOUGH_EOG = 4  # derivations that show the eyes sooner and better than a tracker does
# Seconds after a fault in which its trace rings on in the fast band, and after a burst
# in which nothing is removed.
_RINGING, _AFTER_BURST = 1.0, 0.3
_ALWAYS = np.ones(2)


class LiveAuto:
    """The state of one live run of an ``AutoModel``."""

    def __init__(self, model: "AutoModel", setup: Setup) -> None:
        sfreq, roles = setup.layout.sfreq, setup.roles
        self.delay = int(_DELAY * sfreq)
        self._level, self._scales = model.level[:, None], model.scales[:, None]
        self._level_unknown = self._drifts = model.drifts
        subspace, background = model.subspace.scaled(1 / self._scales), model.background
        self._eog = [roles.electrodes.index(name) for name in roles.eog_channels]
        sections = model.eog_filter.causal(sfreq) if self._eog else None
        self._match = None if sections is None else Sections(sections)

        spent = round(_AGAINST_HUM * sfreq)
        lowpass = hum_filter(sfreq, spent)
        self._without_hum = Window(lowpass)
        self._unsettled = len(lowpass) - 1
        self._drift = _trend(model.drifts, sfreq, len(self._level))
        covariance = scipy.linalg.pinvh(model.precision)
        sizes = _LARGEST * np.sqrt(model.strengths * background.variances.sum(axis=0))
        self._weighing = LiveWeights(
            roles.electrodes,
            model.precision,
            covariance,
            subspace.patterns * sizes,
            sfreq,
            max(self.delay, 2),
        )
        self._pauses = np.array([[_RINGING], [_AFTER_BURST]]) * sfreq
        # The notches ring at the start of a run as they do after a fault.
        self._since, self._paused = Since(2, np.array([[0], [np.inf]])), True

        gaze = model.gaze
        if len(roles.eog) >= _ENOUGH_EOG and not _parts_first_axis(model):
            gaze = None
        self._mixing = _mixing(model, gaze)
        self._slow_filters, spikes = subspace.filters[0], model.spikes
        spike_filter = spikes.filter * model.scales if spikes else 0 * model.scales
        spike = spikes.pattern / model.scales if spikes else 0 * model.scales
        self._fast_filters = np.vstack([subspace.filters[2], spike_filter])
        self._gaze, reach, fast_delay = None, self.delay - spent, self.delay
        if gaze:
            self._gaze = _Tracker(gaze, sfreq, model.drifts, spent, self.delay)
            weights = gaze.weights.T / self._scales
            self._slow_weights = self._slow_filters @ weights
            self._fast_weights = self._fast_filters @ weights
            reach -= self._gaze.slow_wait
            fast_delay -= self._gaze.fast_wait
            self._slow_wait = Delay(self._gaze.slow_wait)
            self._fast_wait = Delay(self._gaze.fast_wait)
        smoothing = gaussian(_SPLIT * sfreq, reach)
        calibration = model.calibration
        assert calibration is not None
        self._searched = np.array([*map(roles.electrodes.index, calibration.names)])
        self._trust = LiveDetector(
            calibration, model.scales[self._searched], sfreq, model.caution, trust_in
        )
        self._evidence = LiveEvidence(background, sfreq, reach)
        self._slow = SlowSources(
            subspace,
            background,
            sfreq,
            smoothing,
            has_eog=bool(self._eog),
            only_blinks=model.names == ("blink",),
        )
        self._fast = FastSources(
            np.convolve(lowpass, smoothing),
            subspace.filters[2] @ spike,
            sfreq,
            fast_delay,
        )

    def process(self, chunk: Chunk) -> Array:
        """Return the artifact ``delay`` samples ago."""
        parts = chunk.electrodes, chunk.gaze, chunk.valid
        if (n_times := len(chunk.valid)) <= BLOCK:
            return self._block(*parts)
        return np.hstack(
            [
                self._block(*(part[..., start : start + BLOCK] for part in parts))
                for start in range(0, n_times, BLOCK)
            ]
        )

    def _block(self, electrodes: Array, gaze: Array, valid: Array) -> Array:
        if self._level_unknown:  # drifting electrodes are no longer where they were
            self._level, self._level_unknown = electrodes[:, :1].copy(), False
        data = (electrodes - self._level) / self._scales
        flat, spared = self._weighing.flat(data) or (None, None)
        if self._match:
            data[self._eog] = self._match(data[self._eog])
        artifact = self._mixing.dot(self._sources(data, flat, gaze))
        if spared is not None:
            artifact[spared[: len(artifact)] & valid] = 0
        return artifact

    def _sources(self, data: Array, flat: Array | None, gaze: Array) -> Array:
        """Give the source on each axis, the spike potential, and the terms of gaze."""
        fast, slow = self._fast_filters.dot(data), self._without_hum(data)
        if self._unsettled:  # hum gets through until that filter has filled
            slow[:, : self._unsettled] = 0
            self._unsettled = max(self._unsettled - slow.shape[1], 0)
        if self._drifts:  # a channel's level says nothing until it is centred
            slow, marks = self._weighing.repair(slow - self._drift(slow), flat)
        else:  # a fault would stay in so long an average for minutes
            slow, marks = self._weighing.repair(slow, flat)
            slow = slow - self._drift(slow)
        faultless, sound = self._unpaused(marks, slow.shape[1])
        trust = self._trust(slow[self._searched]) * sound
        slow, tracked = self._slow_filters.dot(slow), None
        if self._gaze:
            newest, centred, terms = self._gaze(gaze)
            tracked = self._slow_weights.dot(centred)
            slow = self._slow_wait(slow) - tracked
            fast = self._fast_wait(fast) - self._fast_weights.dot(newest)
        evidence = self._evidence(slow, tracked, trust)
        sources = self._fast(fast, evidence.active * faultless)
        sources[:-1] += self._slow(slow, evidence, trust) * sound
        return np.concatenate([sources, terms]) if self._gaze else sources

    def _unpaused(self, marks: Array | None, n_times: int) -> Array:
        """Tell where the fast band, and where anything at all, may be removed."""
        if marks is None:
            if not self._paused:
                return _ALWAYS
            marks = np.zeros((2, n_times), bool)
        allowed = self._since(marks) > self._pauses
        self._paused = not allowed[:, -1].all()
        return allowed


class _Tracker:
    """The terms of gaze, filtered as the electrodes are.

    Where the tracker trails, part of the ``delay`` goes on waiting for it. The slow
    band has already ``spent`` some samples, which count towards its wait.
    """

    def __init__(
        self, gaze: GazeFit, sfreq: float, drifts: bool, spent: int, delay: int
    ) -> None:
        self._position, self._level = LiveGaze(gaze.track, sfreq), gaze.level[:, None]
        lags = LID_LAGS * (len(gaze.names) == 2)
        self._lids = [Average(lag * sfreq, 1) for lag in lags]
        self._filter = Sections(gaze.track.filter.causal(sfreq))
        self._drift = _trend(drifts, sfreq, len(self._level))
        lag = max(round(gaze.track.lag * sfreq), 0)
        self.fast_wait = min(lag, delay // 2)
        self.slow_wait = min(max(lag - spent, 0), (delay - spent) // 2)
        early = max(spent - lag, 0)
        self._early = Delay(early)
        self._late = Delay(early + delay - spent - self.slow_wait)

    def __call__(self, gaze: Array) -> tuple[Array, Array, Array]:
        """Give them in step with the fast band, the slow band and the output."""
        position = self._position(gaze)
        ahead = [position[1:] - lid(position[1:]) for lid in self._lids]
        terms = np.concatenate([second_order(position)[0], *ahead])
        terms = self._filter(terms - self._level)
        return terms, self._early(terms - self._drift(terms)), self._late(terms)


def _trend(drifts: bool, sfreq: float, n_rows: int) -> Average:
    """Make the filter that follows the level; a steady one starts from the fit's."""
    return (Mean if drifts else Average)(sfreq / (2 * np.pi * _CUTOFFS[drifts]), n_rows)


def _first_axis(model: "AutoModel") -> set[str]:
    """Name the sources that lie on the first axis: blinks, and a movement."""
    return {model.owners[0], model.owners[len(model.strengths)]} & {*model.names}


def _parts_first_axis(model: "AutoModel") -> bool:
    """Tell whether one source on the first axis is kept and the other is not."""
    return len({name in model.kept for name in _first_axis(model)}) > 1


def _mixing(model: "AutoModel", gaze: GazeFit | None) -> Array:
    """Give the targets' pattern for each axis, the spike, and each term of gaze.

    A blink starts as a glance upwards does, so an axis has one pattern for both. With
    gaze, what that leaves on the first axis counts as blinks.
    """
    k, removing = len(model.strengths), model.removing()
    if gaze is None and _parts_first_axis(model):
        raise ValueError(
            f"Without gaze, live correction cannot tell the sources "
            f"{' and '.join(sorted(_first_axis(model)))} apart within its delay. Put "
            "both or neither in keep."
        )
    moving, terms = removing[:, k : 2 * k], removing[:, 2 * k : -1]
    removed = np.asarray(moving.any(axis=0))
    on_first = {model.owners[0]} if gaze else _first_axis(model)
    removed[0] = on_first.isdisjoint(model.kept)
    axes = model.subspace.patterns[: len(removing)] * removed
    axes = np.hstack([axes, removing[:, -1:]])
    if gaze is None:
        return axes
    return np.hstack(
        [axes, terms + moving @ model.subspace.filters[0] @ gaze.weights.T]
    )
