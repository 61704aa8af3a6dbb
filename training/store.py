"""Keep the examples on disk, since making one takes longer than learning from it."""

from functools import cache

import mne
import numpy as np

from .examples import make_example
from .recordings import read_recordings

IN_FILE = 400
PARTS = ("inputs", "traits", "lost", "targets", "weights")


def write_examples(pool, data, folder, seed, count):
    """Write the files of examples that are not there yet."""
    jobs = [(data, folder, seed, rank) for rank in range(count // IN_FILE)]
    pool.starmap(_write, jobs, 1)


def open_examples(folder, count):
    """Give the parts of each example, as views of the files."""
    files = [
        [np.load(folder / f"{rank}-{part}.npy", mmap_mode="r") for part in PARTS]
        for rank in range(count // IN_FILE)
    ]
    return [example for parts in files for example in zip(*parts, strict=True)]


def _write(data, folder, seed, rank):
    if (folder / f"{rank}-{PARTS[-1]}.npy").exists():
        return
    mne.set_log_level("error")
    numbers = range(rank * IN_FILE, (rank + 1) * IN_FILE)
    examples = [make_example(seed, number, _recordings(data)) for number in numbers]
    for part, values in zip(PARTS, zip(*examples, strict=True), strict=True):
        np.save(folder / f"{rank}-{part}.npy", np.array([value.T for value in values]))


_recordings = cache(read_recordings)
