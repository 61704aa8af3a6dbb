"""All that "auto" reads of one recording, on one timeline."""

from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np
import scipy

from ..._utils import Array
from ...features import Features, Signals, ruined_channels, stated_filter, step_sizes
from ...numerics.decimator import Decimator
from ...numerics.pyramid import Pyramid
from ...recording import Filter
from ._background import LOWEST, SLOW_RATE, Background, watch_blind
from ._gaze import GazeFit, Tracked, follow_gaze
from ._sources import Sources, Timing, estimate_sources
from ._spikes import SpikeFit, Spikes, find_spikes, fit_spikes
from ._subspace import Excerpt, Subspace

_AROUND_BLINKS = (0.02, 0.03)  # s before and after a detected blink
_AROUND_SACCADES = 0.015  # s
_LARGE = 3.0  # standard deviations, from which a change on the axes is judged
_DOUBTFUL = 0.8  # its misfit to the eyes, from which it is left in the data
_TRANSIENT = 0.08  # s on each side of it, for which the verdict holds
_BRIDGED = 3.0  # s, the longest loss of track that is estimated as a whole
_FREE_VIEWING = 2.0  # saccades a second; a tracker that shows so many misses few
_DRIFT = 1.5  # s, of the Gaussian that takes what is slower for drift
_TIMING_ERROR = 0.04  # s, by which a tracker may misplace a saccade


@dataclass(frozen=True, eq=False)
class Observation:
    """The electrodes, the gaze if it is of use, and when the eyes are active.

    The ``spikes`` have been taken out of the ``signals``. ``saccades`` are spans in the
    samples of the recording, and ``highpass`` is the filter that the electrodes have
    been through.
    """

    features: Features
    signals: Signals
    gaze: Tracked | None
    spikes: Spikes | None
    timing: Timing
    saccades: Array
    highpass: Filter
    index: Array | None = None  # of an excerpt's samples in the whole

    def excerpt(self) -> "Observation":
        """Give enough of a long recording to learn from, as if there were no more."""
        cut, timing = Excerpt.of(self.timing), self.timing
        if cut.timeline is timing.timeline:
            return self
        names = ("usable", "blinks", "gaps", "saccades", "expected")
        masks = {name: cut(getattr(timing, name)) for name in names}
        peaks = cut.index.searchsorted(np.intersect1d(timing.peaks, cut.index))
        return replace(
            self,
            signals=replace(
                self.signals,
                data=cut(self.signals.data),
                decimator=Decimator(cut.timeline, cut.timeline.sfreq),
            ),
            gaze=self.gaze and replace(self.gaze, terms=cut(self.gaze.terms)),
            timing=Timing(timeline=cut.timeline, peaks=peaks, **masks),
            highpass=Filter(self.highpass.highpass, self.highpass.design),
            index=cut.index,
        )

    @cached_property
    def pyramid(self) -> Pyramid:
        """The octaves of the signals."""
        return Pyramid(self.signals.timeline, LOWEST)

    @cached_property
    def slow_rank(self) -> int:
        """The rank of the pyramid's timeline on which ``slow`` lies."""
        rates = np.array([line.sfreq for line in self.pyramid.timelines])
        return max(int(np.sum(rates >= SLOW_RATE - 1e-6)) - 1, 0)

    @cached_property
    def slow(self) -> Array:
        """The electrodes at a lower rate."""
        return self.pyramid.lower(self.signals.data, self.slow_rank)

    def sources(self, subspace: Subspace, fitted: Background | None = None) -> Sources:
        """Estimate the ocular signal on a subspace that is in the signals' units."""
        signals, tracked = self.signals, None
        if self.gaze:
            weights = subspace.filters[0] @ (self.gaze.fit.weights.T / signals.scales)
            tracked = weights.astype(np.float32) @ self.gaze.terms
        blind = self._centred(
            subspace.blind.astype(np.float32) @ self.slow, self.slow_rank
        )
        projected = self._centred(subspace.project(signals.data, signals.timeline), 0)
        cortical = self._cortical(projected, subspace)
        sources = estimate_sources(
            projected,
            tracked,
            self.timing,
            self.pyramid,
            watch_blind(blind, self.pyramid, self.timing.usable, cortical),
            self.highpass,
            horizontal=subspace.horizontal,
            has_eog=bool(self.features.recording.roles.eog),
            fitted=fitted,
        )
        # Nothing shows where gaze rests on average, so the data keep their level.
        for start, stop in self._runs(0):
            part = np.s_[:, start:stop]
            kept = projected[part] - sources.blinks[part] - sources.movements[part]
            usable = self.timing.usable[start:stop]
            counted = usable | ~usable.any()
            sources.movements[part] += kept.mean(axis=1, keepdims=True, where=counted)
        return sources

    def are_cortical(
        self, samples: Array, patterns: Array, misfit: float = 1.0
    ) -> Array:
        """Tell when the cortex explains more than the model and the first pattern."""
        events = self.features.events
        rows = self.signals.rows(events.signals.names)
        samples = samples if self.index is None else self.index[samples]
        return events.transients.are_cortical(samples, patterns[rows, :1], misfit)

    def _cortical(self, projected: Array, subspace: Subspace) -> Array:
        """Give the power on the axes around the large changes that are cortical."""
        timeline = self.signals.timeline
        steps = step_sizes(projected, timeline)
        power = np.einsum("kt,kt->t", steps, steps)
        reach = timeline.samples(_TRANSIENT)
        peaks = scipy.signal.find_peaks(
            power * ~self.timing.blinks,
            _LARGE**2 + len(steps),
            distance=max(reach / 2, 1),
        )[0]
        marked = np.zeros_like(power)
        peaks = peaks[self.are_cortical(peaks, subspace.patterns, _DOUBTFUL)]
        marked[peaks] = power[peaks]
        return scipy.ndimage.maximum_filter1d(marked, 2 * reach + 1)

    def _runs(self, rank: int) -> list[tuple[int, int]]:
        """Give the stretches that have a level of their own; epochs share one."""
        timeline = self.pyramid.timelines[rank]
        is_raw = self.features.recording.kind == "raw"
        return timeline.segments if is_raw else [(0, timeline.n_times)]

    def _centred(self, data: Array, rank: int) -> Array:
        """Take out, in place, each segment's level and any drift, which are to stay."""
        timeline, recording = self.pyramid.timelines[rank], self.features.recording
        unknown = self.pyramid.marked(self.timing.blinks | ~self.timing.usable)[rank]
        if len(data) and recording.survey.drifts:
            return data - timeline.trend(timeline.bridge(data, unknown), _DRIFT)
        unknown &= (
            not self.highpass
        )  # which has taken the blinks' mean out with the rest
        for start, stop in self._runs(rank):
            known = ~unknown[start:stop] | unknown[start:stop].all()
            data[:, start:stop] -= data[:, start:stop].mean(
                1, keepdims=True, where=known
            )
        return data


def observe(
    features: Features, fitted: tuple[GazeFit | None, SpikeFit | None] | None = None
) -> Observation:
    """Read a recording. The observation's features lack a tracker that is of no use."""
    if problem := ruined_channels(features.recording):
        mne.utils.warn(f"Correcting without the eye tracker. {problem}")
        features = features.without_tracker()
    gaze = (
        follow_gaze(features, fitted[0] if fitted else None)
        if features.recording.roles.gaze
        else None
    )
    if gaze is None:
        features = features.without_gaze()
    recording, events = features.recording, features.events
    signals, timeline = _electrodes(features), recording.timeline
    decimator = signals.decimator

    saccades = events.saccades
    if gaze:
        seen = np.isin(saccades[:, 0], events.gaze_saccades[:, 0])
        few = len(saccades) < _FREE_VIEWING * recording.n_times / recording.sfreq
        if few and len(events.electrode_saccades) > len(saccades):  # a poor tracker
            saccades = events.electrode_saccades
            seen = np.zeros(len(saccades), bool)
        lag = round(gaze.track.frame.lag * recording.sfreq)
        saccades = (saccades - seen[:, None] * lag).clip(0, recording.n_times - 1)
        unseen = ~gaze.track.known
        spans = timeline.spans(unseen)
        gaps = timeline.mask(spans[np.diff(spans)[:, 0] < timeline.samples(_BRIDGED)])
        expected = (
            unseen | timeline.mask(saccades, _TIMING_ERROR, _TIMING_ERROR)
        ) & ~gaps
        had = gaze.track.frame.filter
    else:
        unseen = expected = np.full(recording.n_times, len(saccades) > 0)
        gaps, had = np.zeros_like(unseen), features.eog.filter
        had = had if had.highpass else stated_filter(recording)
    if recording.roles.eyelid:
        expected = expected | _closed(features)
    timing = Timing(
        signals.timeline,
        signals.usable,
        decimator.any(timeline.mask(events.blinks, *_AROUND_BLINKS)),
        decimator.to_coarse(events.peaks),
        decimator.any(gaps),
        decimator.any(timeline.mask(saccades, _AROUND_SACCADES, _AROUND_SACCADES)),
        decimator.any(expected),
    )
    highpass = replace(had, lowpass=0.0, notch=0.0)
    onsets, spikes = np.sort(saccades[:, 0]), None
    known = fitted[1] if fitted else None
    if len(onsets) and (fit := known or fit_spikes(recording, events, signals, onsets)):
        spikes = find_spikes(recording, signals, fit, onsets, decimator.any(unseen))
        train = decimator.down(spikes.between, np.float32)[0]
        for row, weight in zip(
            signals.data, fit.pattern / signals.scales[:, 0], strict=True
        ):
            row -= np.float32(weight) * train
    return Observation(features, signals, gaze, spikes, timing, saccades, highpass)


def _electrodes(features: Features) -> Signals:
    """Read all electrodes, and give the EOG the filter that the others had."""
    roles, signals = features.recording.roles, features.events.signals
    if signals.names == roles.electrodes:
        signals = replace(signals, data=signals.data.copy())
    else:
        signals = features.events.read(roles.electrodes)
    rows, lacked = (
        signals.rows(roles.eog_channels),
        replace(features.eog.filter, notch=0.0),
    )
    signals.data[rows] = lacked.apply(signals.data[rows], signals.timeline)
    return signals


def _closed(features: Features) -> Array:
    """Mark where the eyelid channel shows the lid at least half down."""
    eyelid = features.eyelid
    closure, depth = eyelid.blinks + eyelid.rest, np.quantile(eyelid.blinks, 0.998)
    shut = eyelid.known & (closure > depth / 2) & (depth > 0)
    return features.recording.timeline.widen(shut, 0.08, 0.15)
