"""The names of the sources, and which of them each column of the mixing belongs to."""

from ..._utils import Array
from ._gaze import GazeFit

SOURCES = BLINK, HORIZONTAL, VERTICAL, SPIKE = (
    "blink",
    "horizontal",
    "vertical",
    "spike potential",
)


def name_owners(
    horizontal: Array, gaze: GazeFit | None, *, moves: bool
) -> tuple[str, ...]:
    """Name the source of each column. Unless the eye ``moves``, all is the blinks'."""
    other = VERTICAL if moves else BLINK
    axes = [HORIZONTAL if across else other for across in horizontal]
    terms = []
    if gaze:  # the terms that hold no vertical gaze are x and its square
        terms = [
            HORIZONTAL if len(gaze.names) == 1 or term in (0, 3) else VERTICAL
            for term in range(len(gaze.weights))
        ]
    return (*[BLINK] * len(axes), *axes, *terms, SPIKE)
