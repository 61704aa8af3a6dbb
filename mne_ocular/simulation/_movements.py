"""Where the eyes look: one function for each kind of eye movement.

Each takes a generator, the times to sample and the spans in which the eyes are closed.
Angles are in degrees, positive to the right and upwards.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.special import betainc

from .._utils import Array
from ._signals import between, coloured_noise, frequencies, renewal, wander, within

SCREEN_DISTANCE = 0.8  # metres, as in the thesis
SCREEN_REACH = 0.225  # the thesis's d_m
# The middles of a 19-inch monitor's edges, counterclockwise from the top, in metres.
MONITOR_EDGES = np.array([[0, 0.145], [-0.193, 0], [0, -0.145], [0.193, 0]])
PICTURE = np.array([15.0, 11.0])  # half a 21-inch monitor at that distance, in degrees
TEXT = np.array([10.0, 7.0])  # half a page of text, in degrees
LINE_SPACING = 1.0  # degrees


@dataclass
class Movement:
    """A gaze path and its saccades."""

    angles: Array  # (2, n_times)
    saccades: Array = field(default_factory=lambda: np.empty((0, 2)))  # start, stop
    steps: Array = field(default_factory=lambda: np.empty((0, 2)))  # x, y


Mover: TypeAlias = Callable[[np.random.Generator, Array, Array], Movement]


def to_degrees(metres: Array) -> Array:
    """Turn positions on the screen into angles."""
    return np.degrees(np.arctan(metres / SCREEN_DISTANCE))


def to_metres(degrees: Array) -> Array:
    """Turn angles into positions on the screen."""
    return SCREEN_DISTANCE * np.tan(np.radians(degrees))


def _jump(times: Array, onsets: Array, targets: Array, closed: Array) -> Movement:
    """Make saccades from straight ahead to each target, of shape (n, 2), in turn."""
    seen = ~within(onsets, closed)
    onsets, places = onsets[seen], np.vstack([np.zeros(2), targets[seen]])
    steps = np.diff(places, axis=0)
    # The main sequence: 21 ms, and 2.2 ms a degree (Carpenter 1988).
    durations = 0.021 + 0.0022 * np.hypot(*steps.T)
    index = onsets.searchsorted(times, "right")
    angles = places.T[:, index]
    moving = np.flatnonzero(times < np.r_[-np.inf, onsets + durations][index])
    which = index[moving] - 1
    # Slowing takes longer than speeding up. The peak is 1.7 times the mean velocity:
    # 400 degrees a second for 10 degrees.
    done = betainc(2.2, 2.7, (times[moving] - onsets[which]) / durations[which])
    angles[:, moving] -= steps[which].T * (1 - done)
    return Movement(angles, np.column_stack([onsets, onsets + durations]), steps)


def _with_drift(rng: np.random.Generator, times: Array, path: Movement) -> Movement:
    """Add the drift of a fixating eye, which is some tenths of a degree a second."""
    for angle in path.angles:
        angle += 0.06 * wander(rng, times, 0.25)
    return path


def still(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Look straight ahead."""
    return Movement(np.zeros((2, len(times))))


def free_viewing(
    rng: np.random.Generator, times: Array, closed: Array, zoom: float = 1.0
) -> Movement:
    """Explore a picture with three saccades a second, of about 5 degrees.

    `zoom` enlarges the picture, and the saccades with it.
    """
    onsets = renewal(rng, times[-1], 1 / 3, 0.12, 2.5)
    # As in scene viewing, sizes are skewed and horizontal saccades are the commonest.
    sizes = np.minimum(0.5 + rng.gamma(2.0, 2.5, len(onsets)), 20.0)
    headings = rng.vonmises(0.0, 0.7, len(onsets)) / 2
    headings += np.pi * rng.integers(2, size=len(onsets))
    targets = np.column_stack([sizes * np.cos(headings), sizes * np.sin(headings)])
    place = np.zeros(2)
    for step, chance in zip(targets, rng.random(targets.shape), strict=True):
        # The further out gaze would land, the likelier it turns back to the centre.
        outward = (step * place > 0) & (chance < ((place + step) / PICTURE) ** 2)
        place = np.clip(place + np.where(outward, -step, step), -PICTURE, PICTURE)
        step[:] = place
    return _with_drift(rng, times, _jump(times, onsets, zoom * targets, closed))


def reading(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Read pages of text: small steps to the right, and a sweep to each new line.

    Fixations last about 250 ms, steps are about 2 degrees, and one in eight goes back
    (Rayner 1998).
    """
    onsets = renewal(rng, times[-1], 0.28, 0.1, 4.0)
    steps = rng.gamma(8.0, 2.0 / 8, len(onsets))
    steps[rng.random(len(onsets)) < 1 / 8] *= -0.6
    left, top = -TEXT[0], TEXT[1]
    x, y, targets = left, top, np.empty((len(onsets), 2))
    for target, step in zip(targets, steps, strict=True):
        x = max(x + step, left)
        if x > TEXT[0]:
            x = left + abs(step) / 2  # return sweeps fall a little short
            y = y - LINE_SPACING if y - LINE_SPACING >= -TEXT[1] else top
        target[:] = x, y
    return _with_drift(rng, times, _jump(times, onsets, targets, closed))


def pursuit(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Follow a dot on a Lissajous figure, at up to 20 degrees a second."""
    gain = 0.85  # the eyes are a little slower than the dot, and catch up by saccades
    rates = 2 * np.pi * np.array([[0.27], [0.19]]) * rng.uniform(0.9, 1.1, (2, 1))

    def dot(at: Array) -> Array:
        return 0.75 * PICTURE[:, None] * np.sin(rates * at)

    onsets = renewal(rng, times[-1], 0.7, 0.2, 3.0)
    path = _jump(times, onsets, (1 - gain) * dot(onsets).T, closed)
    path.angles += gain * dot(times)
    return _with_drift(rng, times, path)


def small_saccades(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Hold gaze on a mark, with a refixation of about 0.7 degrees every 4 s.

    That puts about two in five blink-free trials over the thesis's 0.3 degrees, near
    its Table 5.1; its vertical spread of gaze is under 0.23 degrees.
    """
    onsets = renewal(rng, times[-1], 4.0, 0.2, 1.0)
    return _jump(times, onsets, rng.normal(0, (0.5, 0.23), (len(onsets), 2)), closed)


def edges(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Visit the edges of a 19-inch monitor counterclockwise (thesis, section 2.4)."""
    onsets = np.arange(0.2, times[-1], 1.33)
    places = to_degrees(MONITOR_EDGES)
    path = _jump(times, onsets, np.resize(places, (len(onsets), 2)), closed)
    return _with_drift(rng, times, path)


def random_dot(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Follow noise that is low-passed at 3 Hz (thesis, Table 3.1)."""
    power = 1 / (1 + (frequencies(len(times), 1 / times[1]) / 3) ** 8)
    power *= (SCREEN_REACH / 4) ** 2 / power.sum()
    dot = np.array([coloured_noise(rng, power, len(times)) for _ in "xy"], float)
    return Movement(to_degrees(np.clip(dot, -SCREEN_REACH, SCREEN_REACH)))


def circling_dot(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Follow a circle (thesis, Table 3.1).

    The thesis gives no speed. A turn in 4 s is 25 degrees a second, which smooth
    pursuit can follow.
    """
    phase = 2 * np.pi * times / 4
    return Movement(to_degrees(SCREEN_REACH * np.array([np.sin(phase), np.cos(phase)])))


def jumping_dot(rng: np.random.Generator, times: Array, closed: Array) -> Movement:
    """Jump at once, every 2 s, to one of nine places (thesis, Table 3.1)."""
    onsets = np.arange(0, times[-1] + times[1] / 2, 2.0)
    places = to_degrees(SCREEN_REACH * rng.integers(-1, 2, (len(onsets), 2)))
    angles = np.empty((2, len(times)))
    for onset, place in zip(onsets, places, strict=True):
        angles[:, between(times, onset, onset + 2)] = place[:, None]
    steps = np.diff(places, axis=0)
    moved = steps.any(axis=1)
    return Movement(angles, onsets[1:][moved, None] + [-times[1], 0], steps[moved])
