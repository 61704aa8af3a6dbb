"""What every reader gives, and the last steps from there to the contents of a Gaze."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array
from .._clock import SharedClock, describe_reset, find_resets, usual_step
from .._types import Event
from ._eyes import Signals, combine_eyes, side_by_side
from ._options import Options

_MOST_RESETS = 200  # more show a column that is no clock, or one that times trials


@dataclass(frozen=True)
class Samples:
    """A file's samples in its own order, with the vendor's flags already applied."""

    times: Array
    eyes: dict[str, Signals]
    #: What was chosen, for ``Gaze.provenance``.
    notes: dict[str, Any]
    unit: str | None = None
    events: list[Event] = field(default_factory=list)
    #: The line of each sample and of each event, where the file has lines.
    rows: Array | None = None
    event_rows: Array | None = None
    #: The eye of each sample, where each eye has rows of its own.
    sides: Array | None = None
    #: The pupil sizes that stand for lost gaze: "any" code, "zero", or "none".
    pupil_loss: str = "any"
    ticks_per_second: float = 1.0
    clock: SharedClock | None = None

    def with_events(self, events: list[Event]) -> "Samples":
        """Add the events of another file."""
        return replace(self, events=self.events + events, event_rows=None)

    def noting(self, **notes: Any) -> "Samples":
        """Add to the notes of what was chosen."""
        return replace(self, notes=self.notes | notes)


class Contents(NamedTuple):
    """The arguments of a Gaze, and what the file says about them."""

    arguments: dict[str, Any]
    provenance: dict[str, Any]
    clock: SharedClock | None


def one_part(samples: Samples, options: Options) -> Contents:
    """Finish the one recording that a file holds, or that the user has chosen."""
    resets = _resets(samples)
    parts = _split(samples, resets)
    if options.recording is not None and "recording" not in samples.notes:
        names = [f"{part.times[0]:.3f} to {part.times[-1]:.3f} s" for part in parts]
        position, note = options.choose(names)
        return _finish(parts[position].noting(**note), options)
    if len(parts) > 1:
        raise ValueError(
            f"{describe_reset(samples.times, resets[0], samples.rows)} Give the file "
            f"itself to add_gaze, which synchronises its {len(parts)} parts one by "
            "one, or choose a part, as in read_gaze(fname, recording=0)."
        )
    return _finish(samples, options)


def all_parts(samples: Samples, options: Options) -> list[Contents]:
    """Finish each stretch between resets of the tracker's clock."""
    return [_finish(part, options) for part in _split(samples, _resets(samples))]


def _resets(samples: Samples) -> list[int]:
    if samples.sides is None:
        resets = find_resets(samples.times, _MOST_RESETS + 1)
    else:
        own = np.flatnonzero(samples.sides == samples.sides[0])
        resets = own[find_resets(samples.times[own], _MOST_RESETS + 1)].tolist()
    lengths = np.diff([0, *resets, samples.times.size])
    if len(resets) > _MOST_RESETS or (resets and lengths.min() < 2):
        raise ValueError(
            f"{describe_reset(samples.times, resets[0], samples.rows)} If the rows "
            "were sorted by something else, sort them by time. If another column holds "
            "a steady clock, pass columns=dict(time=...)."
        )
    return resets


def _split(samples: Samples, resets: list[int]) -> list[Samples]:
    if not resets:
        return [samples]
    stamps, owners = np.array([time for time, _ in samples.events]), np.empty(0)
    # Between two parts, an event belongs to the one whose clock it is nearer to. Those
    # of another file fit any part as well, and go to none.
    if samples.rows is not None and samples.event_rows is not None:
        after = np.searchsorted(samples.rows, samples.event_rows)
        before, after = near = np.clip([after - 1, after], 0, samples.times.size - 1)
        is_after = np.greater(*abs(samples.times[near] - stamps))
        owners = np.searchsorted(resets, np.where(is_after, after, before), "right")
    parts = []
    for number, bounds in enumerate(pairwise([0, *resets, None])):
        kept = slice(*bounds)
        eyes = {
            side: {name: values[kept] for name, values in signals.items()}
            for side, signals in samples.eyes.items()
        }
        events = [samples.events[index] for index in np.flatnonzero(owners == number)]
        sides = None if samples.sides is None else samples.sides[kept]
        part = replace(samples, times=samples.times[kept], eyes=eyes, events=events)
        parts.append(replace(part, sides=sides, clock=None))
    return parts


def _finish(samples: Samples, options: Options) -> Contents:
    times, eyes = samples.times, samples.eyes
    if times.size < 2:
        raise ValueError("There are fewer than two samples.")
    if samples.sides is not None:
        times, eyes = side_by_side(times, eyes, samples.sides)
    signals, rules = combine_eyes(
        eyes, options.eye, 1 / usual_step(times), samples.pupil_loss
    )
    notes = {"format": "", "columns": {}, "left_out": []} | samples.notes
    notes["loss"] = [*notes.get("loss", []), *rules]
    arguments = dict(times=times, events=samples.events, unit=samples.unit, **signals)
    return Contents(arguments, notes, samples.clock)
