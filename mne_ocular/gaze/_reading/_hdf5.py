"""Read the HDF5 files of PsychoPy's ioHub and of Titta."""

import math
import pickletools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import import_optional
from .._types import Event, as_code
from ._options import Options
from ._ports import port_triggers
from ._samples import Samples
from ._tables._frame import read_dataframe
from ._text import Budget, as_utf8

_IOHUB = "data_collection/events"
_IOHUB_SAMPLES = ("BinocularEye", "MonocularEye", "Gazepoint", "Eye")


def read_hdf5(path: Path, options: Options) -> Samples:
    """Read the samples and messages of either program."""
    h5py = import_optional("h5py", "h5py", "Reading HDF5")
    try:
        with h5py.File(path, "r") as file:
            if f"{_IOHUB}/eyetracker" in file:
                return _iohub(file, options)
            if "gaze/nblocks" in file or "gaze/axis0" in file:
                return _titta(file, options)
    except (OSError, LookupError, RuntimeError, TypeError, AttributeError) as error:
        raise ValueError(f"It is an HDF5 file that cannot be read ({error}).") from None
    raise ValueError(
        "It is an HDF5 file, but neither ioHub's nor Titta's. Load the samples and use "
        "Gaze.from_dataframe."
    )


def _load(file: Any, name: str, budget: Budget) -> Any:
    """Read a dataset that is stored in this file, if it fits the budget."""
    dataset = file[name]
    if dataset.file != file.file or dataset.external or dataset.is_virtual:
        raise ValueError(f"Its {name} points to another file.")
    # A chunk is unpacked whole, and any number of objects may share one content.
    chunk = math.prod(dataset.chunks or dataset.shape) or 1
    size = max(dataset.size, chunk) * dataset.dtype.itemsize
    budget.spend(bytes=size, elements=len(dataset), entries=dataset.size // chunk)
    return dataset[:1] if dataset.dtype.kind == "O" else dataset[()]


def _iohub(file: Any, options: Options) -> Samples:
    names = [f"{_IOHUB}/eyetracker/{kind}SampleEvent" for kind in _IOHUB_SAMPLES]
    name = next((name for name in names if name in file and len(file[name])), None)
    if name is None:
        raise ValueError("ioHub saved no eye samples in it.")
    table = _load(file, name, options.budget)
    if "filter_id" in table.dtype.names:  # filters add their output to the same table
        table = table[table["filter_id"] == table["filter_id"].min()]
    frame = pd.DataFrame({key: table[key] for key in table.dtype.names}, copy=False)
    samples = read_dataframe(frame, options)
    if (name := f"{_IOHUB}/experiment/MessageEvent") not in file:
        return samples
    options.budget.spend(entries=len(file[name]))
    messages = _load(file, name, options.budget)
    if "session_id" in messages.dtype.names and samples.rows is not None:
        session = table["session_id"][samples.rows[0] - 1]
        messages = messages[messages["session_id"] == session]
    texts = (as_code(as_utf8(text).decode()) for text in messages["text"])
    times = messages["time"].astype(float)
    if "msg_offset" in messages.dtype.names:  # from the message to the event itself
        times += messages["msg_offset"]
    return samples.with_events(list(zip(times.tolist(), texts, strict=True)))


def _titta(file: Any, options: Options) -> Samples:
    # Messages are stamped by the computer, so its clock times the samples too.
    preset, unit = {"time": "system_time_stamp"}, options.time_unit or "us"
    options = replace(options, preset=preset, time_unit=unit)
    samples = read_dataframe(
        pd.DataFrame(_frame(file, "gaze", options.budget)), options
    )
    events: list[Event] = []
    if "msg" in file and "msg" in (messages := _frame(file, "msg", options.budget)):
        options.budget.spend(entries=len(messages["msg"]))
        seconds = np.array(messages["system_time_stamp"], float) / 1e6
        events += zip(seconds.tolist(), map(as_code, messages["msg"]), strict=True)
    if "external_signal" in file and "value" in (
        port := _frame(file, "external_signal", options.budget)
    ):
        seconds, values = port["system_time_stamp"] / 1e6, port["value"]
        changes = port_triggers(seconds, values, max(seconds[-1], samples.times[-1]))
        options.budget.spend(entries=changes.size)
        events += [(seconds[index], int(values[index])) for index in changes]
    notes = samples.notes | {"format": "Titta"}
    return replace(samples.with_events(events), notes=notes)


def _frame(file: Any, key: str, budget: Budget) -> dict[str, Any]:
    """Read the columns of a DataFrame that pandas saved in its fixed format."""
    columns: dict[str, Any] = {}
    for block in range(int(file[key].attrs["nblocks"])):
        name = f"{key}/block{block}"
        budget.spend(parts=1, names=len(file[f"{name}_items"]))
        if "shape" in file[f"{name}_values"].attrs:  # which stands in for no rows
            continue
        items = [item.decode() for item in _load(file, f"{name}_items", budget)]
        values = _load(file, f"{name}_values", budget)
        if values.dtype.kind != "O":
            columns |= zip(items, values.reshape(len(values), -1).T, strict=True)
        elif key == "msg":
            cells = _pickled_cells(values[0].tobytes())
            columns |= {item: cells[i :: len(items)] for i, item in enumerate(items)}
    return columns


def _pickled_cells(data: bytes) -> list[Any]:
    """List the text and numbers in a pickled array of objects, without unpickling it.

    Only the opcodes are read, so nothing in the file is run.
    """
    cells: list[Any] = []
    memo: dict[Any, Any] = {}
    last, inside = None, False
    for opcode, argument, _ in pickletools.genops(data):
        name = opcode.name
        if name == "MEMOIZE" or name.endswith("PUT"):
            memo[len(memo) if argument is None else argument] = last
            continue
        last = memo.get(argument) if name.endswith("GET") else argument
        if name == "EMPTY_LIST" and not inside:
            inside = True
        elif inside and name == "TUPLE":  # which closes the array's state
            return cells
        elif inside and name not in ("MARK", "APPEND", "APPENDS", "FRAME"):
            if name != "NONE" and not isinstance(last, str | int | float):
                break
            cells.append("" if last is None else last)
    raise ValueError(
        "Its messages are Python objects other than text and numbers, which are not "
        "safe to load. If you trust the file, use pandas and Gaze.from_dataframe."
    )
