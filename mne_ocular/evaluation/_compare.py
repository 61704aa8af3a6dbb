"""Run several methods on one recording, and tabulate their measures."""

import copy
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import Verbose, check_option, logger
from ..correctors import METHODS, Corrector, correct, make_corrector
from ..features import Events, find_events
from ..recording import Recording
from ._inputs import NothingToMeasureError, open_before, pooled, ratio
from ._locked import measure_locked
from ._quiet import check_band, quiet_energies
from ._truth import Truth, decibels, gain, picks_for

_WITH_TRUTH = ["G", "SNR1", "SNR1_frontal", "SNR2"]
_ALWAYS = ["blink_residual", "saccade_residual", "quiet_change", "seconds"]


@mne.verbose
def compare_methods(
    raw: Any,
    truth: Any = None,
    *,
    methods: Any = None,
    band: tuple[float | None, float | None] | None = (8.0, 30.0),
    picks: Any = None,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Correct copies of a recording by several methods, and measure each.

    Parameters
    ----------
    raw : Raw | Epochs
        The uncorrected recording, which is left as it is.
    truth : Simulation | TrialSimulation | Raw | Epochs | None
        The simulation, or the recording without its artifacts, if either is known.
    methods : str | Corrector | list | dict | None
        Names and correctors, or a dict of them by label. A fitted corrector is applied
        as it is, and any other is fitted on a copy. None means every method.
    band : tuple of float | None
        The band of ``quiet_change``, in Hz.
    picks : str | array-like | slice | None
        The channels to measure. None means the good data channels, and with a
        Simulation the good EEG.
    eog, gaze, eyelid : str | list | False | None
        The channels that show the eyes, as for :class:`~mne_ocular.Corrector`. They
        serve the measures and the methods given by name.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        One row for each ``method``, with these columns:

        ``G``, ``SNR1``, ``SNR1_frontal``, ``SNR2``
            Only with a truth; in dB, and higher is better. The SNRs pool the powers
            of all channels, or of the frontal ones.
        ``blink_residual``, ``saccade_residual``, ``quiet_change``
            In percent, and lower is better; NaN if the recording has no such events.
        ``seconds``
            The processor time to fit and apply.
        ``error``
            Why the method could not run; its numbers are then NaN. Otherwise empty.
        ``note``
            The method's warnings, and whether it left the data unchanged.

    See Also
    --------
    mne_ocular.evaluation.snr_gain
    mne_ocular.evaluation.signal_to_noise
    mne_ocular.evaluation.locked_residual
    mne_ocular.evaluation.quiet_change
    """
    channels = {"eog": eog, "gaze": gaze, "eyelid": eyelid}
    labelled = _label(methods)
    before = open_before(raw, picks=picks_for(truth, picks), **channels)
    check_band(band, before.sfreq)
    events = find_events(before)
    known = None if truth is None else Truth(before, truth)
    rows = []
    for label, method in labelled.items():
        logger.info(f"Running {label}")
        after = before.inst.copy()
        row = {"method": label, **_run(method, after, channels)}
        if not row["error"]:
            corrected = Recording(after, before.roles)
            row |= _measure(before, corrected, events, known, band, row)
        rows.append(row)
    measures = (_WITH_TRUTH if known else []) + _ALWAYS
    return pd.DataFrame(rows, columns=["method", *measures, "error", "note"])


def _label(methods: Any) -> dict[str, str | Corrector]:
    """Give each method a label of its own, and refuse what is no method."""
    if methods is None:
        methods = METHODS.keys()
    elif isinstance(methods, str) or not np.iterable(methods):
        methods = [methods]
    given = isinstance(methods, Mapping)
    labelled: dict[Any, str | Corrector] = {}
    for key, method in methods.items() if given else enumerate(methods):
        if not isinstance(method, Corrector):
            check_option("A method", method, METHODS)
        label = name = key if given else getattr(method, "method", method)
        count = 1
        while label in labelled:
            label = f"{name} ({(count := count + 1)})"
        labelled[label] = method
    if not labelled:
        raise ValueError("methods is empty; None compares them all.")
    return labelled


def _run(method: str | Corrector, inst: Any, channels: dict) -> dict[str, Any]:
    """Correct in place, and say how it went."""
    row: dict[str, Any] = {"error": ""}
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            if isinstance(method, Corrector):
                corrector = copy.deepcopy(method)
            else:
                corrector = make_corrector(method, **channels)
            start = time.process_time()
            correct(corrector, inst)
            row["seconds"] = time.process_time() - start
        except Exception as error:  # one method's failure must not cost the others
            plain = isinstance(error, ValueError | ImportError) and str(error)
            row["error"] = plain or f"{type(error).__name__}: {error}"
    row["note"] = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
    return row


def _measure(
    before: Recording,
    after: Recording,
    events: Events,
    truth: Truth | None,
    band: Any,
    row: dict,
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    roles = before.roles
    if all(np.array_equal(before.read([n]), after.read([n])) for n in roles.targets):
        found["note"] = f"It left the data unchanged. {row['note']}".strip()
    if truth:
        blinks = truth.blinks()
        sums = truth.energies(after, blinks)
        found["G"] = gain(truth.energies(before, blinks), sums)
        overall = np.array([sums["signal"], sums["error"]])
        in_blinks = np.array([sums["blink signal"], sums["blink error"]])
        found["SNR1"] = decibels(*pooled(before, overall))
        found["SNR2"] = decibels(*pooled(before, in_blinks))
        if roles.frontal:
            found["SNR1_frontal"] = decibels(*pooled(before, overall, roles.frontal))
    for event in ("blink", "saccade"):
        with suppress(NothingToMeasureError):
            found[f"{event}_residual"] = measure_locked(
                before, after, events, event
            ).residual
    with suppress(NothingToMeasureError):
        powers = pooled(before, quiet_energies(before, after, events, [band])[0])
        found["quiet_change"] = 100 * np.sqrt(ratio(*powers))
    return found
