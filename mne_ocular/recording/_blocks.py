"""An artifact as blocks of samples, which are computed only while they are needed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, wraps
from typing import ParamSpec, TypeAlias

import numpy as np

from .._utils import Array

# A first sample and an array of shape (n, n_samples), within one segment.
Block: TypeAlias = tuple[int, Array]
Blocks: TypeAlias = Iterable[Block]

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class _Repeatable:
    generate: Callable[[], Iterator[Block]]

    def __iter__(self) -> Iterator[Block]:
        return self.generate()


def repeatable(
    generate: Callable[_Arguments, Iterator[Block]],
) -> Callable[_Arguments, Blocks]:
    """Let a generator of blocks start again each time that they are iterated over.

    An artifact is gone through twice: to check it, and to subtract it.
    """

    @wraps(generate)
    def make(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Blocks:
        return _Repeatable(partial(generate, *args, **kwargs))

    return make


def recut(
    blocks: Blocks, spans: Iterable[tuple[int, int]], n_rows: int
) -> Iterator[Block]:
    """Cut blocks anew into sorted spans, with zeros where there are none.

    A block is handed on only once the next has been computed, so whoever computes them
    may read back by one block while the data are being changed.
    """
    source = _one_behind(blocks)
    held = next(source, None)
    for start, stop in spans:
        parts = []
        while held and held[0] < stop:
            first, block = held
            parts.append(
                (max(first, start), block[:, max(start - first, 0) : stop - first])
            )
            if first + block.shape[1] > stop:
                break
            held = next(source, None)
        if len(parts) == 1 and parts[0][1].shape[1] == stop - start:
            yield parts[0]
        else:
            joined = np.zeros((n_rows, stop - start))
            for first, part in parts:
                joined[:, first - start :][:, : part.shape[1]] = part
            yield start, joined


def _one_behind(blocks: Blocks) -> Iterator[Block]:
    held: list[Block] = []
    for block in blocks:
        yield from held
        held = [block]
    yield from held
