"""The file of a saved corrector: a NumPy archive with a JSON header, and no pickle.

The header names the method, its options and its model's class, and holds the fields of
the model and of the setup. Arrays are members of the archive.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._utils import Array, atomic_write
from ..recording import Setup
from ._fields import build, saved_fields
from ._migration import fit_from_version_1
from ._model import Fit, IdleModel, Model

_FORMAT = "mne_ocular.corrector"
VERSION = 2
# Version 1 named these classes, where later versions write a plain dict.
_DICTS = ("dict", "Filter", "Referencing", "Roles")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True, eq=False)
class Saved:
    """The content of a file, with the fit still as dicts, lists and arrays."""

    path: Path
    version: int
    method: str
    options: dict[str, Any]
    state: dict[str, Any]

    def fit(self, models: Sequence[type[Model]], options: dict[str, Any]) -> Fit:
        """Build and check the fit. The first model migrates those of version 1."""
        try:
            if self.version == 1:
                return fit_from_version_1(models[0], self.state, options)
            known = {cls.__name__: cls for cls in (*models, IdleModel)}
            model = build(known[self.state["kind"]], self.state["model"])
            return Fit(build(Setup, self.state["setup"]), model)
        except _DAMAGE as error:
            raise damaged(self.path) from error


def write(
    fname: str | os.PathLike[str],
    method: str,
    options: dict[str, Any],
    fit: Fit,
    overwrite: bool,
) -> None:
    """Write a corrector's options and fit."""
    path = Path(fname).expanduser()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    arrays: dict[str, Any] = {}
    state = {"kind": type(fit.model).__name__, "model": fit.model, "setup": fit.setup}
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "method": method,
        "options": _encode(options, arrays),
        "state": _encode(state, arrays),
    }
    with atomic_write(path) as draft, draft.open("wb") as file:
        np.savez_compressed(
            file, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays
        )


def read(fname: str | os.PathLike[str]) -> Saved:
    """Read a file of this or any earlier version."""
    path = Path(fname).expanduser()
    with path.open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                if header["format"] != _FORMAT:
                    raise ValueError("another format")
                if (version := header["version"]) <= VERSION:
                    options, state = (
                        _decode(header[key], archive) for key in ("options", "state")
                    )
                    return Saved(path, version, header["method"], options, state)
        except _DAMAGE as error:
            raise damaged(path) from error
    raise ValueError(
        f"{path} was saved by a newer mne_ocular (format version {version}; "
        f"this one reads up to {VERSION}). Upgrade mne_ocular to read it."
    )


def damaged(fname: str | os.PathLike[str]) -> ValueError:
    """Return the error for a file that cannot be understood."""
    return ValueError(
        f"{fname} is damaged, or is not a saved corrector. Restore it from a copy, or "
        "fit and save the corrector again."
    )


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    """Turn a value into JSON; all but scalars and lists become {kind: content}."""
    if isinstance(value, np.generic) or (
        isinstance(value, np.ndarray) and value.dtype.kind not in "biuf"
    ):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        arrays[key := f"array{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, list | range):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), arrays)}
    if isinstance(value, slice):
        return {"slice": _encode([value.start, value.stop, value.step], arrays)}
    if isinstance(value, dict):
        return {"dict": _encode([list(item) for item in value.items()], arrays)}
    if is_dataclass(value):
        cls: Any = type(value)
        names = saved_fields(cls)
        return _encode({name: getattr(value, name) for name in names}, arrays)
    raise TypeError(
        f"A {type(value).__name__} cannot be saved with a corrector. Give its options "
        "as plain numbers, strings and lists."
    )


def _decode(value: Any, archive: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return archive[content]
    content = _decode(content, archive)
    if kind in _DICTS:
        return dict(content)
    return slice(*content) if kind == "slice" else {"tuple": tuple}[kind](content)
