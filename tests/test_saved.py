"""Correctors that a release saved must open, and work, in every later one.

Each folder of ``saved`` is a format version. The first ``expected.npz`` holds an
excerpt of a simulated recording, and each holds what its correctors removed from the
first channel.
"""

import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from contract import meg_pair
from saved.write import recording, removed

import mne_ocular as mo
from mne_ocular.correctors import _storage
from mne_ocular.features._detector import _network

SAVED = Path(__file__).parent / "saved"
FILES = sorted(SAVED.glob("*/*-ocular.npz"))
# These are held to the truth, since the method's estimates differ between the versions.
EARLIER_AUTO = FIRST_AUTO, _ = [SAVED / name / "auto-ocular.npz" for name in "12"]


def test_every_format_version_has_files():
    assert {int(path.parent.name) for path in FILES} == {
        *range(1, _storage.VERSION + 1)
    }


@pytest.mark.parametrize(
    "path",
    [path for path in FILES if path not in EARLIER_AUTO],
    ids=lambda p: f"{p.parent.name}/{p.stem}",
)
def test_a_saved_corrector_still_removes_the_same(path):
    with np.load(SAVED / "1" / "expected.npz") as excerpt:
        found = removed(mo.read_corrector(path), excerpt)
    with np.load(path.with_name("expected.npz")) as outputs:
        expected = outputs[path.stem]
    assert expected.std() > 1e-5
    assert (found - expected).std() < 0.02 * expected.std()


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def packed(path, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        for name, data in content.items():
            archive.writestr(name, data)
    return path


def fields_of(node):
    """Yield each [name, value] pair of a header, however deep."""
    for pair in node.get("dict", []) if isinstance(node, dict) else []:
        yield pair
        yield from fields_of(pair[1])


@pytest.mark.parametrize("name", ["1/regression", "2/eye", "2/sobi"])
def test_a_wrong_shape_or_value_is_refused(name, tmp_path):
    content = members(SAVED / f"{name}-ocular.npz")
    for member in content.keys() - {"header.npy"}:
        array = np.load(io.BytesIO(content[member]))
        for wrong in (array[1:], array[None], array.astype(str), array * 1j):
            if wrong.size:
                path = packed(tmp_path / "a.npz", content | {member: npy(wrong)})
                with pytest.raises(ValueError, match="damaged"):
                    mo.read_corrector(path)


@pytest.mark.parametrize("name", ["1/regression", "2/eye"])
def test_a_null_field_is_refused(name, tmp_path):
    content = members(SAVED / f"{name}-ocular.npz")
    header = json.loads(np.load(io.BytesIO(content["header.npy"])).tobytes())
    optional = {"highpass", "lowpass", "history", "vectors", "memory"}
    for pair in fields_of(header["state"]):
        if (value := pair[1]) is None or pair[0] in optional:
            continue
        pair[1] = None
        broken = npy(np.frombuffer(json.dumps(header).encode(), "u1"))
        pair[1] = value
        with pytest.raises(ValueError, match="damaged"):
            mo.read_corrector(
                packed(tmp_path / "a.npz", content | {"header.npy": broken})
            )


def test_a_huge_array_is_refused_unread(tmp_path, monkeypatch):
    content = members(SAVED / "2" / "regression-ocular.npz")
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), claim)
    monkeypatch.setattr(_storage, "_MOST_BYTES", 2**20)
    for huge, cause in (
        (buffer.getvalue(), "claims"),
        (npy(np.zeros(2**22)), "unpack"),
    ):
        path = packed(tmp_path / "a.npz", content | {"array0.npy": huge})
        with pytest.raises(ValueError, match="damaged") as caught:
            mo.read_corrector(path)
        assert cause in str(caught.value.__cause__)


@pytest.fixture(scope="module")
def first():
    """Give the first excerpt, and the eye activity that was simulated in it."""
    excerpt = dict(np.load(SAVED / "1" / "expected.npz"))
    eeg = excerpt["names"][excerpt["types"] == "eeg"].tolist()
    sim = mo.simulation.simulate_recording(
        duration=72, sfreq=100.0, eeg=eeg, n_eog=4, blink_rate=0.5, rng=0
    )
    data = sim.raw.get_data(eeg, start=6000)
    np.testing.assert_allclose(data, excerpt["data"][: len(eeg)], rtol=0, atol=1e-9)
    return excerpt, sim.eye.get_data(eeg, start=6000)


@pytest.mark.parametrize("path", EARLIER_AUTO, ids=["1", "2"])
def test_an_earlier_auto_corrects_within_half_a_decibel_of_its_release(first, path):
    excerpt, eye = first
    found = removed(mo.read_corrector(path), excerpt)
    with np.load(path.with_name("expected.npz")) as outputs:
        error = np.std(outputs[path.stem] - eye[0])
    assert 20 * np.log10(np.std(found - eye[0]) / error) < 0.5


def test_auto_of_version_1_lists_every_stored_pattern():
    stored = _storage.read(FIRST_AUTO).state
    sources = stored["patterns_"][:, -len(stored["_subspace"]["strengths"]) :]
    patterns = mo.read_corrector(FIRST_AUTO).patterns_
    rest = sources - patterns @ np.linalg.lstsq(patterns, sources, None)[0]
    assert np.all(np.linalg.norm(rest, axis=0) < 0.01 * np.linalg.norm(sources, axis=0))


@pytest.mark.parametrize("path", EARLIER_AUTO, ids=["1", "2"])
def test_an_earlier_auto_runs_live_and_saves_again(first, path, tmp_path):
    excerpt, eye = first
    mo.read_corrector(path).save(tmp_path / "again-ocular.npz")
    live = mo.read_corrector(tmp_path / "again-ocular.npz").stream()
    result = np.hstack([live.process(excerpt["data"]), live.flush()])
    assert np.std(excerpt["data"][0] - result[0] - eye[0]) < 0.1 * eye[0].std()


def test_auto_of_version_1_names_its_sources(first):
    excerpt, eye = first
    corrector, raw = mo.read_corrector(FIRST_AUTO), recording("auto", excerpt)
    assert corrector.pattern_names_[:3] == ["blink", "horizontal", "vertical"]
    across = corrector.get_sources(raw).get_data("horizontal")[0]
    gaze = raw.get_data("gaze_x")[0]
    known = np.isfinite(gaze)
    assert abs(np.corrcoef(across[known], gaze[known])[0, 1]) > 0.9
    whole = removed(corrector, excerpt)
    corrector.keep = "blink"
    blinks = whole - removed(corrector, excerpt)
    assert blinks.max() > 0.8 * eye[0].max()
    assert np.median(abs(blinks)) < 0.02 * eye[0].max()


@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_a_fit_outlives_the_weights_of_its_detector(
    kind, data_dir, monkeypatch, tmp_path
):
    raw, clean = (part.copy().pick(kind).del_proj() for part in meg_pair(data_dir))
    with warnings.catch_warnings(action="ignore"):  # of channels without sites
        mo.AutoCorrector().fit(raw).save(tmp_path / "a-ocular.npz")
        monkeypatch.setattr(_network, "digest", lambda: "other weights")
        corrector = mo.read_corrector(tmp_path / "a-ocular.npz")
        assert corrector._fit.model.calibration.network == "other weights"
        live, picks = corrector.stream(), corrector.ch_names_
        streamed = raw.copy()
        streamed[:, :] = np.hstack([live.process(raw.get_data()), live.flush()])
        trial = corrector.apply(raw.copy().crop(tmax=8))
    for result in (streamed, trial):
        was, now, true = (
            x.get_data(picks, stop=result.n_times) for x in (raw, result, clean)
        )
        assert (now - true).std() < 0.5 * (was - true).std()
