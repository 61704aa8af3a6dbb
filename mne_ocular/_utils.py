"""Types, logging and checks that every part of the package shares."""

import importlib
import logging
import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from numpy.typing import NDArray

VERSION = "0.1.0"

Array: TypeAlias = NDArray[Any]
Verbose: TypeAlias = bool | str | int | None

MAINS = (50.0, 60.0)  # Hz
TINY = 1e-30  # keeps a quotient finite, for values that are of order one
# In the annotation of a saved array, allows values that are not finite.
MAY_BE_NAN = object()

logger = logging.getLogger("mne")


def check_option(name: str, value: object, allowed: Collection[object]) -> None:
    """Refuse a value that is not one of those allowed."""
    if not any(value == option for option in allowed):
        options = ", ".join(repr(option) for option in allowed)
        raise ValueError(f"{name} must be one of {options}; got {value!r}.")


def listed(words: Sequence[str]) -> str:
    """Join words as a sentence does: 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def abridged(words: Sequence[str], most: int = 8) -> str:
    """Join the first few words, and count the others: 'a, b and 7 more'."""
    if len(words) <= most + 1:
        return listed(words)
    return listed([*words[:most], f"{len(words) - most} more"])


def counted(count: int, plural: str) -> str:
    """Put a number before a regular plural: '1 blink', '2 blinks'."""
    return f"{count} {plural.removesuffix('s') if count == 1 else plural}"


def import_optional(module: str, package: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package}, which is not installed. "
            f'Install it with: pip install "{package}"'
        ) from error


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Give a draft to write to, which takes the file's place only once it is whole."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def collected(*, logged: bool = True) -> Iterator[list[str]]:
    """Gather what is warned of in place of printing it, and silence the log.

    What is ``logged`` as a warning is gathered too, if asked.
    """
    notes: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if logged:
            note(record.getMessage())
        return False

    def note(message: object, *_: object) -> None:
        if "does not conform to MNE naming conventions" not in str(message):
            notes.append(str(message))

    level = logger.level
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for category in (RuntimeWarning, UserWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = note  # type: ignore[assignment]
        logger.addFilter(keep)
        logger.setLevel(logging.WARNING)
        try:
            yield notes
        finally:
            logger.setLevel(level)
            logger.removeFilter(keep)
