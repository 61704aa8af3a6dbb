"""The names of the sources, and which of them each column of the mixing belongs to."""

import numpy as np

from ..._utils import Array
from ._gaze import GazeFit

SOURCES = BLINK, HORIZONTAL, VERTICAL, SPIKE = (
    "blink",
    "horizontal",
    "vertical",
    "spike potential",
)
_NEGLIGIBLE = 1e-3  # of the largest source's size, below which a source has no name


def name_owners(
    horizontal: Array, gaze: GazeFit | None, *, moves: bool
) -> tuple[str, ...]:
    """Name the source of each column. Unless the eye ``moves``, all is the blinks'."""
    other = VERTICAL if moves else BLINK
    axes = [HORIZONTAL if across else other for across in horizontal]
    terms = [HORIZONTAL if x else VERTICAL for x in (gaze.horizontal if gaze else ())]
    return (*[BLINK] * len(axes), *axes, *terms, SPIKE)


def named_patterns(
    columns: Array, owners: tuple[str, ...], scales: Array
) -> tuple[Array, tuple[str, ...]]:
    """Give the main pattern of each source there is, its largest entry positive."""
    scales = scales[: len(columns)]
    patterns = []
    for name in SOURCES:
        part = columns / scales * np.equal(owners, name)
        axes, sizes, _ = np.linalg.svd(part, full_matrices=False)
        main = axes[:, 0] * sizes[0]
        patterns.append(main * np.sign(main[abs(main).argmax()]))
    sizes = np.linalg.norm(patterns, axis=1)
    present = sizes > _NEGLIGIBLE * sizes.max()
    names = tuple(name for name, there in zip(SOURCES, present, strict=True) if there)
    return np.transpose(patterns)[:, present] * scales, names
