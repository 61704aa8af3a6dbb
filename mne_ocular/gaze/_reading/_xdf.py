"""Read the gaze, the markers and the EEG of Lab Streaming Layer's XDF files."""

import re
import struct
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._utils import Array, import_optional, logger
from .._clock import SharedClock
from .._types import Event, as_code
from ._options import Options
from ._samples import Samples
from ._tables._columns import find_layout, unit_named
from ._tables._frame import read_dataframe
from ._text import Budget, damage_in, unpacked_blocks, unpacked_copy

_TIME = "LSL time [s]"
# The types of channel in XDF's specification of gaze, as the names of columns.
_GAZE_TYPES = {
    **{f"screen{axis}": f"gaze {axis}" for axis in "xy"},
    **{f"direction{axis}": f"gaze direction {axis}" for axis in "xyz"},
    **dict.fromkeys(("diameter", "diameterx", "pupilsize", "pupildiameter"), "pupil"),
    "confidence": "confidence",
}
_EEG_TYPES = {
    **{kind: kind for kind in ("eeg", "eog", "ecg", "emg")},
    **dict.fromkeys(("heog", "veog"), "eog"),
    **dict.fromkeys(("trigger", "trig", "trg", "marker", "markers", "stim"), "stim"),
    "": "eeg",
}
_EYE_EVENTS = "(?i)fixation|saccade|blink"
_VOLTS = {"v": 1.0, "volt": 1.0, "mv": 1e-3, "millivolt": 1e-3, "nv": 1e-9}
_LARGEST_EEG = 0.01  # V of standard deviation; numbers above it are microvolts
_BLOCK = 2.0  # s over which the jitter of the EEG's timestamps averages out
_SMALLEST_BREAK = 0.02  # s
_RATE_TOLERANCE = 0.01  # by which the EEG's stated rate may be off, and still be used
_SAMPLES_CHUNK, _XML_CHUNKS = 3, (1, 2, 6)
_ELEMENTS_A_SAMPLE = 4  # that pyxdf's loop costs; a chunk costs two samples more


class _Channel(NamedTuple):
    label: str
    type: str
    eye: str
    unit: str


class _Stream(NamedTuple):
    name: str
    kind: str
    sfreq: float
    channels: list[_Channel]
    stamps: Array
    values: Any


def is_xdf(path: Path) -> bool:
    """Tell by its name whether a file is in this format."""
    return path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz"))


def xdf_has_eeg(path: Path) -> bool:
    """Tell whether a file declares a stream of EEG, which it does at its start."""
    try:
        return b"<type>eeg</type>" in next(unpacked_blocks(path), b"").lower()
    except (OSError, ValueError):
        return True  # so that it fails as a recording, and is not passed over


def read_xdf(path: Path, options: Options) -> Samples:
    """Read the gaze stream and the markers, and relate them to the EEG stream."""
    streams = _streams(path, options.budget, keep_eeg=False)
    if not (found := _gaze_streams(streams, options)):
        raise ValueError(f"It holds no stream of gaze. {_listed(streams)}")
    position, note = options.choose([stream.name for stream in found])
    stream = found[position]
    frame = pd.DataFrame(stream.values, columns=_names(stream, options))
    frame[_TIME] = stream.stamps
    columns = {k: v for k, v in (options.columns or {}).items() if k != "time"}
    own = replace(options, columns=columns, time_unit="s", recording=None)
    samples = read_dataframe(frame, replace(own, preset={"time": _TIME}))
    note |= {"format": f"XDF, stream {stream.name!r}", "clock": "the recorder's, in s"}
    if len(eeg := [stream for stream in streams if stream.kind == "eeg"]) == 1:
        clock = _eeg_clock(eeg[0])._replace(first_time=float(samples.times.min()))
        samples = replace(samples, clock=clock)
    return samples.with_events(_markers(streams)).noting(**note)


def read_xdf_raw(
    path: Path, allocate: Callable[[tuple[int, int]], Array]
) -> tuple[mne.io.BaseRaw, bool]:
    """Read the EEG stream with the markers, and tell whether there is gaze too."""
    streams = _streams(path, Budget(), keep_eeg=True)
    if len(found := [stream for stream in streams if stream.kind == "eeg"]) != 1:
        raise ValueError(f"It must hold one stream of type EEG. {_listed(streams)}")
    clock = _eeg_clock(eeg := found[0])
    names = [channel.label for channel in eeg.channels]
    kinds = [_EEG_TYPES.get(c.type, "misc") for c in eeg.channels]
    data = allocate((len(names), eeg.stamps.size))
    data[:] = eeg.values.T
    electrodes = [i for i, kind in enumerate(kinds) if kind not in ("stim", "misc")]
    is_large = np.median([data[i].std() for i in electrodes] or 0) > _LARGEST_EEG
    for index in electrodes:
        unit = eeg.channels[index].unit.removesuffix("s")
        is_micro = re.fullmatch("[uµμ]v|microvolt", unit) or is_large
        data[index] *= _VOLTS.get(unit, 1e-6 if is_micro else 1.0)
    raw = mne.io.RawArray(data, mne.create_info(names, clock.sfreq, kinds))
    markers = _markers(streams)
    marks = [
        (np.interp(time, span[:2], span[2:]), str(code))
        for span in clock.spans
        for time, code in markers
        if span[0] <= time < span[1]
    ]
    for join in clock.spans[1:, 2]:  # as MNE marks them when it concatenates
        marks += [(join, "BAD boundary"), (join, "EDGE boundary")]
    onsets, texts = [onset for onset, _ in marks], [text for _, text in marks]
    raw.set_annotations(mne.Annotations(onsets, 0.0, texts), emit_warning=False)
    return raw, bool(_gaze_streams(streams, Options()))


def _gaze_streams(streams: list[_Stream], options: Options) -> list[_Stream]:
    """Find streams that say they are gaze; best samples whose channels are known."""
    named = [
        s
        for s in streams
        if isinstance(s.values, np.ndarray) and s.kind not in ("eeg", "markers")
        if re.search("(?i)gaze|eye|pupil|tobii|^et ", f"{s.kind} {s.name}")
        or any("gaze" in channel.label.lower() for channel in s.channels)
        or s.name == options.recording
    ]
    known = [stream for stream in named if _n_used(_names(stream, options), options)]
    samples = [s for s in known if not re.search(_EYE_EVENTS, f"{s.kind} {s.name}")]
    return (samples if options.recording is None else known) or known or named


def _names(stream: _Stream, options: Options) -> list[str]:
    """Name channels by their types, unless their labels tell more or were given."""
    names, labels = [], [channel.label for channel in stream.channels]
    for label, kind, eye, stated in stream.channels:
        side, unit = re.search("left|right", eye + label.lower()), unit_named(stated)
        words = [side and side[0], _GAZE_TYPES.get(kind), unit and f"[{unit}]"]
        names.append(" ".join(filter(None, words)) if words[1] else label)
    is_more = _n_used(labels, options) > _n_used(names, options)
    return labels if options.columns or is_more else names


def _n_used(names: list[str], options: Options) -> int:
    layout = find_layout(names, options, need_time=False)
    return len(layout.used) if layout else 0


def _markers(streams: list[_Stream]) -> list[Event]:
    return [
        (time, code)
        for stream in streams
        if stream.kind.startswith("marker") or isinstance(stream.values, list)
        for time, row in zip(stream.stamps, stream.values, strict=True)
        if len(row) and (code := as_code(row[0])) not in (0, "")
    ]


def _eeg_clock(eeg: _Stream) -> SharedClock:
    """Fit a line to each stretch in which the amplifier lost no samples."""
    stamps, index = eeg.stamps, np.arange(eeg.stamps.size)
    lag = max(1, min(round(_BLOCK * (eeg.sfreq or 100)), stamps.size // 4))
    period = np.median(stamps[lag:] - stamps[:-lag]) / lag if stamps.size > 1 else 0
    if not period > 0:
        raise ValueError(f"The timestamps of its stream {eeg.name!r} do not advance.")
    delays = (stamps - period * index)[: stamps.size // lag * lag].reshape(-1, lag)
    steps = np.abs(np.diff(np.median(delays, axis=1)))
    limit = max(_SMALLEST_BREAK, 8 * np.median(steps) if steps.size > 4 else 0)
    breaks = {0, stamps.size}
    for block in np.flatnonzero(steps > limit):
        near = np.abs(np.diff(stamps[block * lag : (block + 2) * lag]))
        breaks.add(int(block * lag + 1 + near.argmax()))
    fits = [
        (start, stop, np.polyfit(index[: stop - start], stamps[start:stop], 1))
        for start, stop in pairwise(sorted(breaks))
        if stop - start > 1
    ]
    sfreq = 1 / max(fits, key=lambda fit: fit[1] - fit[0])[2][0]
    if abs(eeg.sfreq / sfreq - 1) <= _RATE_TOLERANCE:
        sfreq = eeg.sfreq
    else:
        logger.info(f"{eeg.name} states {eeg.sfreq:g} Hz, but ran at {sfreq:.3f} Hz.")
    spans = [
        (*np.polyval(line, [0, stop - start]), start / sfreq, stop / sfreq)
        for start, stop, line in fits
        if line[0] > 0
    ]
    return SharedClock(np.nan, np.array(spans).reshape(-1, 4), stamps.size, sfreq)


def _listed(streams: list[_Stream]) -> str:
    listed = ", ".join(f"{stream.name!r} ({stream.kind})" for stream in streams)
    return f"Its streams with samples are: {listed or 'none'}."


def _streams(path: Path, budget: Budget, keep_eeg: bool) -> list[_Stream]:
    pyxdf = import_optional("pyxdf", "pyxdf", "Reading XDF")

    def trim(values: Any, stamps: Array, header: Any, _: int) -> tuple[Any, Array, Any]:
        if not keep_eeg and _field(header["info"], "type").lower() == "eeg":
            values = np.empty((len(stamps), 0))
        return values, stamps, header

    budget.add(path)
    with path.open("rb") as file:
        is_plain = file.read(4) == b"XDF:" and path.suffix == ".xdf"  # pyxdf goes by it
    plain = nullcontext(path) if is_plain else unpacked_copy(path, "a.xdf", budget)
    with plain as path, path.open("rb") as file, damage_in("XDF file"):
        _count_chunks(file, budget)
        # Removing jitter assumes a steady rate, which trackers do not keep.
        loaded, _ = pyxdf.load_xdf(path, on_chunk=trim, dejitter_timestamps=False)
        streams = [_stream(item) for item in loaded if len(item["time_stamps"])]
        if not all(np.isfinite(stream.stamps).all() for stream in streams):
            raise ValueError("some timestamps are not finite")
    return streams


def _count_chunks(file: BinaryIO, budget: Budget) -> None:
    """Count what the chunks declare, which pyxdf would allocate."""

    def count() -> int:
        return int.from_bytes(file.read(int.from_bytes(file.read(1))), "little")

    end, streams = file.seek(0, 2), {}
    start = file.seek(4)
    while 6 <= (length := count()) <= end - (start := file.tell()):
        tag, number = struct.unpack("<HI", file.read(6))
        n_samples = count() if tag == _SAMPLES_CHUNK else 0
        text = file.read(length - 6) if tag in _XML_CHUNKS else b""
        if stated := re.search(rb"<channel_count>\s*(\d{1,30})", text):
            streams[number] = int(stated[1]), b">string</channel_format" in text
            budget.spend(names=int(stated[1]))
        n_channels, is_text = streams.get(number, (0, False))
        if n_samples * max(n_channels, 1) > length:
            raise ValueError("it declares more than it holds")
        budget.spend(
            elements=_ELEMENTS_A_SAMPLE * (n_samples + 2) + text.count(b"<"),
            events=n_samples * n_channels * is_text + (tag != _SAMPLES_CHUNK),
        )
        file.seek(start + length)
    budget.spend(elements=(end - start) // 2)  # pyxdf searches on after a broken chunk


def _field(node: Any, name: str) -> Any:
    return ((node or {}).get(name) or [None])[0] or ""


def _stream(item: dict[str, Any]) -> _Stream:
    info = item["info"]
    count = int(_field(info, "channel_count"))
    nodes = (_field(_field(info, "desc"), "channels") or {}).get("channel", [])
    channels = []
    for number, node in enumerate(nodes if len(nodes) == count else [None] * count):
        label, *rest = (str(_field(node, key)).strip() for key in _Channel._fields)
        channels.append(_Channel(label or str(number), *map(str.lower, rest)))
    name, kind, sfreq = (_field(info, k) for k in ("name", "type", "nominal_srate"))
    data = item["time_stamps"], item["time_series"]
    return _Stream(name, kind.lower(), float(sfreq or 0), channels, *data)
