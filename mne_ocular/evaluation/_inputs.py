"""Check that recordings can be compared, and open them side by side."""

from typing import Any

import mne
import numpy as np

from .._utils import Array
from ..recording import Recording, kind_of

_CLASSES = {"raw": "Raw", "epochs": "Epochs", "evoked": "Evoked"}


class NothingToMeasureError(ValueError):
    """The recording lacks the events or stretches that a measure needs."""


def open_before(
    before: Any, kinds: tuple[str, ...] = ("raw", "epochs"), **channels: Any
) -> Recording:
    """Open the uncorrected recording, which decides the channels and the events."""
    if (kind := kind_of(before)) not in kinds:
        wanted = " or ".join(_CLASSES[name] for name in kinds)
        raise TypeError(f"This measure needs {wanted}; got {_CLASSES[kind]}.")
    recording = Recording(before, **channels)
    if not recording.roles.targets:
        raise ValueError(
            "There is no good EEG or MEG channel to measure. Check picks, "
            "info['bads'] and the channel types."
        )
    recording = recording.without_dead_references()
    return recording


def open_after(before: Recording, after: Any) -> Recording:
    """Open the corrected recording."""
    if after is before.inst:
        raise ValueError(
            "before and after are the same object, as correction works in place. "
            "Correct a copy: after = before.copy().apply_ocular_correction()."
        )
    return open_alike(before, after, "after")


def open_alike(
    before: Recording, inst: Any, name: str, *, longer: bool = False
) -> Recording:
    """Open other data, which must have the same samples and the measured channels."""
    if (kind := kind_of(inst)) != before.kind:
        raise TypeError(
            f"{name} must be {_CLASSES[before.kind]}, like the uncorrected data; got "
            f"{_CLASSES[kind]}."
        )
    if missing := [n for n in before.roles.targets if n not in inst.ch_names]:
        raise ValueError(
            f"{name} lacks the channels {', '.join(missing)}. Leave them out of picks."
        )
    other = Recording(inst, before.roles)
    mine, theirs = _extent(before), _extent(other)
    if kind == "raw":
        offset = before.inst.first_samp - inst.first_samp
        spare = other.n_times - before.n_times
        # A Raw rebuilt from an array starts at 0, wherever its source did.
        rebuilt = spare == 0 and inst.first_samp == 0
        alike = rebuilt or (0 <= offset <= spare and (longer or spare == 0))
        alike = alike and np.isclose(before.sfreq, other.sfreq)
    else:
        alike = mine == theirs
        if alike and kind == "epochs":
            alike = np.array_equal(before.inst.selection, other.inst.selection) or (
                np.array_equal(before.inst.events[:, 0], other.inst.events[:, 0])
            )
            theirs += " from other events" * (not alike)
    if not alike:
        raise ValueError(
            f"The uncorrected data have {mine}, but {name} has {theirs}. Crop, "
            "resample and reject both alike."
        )
    for key in ("highpass", "lowpass"):
        if not np.isclose(before.info[key], other.info[key]):
            mne.utils.warn(
                f"The uncorrected data have a {key} of {before.info[key]:g} Hz, but "
                f"{name} has {other.info[key]:g} Hz, so the measure includes what the "
                "filter did. Filter both alike."
            )
    return other


def read_finite(
    recording: Recording, names: Any, start: int = 0, stop: int | None = None
) -> Array:
    """Read channels, and refuse NaN."""
    data = recording.read(names, start, stop)
    if not (finite := np.isfinite(data).all(axis=1)).all():
        raise ValueError(
            f"There are NaN or infinite values in {names[finite.argmin()]}. Leave "
            "the channel out of picks."
        )
    return data


def ratio(numerator: Any, denominator: Any) -> Any:
    """Divide, giving infinity or NaN quietly where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(numerator, denominator)


def pooled(before: Recording, powers: Array, names: Any = None) -> Array:
    """Sum powers of shape (..., n_targets), with channel types on a par."""
    targets = before.roles.targets
    weights = before.scales(targets)[:, 0] ** -2.0
    return powers @ (weights * np.isin(targets, names or targets))


def _extent(recording: Recording) -> str:
    inst = recording.inst
    samples = f"{len(inst.times)} samples at {recording.sfreq:g} Hz"
    if recording.kind == "raw":
        return f"{samples} from sample {inst.first_samp}"
    count = f"{len(inst)} epochs of " if recording.kind == "epochs" else ""
    return f"{count}{samples} from {inst.times[0]:.4f} s"
