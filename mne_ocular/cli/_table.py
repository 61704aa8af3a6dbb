"""The table of quality figures of a study."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._utils import atomic_write
from ..report._findings import Findings
from ._results import Row

NAME = "ocular_quality.csv"

_COLUMNS = [
    "recording",
    "status",
    "method",
    "duration_s",
    "channels_changed",
    "blinks",
    "saccades",
    "blink_residual",
    "saccade_residual",
    "quiet_change",
    "sync",
    "sync_offset_s",
    "sync_drift_ppm",
    "gaze_lost",
    "warnings",
    "error",
    "input",
    "output",
    "known_signal_kept",
    "sync_pieces",
]
_FEWEST_COLUMNS = 18  # that any version wrote; new ones go at the end
_ENCODING = "utf-8-sig"  # Without its mark, Excel takes UTF-8 for a legacy code page.


def figures(findings: Findings) -> Row:
    """Give the measured columns of a recording's row, as far as they are known."""
    # As in the warnings: at Fpz, no method can wholly tell cortex from eyes.
    at_fz = [
        kept for name, kept in findings.known_signal.items() if name.endswith(" Fz")
    ]
    numbers = {
        "duration_s": findings.seconds,
        "quiet_change": findings.quiet_change,
        "gaze_lost": findings.gaze_lost,
        "known_signal_kept": min(at_fz, default=np.nan),
    }
    for event in {"blink", "saccade"} & set(findings.locked):
        numbers[f"{event}_residual"] = findings.locked[event].residual
    row: Row = {
        "channels_changed": len(findings.changed),
        "blinks": len(findings.blinks),
        "saccades": len(findings.saccades),
    }
    if alignment := findings.alignment:
        row |= {"sync": alignment.method, "sync_offset_s": round(alignment.offset, 4)}
        row["sync_pieces"] = len(alignment.pieces)
        numbers["sync_drift_ppm"] = alignment.drift_ppm
    return row | {k: round(float(v), 1) for k, v in numbers.items() if np.isfinite(v)}


def check_is_ours(path: Path) -> None:
    """Refuse to replace a file that is not such a table, or that has gained columns."""
    if path.exists():
        with path.open(encoding=_ENCODING, errors="replace") as file:
            header = file.readline().strip().replace('"', "")
        names = header.split(",")
        if names != _COLUMNS[: max(len(names), _FEWEST_COLUMNS)]:
            raise FileExistsError(
                f"{path} is not as mne-ocular wrote it, and would be replaced. Move it "
                "away, or give another --output."
            )


def write(path: Path, rows: Iterable[Row]) -> None:
    """Write the table in the order of the inputs' paths."""
    with (
        atomic_write(path) as draft,
        draft.open("w", encoding=_ENCODING, errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(_COLUMNS)
        for row in sorted(rows, key=lambda row: row["input"]):
            writer.writerow(_cell(row.get(column)) for column in _COLUMNS)


def _cell(value: Any) -> Any:
    """Keep text on one line, and keep a spreadsheet from taking it for a formula."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines())
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
