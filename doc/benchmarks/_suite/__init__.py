"""Recordings, measures and methods that the benchmarks of "auto" and its tests share.

Nothing here uses the package's own detectors or measures, which are under test.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
