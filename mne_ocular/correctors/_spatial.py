"""What the methods share that remove fixed patterns, found by fixed spatial filters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._utils import Array
from ..numerics.decimator import Decimator, Reader
from ..numerics.timeline import Timeline
from ..recording import Filter, Recording
from ._base import Corrector


@dataclass(frozen=True, eq=False)
class Training:
    """A copy of the electrodes to learn from, each in its type's usual size.

    ``data`` times ``scales`` is in the recording's units. ``data`` and ``usable`` lie
    on the coarse timeline of ``decimator``.
    """

    recording: Recording
    decimator: Decimator
    filter: Filter
    data: Array
    scales: Array
    usable: Array

    @property
    def timeline(self) -> Timeline:
        """The time axis of the copy."""
        return self.decimator.coarse

    def treat(self, signals: Array) -> Array:
        """Give other whole signals the copy's rate and filter."""
        return self.filter.apply(self.decimator.down(signals), self.timeline)

    def mask(self, spans: Array, before: float = 0.0, after: float = 0.0) -> Array:
        """Mark spans of the recording in the copy, widened by some seconds."""
        return self.decimator.any(self.recording.timeline.mask(spans, before, after))


@dataclass(repr=False, eq=False, kw_only=True)
class SpatialCorrector(Corrector):
    """Subtracts ``patterns_ @ filters_ @ electrodes``; the EOG is among the electrodes.

    ``_fit`` sets ``filters_``, with a column for each of ``roles.electrodes``.
    """

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        if not len(self.filters_):
            return
        read = self._reader(recording)
        for start, stop in recording.blocks():
            yield start, self.patterns_ @ (self.filters_ @ read(start, stop))

    def _check(self, recording: Recording) -> None:
        super()._check(recording)
        self._check_size(len(recording.roles.electrodes))

    def _check_size(self, n_signals: int) -> None:
        if n_signals < 2:
            raise ValueError(
                f"{self.method!r} needs at least two channels that differ, EOG "
                "included, to tell eye from brain. Add channels, or use 'auto'."
            )

    def _reader(self, recording: Recording) -> Reader:
        """Return what reads the centred electrodes, the EOG filtered like the rest."""
        roles = recording.roles
        eog = recording.read(roles.eog_channels)
        if len(eog):
            self._match(recording, eog)
            recording.survey.centre(eog, None)
        others = roles.electrodes[: len(roles.electrodes) - len(eog)]
        return lambda a, b: np.vstack(
            [recording.read_centred(others, a, b), eog[:, a:b]]
        )

    def _training(self, recording: Recording, rate: float, filter: Filter) -> Training:
        """Copy the electrodes, at no less than this rate, and filter the copy."""
        decimator = Decimator(recording.timeline, min(rate, recording.sfreq))
        scales = recording.scales(recording.roles.electrodes)
        data = decimator.down(self._reader(recording))
        data /= scales
        spoilt = decimator.any(~recording.usable)
        if spoilt.any():  # or the filter would spread it
            data = decimator.coarse.bridge(data, spoilt)
        filter.apply(data, decimator.coarse)
        return Training(recording, decimator, filter, data, scales, ~spoilt)

    def _use(self, filters: Array, patterns: Array, names: list[str]) -> None:
        """Set what is removed."""
        self.filters_: Array = filters
        self.patterns_, self.pattern_names_ = patterns, names


def release_tracker(recording: Recording) -> None:
    """Take the tracker out of the roles, so that applying the fit needs none."""
    recording.roles = replace(recording.roles, gaze=(), eyelid=None)
