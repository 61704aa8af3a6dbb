"""Read any eye tracker's export."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne

from ..._utils import Verbose, logger
from .._gaze import Gaze


@mne.verbose
def read_gaze(
    fname: str | os.PathLike[str],
    *,
    columns: Mapping[str, Any] | None = None,
    time_unit: str | None = None,
    sfreq: float | None = None,
    eye: str = "both",
    verbose: Verbose = None,
) -> Gaze:
    """Read an eye tracker's export, recognising its format from the content.

    Reads EyeLink ASC, Tobii (Pro Lab, Studio, Pro SDK), SMI (iView, BeGaze), Pupil Labs
    (Core, Cloud), Gazepoint, BIDS physio, and any other delimited table of samples.

    Parameters
    ----------
    fname : path-like
        A text file in any usual encoding. It may be packed with gzip.
    columns : dict | None
        Columns to use in place of those guessed, by name or position, under the keys
        ``"time"``, ``"x"``, ``"y"``, ``"eyelid"``, ``"pupil"``, ``"valid"`` (a flag or
        a confidence) and ``"events"``. Give a ``(left, right)`` pair for two eyes, and
        None to leave a role out.
    time_unit : "s" | "ms" | "us" | "ns" | None
        The unit of the time column. By default its name or the format tells, or else it
        is the one unit that gives a rate from 12 to 2600 Hz.
    sfreq : float | None
        The sampling rate in Hz of a table that has no time column.
    eye : "both" | "left" | "right"
        The eye to read. Two are averaged, with no step when one of them is lost.
    %(verbose)s

    Returns
    -------
    gaze : Gaze
        The samples and events on the tracker's clock, NaN where track was lost.

    See Also
    --------
    add_gaze, Gaze.from_dataframe, Gaze.from_raw
    """
    # These import pandas.
    from ._companions import add_companions, bids_sidecar, bids_table, read_bids
    from ._eyelink import is_eyelink, read_eyelink
    from ._frame import Options
    from ._table import read_table
    from ._text import peek, read_blocks

    options = Options({} if columns is None else columns, time_unit, sfreq, eye)
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the file of gaze samples.")
    if not path.exists():
        raise FileNotFoundError(f"The gaze file {path} does not exist.")
    if path.suffix.lower() == ".json":
        path = bids_table(path) or path
    try:
        head, blocks = peek(read_blocks(path))
        if "Columns" in (sidecar := bids_sidecar(path)):
            kind, contents = "BIDS", read_bids(path, sidecar, head, blocks, options)
        elif not columns and is_eyelink(head):
            kind, contents = "EyeLink ASC", read_eyelink(head, blocks, eye)
        else:
            contents, layout = read_table(head, blocks, options)
            add_companions(path, layout, contents)
            kind = layout.format.name
        gaze = Gaze(**contents)
    except ValueError as error:
        raise ValueError(f"Cannot read gaze from {path}. {error}") from None
    logger.info(f"Read {path.name} ({kind}): {gaze}")
    return gaze
