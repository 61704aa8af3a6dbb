import http.server
import shutil
import threading
from unittest.mock import Mock

import mne
import numpy as np
import pooch
import pytest
import requests
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular import datasets
from mne_ocular.datasets import _background, _eeglab, _stand_ins
from mne_ocular.simulation import simulate_recording

FILES = ["eeglab_data.set", "eeglab_data.fdt"]
SITES = _stand_ins.SAMPLE_SITES


@pytest.fixture(autouse=True)
def downloads(monkeypatch, tmp_path):
    """Hide the user's data, cut the network, and list what was asked of it."""
    asked = []

    def no_network(url, **_):
        asked.append(url)
        raise requests.ConnectionError("no network")

    monkeypatch.setattr(requests, "get", no_network)
    monkeypatch.setattr(pooch.core, "time", Mock())  # no pause between retries
    for name in ("MNE_DATA", "MNE_DATASETS_SAMPLE_PATH", "MNE_DATASETS_EYELINK_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("MNE_OCULAR_OFFLINE", "MNE_OCULAR_EEGLAB_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(_stand_ins, "_SAMPLE_DURATION", 36.0)
    monkeypatch.setattr(_stand_ins, "_EYELINK_DURATION", 30.0)
    return asked


@pytest.fixture
def served(downloads, data_dir, monkeypatch):
    """Serve the EEGLAB files on the loopback interface; tests may spoil them."""
    files = {name: (data_dir / "eeglab-sample" / name).read_bytes() for name in FILES}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.lstrip("/")
            downloads.append(name)
            self.send_response(200 if name in files else 404)
            self.end_headers()
            self.wfile.write(files.get(name, b""))

        def log_message(self, *_):
            pass

    with (
        http.server.HTTPServer(("127.0.0.1", 0), Handler) as server,
        requests.Session() as session,
    ):
        session.trust_env = False  # no proxy
        monkeypatch.setattr(requests, "get", session.get)
        monkeypatch.setattr(_eeglab, "_URL", f"http://127.0.0.1:{server.server_port}/")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield files
        server.shutdown()
        thread.join()


def test_eeglab_is_downloaded_once_and_ready(served, downloads, tmp_path):
    datasets.load_eeglab()
    raw = datasets.load_eeglab()
    assert downloads == FILES
    assert (tmp_path / "eeglab-sample" / FILES[1]).read_bytes() == served[FILES[1]]
    assert raw.preload
    assert raw.copy().pick("eog").ch_names == ["EOG1", "EOG2"]
    radii = [np.linalg.norm(channel["loc"][:3]) for channel in raw.info["chs"]]
    assert_allclose(radii, np.full(32, 0.09), atol=0.015)
    assert set(raw.annotations.description) == {"square", "rt"}


def test_a_corrupt_or_failed_download_leaves_nothing_behind(served, tmp_path):
    whole = served.pop(FILES[1])
    with pytest.raises(OSError, match="Could not download eeglab_data.fdt .404"):
        datasets.load_eeglab(tmp_path)
    served[FILES[1]] = whole[:-4] + b"oops"
    with pytest.raises(OSError, match="eeglab_data.fdt was corrupt"):
        datasets.load_eeglab(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == FILES[:1]
    served[FILES[1]] = whole
    assert datasets.load_eeglab(tmp_path).n_times == 30504


def test_eeglab_honours_a_local_folder(data_dir, tmp_path, downloads, monkeypatch):
    monkeypatch.setenv("MNE_OCULAR_EEGLAB_PATH", str(data_dir / "eeglab-sample"))
    assert datasets.load_eeglab().info["nchan"] == 32
    (tmp_path / FILES[1]).write_text("my own work")
    with pytest.raises(ValueError, match="not the pinned version"):
        datasets.load_eeglab(tmp_path)
    assert (tmp_path / FILES[1]).read_text() == "my own work"
    with pytest.raises(NotADirectoryError, match="give the folder"):
        datasets.load_eeglab(tmp_path / FILES[1])
    assert not downloads


def test_eeglab_offline_and_without_a_network(downloads, monkeypatch):
    monkeypatch.setenv("MNE_OCULAR_OFFLINE", "1")
    with pytest.raises(FileNotFoundError, match="MNE_OCULAR_OFFLINE"):
        datasets.load_eeglab()
    assert not downloads
    monkeypatch.setenv("MNE_OCULAR_OFFLINE", "0")
    with pytest.raises(OSError, match="no network.*put a copy"):
        datasets.load_eeglab()
    assert "/94b8557aa27484c4e2cb4775315802d420b93f32/sample_data/" in downloads[0]


def write_sample(data_dir, root):
    """Write a short recording with all 376 channels of the sample subject."""
    parts = data_dir / "mne-sample-parts"
    evoked = mne.read_evokeds(parts / "test-ave.fif.gz", 0, proj=False)
    evoked.info["bads"] = ["MEG 2443", "EEG 053"]
    raw = mne.io.RawArray(np.tile(evoked.data, 6), evoked.info, first_samp=25800)
    events = mne.read_events(parts / "test-eve.fif")
    events = events[events[:, 0] < raw.last_samp]
    raw.add_events(events, "STI 014", replace=True)
    folder = root / "MNE-sample-data" / "MEG" / "sample"
    folder.mkdir(parents=True)
    raw.save(folder / "sample_audvis_raw.fif")
    return raw, events


def test_real_sample_and_its_stand_in(data_dir, tmp_path, downloads, monkeypatch):
    monkeypatch.setenv("MNE_OCULAR_OFFLINE", "1")
    stand_in = datasets.load_sample()
    assert stand_in.simulated
    assert "Simulated" in stand_in.description
    assert "MNE_OCULAR_OFFLINE" in stand_in.description

    written, events = write_sample(data_dir, tmp_path)
    real = datasets.load_sample()
    assert not (real.simulated or real.gaze_path or downloads)
    assert real.raw.preload
    assert_allclose(real.raw.get_data("eeg"), written.get_data("eeg"), rtol=1e-6)
    assert len(events)
    assert_array_equal(mne.find_events(real.raw, shortest_event=1), events)

    for key in ("ch_names", "sfreq", "bads"):
        assert stand_in.raw.info[key] == real.raw.info[key]
    assert stand_in.raw.get_channel_types() == real.raw.get_channel_types()
    assert stand_in.raw.first_samp == real.raw.first_samp
    assert set(mne.find_events(stand_in.raw)[:, 2]) == {1, 2, 3, 4}
    eog, front = stand_in.raw.get_data(["EOG 061", "EEG 002"])
    assert np.corrcoef(eog, front)[0, 1] > 0.6


def test_the_real_sample_is_downloaded_by_default(data_dir, tmp_path, monkeypatch):
    def unpack(*_, **__):
        write_sample(data_dir, tmp_path)
        (tmp_path / "MNE-sample-data-processed.tar.gz").touch()

    monkeypatch.setattr(pooch.Pooch, "fetch", unpack)
    assert not datasets.load_sample().simulated
    shutil.rmtree(tmp_path / "MNE-sample-data" / "MEG")
    with pytest.raises(FileNotFoundError, match="sample.data_path.force_update"):
        datasets.load_sample()


def test_the_background_is_the_sample_without_its_blinks(monkeypatch):
    sim = simulate_recording(
        "fixation", duration=60, eeg=list(SITES.values()), gaze=False, rng=0
    )
    names = {site: name for name, site in SITES.items()} | {"EO1": "EOG 061"}
    raw = sim.raw.copy().pick(list(names)).rename_channels(names)
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=25800).set_meas_date(1e9)
    raw.info["bads"] = ["EEG 053"]
    sample = datasets.Dataset(raw, False, "Real.")
    monkeypatch.setattr(_background, "load_sample", lambda path: sample)
    background = datasets.load_sample_background().raw
    assert set(SITES.values()) - set(background.ch_names) == {"PO7", "TP9", "TP10"}
    assert 40 < background.times[-1] < 55 and background.info["highpass"] == 0
    brain = sim.brain.filter(0.5, None).get_data("Fp1")
    found = background.get_data("Fp1")
    assert abs(found).max() < 1.2 * abs(brain).max() < sim.eye.get_data("Fp1").max()
    assert_allclose(found.std(), brain.std(), rtol=0.15)
    assert abs(np.diff(found)).max() < 1.5 * abs(np.diff(brain)).max()


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # pandas, in MNE's reader
def test_eyelink_stand_in_without_a_network(downloads):
    dataset = datasets.load_eyelink()
    assert downloads
    assert dataset.simulated and "download failed" in dataset.description
    raw = dataset.raw
    assert raw.ch_names == [f"E{n}" for n in range(1, 129)] + ["VREF", "DIN3"]

    # MNE's own reader finds the same triggers, on another clock.
    tracker = mne.io.read_raw_eyelink(dataset.gaze_path, create_annotations=False)
    theirs = mne.find_events(tracker, min_duration=0.01, uint_cast=True)
    ours = mne.find_events(raw, stim_channel="DIN3")
    assert len(ours) > 8
    assert set(ours[:, 2]) == set(theirs[:, 2]) == {2}
    lead = ours[:, 0] / raw.info["sfreq"] - theirs[:, 0] / tracker.info["sfreq"]
    assert_allclose(lead, 0.7, atol=0.005)
