"""Correct many recordings: in turn, side by side, or on a cluster."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import mne

from .._utils import import_optional
from . import _results, _table
from ._jobs import Job
from ._results import Row
from ._worker import failure, process

_Runner: TypeAlias = Callable[[list[Job]], Iterable[Row]]


def run_study(
    jobs: list[Job],
    output: Path,
    overwrite: bool,
    n_jobs: int | None,
    scheduler: str | None,
) -> int:
    """Do the jobs that are not done, write the table, and give the exit status."""
    if n_jobs == 0:
        raise ValueError("--n-jobs must not be 0; give -1 for one job on each core.")
    table = output / _table.NAME
    _table.check_is_ours(table)
    rows, pending = [], []
    for job in jobs:
        try:
            if not overwrite and (row := _results.earlier_result(job)):
                rows.append(row)
            else:
                pending.append(job)
        except OSError as error:
            rows.append(failure(job, error))
    skipped = sum(row["status"] == "corrected" for row in rows)

    output.mkdir(parents=True, exist_ok=True)
    try:
        if pending:
            with _runner(n_jobs, scheduler) as run:
                progress = mne.utils.ProgressBar(len(pending), mesg="Recordings")
                for row in _survive(run, pending):
                    rows.append(row)
                    progress.update_with_increment_value(1)
                del progress  # which ends its line
    finally:
        # A recording that failed now may still have results from an earlier run.
        by_input = {row["input"]: row for row in [*_results.finished(output), *rows]}
        if by_input:
            _table.write(table, by_input.values())

    for row in rows:
        if row["status"] == "failed":
            print(f"Failed: {row['input']}: {row['error']}", file=sys.stderr)
    counts = Counter(row["status"] for row in rows)
    warned = sum(bool(row.get("warnings")) for row in rows)
    print(
        f"{counts['corrected'] - skipped} corrected, {skipped} already done, "
        f"{counts['failed']} failed; {warned} with warnings. See {table}"
    )
    return int(counts["failed"] > 0)


def _survive(run: _Runner, jobs: list[Job]) -> Iterator[Row]:
    """Yield a row for every job, even if one takes its worker down with it."""
    left = {str(job.source): job for job in jobs}
    try:
        for row in run(jobs):
            del left[row["input"]]
            yield row
    except Exception as error:
        # joblib then gives up on all the others. Alone, the culprit harms none.
        if len(jobs) == 1:
            yield failure(jobs[0], error)
        else:
            for job in left.values():
                yield from _survive(run, [job])


@contextmanager
def _runner(n_jobs: int | None, scheduler: str | None) -> Iterator[_Runner]:
    if scheduler is None and n_jobs in (None, 1):
        yield partial(map, process)
        return
    joblib = import_optional("joblib", "joblib>=1.4", "Running in parallel")
    with ExitStack() as stack:
        if scheduler is not None:
            dask = import_optional("distributed", "dask[distributed]", "--scheduler")
            stack.enter_context(dask.Client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))

        def run(jobs: list[Job]) -> Any:
            parallel = joblib.Parallel(
                n_jobs or -1, batch_size=1, return_as="generator_unordered"
            )
            return parallel(map(joblib.delayed(process), jobs))

        yield run
