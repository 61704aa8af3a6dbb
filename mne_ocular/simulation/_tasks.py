"""The stimuli and responses of the simulated tasks."""

from dataclasses import dataclass, field

import numpy as np

from .._utils import Array


@dataclass
class Task:
    """A task's events, and the times of those that evoke each brain response."""

    events: list[tuple[float, str]] = field(default_factory=list)
    frontal: Array = field(default_factory=lambda: np.empty(0))
    visual: Array = field(default_factory=lambda: np.empty(0))
    #: The events that blinks tend to follow.
    cues: Array = field(default_factory=lambda: np.empty(0))


def _onsets(
    rng: np.random.Generator, duration: float, shortest: float, longest: float
) -> Array:
    """Draw stimulus times that leave room for a 2 s trial at either end."""
    onsets = np.cumsum(rng.uniform(shortest, longest, int(duration / shortest)))
    return onsets[onsets < duration - 2]


def plain_stimuli(rng: np.random.Generator, duration: float) -> Task:
    """Show a stimulus every 2 to 3 s."""
    onsets = _onsets(rng, duration, 2.0, 3.0)
    return Task([(time, "stimulus") for time in onsets], frontal=onsets, cues=onsets)


def stop_signal(rng: np.random.Generator, duration: float) -> Task:
    """Run the thesis's task (section 5.3.1) as a race between going and stopping."""
    onsets = _onsets(rng, duration, 1.5, 2.0)
    events, stops, delay = [], [], 0.2
    for onset in onsets:
        events.append((onset, "go/left" if rng.random() < 0.5 else "go/right"))
        # The thesis's 300 ms to respond; stopping takes a young adult about 200 ms.
        going, stopping = np.array([0.3, 0.2]) * rng.lognormal(0, 0.15, 2)
        responds = True
        if rng.random() < 0.3:
            responds = going < delay + stopping
            stops.append(onset + delay)
            events.append((stops[-1], "stop/failed" if responds else "stop/inhibited"))
            delay = max(delay + (-0.05 if responds else 0.05), 0.0)
        if responds:
            events.append((onset + going, "response"))
    return Task(events, frontal=np.array(stops), visual=onsets, cues=onsets + 0.3)
