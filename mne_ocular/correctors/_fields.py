"""Build and check frozen dataclasses by the annotations of their fields.

``Annotated[Array, "targets", 3]`` gives an array's dimensions, and
``Annotated[tuple[str, ...], "targets"]`` a length. A name stands for one size wherever
it occurs in a value, nested dataclasses included.
"""

from dataclasses import fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from .._utils import MAY_BE_NAN, Array

_SCALARS: dict[type, Any] = {float: Real, int: Integral, bool: (bool, np.bool_)}


@cache
def saved_fields(cls: Any) -> dict[str, Any]:
    """Return the annotation of each field, but those with ``saved`` set to False."""
    hints = get_type_hints(cls, include_extras=True)
    return {f.name: hints[f.name] for f in fields(cls) if f.metadata.get("saved", True)}


def check_fields(value: Any, sizes: dict[str, int]) -> None:
    """Refuse a dataclass whose types or shapes are not as annotated.

    ``sizes`` holds the dimensions that are known, and gains the others.
    """
    for name, hint in saved_fields(value.__class__).items():
        _check(getattr(value, name), hint, sizes, f"{type(value).__name__}.{name}")


def build(hint: Any, value: Any) -> Any:
    """Turn the dicts and lists of a file into the dataclasses and tuples annotated."""
    hint, notes = _unwrap(hint, value)
    if is_dataclass(hint) and isinstance(hint, type) and isinstance(value, dict):
        hints = saved_fields(hint)
        return hint(**{name: build(hints[name], item) for name, item in value.items()})
    if get_origin(hint) is tuple and isinstance(value, list | tuple):
        return tuple(build(*pair) for pair in _items(hint, value))
    numbers = isinstance(value, float | np.ndarray)
    if numbers and MAY_BE_NAN not in notes and not np.isfinite(value).all():
        raise ValueError("A value is not finite.")
    return value


def _check(value: Any, hint: Any, sizes: dict[str, int], name: str) -> None:
    if type(value) is hint and hint in (str, int, float):  # most values, in long tuples
        return
    hint, notes = _unwrap(hint, value)
    if hint is Any:
        return
    kind = np.ndarray if hint == Array else get_origin(hint) or hint
    if not isinstance(value, _SCALARS.get(kind, kind)):
        raise TypeError(f"{name} must be {kind.__name__}, not {type(value).__name__}.")
    if dimensions := [note for note in notes if note is not MAY_BE_NAN]:
        shape = value.shape if kind is np.ndarray else (len(value),)
        expected = tuple(
            sizes.setdefault(wanted, size) if isinstance(wanted, str) else wanted
            for wanted, size in zip(dimensions, shape, strict=False)
        )
        if len(shape) != len(dimensions) or shape != expected:
            wanted = ", ".join(str(sizes.get(d, d)) for d in dimensions)
            raise ValueError(f"{name} has shape {shape}, not ({wanted}).")
    if is_dataclass(value):
        check_fields(value, sizes)
    elif kind is tuple:
        for item_hint, item in _items(hint, value):
            _check(item, item_hint, sizes, name)
    elif kind is dict:
        for pair in value.items():
            for item, item_hint in zip(pair, get_args(hint), strict=True):
                _check(item, item_hint, sizes, name)


def _unwrap(hint: Any, value: Any) -> tuple[Any, list[Any]]:
    """Return the type that a value is to have, and the notes of ``Annotated``."""
    if get_origin(hint) in (Union, UnionType):
        if value is None and NoneType in get_args(hint):
            return NoneType, []
        (hint,) = (option for option in get_args(hint) if option is not NoneType)
    if get_origin(hint) is Annotated:
        hint, *notes = get_args(hint)
        return hint, notes
    return hint, []


def _items(hint: Any, values: Any) -> list[tuple[Any, Any]]:
    """Pair each item of a tuple with its annotation."""
    hints = get_args(hint)
    if hints[-1] is Ellipsis:
        hints = hints[:1] * len(values)
    return list(zip(hints, values, strict=True))
