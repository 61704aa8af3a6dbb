"""Read the HDF5 files of PsychoPy's ioHub and of Titta."""

import math
import pickletools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import import_optional
from ._options import Options
from ._ports import port_triggers
from ._samples import Samples
from ._tables._frame import read_dataframe
from ._tables._signals import lost_by
from ._text import Budget, as_utf8

_IOHUB = "data_collection/events"
_IOHUB_SAMPLES = ("BinocularEye", "MonocularEye", "Gazepoint", "Eye")
_IOHUB_NAMES = {"x": "gaze_x", "y": "gaze_y", "pupil": "pupil_measure1"}
_IOHUB_OTHER_EYE = {"left": 22, "right": 21}  # its codes for the right and the left
_TITTA_TIME = "system_time_stamp"


def read_hdf5(path: Path, options: Options) -> Samples:
    """Read the samples and messages of either program."""
    h5py = import_optional("h5py", "h5py", "Reading HDF5")
    try:
        with h5py.File(path, "r") as file:
            if f"{_IOHUB}/eyetracker" in file:
                return _iohub(file, options)
            if "gaze/axis0" in file:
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
    budget.spend(bytes=size, elements=len(dataset), events=dataset.size // chunk)
    return dataset[:1] if dataset.dtype.kind == "O" else dataset[()]


def _iohub(file: Any, options: Options) -> Samples:
    names, tables = (f"{_IOHUB}/eyetracker/{k}SampleEvent" for k in _IOHUB_SAMPLES), []
    for name in (name for name in names if len(file.get(name, ()))):
        table = _load(file, name, options.budget)
        if "filter_id" in table.dtype.names:  # filters add their output to the table
            table = table[table["filter_id"] == table["filter_id"].min()]
        tables.append(pd.DataFrame(table))
    if not tables:
        raise ValueError("ioHub saved no eye samples in it.")
    frame = tables[0]
    if len(tables) > 1:  # they may also hold the same samples in two ways
        frame = pd.concat(map(_binocular, tables))
        keys = list(frame.filter(["session_id", "time"]))
        frame = frame.drop_duplicates(keys).sort_values(keys, ignore_index=True)
    samples = read_dataframe(frame, options)
    if (name := f"{_IOHUB}/experiment/MessageEvent") not in file:
        return samples
    options.budget.spend(events=len(file[name]))
    messages = _load(file, name, options.budget)
    if "session_id" in messages.dtype.names and samples.rows is not None:
        session = frame["session_id"].iloc[samples.rows[0] - 1]
        messages = messages[messages["session_id"] == session]
    texts = (as_utf8(text).decode() for text in messages["text"])
    times = messages["time"].astype(float)
    if "msg_offset" in messages.dtype.names:  # from the message to the event itself
        times += messages["msg_offset"]
    return samples.with_events(zip(times, texts, strict=True))


def _binocular(table: pd.DataFrame) -> pd.DataFrame:
    """Put the signals of monocular samples in the columns of their eye."""
    signals = table.rename(columns=_IOHUB_NAMES).filter(_IOHUB_NAMES.values())
    for side, other in _IOHUB_OTHER_EYE.items():
        own = ~lost_by("ioHub", table["status"]) & (table.get("eye", 0) != other)
        table = table.join(signals[own].add_prefix(f"{side}_"))
    return table


def _titta(file: Any, options: Options) -> Samples:
    # Messages are stamped by the computer, so its clock times the samples too.
    unit, budget = options.time_unit or "us", options.budget
    options = replace(options, preset={"time": _TITTA_TIME}, time_unit=unit)
    samples = read_dataframe(pd.DataFrame(_frame(file, "gaze", budget)), options)
    if "msg" in (messages := _frame(file, "msg", budget)):
        seconds = np.array(messages[_TITTA_TIME], float) / 1e6
        samples = samples.with_events(zip(seconds, messages["msg"], strict=True))
    if "value" in (port := _frame(file, "external_signal", budget)):
        seconds, values = port[_TITTA_TIME] / 1e6, port["value"]
        changes = port_triggers(seconds, values, max(seconds[-1], samples.times[-1]))
        samples = samples.with_events((seconds[i], int(values[i])) for i in changes)
    return samples.noting(format="Titta")


def _frame(file: Any, key: str, budget: Budget) -> dict[str, Any]:
    """Read the columns of a DataFrame that pandas saved in its fixed format."""
    columns: dict[str, Any] = {}
    for block in range(int(file[key].attrs["nblocks"]) if key in file else 0):
        name = f"{key}/block{block}"
        budget.spend(parts=1, names=len(file[f"{name}_items"]))
        if "shape" in file[f"{name}_values"].attrs:  # which stands in for no rows
            continue
        items = [item.decode() for item in _load(file, f"{name}_items", budget)]
        values = _load(file, f"{name}_values", budget)
        if values.dtype.kind != "O":
            columns |= zip(items, values.reshape(len(values), -1).T, strict=True)
        elif key == "msg":
            budget.spend(elements=values[0].size)
            cells = _pickled_cells(values[0].tobytes())
            budget.spend(bytes=sum(len(str(cell)) for cell in cells))
            columns |= {item: cells[i :: len(items)] for i, item in enumerate(items)}
    return columns


def _pickled_cells(data: bytes) -> list[Any]:
    """List the text and numbers in a pickled array of objects, without unpickling it.

    Only the opcodes are read, so nothing in the file is run.
    """
    stack: list[Any] = []
    memo: dict[Any, Any] = {}
    marks, cells = [], []
    for opcode, value, _ in pickletools.genops(data):
        name, taken = opcode.name, opcode.stack_before
        if name == "MARK":
            marks.append(len(stack))
        elif name == "MEMOIZE" or name.endswith("PUT"):
            memo[len(memo) if value is None else value] = stack[-1]
        elif name.endswith("GET"):
            stack.append(memo[value])
        elif opcode.stack_after:  # a call stays the list of its function and arguments
            is_marked = pickletools.markobject in taken
            start = marks.pop() if is_marked else len(stack) - len(taken)
            parts, stack[start:] = stack[start:], []
            if name.startswith("APPEND"):
                cells += parts[not is_marked :]
            if name != "APPENDS":
                stack.append(parts[0] if name == "BUILD" else parts if taken else value)
    return [_cell(cell) for cell in cells]


def _cell(value: Any) -> Any:
    match value:
        case None | str() | int() | float():
            return "" if value is None else value
        case [[_, "scalar"], [[_, [kind, *_]], bytes(data)]] if kind[0] in "Uiuf":
            return np.frombuffer(data, f"<{kind}")[0].item() if data else ""
    raise ValueError(
        "Its messages are Python objects other than text and numbers, which are not "
        "safe to load. If you trust the file, use pandas and Gaze.from_dataframe."
    )
