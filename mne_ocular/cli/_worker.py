"""Correct one recording of a study, in whichever process is given the job."""

import re
import threading
from pathlib import Path
from typing import Any

import mne

from .._utils import collected
from ..correctors import make_corrector
from ..gaze import Alignment, SynchronizationError, add_gaze
from ..report._findings import Findings
from ..report._section import write_section
from . import _results, _table
from ._formats import write_recording
from ._jobs import Job
from ._loading import load
from ._results import Row

# Warnings, logging and pyplot belong to the process, but a Dask worker has threads.
_ONE_AT_A_TIME = threading.Lock()


def process(job: Job) -> Row:
    """Do a job, and give its row of the table even if it fails."""
    with _ONE_AT_A_TIME, collected() as notes:
        try:
            return _correct(job, notes)
        except Exception as error:  # One recording must not stop the others.
            return failure(job, error) | {"warnings": " ".join(dict.fromkeys(notes))}


def failure(job: Job, error: BaseException) -> Row:
    """Give the row of a job that failed."""
    plain = isinstance(error, ImportError | OSError | ValueError) and str(error)
    return _row(job, "failed") | {"error": plain or f"{type(error).__name__}: {error}"}


def save_report(path: Path, title: str, findings: Findings, notes: list[str]) -> None:
    """Write a report with the ocular section alone, without needing a screen."""
    import matplotlib

    matplotlib.use("agg")
    report = mne.Report(title=title)
    write_section(report, findings, notes)
    report.save(path, open_browser=False)


def _row(job: Job, status: str) -> Row:
    return {
        "recording": job.source.name,
        "status": status,
        "method": job.settings.method,
        "input": str(job.source),
    }


def _correct(job: Job, notes: list[str]) -> Row:
    settings = job.settings
    inputs = _results.stamp(filter(None, [job.source, job.gaze]))
    if job.bids is not None:  # Its sidecars hold the bad channels and the events.
        name = re.sub(r"(_split-\d+)?_[^_]+$", "", job.source.name)
        inputs |= _results.stamp(job.source.parent.glob(f"{name}_*"))
    with _results.draft_folder(job) as draft, _results.scratch_folder(draft) as scratch:
        before, after, gaze = load(job, scratch)
        inputs |= _results.stamp(filter(None, before.filenames))
        corrector = make_corrector(settings.method, **settings.options)
        alignment = _attach(job, after, gaze, corrector.eog, notes)
        if added := after.ch_names[len(before.ch_names) :]:
            # Measuring needs the gaze on both sides, and would copy `before` for it.
            info = mne.create_info(added, after.info["sfreq"], "misc")
            tracker = mne.io.RawArray(after.get_data(added), info, before.first_samp)
            before.add_channels([tracker], force_update_info=True)
        after.apply_ocular_correction(corrector)

        findings = Findings(before, after, corrector, alignment, settings.conditions)
        notes = list(dict.fromkeys(notes + findings.warnings()))
        row = _row(job, "corrected") | _table.figures(findings)
        row |= {"warnings": " ".join(notes), "output": str(job.corrected)}
        write_recording(after, draft / job.corrected.name, job.bids, scratch)
        if settings.report:
            save_report(draft / job.report.name, job.source.name, findings, notes)
        _results.publish(job, draft, inputs, row)
        del before, after, findings  # Windows cannot delete a file that is mapped.
    return row


def _attach(
    job: Job, raw: mne.io.BaseRaw, gaze: Path | None, eog: Any, notes: list[str]
) -> Alignment | None:
    """Attach the gaze. As in the one-line call, only "auto" can do without it."""
    if gaze is None:
        return None
    try:
        return add_gaze(raw, gaze, sync=job.settings.sync, eog=eog, fill=True)
    except SynchronizationError as error:
        if job.settings.method != "auto":
            raise
        notes.append(f"Correcting without the gaze. {error}")
        return None
