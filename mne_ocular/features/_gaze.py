"""Turn a tracker's channels into regressors that line up with the electrodes."""

from dataclasses import dataclass
from typing import Annotated

import mne
import numpy as np
import scipy

from .._utils import TINY, Array, logger
from ..numerics.robust import covariance, spread, whitener
from ..numerics.timeline import Timeline, missing
from ..recording import Filter, Recording
from ._events import Events
from ._matching import identify_filter, stated_filter

_LAGS = 0.3  # s searched each way
_SEARCHED = 200.0  # s, of the liveliest gaze, in which the lag is searched
_BRIDGED = 1.0  # s; across a longer gap gaze is taken to be at its centre
_SAMPLED = 20000  # samples that suffice for a centre, a scale or a quantile
_LEVEL_STEP = 0.05  # s between the samples from which a term's level is taken
_SHORTEST_SEARCH = 5.0  # s of usable data that the search for a lag needs
_VELOCITY_SIGMA = 0.012  # s of smoothing, which keeps a saccade's velocity peak
_SHRINKAGE = 0.01  # of the median variance, added before whitening
_PEAK_RATIO = 3.0  # by which the best lag's score must exceed the median lag's
_CHANCE = 40.0  # score for each sample, which unrelated signals stay below
_FEWEST_SACCADES = 10  # that electrodes must show before gaze is called wrong
_SURE = 0.9  # the probability of each of those
_RANGE = (0.005, 0.995)  # the quantiles between which the eyes move
_GLITCH_DISTANCE = 2.0  # such ranges beyond that range, from which gaze is a glitch
_LONGEST_GLITCH = 0.15  # s; what lasts longer is a look away
_NOISE_SIGMA = 0.02  # s, of the Gaussian that leaves the tracker's noise behind
_NOISE_WINDOW = 0.06  # s, about a saccade, over which that remainder's power is taken
_NOISE_RATIO = 3.0  # times the noise's power, up to which all of it is noise
HALF_COVERED = 0.03  # s beside a loss of track in which gaze is not trusted


@dataclass(frozen=True, eq=False)
class GazeFrame:
    """How the gaze of one recording relates to its electrodes.

    Gaze is taken as (gaze - ``centre``) / ``scale``. ``lag`` is the seconds by which
    the tracker trailed, ``filter`` what the electrodes had been through, and
    ``declared`` what their info said of that.
    """

    centre: Annotated[Array, "axes"]
    scale: Annotated[Array, "axes"]
    lag: float
    filter: Filter
    declared: Filter


@dataclass(frozen=True, eq=False)
class Track:
    """Gaze, cleaned and lined up with the electrodes, in no unit.

    ``position``, shape (n_axes, n_times), is filled in where it is not ``known``.
    ``locked`` tells whether the electrodes showed the frame's lag sharply.
    """

    position: Array
    known: Array
    locked: bool
    frame: GazeFrame


def ruined_channels(recording: Recording) -> str:
    """Explain tracker channels that hold no value at all; empty if there are none."""
    roles = recording.roles
    groups = [*roles.gaze, *([(roles.eyelid,)] if roles.eyelid else [])]
    names = [
        name
        for group in groups
        if not np.isfinite(recording.read(group)).any()
        for name in group
    ]
    return bool(names) * (
        f"There is nothing but NaN in {', '.join(names)}. Resampling, filtering and "
        "averaging spread the NaN of lost track over a whole channel. Correct first, "
        "or attach the gaze afterwards with add_gaze(raw, gaze, replace=True)."
    )


def condition_gaze(
    recording: Recording, events: Events, fitted: GazeFrame | None = None
) -> Track:
    """Prepare the gaze; with ``fitted``, in the frame of an earlier recording."""
    timeline = recording.timeline
    gaze = recording.gaze()
    lost = timeline.widen(missing(gaze), HALF_COVERED)
    # A closing lid drags the pupil's centre down before the tracker gives up.
    blinks = events.blinks
    blinding = [span for span in blinks if lost[span[0] : span[1]].any()]
    dragged = timeline.mask(np.array(blinding))
    if fitted:
        centre, scale = fitted.centre, fitted.scale
    else:
        seen = gaze[:, ~lost] if not lost.all() else np.zeros((len(gaze), 1))
        seen = seen[:, :: max(seen.shape[1] // _SAMPLED, 1)]
        centre, scale = np.median(seen, axis=1), seen.std(axis=1)
        scale[scale <= 1e-9 * abs(centre)] = 1.0
    gaze -= centre[:, None]
    gaze /= scale[:, None]
    gaze = gaze.astype(np.float32)
    lost |= timeline.widen(_glitches(gaze, lost, timeline), HALF_COVERED)
    for axis, gaps in enumerate((lost, lost | dragged)[: len(gaze)]):
        gaze[axis] = _fill(gaze[axis, None], gaps, timeline)
    lost |= dragged
    position = denoise(gaze, lost, timeline)

    lag = find_lag(recording, events, position, ~lost)
    locked = lag is not None
    if lag is None:
        lag = fitted.lag if fitted else 0.0
    position = timeline.shift(position, -lag * timeline.sfreq)
    lost = timeline.shift(lost, -round(lag * timeline.sfreq))

    expected = declared = stated_filter(recording)
    if fitted and fitted.declared == declared:
        expected = fitted.filter
    blind = lost | timeline.mask(blinks)
    found = identify_filter(recording, np.where(blind, np.nan, position), expected)
    logger.info(
        f"Gaze: {lost.mean():.1%} lost or hidden, trailing by {1e3 * lag:.0f} ms; "
        f"filter given to it: {found}"
    )
    return Track(
        position, ~lost, locked, GazeFrame(centre, scale, lag, found, declared)
    )


def second_order(position: Array) -> tuple[Array, list[str]]:
    """Expand gaze into the terms of Kierkels (2007), equation 3.1, and name them."""
    if len(position) < 2:
        names = ["x", "x²"] * len(position)
        return np.vstack([position, position**2]), names
    x, y = position
    return np.array([x, y, x * y, x * x, y * y]), ["x", "y", "xy", "x²", "y²"]


def level_and_filter(
    terms: Array, level: Array | None, had: Filter, timeline: Timeline
) -> Array:
    """Take a level off terms and filter them, in place; give that level.

    None is their own median.
    """
    if level is None:
        level = np.median(terms[:, :: timeline.samples(_LEVEL_STEP)], axis=1)
    terms -= level[:, None]
    had.apply(terms, timeline)
    return level


def find_lag(
    recording: Recording, events: Events, signals: Array, known: Array
) -> float | None:
    """Find the seconds by which signals trail the electrodes; None if they do not."""
    decimator, timeline = events.signals.decimator, events.signals.timeline
    usable = events.signals.usable
    if usable.sum() < timeline.samples(_SHORTEST_SEARCH):
        return None

    def white_velocity(data: Array, keep: Array, timeline: Timeline) -> Array:
        velocity = timeline.diff(timeline.smooth(data, _VELOCITY_SIGMA)) * keep
        return whitener(covariance(velocity), _SHRINKAGE).astype(np.float32) @ velocity

    electrodes = events.signals.data
    x = white_velocity(
        decimator.down(signals, np.float32), ~decimator.any(~known), timeline
    )
    reach = timeline.samples(_LAGS)
    length = min(timeline.samples(_SEARCHED), x.shape[1])
    energy = np.r_[0, np.cumsum(np.sum(x * x, axis=0), dtype=float)]
    first = int(np.argmax(energy[length:] - energy[:-length]))
    part = slice(first, first + length)
    edges = np.unique((timeline.edges - first).clip(0, length))
    y = white_velocity(
        electrodes[:, part], usable[part], Timeline(timeline.sfreq, edges)
    )
    x = np.pad(x[:, part], ((0, 0), (reach, reach)))
    score = np.zeros(2 * reach + 1)
    for lagged in np.lib.stride_tricks.sliding_window_view(x, y.shape[1], axis=1):
        score += np.sum((np.ascontiguousarray(lagged) @ y.T) ** 2, axis=1)
    best = int(score.argmax())
    # Slow pursuit fits almost as well at any lag, and needs none.
    if not 0 < best < 2 * reach or score[best] < max(
        _PEAK_RATIO * np.median(score), _CHANCE * x.shape[1]
    ):
        return None
    before, top, after = np.log(score[best - 1 : best + 2] + TINY)
    return (
        float(best - reach + (before - after) / (2 * (before + after) - 4 * top))
        / timeline.sfreq
    )


def warn_unmatched(recording: Recording, events: Events) -> None:
    """Say that the gaze does not show in the electrodes, and what that means."""
    seen = events.saccades_at(_SURE)
    watched = np.isfinite(recording.gaze()[0, seen[:, 0]]).sum()
    if watched < _FEWEST_SACCADES:
        logger.info("The gaze shows no movement that the electrodes see; not using it")
        return
    mne.utils.warn(
        f"The gaze does not match the {watched} eye movements that the electrodes "
        "show, so it is not used. It is wrongly synchronised, or from another "
        "recording; attach it again with add_gaze(raw, gaze, replace=True)."
    )


def _glitches(gaze: Array, lost: Array, timeline: Timeline) -> Array:
    """Mark brief values far outside the range in which the eyes move."""
    if lost.all():
        return lost
    seen = gaze[:, ~lost]
    low, high = np.quantile(
        seen[:, :: max(seen.shape[1] // _SAMPLED, 1)], _RANGE, axis=1
    )
    margin = _GLITCH_DISTANCE * (high - low)
    outside = (gaze < (low - margin)[:, None]) | (gaze > (high + margin)[:, None])
    spans = timeline.spans(outside.any(axis=0))
    return timeline.mask(
        spans[np.diff(spans)[:, 0] < timeline.samples(_LONGEST_GLITCH)]
    )


def _fill(gaze: Array, lost: Array, timeline: Timeline) -> Array:
    """Bridge short gaps; in long ones, where a line would ramp, fade to the centre."""
    filled = timeline.bridge(gaze, lost)
    spans = timeline.spans(lost)
    fade = timeline.samples(_BRIDGED / 2)
    for start, stop in spans[np.diff(spans)[:, 0] > 2 * fade]:
        index = np.arange(stop - start)
        filled[:, start:stop] = filled[:, [start]] * (1 - index / fade).clip(
            0
        ) + filled[:, [stop - 1]] * (1 - index[::-1] / fade).clip(0)
    return filled


def denoise(position: Array, lost: Array, timeline: Timeline) -> Array:
    """Smooth the tracker's noise away during fixations, and keep saccades sharp."""
    if lost.all():
        return position
    for row in position:
        detail = row - timeline.smooth(row, _NOISE_SIGMA)
        detail -= timeline.smooth(detail, _NOISE_SIGMA)  # so that pursuit leaves none
        noise = float(spread(detail[~lost])) ** 2
        power = scipy.ndimage.uniform_filter1d(
            detail**2, timeline.samples(_NOISE_WINDOW) | 1
        )
        row -= detail * np.minimum(_NOISE_RATIO * noise / (abs(power) + TINY), 1) ** 2
    return position
