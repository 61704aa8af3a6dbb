"""What an eye tracker predicts at the electrodes, if it can be trusted."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
import scipy

from ..._utils import Array
from ...features import (
    Coupling,
    Features,
    GazeFrame,
    Track,
    level_and_filter,
    second_order,
    warn_unmatched,
)
from ._head import Head

LID_LAGS = (0.012, 0.05)  # s; their mixture follows a lid that trails vertical gaze
_EXPLAINED = 0.2  # the share that gaze must explain, if it has no sharp lag to show
_TO_DOUBT = 20.0  # s of gaze that it takes to overrule a fit's


@dataclass(frozen=True, eq=False)
class GazeFit:
    """The frame of the fitted gaze, and the level and weights of its terms."""

    track: GazeFrame
    level: Annotated[Array, "terms"]
    names: tuple[str, ...]
    weights: Annotated[Array, "terms", "electrodes"]

    @property
    def horizontal(self) -> Array:
        """Marks the terms that hold no vertical gaze, which are x and its square."""
        return np.isin(np.arange(len(self.weights)), [0, 3]) | (len(self.names) == 1)


@dataclass(frozen=True, eq=False)
class Tracked:
    """Gaze in one recording: ``fit.weights.T @ terms`` is what it predicts."""

    fit: GazeFit
    track: Track
    terms: Array


def lid_lag(sfreq: float, seconds: float) -> tuple[list[float], list[float]]:
    """Return the filter that gives how far gaze is ahead of a lid that trails it."""
    keep = float(np.exp(-1 / (seconds * sfreq)))
    return [keep, -keep], [1.0, -keep]


def follow_gaze(features: Features, fitted: GazeFit | None) -> Tracked | None:
    """Give the terms of gaze on the timeline of the signals; None if it is no use."""
    recording, events = features.recording, features.events
    timeline, names = recording.timeline, recording.roles.electrodes
    track = features.in_frame(fitted.track if fitted else None).track
    position = track.position
    terms, labels = second_order(position)
    lagged = [
        timeline.map(partial(_ahead_of_lid, lid_lag(recording.sfreq, lag)), position[1])
        for lag in LID_LAGS * (len(position) == 2)
    ]
    terms = np.vstack([terms, *lagged], dtype=np.float32)
    del lagged
    level = level_and_filter(
        terms, fitted.level if fitted else None, track.frame.filter, timeline
    )

    unseen = timeline.mask(events.blinks) | ~track.known
    given = recording, _matched_means(features), recording.scales(names), terms, ~unseen
    coupling = Coupling(*given)
    # Gaze that is a second off still resembles the eyes, but misses each saccade.
    own, shares = coupling.significant()
    matches = track.locked or coupling.explained(own) > _EXPLAINED
    matches = matches and bool(shares[: len(position)].any())
    if not matches and (fitted is None or coupling.seconds > _TO_DOUBT):
        warn_unmatched(recording, events)
        return None
    if features.eyes_follow_events:  # these weights then hold the ERP too
        head = Head.of(recording)
        span = head.span() if head else np.eye(len(names))
        own = Coupling(*given, features.experiment).mended(own, shares > 0, span)
    fitted = fitted or GazeFit(track.frame, level, tuple(labels[: len(position)]), own)
    del given
    decimator = events.signals.decimator
    terms = decimator.down(terms, np.float32)
    terms *= np.interp(decimator.starts, coupling.knots, coupling.gain(fitted.weights))
    return Tracked(fitted, track, terms)


def _ahead_of_lid(filter: tuple[list[float], list[float]], vertical: Array) -> Array:
    return scipy.signal.lfilter(*filter, vertical - vertical[..., :1])


def _matched_means(features: Features) -> Array:
    """Give the survey's copy of the electrodes, the EOG filtered as the targets."""
    roles, survey = features.recording.roles, features.recording.survey
    means = survey.downsampled[survey.rows(roles.electrodes)]
    if features.eog.filter:
        for name in roles.eog_channels:  # one at a time, since they are at full rate
            channel = features.eog.channels([name])
            means[roles.electrodes.index(name)] = survey.downsample(channel)[0]
    return means
