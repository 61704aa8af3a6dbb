"""The report's text: findings as rows, and rows as HTML."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

import mne
import numpy as np

from .. import __version__
from ..correctors import fit_of, options_of
from ..evaluation import EyeConfounds
from ..evaluation._confounds import REJECT
from ..evaluation._known_signal import AMPLITUDE
from ..recording import label
from ..viz import _style
from ..viz._sources import Sources
from ._findings import BANDS, Findings
from ._warnings import GROWN, listed

_MATCHED_BY = {
    "events": "triggers that both recordings hold",
    "signal": "blinks and saccades in the gaze and the electrodes",
    "none": "nothing: the tracker's times were taken as they are",
}


def alerts(warnings: Sequence[str]) -> str:
    """Show warnings as boxes."""
    boxes = (f'<p class="alert alert-warning">{escape(text)}</p>' for text in warnings)
    return "".join(boxes) or "<p>None.</p>"


def table(rows: dict[str, str]) -> str:
    """Show facts by name."""
    cells = (
        f'<tr><th scope="row" class="w-25">{escape(key)}</th>'
        f'<td class="text-break">{escape(value)}</td></tr>'
        for key, value in rows.items()
    )
    return f'<table class="table table-sm">{"".join(cells)}</table>'


def paragraph(text: str) -> str:
    """Show plain text."""
    return "".join(
        f"<p>{escape(part)}</p>" for part in text.split("\n") if part.strip()
    )


def grid(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Show rows under a header."""
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in header)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>"
        for row in rows
    )
    return f'<table class="table table-sm"><tr>{head}</tr>{body}</table>'


def used(findings: Findings) -> dict[str, str]:
    """Say what data, method and channels were used."""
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


def synchronisation(findings: Findings) -> dict[str, str]:
    """Say how gaze was put on the clock of the EEG."""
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
    rows["Confirmed by the signals"] = f"{alignment.share_confirmed:.0%} of the gaze"
    rows["Tracker recording"] = f"{alignment.coverage:.1%} of the time"
    return rows


def events(findings: Findings) -> dict[str, str]:
    """Count the eye events."""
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


def left(findings: Findings) -> dict[str, str]:
    """Say what is left of each average event."""
    rows = dict.fromkeys(["Blink", "Saccade"], "there is none to average")
    for event, result in findings.locked.items():
        rows[event.replace("_", " ").capitalize()] = (
            f"{result.residual:.1f}% of the average's RMS, at {listed(result.channels)}"
        )
    return rows


def bands(findings: Findings) -> str:
    """Show the change between eye events in each band."""
    names, rows = findings.before.roles.targets, []
    for band, (low, high) in BANDS.items():
        cells = ["not measured", ""]
        if (change := findings.bands.get(band)) is not None:
            most = f"{np.nanmax(change):.1f}% at {names[np.nanargmax(change)]}"
            cells = [f"{np.nanmedian(change):.1f}%", most]
        rows.append([f"{band}, {low:g} to {high:g} Hz", *cells])
    return grid(["Band", "Median channel", "Most changed channel"], rows) + paragraph(
        "The RMS of the change while the eyes were at rest, in percent of the data's. "
        "Delta and theta include slow eye movement that was rightly removed. A band is "
        "not measured if the data lack it, or if the eyes never rest for one cycle."
    )


def harm(findings: Findings) -> dict[str, str]:
    """Say what was removed that eyes do not make, and what was added."""
    rest, grown = findings.unexplained, findings.growth.grown(GROWN)
    return {
        "Not in the eyes' patterns": (
            f"{rest.of_removed:.0f}% of the RMS of what was removed; up to a third is "
            "usual, as heads differ from the model"
            if rest
            else "not measured: it takes a change, and 12 placed EEG channels"
        ),
        "Seconds that grew by half": f"{grown.mean():.2%}, over all channels",
    }


def known_signal(findings: Findings) -> str:
    """Show how much of each known signal the corrector keeps."""
    if not findings.known_signal:
        return paragraph(f"Not measured. {findings.why_no_known_signal}")
    rows = {name: f"{kept:.0f}% kept" for name, kept in findings.known_signal.items()}
    return table(rows) + paragraph(
        f"Waves of {1e6 * AMPLITUDE:.0f} µV from a patch of cortex were added to up to "
        "three minutes of this recording, which were then corrected with and without "
        "them. The slow wave at Fpz is the brain signal most like the eyes'."
    )


def conditions(found: EyeConfounds) -> str:
    """Show the eye events, the measurement error and the trials of each condition."""
    factor, unit = _style.shown_unit(found.units["erp_before"])
    header = ["Condition", "Trials", "With a blink", "With a saccade"]
    header += ["Kept, before and after", f"Mean amplitude ({unit})", f"SME ({unit})"]
    rows = [
        [
            row.Index,
            row.trials,
            *(
                f"{n} ({n / row.trials:.0%})"
                for n in (row.with_blink, row.with_saccade)
            ),
            f"{row.kept_before} → {row.kept_after}",
            f"{factor * row.amplitude_before:z.1f} → "
            f"{factor * row.amplitude_after:z.1f}",
            f"{factor * row.sme_before:.2f} → {factor * row.sme_after:.2f}",
        ]
        for row in found.conditions.itertuples()
    ]
    return grid(header, rows) + paragraph(
        f"The amplitude and its standardised measurement error (SME) are at "
        f"{found.channels[0]}, the most changed channel, from {found.window[0]:.2f} to "
        f"{found.window[1]:.2f} s. A trial is kept if its EEG stays within "
        f"{REJECT['eeg'] * 1e6:.0f} µV."
    )


def differences(found: EyeConfounds) -> str:
    """Show whether the eyes differ between conditions, and what is left of that."""
    factor, unit = _style.shown_unit(found.units["erp_before"])
    header = ["Signal", "p", "Clearest", "Its part in the ERP before", "After"]
    rows = [
        [
            row.Index,
            f"{row.p:.3f}",
            f"{row.higher} less {row.lower}, at {row.latency:.2f} s",
            *(
                [
                    f"{factor * row.before:z.1f} {unit} at {row.channel}",
                    f"{factor * row.after:z.1f} ± {factor * row.error:.1f} {unit}",
                ]
                if np.isfinite(row.before)
                else ["not measured", ""]
            ),
        ]
        for row in found.differences.itertuples()
    ]
    return grid(header, rows) + paragraph(
        "p is the chance of so large a difference at any latency, by shuffling the "
        "conditions. Without gaze, the directions are the eyes' patterns in the EEG, "
        "which a large frontal brain response can have too; the vertical one includes "
        "blinks."
    )


def sources(found: Sources) -> str:
    """Show each source's size."""
    unit = found.unit
    rows = [
        [
            name,
            channel,
            f"{size:.1f} {unit}",
            f"{peak:.0f} {unit}",
            "no" if name in found.kept else "yes",
        ]
        for name, channel, size, peak in zip(
            found.names, found.channels, found.sizes, found.peaks, strict=True
        )
    ]
    return grid(["Source", "Largest at", "RMS", "Peak", "Removed"], rows)


def side_effects(findings: Findings) -> dict[str, str]:
    """List the channels and annotations that changed."""
    before, after = findings.original, findings.after.inst
    kept = [name for name in before.ch_names if name in after.ch_names]
    rows = {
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
