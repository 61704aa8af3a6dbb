"""Correct the channels that hold the eyes' signal but are none of a model's targets."""

from collections.abc import Iterator

import mne
import numpy as np

from .._utils import Array
from ..features import Features
from ..numerics.robust import whitener
from ..recording import Block, Blocks, Recording, repeatable

_DIMENSIONS = 6  # of the artifact, at most, that reference sensors are regressed on
_WEAKEST = 1e-4  # of the strongest dimension's power


def with_untargeted(
    artifact: Blocks, features: Features
) -> tuple[tuple[str, ...], Blocks]:
    """Name those channels, and add their rows to the artifact on the targets."""
    recording, blocks = features.recording, artifact
    if borrowed := recording.roles.borrowed:
        blocks = _with_borrowed(blocks, features)
    if sensors := _compensation_sensors(recording):
        blocks = _with_sensors(blocks, _sensor_weights(artifact, recording))
    return borrowed + sensors, blocks


def _with_borrowed(artifact: Blocks, features: Features) -> Blocks:
    """Add a row for each scalp channel that serves as EOG, with its blinks alone.

    A method that regresses on such a channel would flatten it.
    """
    recording = features.recording
    names = recording.roles.borrowed
    own = recording.read(names)
    if recording.kind == "evoked":
        mne.utils.warn(
            f"An Evoked shows no single blinks, so {', '.join(names)}, which is the "
            f"EOG here, is left as it is. Correct the Raw or Epochs before averaging."
        )
        own[:] = 0
    else:
        own = features.events.blinks_in(own)
    return _with_rows(artifact, own)


@repeatable
def _with_rows(artifact: Blocks, rows: Array) -> Iterator[Block]:
    for start, block in artifact:
        yield start, np.vstack([block, rows[:, start : start + block.shape[1]]])


def _compensation_sensors(recording: Recording) -> tuple[str, ...]:
    """Name the reference sensors that a change of CTF grade mixes into the targets."""
    info = recording.info
    if not info["comps"] or not _is_meg(recording).any():
        return ()
    rows = mne.pick_types(info, meg=False, ref_meg=True)
    return tuple(info["ch_names"][row] for row in rows)


def _sensor_weights(artifact: Blocks, recording: Recording) -> Array:
    """Regress those sensors on the artifact, shape (n_sensors, n_targets).

    It goes by changes over 1/16 s, so that neither drift nor mains hum decides.
    """
    names, meg = _compensation_sensors(recording), _is_meg(recording)
    step = recording.timeline.samples(1 / recording.survey.timeline.sfreq)
    gram, cross = np.zeros((meg.sum(),) * 2), np.zeros((len(names), meg.sum()))
    for start, block in artifact:
        stop = start + block.shape[1] // step * step
        rows = np.vstack(
            [block[meg, : stop - start], recording.read(names, start, stop)]
        )
        usable = recording.usable[start:stop].reshape(-1, step).min(axis=1)
        changes = np.diff(rows.reshape(len(rows), -1, step).mean(axis=-1))
        keep = usable[1:] & usable[:-1] & np.isfinite(changes).all(axis=0)
        x, y = np.vsplit(changes[:, keep], [len(gram)])
        gram += x @ x.T
        cross += y @ x.T
    weights = np.zeros((len(names), len(meg)))
    if gram.any():
        white = whitener(gram)[-_DIMENSIONS:]
        size = np.sum(white**2, axis=1)
        white = white[size * _WEAKEST < size[-1]]
        weights[:, meg] = cross @ white.T @ white
    return weights


@repeatable
def _with_sensors(artifact: Blocks, weights: Array) -> Iterator[Block]:
    """Add a row for each of those sensors."""
    for start, block in artifact:
        yield start, np.vstack([block, weights @ block[: weights.shape[1]]])


def _is_meg(recording: Recording) -> Array:
    types = recording.info.get_channel_types(recording.rows(recording.roles.targets))
    return np.isin(types, ("mag", "grad"))
