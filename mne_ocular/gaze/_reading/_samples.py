"""What every reader gives, and the last steps from there to the contents of a Gaze."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any, TypeAlias

import numpy as np

from ..._utils import Array
from .._clock import SharedClock, describe_reset, find_resets, usual_step
from .._types import Code, Event
from ._eyes import Signals, combine_eyes, side_by_side
from ._options import Options

_MOST_RESETS = 200  # more show a column that is no clock, or one that times trials

#: An event with its line in the file, which is 0 if it has none.
Entry: TypeAlias = tuple[float, Code, int]


@dataclass(frozen=True)
class Samples:
    """A file's samples in its own order, with the vendor's flags already applied."""

    times: Array
    eyes: dict[str, Signals]
    #: What was chosen, for ``Gaze.provenance``.
    notes: dict[str, Any]
    unit: str | None = None
    events: Sequence[Entry] = ()
    #: The line of each sample, where the file has lines.
    rows: Array | None = None
    #: The eye of each sample, where each eye has rows of its own.
    sides: Array | None = None
    #: The pupil sizes that stand for lost gaze: "any" code, "zero", or "none".
    pupil_loss: str = "any"
    ticks_per_second: float = 1.0
    clock: SharedClock | None = None

    def with_events(self, events: Iterable[Event]) -> "Samples":
        """Add the events of another file."""
        return replace(self, events=[*self.events, *((t, c, 0) for t, c in events)])

    def noting(self, **notes: Any) -> "Samples":
        """Add to the notes of what was chosen."""
        return replace(self, notes=self.notes | notes)


def finish_parts(
    samples: Samples, options: Options, as_one: bool = True
) -> list[tuple[Samples, Signals]]:
    """Give each stretch between resets of the clock, with its eyes' merged signals.

    With ``as_one`` there must be only one, or the user must have chosen it.
    """
    parts = _split(samples, resets := _resets(samples))
    if options.recording is not None and "recording" not in samples.notes:
        names = [f"{part.times[0]:.3f} to {part.times[-1]:.3f} s" for part in parts]
        position, note = options.choose(names)
        parts = [parts[position].noting(**note)]
    if as_one and len(parts) > 1:
        raise ValueError(
            f"{describe_reset(samples.times, resets[0], samples.rows)} Give the file "
            f"itself to add_gaze, which synchronises its {len(parts)} parts one by "
            "one, or choose a part, as in read_gaze(fname, recording=0)."
        )
    return [_finish(part, options.eye) for part in parts]


def _resets(samples: Samples) -> list[int]:
    if samples.times.size < 2:
        raise ValueError("There are fewer than two samples.")
    own = np.arange(samples.times.size)
    own = own if samples.sides is None else own[samples.sides == samples.sides[0]]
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
    # Between two parts, an event belongs to the one whose clock it is nearer to. Those
    # of another file fit any part as well, and go to none.
    own, owners = [event for event in samples.events if event[2]], np.empty(0)
    if own and samples.rows is not None:
        after = np.searchsorted(samples.rows, [event[2] for event in own])
        before, after = near = np.clip([after - 1, after], 0, samples.times.size - 1)
        is_after = np.greater(*abs(samples.times[near] - [event[0] for event in own]))
        owners = np.searchsorted(resets, np.where(is_after, after, before), "right")
    parts = []
    for number, bounds in enumerate(pairwise([0, *resets, None])):
        kept = slice(*bounds)
        eyes = {
            side: {name: values[kept] for name, values in signals.items()}
            for side, signals in samples.eyes.items()
        }
        events = list(compress(own, owners == number))
        sides = None if samples.sides is None else samples.sides[kept]
        part = replace(samples, times=samples.times[kept], eyes=eyes, events=events)
        parts.append(replace(part, sides=sides, clock=None))
    return parts


def _finish(samples: Samples, eye: str) -> tuple[Samples, Signals]:
    times, eyes = samples.times, samples.eyes
    if samples.sides is not None:
        times, eyes = side_by_side(times, eyes, samples.sides)
    signals, rules = combine_eyes(eyes, eye, 1 / usual_step(times), samples.pupil_loss)
    notes = {"format": "", "columns": {}, "left_out": []} | samples.notes
    notes["loss"] = [*notes.get("loss", []), *rules]
    return replace(samples, times=times, notes=notes), signals
