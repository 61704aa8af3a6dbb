"""Correctors that a release saved must open, and work, in every later one.

Each folder of ``saved`` is a format version. The first ``expected.npz`` holds an
excerpt of a simulated recording, and each holds what its correctors removed from the
first channel.
"""

from pathlib import Path

import numpy as np
import pytest
from saved.write import removed

import mne_ocular as mo
from mne_ocular.correctors import _storage

SAVED = Path(__file__).parent / "saved"
FILES = sorted(SAVED.glob("*/*-ocular.npz"))


def test_every_format_version_has_files():
    assert {int(path.parent.name) for path in FILES} == {
        *range(1, _storage.VERSION + 1)
    }


@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_saved_corrector_still_removes_the_same(path):
    with np.load(SAVED / "1" / "expected.npz") as excerpt:
        found = removed(mo.read_corrector(path), excerpt)
    with np.load(path.with_name("expected.npz")) as outputs:
        expected = outputs[path.stem]
    assert expected.std() > 1e-5
    assert (found - expected).std() < 0.02 * expected.std()
