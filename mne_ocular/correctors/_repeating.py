"""What to do about data that have been corrected already."""

import hashlib

import mne

from ..recording import Recording, earlier_corrections
from ._model import Fit


def fit_id(fit: Fit) -> str:
    """Identify a fit by its patterns, which a saved file keeps exactly."""
    return hashlib.sha256(fit.model.patterns.astype("<f8").tobytes()).hexdigest()[:12]


def warn_if_corrected(recording: Recording, expected: int = 0) -> None:
    """Warn if the targets have been corrected more often than is ``expected``."""
    records = earlier_corrections(recording.info, recording.roles.targets)
    if len(records) > expected:
        mne.utils.warn(
            f"These data have already been corrected, with {_methods(records)}; see "
            "mne_ocular.get_corrections. A second correction mostly removes brain "
            "signal, or puts the artifact back upside down."
        )


def refuse_repeat(recording: Recording, method: str, fit: Fit) -> None:
    """Refuse data that this very fit has corrected, and warn if another has."""
    records = earlier_corrections(recording.info, fit.setup.roles.targets)
    expected, own = fit.history.corrections if fit.history else 0, fit_id(fit)
    if fit.idle:
        return
    # A record that names no fit may be this one's.
    if any(
        (record["method"], record.get("fit id", own)) == (method, own)
        for record in records[expected:]
    ):
        raise ValueError(
            f"These data have already been corrected, with {_methods(records)}, so "
            "subtracting again would add the artifact, upside down. Apply to the "
            "uncorrected data. If these are uncorrected and only took over an info, "
            "take what starts with 'mne_ocular:' out of info['proc_history'] and "
            "info['description']."
        )
    warn_if_corrected(recording, expected)


def _methods(records: list[dict]) -> str:
    return ", ".join(record["method"] for record in records)
