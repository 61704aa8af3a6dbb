"""The last steps of every method: check the artifact, subtract it, and say so."""

from typing import Any

import mne
import numpy as np

from .._utils import Array, abridged, counted, logger
from ..features import Features
from ..recording import (
    INTERRUPTED,
    BlinkMarks,
    Blocks,
    Recording,
    Subtraction,
    add_record,
    annotated,
    describe_spans,
    starting_with,
)
from ._advice import warn_of_eog_typed_as_eeg
from ._model import Fit
from ._untargeted import with_untargeted


def write_correction(
    features: Features,
    artifact: Blocks,
    fit: Fit,
    facts: dict[str, Any],
    *,
    protect: tuple[str, ...],
    bounded: bool,
    complete: bool,
) -> None:
    """Subtract the artifact on a fit's targets, and record ``facts`` of it.

    Harm is only warned of unless ``bounded``. Blinks lose their bad mark only if the
    targets are ``complete``, which means that no good channel is left uncorrected.
    """
    recording, method = features.recording, facts["method"]
    protected = _protected(recording.whole, protect)
    if fit.idle:
        where = "in the data that it was fitted on"
        _leave(recording, facts, f"found no eye activity to remove {where}")
        return
    warn_of_eog_typed_as_eeg(recording)
    others, artifact = with_untargeted(artifact, features)
    names, artifact = fit.setup.roles.targets + others, recording.placed(artifact)
    subtraction = Subtraction.of(recording, names, artifact, protected, bounded=bounded)
    if len(harmful := subtraction.gate.spans()):
        _warn_of_harm(subtraction, method)
    if not subtraction.changes:
        found = "nothing that is safe" if len(harmful) else "no eye activity"
        _leave(recording, facts, f"found {found} to remove")
        return
    may_go = complete and not fit.model.keeps_blinks()
    marks = BlinkMarks.of(recording, fit.setup.roles.targets) if may_go else None
    _write(subtraction, names, facts)
    logger.info(f"Corrected {len(names)} channels with {method!r}")
    if marks and (left := marks.release(np.vstack([protected, harmful]))):
        logger.info(f"Keeping the bad mark on {counted(left, 'blinks')} not seen to go")


def prefixes(protect: Any) -> tuple[str, ...]:
    """Check the option ``protect``, and give its descriptions."""
    if protect is None:
        return ()
    alone = isinstance(protect, str) or not np.iterable(protect)
    prefixes = (protect,) if alone else tuple(protect)
    if not all(isinstance(prefix, str) and prefix for prefix in prefixes):
        raise TypeError(f"protect takes descriptions of annotations; got {protect!r}.")
    return prefixes


def _protected(recording: Recording, protect: tuple[str, ...]) -> Array:
    """Return the spans that are to stay as they are, each one sample or more."""
    spans = [np.empty((0, 2), int)]
    for prefix in protect:
        spans.append(annotated(recording.inst, starting_with(prefix)))
        if not len(spans[-1]):
            mne.utils.warn(
                f"No annotation within the data starts with {prefix!r}, so protect "
                "leaves nothing uncorrected for it."
            )
    start, stop = np.vstack(spans).T
    inside = start < recording.n_times
    return np.column_stack([start, np.maximum(stop, start + 1)])[inside]


def _leave(recording: Recording, facts: dict[str, Any], why: str) -> None:
    add_record(recording.info, (), facts)
    logger.warning(f"{facts['method']!r} {why}; the data are unchanged.")


def _write(
    subtraction: Subtraction, names: tuple[str, ...], facts: dict[str, Any]
) -> None:
    """Change the data, which are marked as half corrected for as long as they are."""
    info = subtraction.recording.info
    mark = ""
    try:
        for write in subtraction.writes():
            mark = mark or add_record(info, names, INTERRUPTED | facts)
            write()
    except BaseException as error:
        if mark:  # where whoever prints the info will see it
            info["description"] = "\n".join(filter(None, [info["description"], mark]))
            error.add_note(
                "The data are half corrected, as info['description'] now says. Load "
                "them again."
            )
        raise
    if mark:
        info["proc_history"].pop()
    add_record(info, names, facts)


def _warn_of_harm(subtraction: Subtraction, method: str) -> None:
    recording, gate = subtraction.recording, subtraction.gate
    counts = gate.harmful.sum(axis=1)
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    harm = (
        f"{abridged([subtraction.names[row] for row in worst])} much larger "
        f"{describe_spans(recording, gate.spans())}"
    )
    # A second that is a little too large happens by chance, so that is only logged.
    warn = mne.utils.warn if gate.severe else logger.warning
    if not subtraction.bounded:
        warn(
            f"The published algorithm of {method!r} makes {harm}. Without "
            "published=True, such stretches stay uncorrected."
        )
        return
    tied = (gate.off & ~gate.harmful)[:, gate.harmful.any(axis=0)].all(axis=1).any()
    warn(
        f"{method!r} would have made {harm}. Those stretches stay uncorrected"
        f"{', in the channels that share their reference too' * bool(tied)}. Look at "
        "them, and mark what is bad."
    )
