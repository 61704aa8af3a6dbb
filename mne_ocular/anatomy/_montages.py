"""Standard electrode positions, and the centre of a cap."""

from functools import cache

import mne
import numpy as np

from .._utils import Array


@cache
def montage_positions(name: str) -> dict[str, Array]:
    """Give a built-in montage in the head frame, under its old or its new name."""
    renamed = name.replace("standard_", "colin27_")
    known = renamed in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage(
        renamed if known else name.replace("colin27_", "standard_")
    )
    info = mne.create_info(montage.ch_names, 1.0, "eeg")
    info.set_montage(montage, verbose="error")
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


def own_centre(positions: Array) -> Array | None:
    """Give the centre of a sphere through the positions, if they surround one.

    Montages differ in size and origin, but agree on each electrode's direction from
    their own centre.
    """
    if len(positions) < 12:
        return None
    design = np.column_stack([2 * positions, np.ones(len(positions))])
    solution, _, rank, _ = np.linalg.lstsq(design, (positions**2).sum(axis=1), None)
    if rank < 4:
        return None
    directions = positions - solution[:3]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # A hemisphere's variance is 1/12 along its axis; a strip or a patch has far less.
    return solution[:3] if np.linalg.eigvalsh(np.cov(directions.T))[0] > 0.05 else None
