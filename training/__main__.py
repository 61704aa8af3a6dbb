"""Make the examples, train the network on them, and write its weights."""

import argparse
import multiprocessing
import os
import tempfile
from pathlib import Path

from mne_ocular.features._detector._network import WEIGHTS_FILE

from .fitting import train
from .store import write_examples

# One thread in each process gives the same weights on every run. The other two settings
# keep glibc from returning memory after each layer, which takes a third of the time.
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
    "MALLOC_MMAP_THRESHOLD_": str(2**28),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the benchmark's folder, with index.tsv"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=48000)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE)
    parser.add_argument("--keep", type=Path, help="a folder to keep the examples in")
    args = parser.parse_args()
    os.environ.update(ENVIRONMENT)
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as temporary, spawn.Pool(args.jobs) as pool:
        folder = args.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        write_examples(pool, args.data, folder, args.seed, args.examples)
        pool.apply(train, (folder, args.examples, args.steps, args.seed, args.output))
