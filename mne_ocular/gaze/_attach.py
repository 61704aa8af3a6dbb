"""Add a tracker's signals to a Raw as channels."""

import os
import re
from typing import Any

import mne
import numpy as np

from .._utils import Array, Verbose, check_option, logger
from ..numerics.timeline import runs
from ._fill import LOST, filled
from ._gaze import CHANNELS, Gaze, signals_of
from ._raw_events import UNRECORDED
from ._reading._read import read_gaze
from ._resample import Resampler
from ._sync._alignment import Alignment
from ._sync._line import SynchronizationError
from ._sync._synchronize import synchronize

# Where the Raw's clock may have stood still. MNE pads the skips of BAD_ACQ_SKIP.
_JOIN = re.compile("edge|boundary$|new segment", re.IGNORECASE)
_CHANNEL_KEYS = ("chs", "ch_names", "nchan")
_SHORTEST_PAUSE = 1.0  # s; some trackers write no rows during a blink


@mne.verbose
def add_gaze(
    raw: mne.io.BaseRaw,
    gaze: Any,
    *,
    sync: str = "auto",
    eog: Any = None,
    replace: bool = False,
    fill: bool = False,
    verbose: Verbose = None,
) -> Alignment:
    """Put an eye tracker's data on a Raw's clock, and add them as channels, in place.

    The channels are of type misc: ``gaze_x``, ``gaze_y``, ``eyelid`` and ``pupil``, as
    far as the tracker has them, with NaN where it saw nothing. Spans in which it was
    not recording are annotated ``gaze_unrecorded``. Nothing else in the Raw changes.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is loaded if it is not in memory. After an error it is as it
        was.
    gaze : path-like | Gaze | mne.io.Raw | pandas.DataFrame
        A file for :func:`read_gaze`, or the tracker's data.
    sync : "auto" | "events" | "signal" | "none"
        How to find the offset and drift between the clocks. ``"events"`` matches the
        tracker's triggers or messages with a stim channel or the annotations.
        ``"signal"`` matches saccades and blinks with the EOG and frontal EEG.
        ``"auto"`` checks the first against the second, and uses the second alone if
        it must. ``"none"`` takes ``gaze.times`` as seconds from the Raw's first sample.
    eog : str | tuple | list | False | None
        The EOG to compare with: a channel name, an ``(anode, cathode)`` tuple, or a
        list of either. None finds it by type or name; False uses the EEG alone.
    replace : bool
        Whether to replace gaze that was attached before.
    fill : bool
        Whether to bridge the gaps, so that all channels are finite, and mark them in
        one more misc channel, ``gaze_lost``. That is 1 where track is lost or absent
        and 0 elsewhere, but 0.7 where gaze is lost while an eyelid is still measured.
        The correctors read it, and give the same result as with NaN.
    %(verbose)s

    Returns
    -------
    alignment : Alignment
        The offset and drift, what they rest on, and how much gaze is missing.

    Raises
    ------
    SynchronizationError
        If there is no convincing match, or one of the clocks jumps.

    Notes
    -----
    MNE's resampling spreads NaN over a whole channel, and projectors and
    :func:`mne.set_bipolar_reference` spread it to the EEG. Pass ``fill=True`` if any
    of these, or an export, is to follow.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"Gaze is attached to a Raw; got {type(raw).__name__}. Call add_gaze "
            "before epoching, and the epochs will have it."
        )
    check_option("sync", sync, ("auto", "events", "signal", "none"))
    present = [name for name in (*CHANNELS.values(), LOST) if name in raw.ch_names]
    if present and not replace:
        raise ValueError(
            f"The Raw already has the channels {', '.join(present)}. To replace them, "
            "call add_gaze(raw, gaze, replace=True)."
        )
    gaze = _as_gaze(gaze)
    method, match, latency = synchronize(raw, gaze, sync, eog)

    sfreq, signals = raw.info["sfreq"], signals_of(gaze)
    times = gaze.times if sync == "none" else match.line(gaze.times - gaze.times[0])
    resample = Resampler(times, sfreq, raw.n_times)
    if len(match.pairs):
        resample.recorded &= _matched_runs(raw, match.pairs[:, 1], resample.recorded)
    if not resample.recorded.any():
        raise SynchronizationError(
            f"With sync={sync!r} the gaze runs from {times[0]:.1f} to {times[-1]:.1f} "
            f"s and the Raw from 0 to {raw.times[-1]:.1f} s, so they share no sample. "
            "If they began together, first do gaze.times -= gaze.times[0]."
        )
    signals = {name: resample(values) for name, values in signals.items()}
    pauses = runs(~resample.recorded) / sfreq
    alignment = Alignment(
        method,
        match,
        latency,
        origin=float(gaze.times[0]),
        recorded=resample.recorded,
        lost=np.isnan(next(iter(signals.values()))),
        sfreq=sfreq,
    )
    if fill:
        signals = filled(signals, sfreq)
    data = np.array(list(signals.values()))
    if np.isnan(data).any():
        _tell_of_nan(raw, list(signals))
    info = mne.create_info(list(signals), sfreq, "misc")
    added = mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose="error")
    _write(raw, added, present, pauses[np.diff(pauses)[:, 0] >= _SHORTEST_PAUSE])
    logger.info(f"Added {', '.join(signals)}: {alignment}")
    return alignment


def _tell_of_nan(raw: mne.io.BaseRaw, names: list[str]) -> None:
    if raw.info["projs"]:
        mne.utils.warn(
            "The Raw has projectors, and applying them, as Epochs does, spreads the "
            "NaN of lost gaze over every channel. Pass fill=True, or correct first and "
            f"then call raw.drop_channels({names})."
        )
    else:
        logger.info(
            "Lost gaze is NaN, which resampling and projectors spread. Pass fill=True "
            f"to bridge it and mark it in the channel {LOST}."
        )


def _as_gaze(source: Any) -> Gaze:
    if isinstance(source, Gaze):
        return source
    if isinstance(source, str | os.PathLike):
        return read_gaze(source)
    if isinstance(source, mne.io.BaseRaw):
        return Gaze.from_raw(source)
    if hasattr(source, "columns"):
        return Gaze.from_dataframe(source)
    raise TypeError(
        "gaze must be a path, a Gaze, a Raw or a DataFrame; got "
        f"{type(source).__name__}. For arrays, make a Gaze(times, x, y)."
    )


def _matched_runs(raw: mne.io.BaseRaw, matched: Array, recorded: Array) -> Array:
    """Mark the runs of a joined Raw that hold a pair; the line may fail in others."""
    annotations = raw.annotations
    is_join = [bool(_JOIN.match(text)) for text in annotations.description]
    joins = np.sort(annotations.onset[is_join] - raw.first_time)
    run = joins.searchsorted(raw.times + 0.5 / raw.info["sfreq"])
    marked = np.isin(run, joins.searchsorted(matched, "right"))
    if (seconds := np.sum(recorded & ~marked) / raw.info["sfreq"]) >= _SHORTEST_PAUSE:
        mne.utils.warn(
            f"Left out {seconds:.0f} s of gaze beyond a join in the Raw, where nothing "
            "shows that the clocks still agree. Call add_gaze before concatenating."
        )
    return marked


def _write(
    raw: mne.io.BaseRaw, added: mne.io.BaseRaw, replaced: list[str], pauses: Array
) -> None:
    raw.load_data()
    if replaced:
        raw.drop_channels(replaced)
    kept = {key: raw.info[key] for key in raw.info if key not in _CHANNEL_KEYS}
    raw.add_channels([added], force_update_info=True)
    # That rebuilds the info: it drops "temp", and turns no montage into an empty one.
    dict.update(raw.info, kept)
    annotations = raw.annotations
    annotations.delete(np.flatnonzero(annotations.description == UNRECORDED))
    if len(pauses):
        onsets, durations = pauses[:, 0] + raw.first_time, np.diff(pauses)[:, 0]
        annotations.append(onsets, durations, [UNRECORDED] * len(pauses))
