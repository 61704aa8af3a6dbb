"""Write what was found about a correction into a report."""

from collections.abc import Sequence
from typing import Any

import mne

from .._utils import Verbose
from ..correctors import Corrector
from ..correctors._auto import AutoCorrector
from ..gaze import Alignment
from ..viz import _style, plot_eye_confounds
from ..viz._overview import draw_events, draw_side_effects
from ..viz._signals import draw_correction, draw_locked
from ..viz._sources import draw_sources, read_sources
from . import _tables
from ._findings import Findings
from ._tables import table

_TITLE = "Ocular correction"


@mne.verbose
def add_to_report(
    report: mne.Report,
    before: Any,
    after: Any,
    corrector: Corrector | None = None,
    alignment: Alignment | None = None,
    *,
    conditions: Sequence[str] | None = None,
    title: str = _TITLE,
    tags: str | tuple[str, ...] = ("ocular",),
    verbose: Verbose = None,
) -> list[str]:
    """Add a section on an ocular correction to a report.

    The section has warnings, what was used, the sources removed, the synchronisation,
    the eye events found, what is left of them, and what else changed. If there are an
    experiment's events, it also :doc:`checks for eye confounds </experiments>`.

    Parameters
    ----------
    report : mne.Report
        The report.
    before, after : Raw | Epochs
        The recording before and after correction, with no other step in between.
    corrector : Corrector | None
        The fitted corrector, to show its options, channels and sources, and to measure
        how much of a known frontal signal it keeps.
    alignment : Alignment | None
        What :func:`add_gaze` returned, to show the synchronisation.
    conditions : list of str | None
        The conditions to compare, as for :func:`~mne_ocular.evaluation.eye_confounds`.
        Those of a Raw draw warnings only if they are named.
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
    findings = Findings(before, after, corrector, alignment, conditions)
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
    text("Warnings", _tables.alerts(warnings))
    picture(
        "Before and after",
        draw_correction(before, after),
        "The stretch that changed most, from the most changed channel down.",
    )
    text("What was used", table(_tables.used(findings)))
    if (corrector := findings.corrector) is not None:
        text("For the methods of a paper", _tables.paragraph(corrector.describe()))
    if isinstance(corrector, AutoCorrector) and corrector.pattern_names_:
        sources = read_sources(corrector, before.inst)
        text("Sources", _tables.sources(sources))
        picture(
            "Maps and time courses",
            draw_sources(sources, before.inst),
            "Each source on one scale, over the stretch with most eye activity.",
        )
    elif corrector is not None and corrector.pattern_names_:
        picture("Patterns removed", corrector.plot(show=False))
    text("Synchronisation", table(_tables.synchronisation(findings)))
    if findings.alignment is not None:
        picture("Clocks and missing gaze", findings.alignment.plot(show=False))

    text("Events found", table(_tables.events(findings)))
    spans = {"Blinks": findings.blinks, "Saccades": findings.saccades}
    if before.roles.gaze:
        spans["No gaze"] = before.timeline.spans(findings.no_gaze)
    spans["Left out"] = before.timeline.spans(~before.usable)
    picture("Events over time", draw_events(before, spans))

    text("What is left", table(_tables.left(findings)))
    for event, result in findings.locked.items():
        picture(
            f"Average {event.replace('_', ' ')}",
            draw_locked(result, event),
            "Brain responses to a blink count as left, too."
            if event == "blink"
            else "Opposite directions are subtracted, to cancel the brain's response.",
        )

    if (confounds := findings.confounds) is not None:
        text("Conditions", _tables.conditions(confounds))
        if len(confounds.differences):
            text("Do the eyes differ between them?", _tables.differences(confounds))
        picture(
            "The eyes and the ERP",
            plot_eye_confounds(confounds, show=False),
            "The eyes in each condition, and the ERP before and after correction.",
        )

    text("Known frontal signal", _tables.known_signal(findings))
    text("Change in each band", _tables.bands(findings))
    if findings.bands:
        picture(
            "Change between eye events",
            draw_side_effects(before, after, findings.bands),
            "Where each band changed, and the spectrum of the most changed channel.",
        )
    text(
        "What else changed",
        table(_tables.harm(findings) | _tables.side_effects(findings)),
    )
