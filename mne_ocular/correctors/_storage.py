"""The file of a saved corrector: a NumPy archive with a JSON header, and no pickle.

The header names the method, its options and its model's class, and holds the fields of
the model and of the setup. Arrays are members of the archive.
"""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, is_dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._utils import Array, atomic_write
from ..recording import Setup
from ._fields import build, saved_fields
from ._migration import fit_from_version_1
from ._model import Fit, History, IdleModel, Model

_FORMAT = "mne_ocular.corrector"
VERSION = 3
# Version 1 named these classes, where later versions write a plain dict.
_DICTS = ("dict", "Filter", "Referencing", "Roles")
# What a file may unpack to. Zeros pack a thousandfold, so its size alone says little.
_MOST_BYTES = 2**28
_MOST_PACKING = 200  # times its own size, if that is more
_MOST_HEADER_BYTES = 2**25  # four times the decisions of "pca_threshold" on eight hours
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    LookupError,
    OverflowError,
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
                fit = fit_from_version_1(models[0], self.state, options)
            else:
                known = {cls.__name__: cls for cls in (*models, IdleModel)}
                model = build(known[self.state["kind"]], self.state["model"])
                history = build(History | None, self.state.get("history"))
                fit = Fit(build(Setup, self.state["setup"]), model, history)
            return replace(fit, model=fit.model.brought_up_to_date(fit.setup))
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
    state = {"kind": type(fit.model).__name__, **vars(fit)}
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
            with zipfile.ZipFile(file) as archive:
                _check_sizes(archive, path.stat().st_size)
                load = cache(partial(_load, archive))
                header = json.loads(load("header").tobytes())
                if header["format"] != _FORMAT or not header["version"] >= 1:
                    raise ValueError("another format")
                if (version := header["version"]) <= VERSION:
                    options, state = (
                        dict(_decode(header[key], load)) for key in ("options", "state")
                    )
                    return Saved(path, version, str(header["method"]), options, state)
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


def _check_sizes(archive: zipfile.ZipFile, size: int) -> None:
    """Refuse, before anything is unpacked, a file that would fill the memory."""
    total = sum(member.file_size for member in archive.infolist())
    header = archive.getinfo("header.npy").file_size
    if total > max(_MOST_BYTES, _MOST_PACKING * size) or header > _MOST_HEADER_BYTES:
        raise ValueError(f"The file would unpack to {total} bytes.")


def _load(archive: zipfile.ZipFile, name: str) -> Array:
    """Read an array of real numbers, if it is as large as it claims to be."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        if np.lib.format.read_magic(file) != (1, 0):
            raise ValueError("An array is in another format.")
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biuf" or size != member.file_size - file.tell():
            raise ValueError("An array is not what it claims to be.")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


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


def _decode(value: Any, load: Callable[[str], Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, load) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return load(content)
    content = _decode(content, load)
    if kind in _DICTS:
        return dict(content)
    return slice(*content) if kind == "slice" else {"tuple": tuple}[kind](content)
