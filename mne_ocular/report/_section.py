"""Write what was found about a correction into a report."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from typing import Any

import mne
import numpy as np

from .. import __version__
from .._utils import Verbose
from ..correctors import Corrector, fit_of, options_of
from ..gaze import Alignment
from ..recording import label
from ..viz import _style
from ..viz._overview import draw_events, draw_side_effects
from ..viz._signals import draw_correction, draw_locked
from ._findings import BAND, Findings, listed

_TITLE = "Ocular correction"
_MATCHED_BY = {
    "events": "triggers that both recordings hold",
    "signal": "blinks and saccades in the gaze and the electrodes",
    "none": "nothing: the tracker's times were taken as they are",
}


@mne.verbose
def add_to_report(
    report: mne.Report,
    before: Any,
    after: Any,
    corrector: Corrector | None = None,
    alignment: Alignment | None = None,
    *,
    title: str = _TITLE,
    tags: str | tuple[str, ...] = ("ocular",),
    verbose: Verbose = None,
) -> list[str]:
    """Add a section on an ocular correction to a report.

    The section has warnings, what was used, the synchronisation, the eye events
    found, what is left of them, and what else changed.

    Parameters
    ----------
    report : mne.Report
        The report.
    before, after : Raw | Epochs
        The recording before and after correction, with no other step in between.
    corrector : Corrector | None
        The fitted corrector, to show its options, channels and patterns.
    alignment : Alignment | None
        What :func:`add_gaze` returned, to show the synchronisation.
    title : str
        The section's title. Give each section of a report its own.
    tags : str | tuple of str
        The tags by which the report can show and hide the section.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    warnings : list of str
        The section's warnings.

    Examples
    --------
    >>> corrector = make_corrector().fit(raw)  # doctest: +SKIP
    >>> after = corrector.apply(raw.copy())  # doctest: +SKIP
    >>> add_to_report(report, raw, after, corrector)  # doctest: +SKIP
    """
    for name, value, cls in (
        ("report", report, mne.Report),
        ("corrector", corrector, Corrector),
        ("alignment", alignment, Alignment),
    ):
        if not isinstance(value, cls) and (value is not None or name == "report"):
            raise TypeError(
                f"{name} must be of class {cls.__name__}; got {type(value).__name__}."
            )
    findings = Findings(before, after, corrector, alignment)
    warnings = findings.warnings()
    write_section(report, findings, warnings, title, tags)
    return warnings


def write_section(
    report: mne.Report,
    findings: Findings,
    warnings: Sequence[str],
    title: str = _TITLE,
    tags: str | tuple[str, ...] = ("ocular",),
) -> None:
    """Add the section for findings that are at hand."""
    import matplotlib.pyplot as plt

    place = {"section": title, "tags": tags}

    def text(heading: str, html: str) -> None:
        report.add_html(html, heading, **place)

    def picture(heading: str, figure: Any, caption: str | None = None) -> None:
        try:
            _style.finish(figure, show=False)
            report.add_figure(figure, heading, caption=caption, **place)
        finally:
            plt.close(figure)

    before, after = findings.before, findings.after
    text("Warnings", _alerts(warnings))
    picture(
        "Before and after",
        draw_correction(before, after),
        "The stretch that changed most, from the most changed channel down.",
    )
    text("What was used", _table(_used(findings)))
    if findings.corrector is not None and findings.corrector.pattern_names_:
        picture("Patterns removed", findings.corrector.plot(show=False))
    text("Synchronisation", _table(_synchronisation(findings)))
    if findings.alignment is not None:
        picture("Clocks and missing gaze", findings.alignment.plot(show=False))

    text("Events found", _table(_events(findings)))
    spans = {"Blinks": findings.blinks, "Saccades": findings.saccades}
    if before.roles.gaze:
        spans["No gaze"] = before.timeline.spans(findings.no_gaze)
    spans["Left out"] = before.timeline.spans(~before.usable)
    picture("Events over time", draw_events(before, spans))

    text("What is left", _table(_left(findings)))
    for event, result in findings.locked.items():
        picture(
            f"Average {event.replace('_', ' ')}",
            draw_locked(result, event),
            "Brain responses to a blink count as left, too."
            if event == "blink"
            else "Opposite directions are subtracted, to cancel the brain's response.",
        )

    text("What else changed", _table(_side_effects(findings)))
    if findings.changes is not None:
        picture(
            "Change between eye events",
            draw_side_effects(before, after, findings.changes),
            f"The change at {BAND[0]:g} to {BAND[1]:g} Hz while the eyes were at rest, "
            "and the spectrum of the channel where it is largest.",
        )


def _alerts(warnings: Sequence[str]) -> str:
    boxes = (f'<p class="alert alert-warning">{escape(text)}</p>' for text in warnings)
    return "".join(boxes) or "<p>None.</p>"


def _table(rows: dict[str, str]) -> str:
    cells = (
        f'<tr><th scope="row" class="w-25">{escape(key)}</th>'
        f'<td class="text-break">{escape(value)}</td></tr>'
        for key, value in rows.items()
    )
    return f'<table class="table table-sm">{"".join(cells)}</table>'


def _used(findings: Findings) -> dict[str, str]:
    before, corrector = findings.before, findings.corrector
    info = before.info
    files = [file for file in getattr(findings.original, "filenames", ()) if file]
    rows = {"File": listed(map(str, files))} if files else {}
    rows["Data"] = (
        f"{findings.seconds:.0f} s at {before.sfreq:g} Hz, "
        f"{info['highpass']:.3g} to {info['lowpass']:.4g} Hz"
    )
    roles = before.roles if corrector is None else fit_of(corrector).setup.roles
    if corrector is None:
        rows["Method"] = "not stated; below are the channels that the recording offers"
    else:
        rows["Method"] = corrector.method
        rows["Options"] = (
            ", ".join(
                f"{name}={value!r}"
                for name, value in options_of(corrector).items()
                if value is not None
            )
            or "the defaults"
        )
        rows["Channels to correct"] = str(len(roles.targets))
    return rows | {
        "EOG": listed(map(label, roles.eog)),
        "Frontal EEG": listed(roles.frontal),
        "Eye tracker": listed(roles.tracker),
        "Software": f"mne_ocular {__version__}, MNE {mne.__version__}",
    }


def _synchronisation(findings: Findings) -> dict[str, str]:
    alignment = findings.alignment
    if not findings.before.roles.tracker and alignment is None:
        return {"Eye tracker": "none"}
    if alignment is None:
        return {"Matched by": "not stated"}
    rows = {
        "Matched by": _MATCHED_BY[alignment.method],
        "First gaze sample": f"at {alignment.offset:.3f} s in the recording",
    }
    if len(alignment.pairs):
        errors = 1e3 * np.abs(alignment.residuals)
        rows["Drift"] = f"{alignment.drift_ppm:+.0f} parts per million"
        rows["Residuals"] = (
            f"median {np.median(errors):.1f} ms and at most {errors.max():.1f} ms, in "
            f"{len(errors)} pairs"
        )
    if alignment.latency is not None:
        rows["Gaze trails by"] = f"{1e3 * alignment.latency:.0f} ms"
    rows["Tracker recording"] = f"{alignment.coverage:.1%} of the time"
    return rows


def _events(findings: Findings) -> dict[str, str]:
    rows = {
        name: f"{len(spans)} ({60 * len(spans) / findings.seconds:.1f} a minute)"
        for name, spans in (
            ("Blinks", findings.blinks),
            ("Saccades", findings.saccades),
        )
    }
    if findings.before.roles.gaze:
        rows["No gaze"] = f"{findings.gaze_lost:.1f}% of the time, blinks included"
    else:
        rows["Saccades"] += "; without gaze, only large ones are found"
    rows["Left out"] = (
        f"{1 - findings.before.usable.mean():.1%} of the time is marked bad or holds "
        "very large artifacts"
    )
    return rows


def _left(findings: Findings) -> dict[str, str]:
    rows = dict.fromkeys(["Blink", "Saccade"], "there is none to average")
    for event, result in findings.locked.items():
        rows[event.replace("_", " ").capitalize()] = (
            f"{result.residual:.1f}% of the average's RMS, at {listed(result.channels)}"
        )
    return rows


def _side_effects(findings: Findings) -> dict[str, str]:
    before, after = findings.original, findings.after.inst
    change = "not measured: no stretch is known to be free of them"
    if findings.changes is not None:
        change = (
            f"{findings.quiet_change:.1f}% of the RMS at {BAND[0]:g} to {BAND[1]:g} Hz"
        )
    kept = [name for name in before.ch_names if name in after.ch_names]
    rows = {
        "Between eye events": change,
        "Channels changed": f"{len(findings.changed)} of {len(kept)}",
        "Channels unchanged": listed(n for n in kept if n not in findings.changed),
        "Channels marked bad": listed(after.info["bads"]),
        "Channels added": listed(n for n in after.ch_names if n not in kept),
    }
    if findings.before.kind == "raw":
        counts = Counter(map(str, after.annotations.description))
        counts.subtract(map(str, before.annotations.description))
        rows["Annotations changed"] = listed(
            f"{name} ({count:+})" for name, count in counts.items() if count
        )
    return rows
