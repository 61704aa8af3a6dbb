"""Repeat the published comparisons, and write the tables of doc/published.rst.

Name some sections to run only those.
"""

import argparse
import time

import mne
import published_causes as causes
import published_kierkels as kierkels
import published_papers as papers
import published_stop_signal as stop_signal
from _tables import write

SEEDS = range(100, 120)
# Each section measures a DataFrame from seeds, and turns that into tables.
SECTIONS = {
    "electrodes": (kierkels.electrodes, kierkels.electrode_tables),
    "movements": (kierkels.movements, kierkels.movement_tables),
    "blinks": (kierkels.blinks, kierkels.blink_tables),
    "defaults": (kierkels.defaults, kierkels.default_tables),
    "stop_signal": (stop_signal.stop_signal, stop_signal.stop_signal_tables),
    "causes": (causes.causes, causes.cause_tables),
    "amplitudes": (papers.amplitudes, papers.amplitude_tables),
    "averages": (papers.averages, papers.average_tables),
    "gram_schmidt": (papers.gram_schmidt, papers.gram_schmidt_tables),
    "phase": (papers.phase, papers.phase_tables),
}


def main():
    """Run the sections that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"no section {unknown}; choose from {', '.join(SECTIONS)}")
    mne.set_log_level("error")
    for name in names:
        start = time.process_time()
        measure, tabulate = SECTIONS[name]
        for table, header, rows in tabulate(measure(SEEDS)):
            write(f"published_{table}", header, rows)
        print(f"{name}: {time.process_time() - start:.0f} CPU s\n", flush=True)


if __name__ == "__main__":
    main()
