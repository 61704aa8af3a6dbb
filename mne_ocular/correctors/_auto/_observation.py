"""All that "auto" reads of one recording, on one timeline."""

from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np

from ..._utils import Array
from ...features import Features, Probabilities, Signals, ruined_channels, stated_filter
from ...numerics.decimator import Decimator
from ...numerics.locked import Locking
from ...numerics.pyramid import Pyramid
from ...recording import Experiment, Filter
from ._background import LOWEST, SLOW_RATE, Background, blind_levels, unusual_power
from ._gaze import GazeFit, Tracked, follow_gaze
from ._microsaccades import fit_microsaccades
from ._sources import Sources, estimate_sources
from ._spikes import SpikeFit, Spikes, find_spikes, fit_spikes
from ._subspace import Excerpt, Subspace
from ._timing import Timing

_AROUND_SACCADES = 0.03  # s
_BRIDGED = 3.0  # s, the longest loss of track that is estimated as a whole
_FREE_VIEWING = 2.0  # saccades a second; a tracker that shows so many misses few
_SAME_LEVEL = 4.0  # standard deviations by which a trial's mean strays from a fit's
_OUTRIGHT = 0.025  # s, of the Gaussian that passes the average of small saccades
_DRIFT = 1.5  # s, of the Gaussian that takes what is slower for drift


@dataclass(frozen=True, eq=False)
class Observation:
    """The electrodes, the gaze if it is of use, and when the eyes are active.

    The ``spikes`` have been taken out of the ``signals``. ``saccades`` are spans in the
    samples of the recording, and ``highpass`` is the filter that the electrodes have
    been through. The signals lie at these ``samples`` of the whole recording. The eyes
    are ``locked`` if they follow the events of an experiment.
    """

    features: Features
    signals: Signals
    gaze: Tracked | None
    spikes: Spikes | None
    timing: Timing
    saccades: Array
    highpass: Filter
    samples: Array
    locked: bool

    def excerpt(self) -> "Observation":
        """Give enough of a long recording to learn from, as if there were no more."""
        cut, timing = Excerpt.of(self.timing), self.timing
        if cut.timeline is timing.timeline:
            return self
        names = ("usable", "blinks", "gaps", "saccades", "watched")
        masks = {name: cut(getattr(timing, name)) for name in names}
        found = Probabilities(*map(cut, vars(timing.found).values()))
        peaks = cut.index.searchsorted(np.intersect1d(timing.peaks, cut.index))
        return replace(
            self,
            signals=replace(
                self.signals,
                data=cut(self.signals.data),
                decimator=Decimator(cut.timeline, cut.timeline.sfreq),
            ),
            gaze=self.gaze and replace(self.gaze, terms=cut(self.gaze.terms)),
            timing=Timing(timeline=cut.timeline, peaks=peaks, found=found, **masks),
            highpass=Filter(self.highpass.highpass, self.highpass.design),
            samples=cut(self.samples),
        )

    @property
    def experiment(self) -> Experiment:
        """The events that may be learnt from."""
        return self.features.experiment

    def samples_at(self, rank: int) -> tuple[Array, int]:
        """Give the ``samples`` of one of the pyramid's timelines, and their spacing."""
        samples, sfreq = self.samples, self.features.recording.sfreq
        step = round(sfreq / self.pyramid.timelines[rank].sfreq)
        return samples[self.pyramid.starts(rank)], step

    def unlocked(self, data: Array, rank: int = 0) -> Array:
        """Take the experiment's averages out of signals, if the eyes follow it."""
        if not self.locked:
            return data
        samples, step = self.samples_at(rank)
        usable = ~self.pyramid.marked(~self.timing.usable)[rank]
        locking = Locking(self.experiment.latencies(samples), step, usable)
        return locking.residual(data, self.pyramid.timelines[rank])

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

    def sources(
        self,
        subspace: Subspace,
        fitted: Background | None = None,
        level: Array | None = None,
    ) -> Sources:
        """Estimate the ocular signal on a subspace that is in the signals' units.

        Short data take the background and the electrodes' ``level`` from a fit.
        """
        signals, tracked = self.signals, None
        if self.gaze:
            weights = subspace.filters[0] @ (self.gaze.fit.weights.T / signals.scales)
            tracked = weights.astype(np.float32) @ self.gaze.terms
        blind = subspace.blind.astype(np.float32) @ self.slow
        projected = subspace.project(signals.data, signals.timeline)
        if (offset := self._offset(subspace, blind, level)) is None:
            projected = self._centred(projected, 0)
        else:
            projected += offset
        blind = self._centred(blind, self.slow_rank)
        slow = self.pyramid.lower(projected, self.slow_rank)
        unusual = unusual_power(blind, slow, self.pyramid.timelines[self.slow_rank])
        for rank in reversed(range(self.slow_rank)):
            unusual = self.pyramid.hold(unusual, rank)
        sources = estimate_sources(
            projected,
            tracked,
            self.timing,
            self.pyramid,
            blind_levels(blind, self.pyramid, self.timing.usable),
            unusual,
            self.highpass,
            horizontal=subspace.horizontal,
            has_eog=bool(self.features.recording.roles.eog),
            fitted=fitted,
        )
        if subspace.outright is not None:
            axis = subspace.horizontal
            rest = subspace.outright[None].astype(np.float32) @ signals.data
            rest = self._centred(rest, 0) - (sources.blinks + sources.movements)[axis]
            rest = signals.timeline.smooth(rest * self.timing.usable, _OUTRIGHT)
            sources.movements[axis] += rest
        # Nothing shows where gaze rests on average, so the data keep their level.
        for start, stop in self._runs(0) if offset is None else ():
            part = np.s_[:, start:stop]
            kept = projected[part] - sources.blinks[part] - sources.movements[part]
            usable = self.timing.usable[start:stop]
            counted = usable | ~usable.any()
            sources.movements[part] += kept.mean(axis=1, keepdims=True, where=counted)
        return sources

    def _offset(
        self, subspace: Subspace, blind: Array, level: Array | None
    ) -> Array | None:
        """Give what puts the axes at a fit's level, if the electrodes kept that."""
        if level is None or not len(blind) or len(self._runs(0)) > 1:
            return None
        level = level[:, None] * (not self.highpass)  # which leaves a mean of zero
        offset = (self.signals.start - level) / self.signals.scales
        moved = blind.mean(axis=1, keepdims=True) + subspace.blind @ offset
        return (
            subspace.filters[0] @ offset if np.mean(moved**2) < _SAME_LEVEL**2 else None
        )

    def _runs(self, rank: int) -> list[tuple[int, int]]:
        """Give the stretches that have a level of their own; epochs share one."""
        timeline = self.pyramid.timelines[rank]
        is_raw = self.features.recording.kind == "raw"
        return timeline.segments if is_raw else [(0, timeline.n_times)]

    def _centred(self, data: Array, rank: int) -> Array:
        """Take out, in place, each segment's level and any drift, which are to stay."""
        timeline, recording = self.pyramid.timelines[rank], self.features.recording
        drifts = recording.survey.drifts
        # A high-pass has taken the blinks' mean out with the rest.
        blinks = self.timing.blinks & (drifts or not self.highpass)
        unknown = self.pyramid.marked(blinks | ~self.timing.usable)[rank]
        if len(data) and drifts:
            return data - timeline.trend(timeline.bridge(data, unknown), _DRIFT)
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
    gaze, fit = None, fitted[1] if fitted else None
    if features.recording.roles.gaze and not (fitted and fitted[0] is None):
        gaze = follow_gaze(features, fitted[0] if fitted else None)
        # Microsaccades barely move the electrodes, but gaze still times their spikes.
        if not (gaze or fitted):
            spans, _, watched = features.events.rated_saccades
            fit = fit_spikes(features, spans[watched, 0])
        if not gaze and (fitted or not fit):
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
        had = gaze.track.frame.filter
    else:
        unseen = np.ones(recording.n_times, bool)
        gaps, had = np.zeros_like(unseen), features.eog.filter
        had = had if had.highpass else stated_filter(recording)
    timing = Timing(
        signals.timeline,
        signals.usable,
        decimator.any(timeline.mask(events.blinks)),
        decimator.to_coarse(events.peaks),
        decimator.any(gaps),
        decimator.any(timeline.mask(saccades, _AROUND_SACCADES, _AROUND_SACCADES)),
        ~decimator.any(unseen) & (not recording.roles.eog),
        events.probabilities,
    )
    highpass = replace(had, lowpass=0.0, notch=0.0)
    onsets, spikes = np.sort(saccades[:, 0]), None
    fit = fit or fit_spikes(features, onsets)
    if fit is None and features.experiment.onsets:
        fit = fit_microsaccades(features)
    if fit and (len(onsets) or fit.rate):
        spikes = find_spikes(recording, signals, fit, onsets, decimator.any(unseen))
        train = decimator.down(spikes.between, np.float32)[0]
        for row, weight in zip(
            signals.data, fit.pattern / signals.scales[:, 0], strict=True
        ):
            row -= np.float32(weight) * train
    samples = recording.in_whole(decimator.starts)
    return Observation(
        features,
        signals,
        gaze,
        spikes,
        timing,
        saccades,
        highpass,
        samples,
        features.eyes_follow_events,
    )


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
