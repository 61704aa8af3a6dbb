"""Write the saved correctors of the current format version, and what each removes.

Run ``python tests/saved/write.py [NAME ...]`` when the version is raised. The files of
a version that has been released are never written again.
"""

import sys
from pathlib import Path

import mne
import numpy as np

import mne_ocular as mo
from mne_ocular.correctors import METHODS, _storage

HERE = Path(__file__).parent
VARIANTS = {
    "eye_without_eog": ("eye", {"picks": "eeg", "eog": False}),
    "gram_schmidt_sliding": ("gram_schmidt", {"window": 2.0}),
}
CASES = {method: (method, {}) for method in METHODS} | VARIANTS


def recording(method, excerpt):
    """Rebuild the excerpt, as Epochs if the method takes nothing else."""
    names, types = excerpt["names"].tolist(), excerpt["types"].tolist()
    raw = mne.io.RawArray(excerpt["data"], mne.create_info(names, 100.0, types))
    if method == "gratton":
        return mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    return raw


def removed(corrector, excerpt):
    inst = recording(corrector.method, excerpt)
    return (inst.get_data([0]) - corrector.apply(inst.copy()).get_data([0])).ravel()


def write(names):
    folder = HERE / str(_storage.VERSION)
    folder.mkdir(exist_ok=True)
    path = folder / "expected.npz"
    excerpt = dict(np.load(HERE / "1" / path.name))
    expected = dict(np.load(path)) if path.exists() else {}
    for name in names:
        method, options = CASES[name]
        corrector = mo.make_corrector(method, **options).fit(recording(method, excerpt))
        corrector.save(folder / f"{name}-ocular.npz", overwrite=True)
        expected[f"{name}-ocular"] = removed(corrector, excerpt).astype(np.float32)
    np.savez_compressed(path, **expected)


if __name__ == "__main__":
    write(sys.argv[1:] or CASES)
