"""Set "auto" beside ICA on real recordings: what is left, and what is harmed."""

from functools import partial

from _suite import corpus_cases as cases
from _suite.runner import TITLES, Section, main, worst_cell
from _tables import write

TABLES = {
    "harm": [
        cases.CHANGE,
        *(f"{name} kept (%)" for name in cases.SLEEP),
        cases.QUIET_CHANGE,
    ],
    "blinks": [cases.BLINK_LEFT],
    "saccades": [cases.SACCADE_LEFT],
    "growth": [cases.GROWN],
}


def write_tables(tables, _, results):
    """Write a table for each question, with a column for each method."""
    for table, labels in tables.items():
        rows, limited = [], table in TABLES
        for label in labels:
            for name, by_method in results.items():
                if any(label in run for runs in by_method.values() for run in runs):
                    cells = [worst_cell(runs, label) for runs in by_method.values()]
                    title = f"``{name}``" + f": {label}" * (label != labels[0])
                    limit = [cells[0][1]] * limited
                    rows.append([title, *limit, *(text for text, _ in cells)])
        header = [labels[0], *["Limit"] * limited, *TITLES.values()]
        write(f"corpus_{table}", header, rows)


CONDITIONS = tuple(cases.HIGHPASS)
SECTIONS = {
    "recordings": Section(
        cases.RECORDINGS,
        conditions=CONDITIONS,
        rivals=tuple(TITLES)[1:],
        write=partial(write_tables, TABLES),
    ),
    "warnings": Section(
        cases.REPORTS,
        conditions=("as loaded",),
        rivals=tuple(TITLES)[1:],
        write=partial(write_tables, {"warnings": [cases.WARNINGS]}),
    ),
    "names": Section(cases.EVENT_NAMES, conditions=CONDITIONS, rivals=()),
}

if __name__ == "__main__":
    main("corpus", SECTIONS, __doc__)
