"""Keep a recording's results whole, and tell whether they are up to date.

Results are written in a hidden folder and then moved into place, the record first and
the corrected recording last. So wherever a run is killed, every visible file is whole
and accounted for, and a corrected recording that exists is a finished job.
"""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

from .. import __version__
from ._jobs import RECORD, Job

Row: TypeAlias = dict[str, Any]

_KEYS = {"mne_ocular", "request", "inputs", "files", "quality"}


def earlier_result(job: Job) -> Row | None:
    """Give the row of a job that is done, and refuse to replace anything else."""
    record = _read_record(job.record)
    remedy = "Pass --overwrite to replace it, or give another --output."
    ours = [job.record.name, *record["files"]] if record else []
    for path in (job.corrected, job.report, job.record):
        needed = job.settings.report or path != job.report
        if needed and path.exists() and path.name not in ours:
            raise FileExistsError(
                f"{path} exists, with no record of its origin. {remedy}"
            )
    if record is None:
        return None
    made = job.record.with_name(record["files"][-1])
    if not made.exists():
        return None
    request = _request(job)
    changed = [key for key in request if record["request"].get(key) != request[key]]
    if changed:
        was = ", ".join(f"{key} {record['request'].get(key)}" for key in changed)
        raise FileExistsError(f"{made} was made with {was}. {remedy}")
    if stamp(record["inputs"]) != record["inputs"]:
        raise FileExistsError(
            f"The input has changed since {job.corrected} was made. {remedy}"
        )
    return record["quality"]


def finished(output: Path) -> Iterator[Row]:
    """Yield the rows of all the finished jobs in a folder."""
    for path in output.rglob(f"*ocular{RECORD}"):
        record = None if path.parent.name.endswith(".draft") else _read_record(path)
        if record and path.with_name(record["files"][-1]).exists():
            yield record["quality"]


def stamp(paths: Iterable[Any]) -> dict[str, list[int]]:
    """Note the size and time of change of the files that exist."""
    stats = {str(path): Path(path).stat() for path in paths if Path(path).exists()}
    return {name: [stat.st_size, stat.st_mtime_ns] for name, stat in stats.items()}


@contextmanager
def draft_folder(job: Job) -> Iterator[Path]:
    """Give a hidden folder to write in, and clear those of runs that were killed.

    Files keep their names in it, for the parts of a large FIF file name each other.
    """
    folder, start = job.prefix.parent, f".{job.prefix.name}."
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.glob(".*.draft"):
        if path.name.rsplit(".", 2)[0] + "." == start:
            shutil.rmtree(path, ignore_errors=True)
    with tempfile.TemporaryDirectory(".draft", start, folder) as draft:
        yield Path(draft)


@contextmanager
def scratch_folder(draft: Path) -> Iterator[Path]:
    """Give a folder for large temporary files: the system's own is often in memory."""
    with tempfile.TemporaryDirectory(dir=draft, ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


def publish(job: Job, draft: Path, inputs: dict[str, list[int]], row: Row) -> None:
    """Move a draft's files into place, instead of any earlier results."""
    names = sorted(path.name for path in draft.iterdir() if path.is_file())
    names.sort(key=job.corrected.name.__eq__)
    record = {
        "mne_ocular": __version__,
        "request": _request(job),
        "inputs": inputs,
        "files": names,
        "quality": row,
    }
    (draft / job.record.name).write_text(json.dumps(record, indent=2), encoding="utf-8")
    earlier = _read_record(job.record)
    for name in [job.corrected.name, *(earlier["files"] if earlier else [])]:
        if name.startswith(job.prefix.name):
            job.prefix.with_name(name).unlink(missing_ok=True)
    for name in [job.record.name, *names]:
        (draft / name).replace(job.prefix.with_name(name))


def _request(job: Job) -> dict[str, Any]:
    """Say what was asked for, as it reads back from JSON."""
    request = {"input": job.source, "gaze": job.gaze, **asdict(job.settings)}
    return json.loads(json.dumps(request, default=str))


def _read_record(path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and set(record) >= _KEYS else None
