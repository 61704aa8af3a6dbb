"""Correctors that a release saved must open, and work, in every later one.

Each folder of ``saved`` is a format version. Its ``expected.npz`` holds an excerpt of a
simulated recording, and what each corrector removed from its first channel.
"""

from pathlib import Path

import mne
import numpy as np
import pytest

import mne_ocular as mo
from mne_ocular.correctors import _storage

SAVED = Path(__file__).parent / "saved"
FILES = sorted(SAVED.glob("*/*-ocular.npz"))


def removed(corrector, excerpt):
    names, types = excerpt["names"].tolist(), excerpt["types"].tolist()
    raw = mne.io.RawArray(excerpt["data"], mne.create_info(names, 100.0, types))
    inst = raw
    if corrector.method == "gratton":
        inst = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    return (inst.get_data([0]) - corrector.apply(inst.copy()).get_data([0])).ravel()


def test_every_format_version_has_files():
    assert {int(path.parent.name) for path in FILES} == {
        *range(1, _storage.VERSION + 1)
    }


@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_saved_corrector_still_removes_the_same(path):
    with np.load(path.with_name("expected.npz")) as excerpt:
        found, expected = removed(mo.read_corrector(path), excerpt), excerpt[path.stem]
    assert expected.std() > 1e-5
    assert (found - expected).std() < 0.02 * expected.std()
