"""Add a tracker's signals to a Raw as channels."""

import os
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from .._utils import Array, Verbose, check_option, logger
from ..numerics.timeline import runs
from ._fill import LOST, filled
from ._gaze import CHANNELS, Gaze
from ._raw_events import UNRECORDED
from ._read import read_parts
from ._sync._alignment import Alignment
from ._sync._line import SynchronizationError
from ._sync._pieces import PAUSE, Piece
from ._sync._place import resample_pieces
from ._sync._stated import as_given
from ._sync._synchronize import Synchronizer

_CHANNEL_KEYS = ("chs", "ch_names", "nchan")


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
    gaze : path-like | Gaze | mne.io.Raw | pandas.DataFrame | list
        A file for :func:`read_gaze`, or the tracker's data. If the tracker was
        restarted between blocks, give a list with one item for each.
    sync : "auto" | "events" | "signal" | "none"
        How to find the offset and drift between the clocks. ``"events"`` matches the
        tracker's triggers or messages with a stim channel or the annotations.
        ``"signal"`` matches saccades and blinks with the EOG and frontal EEG.
        ``"auto"`` takes a start that a BIDS or XDF file states, or else the triggers,
        or else the signals. ``"none"`` takes ``gaze.times`` as seconds from the Raw's
        first sample.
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
        The offset and drift, what they rest on, and what is confirmed or missing.

    Raises
    ------
    SynchronizationError
        If there is no convincing match.

    Notes
    -----
    Every alignment is checked against the signals, stretch by stretch. Where a clock
    jumps, each piece is placed by its own evidence, and gaze that matches nowhere is
    left out with a warning. Only ``sync="none"`` moves nothing, and just warns. There
    is a warning too if the signals show too little to check; see :doc:`/trackers`.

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
    replaced = _replaced(raw, replace)
    return _attach(raw, _find(raw, _as_parts(gaze), sync, eog), replaced, fill)


def add_unchecked(raw: mne.io.BaseRaw, gaze: Gaze) -> None:
    """Add gaze that is known to be on the Raw's clock, as the simulator's is."""
    _attach(raw, as_given(raw, gaze), _replaced(raw, False), False)


def _replaced(raw: mne.io.BaseRaw, replace: bool) -> list[str]:
    present = [name for name in (*CHANNELS.values(), LOST) if name in raw.ch_names]
    if set(present) - {LOST} and not replace:  # whose gaze may have been dropped
        raise ValueError(
            f"The Raw already has the channels {', '.join(present)}. To replace them, "
            "call add_gaze(raw, gaze, replace=True)."
        )
    return present


def _attach(
    raw: mne.io.BaseRaw, pieces: list[Piece], replaced: list[str], fill: bool
) -> Alignment:
    sfreq = raw.info["sfreq"]
    signals, recorded = resample_pieces(pieces, sfreq, raw.n_times)
    if not recorded.any():
        first, last = pieces[0].to_raw(pieces[0].gaze.times[[0, -1]])
        raise SynchronizationError(
            f"By its own times the gaze runs from {first:.1f} to {last:.1f} s and "
            f"the Raw from 0 to {raw.times[-1]:.1f} s, so they share no sample. If "
            "they began together, first do gaze.times -= gaze.times[0]."
        )
    pauses = runs(~recorded) / sfreq
    lost = np.isnan(next(iter(signals.values())))
    alignment = Alignment(pieces, recorded=recorded, lost=lost, sfreq=sfreq)
    if fill:
        signals = filled(signals, sfreq)
    data = np.array(list(signals.values()))
    if np.isnan(data).any():
        _tell_of_nan(raw, list(signals))
    info = mne.create_info(list(signals), sfreq, "misc")
    added = mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose="error")
    _write(raw, added, replaced, pauses[np.diff(pauses)[:, 0] >= PAUSE])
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


def _as_parts(source: Any) -> list[Gaze]:
    if isinstance(source, Gaze):
        return [source]
    if isinstance(source, str | os.PathLike):
        return read_parts(source)
    if isinstance(source, mne.io.BaseRaw):
        return [Gaze.from_raw(source)]
    if hasattr(source, "columns"):
        return [Gaze.from_dataframe(source)]
    if isinstance(source, list | tuple) and source:
        return [part for item in source for part in _as_parts(item)]
    raise TypeError(
        "gaze must be a path, a Gaze, a Raw, a DataFrame or a list of those; got "
        f"{type(source).__name__}. For arrays, make a Gaze(times, x, y)."
    )


def _find(raw: mne.io.BaseRaw, parts: list[Gaze], sync: str, eog: Any) -> list[Piece]:
    ends = sorted((gaze.times[0], gaze.times[-1]) for gaze in parts)
    if sync == "none" and any(one[1] > other[0] for one, other in pairwise(ends)):
        raise ValueError(
            "The parts of the gaze overlap in time, as after a reset of the tracker's "
            "clock, so sync='none' cannot place them. Pass sync='auto'."
        )
    try:
        return Synchronizer(raw, sync, eog).place(parts)
    except SynchronizationError as error:
        other = "" if sync == "auto" else "sync='auto' tries triggers and signals. "
        raise SynchronizationError(
            f"Cannot synchronise the gaze. {error} Check that both files are from the "
            f"same recording. {other}If gaze.times already counts seconds from the "
            "Raw's first sample, pass sync='none'."
        ) from None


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
