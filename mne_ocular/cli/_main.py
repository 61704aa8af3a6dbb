"""Parse the command line and run a command."""

import argparse
import ast
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..correctors import METHODS, make_corrector
from ._formats import FORMATS, check_format


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``mne-ocular``.

    Parameters
    ----------
    argv : list of str | None
        The arguments. None takes those of the process.

    Returns
    -------
    status : int
        0 if all went well, 1 if a recording failed, 2 if the command could not be
        carried out, and 130 if it was interrupted.
    """
    arguments = _parser().parse_args(argv)
    try:
        return arguments.run(arguments)
    except (ImportError, OSError, TypeError, ValueError) as error:
        print(f"mne-ocular: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command to go on.", file=sys.stderr)
        return 130


def _correct(arguments: argparse.Namespace) -> int:
    from ._jobs import Settings, find_jobs
    from ._study import run_study

    check_format(arguments.format)
    options = dict(arguments.option)
    if eog := arguments.eog + arguments.eog_pair:
        options["eog"] = eog
    make_corrector(arguments.method, **options)  # Refuse bad options once, up front.
    settings = Settings(
        arguments.method,
        options,
        arguments.sync,
        arguments.report,
        arguments.conditions,
        None if arguments.format == "fif" else arguments.format,
    )
    output = arguments.output.expanduser().resolve()
    jobs = find_jobs(arguments.inputs, arguments.gaze, output, settings)
    return run_study(
        jobs, output, arguments.overwrite, arguments.n_jobs, arguments.scheduler
    )


def _demo(arguments: argparse.Namespace) -> int:
    from ._demo import run_demo

    run_demo()
    return 0


def _option(text: str) -> tuple[str, Any]:
    """Split ``name=value``, and read the value as a Python literal if it is one."""
    name, equals, value = text.partition("=")
    if not (equals and name.isidentifier()):
        raise argparse.ArgumentTypeError(
            f"expected NAME=VALUE, such as published=True; got {text!r}"
        )
    # As text, "false" would count as true.
    if value.lower() in ("true", "false", "none"):
        value = value.capitalize()
    try:
        return name, ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return name, value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-ocular",
        description="Remove blink and eye-movement artifacts from EEG.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    correct = commands.add_parser(
        "correct",
        help="correct recordings, a folder of them, or a BIDS dataset",
        description="Write a corrected file and a report for each recording, and "
        "one table of quality figures. A second run skips what is done.",
        epilog="Exit status: 0 if all went well, 1 if a recording failed, 2 if the "
        "command could not be carried out.",
    )
    correct.set_defaults(run=_correct)
    add = correct.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="files that mne.io.read_raw opens, XDF files, folders of those, or the "
        "root of a BIDS dataset",
    )
    add("-o", "--output", required=True, type=Path, help="the folder to write to")
    add(
        "--method",
        default="auto",
        choices=METHODS,
        metavar="METHOD",
        help=f"one of {', '.join(METHODS)} (default: auto)",
    )
    add(
        "--option",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="an option of the method, such as published=True; may be repeated",
    )
    add(
        "--eog",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME",
        help="the EOG channels (default: found by type or name)",
    )
    add(
        "--eog-pair",
        action="append",
        nargs=2,
        default=[],
        metavar=("ANODE", "CATHODE"),
        help="a bipolar EOG; may be repeated",
    )
    add(
        "--gaze",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help="one tracker file for each recording, in the same order, one pattern "
        'such as "{folder}/{name}.asc", or a folder in which to find them by name '
        "(default: those in an input folder, XDF file or BIDS dataset)",
    )
    add(
        "--sync",
        default="auto",
        choices=("auto", "events", "signal", "none"),
        help="how gaze is put on the EEG's clock (default: auto)",
    )
    add(
        "--conditions",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="the annotations or trigger numbers between which to check for eye "
        "confounds (default: the commonest, with no warnings)",
    )
    add(
        "--format",
        default="fif",
        choices=FORMATS,
        help="that of the corrected recordings; BIDS allows the other two for EEG, and "
        "they then get its sidecars (default: fif)",
    )
    add("--no-report", dest="report", action="store_false", help="write no reports")
    add("--overwrite", action="store_true", help="redo and replace earlier results")
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="recordings to correct at once, -1 for one on each core; needs joblib "
        "(default: 1, or all of a cluster)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at ADDRESS")

    demo = commands.add_parser(
        "demo",
        help="correct a simulated recording and write a report",
        description="Correct a simulated recording, and write mne_ocular_demo.html "
        "in the current folder.",
    )
    demo.set_defaults(run=_demo)
    return parser
