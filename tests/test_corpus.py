import hashlib
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pooch
import pytest
from numpy.testing import assert_allclose

from mne_ocular.datasets import load_corpus


@pytest.mark.parametrize(
    ("name", "channel", "first", "sfreq", "n_eeg"),
    [
        ("epoc", "F7", 4009.23, 128, 14),
        ("muse_bad_contact", "AF7", 41.992, 256, 4),
        ("openbci", "EXG Channel 2", -16597.06, 250, 8),
    ],
)
def test_tables_are_read_in_volts(data_dir, name, channel, first, sfreq, n_eeg):
    raw = load_corpus(name, data_dir / "corpus")
    assert_allclose(raw.get_data(channel)[0, 0], 1e-6 * first)
    assert raw.info["sfreq"] == sfreq
    assert raw.get_channel_types().count("eeg") == n_eeg


def test_the_double_banana_is_derived_from_its_electrodes(data_dir, monkeypatch):
    monkeypatch.setenv("MNE_OCULAR_TEST_DATA", str(data_dir))
    bipolar, raw = load_corpus("clinic_blinks_bipolar"), load_corpus("clinic_blinks")
    assert len(bipolar.ch_names) == 18 and "MIT" in bipolar.info["description"]
    assert_allclose(
        bipolar.get_data("F7-T3"), -np.diff(raw.get_data(["EEG F7", "EEG T3"]), axis=0)
    )


def test_a_missing_file_is_fetched_by_commit_and_checksum(
    data_dir, tmp_path, monkeypatch
):
    original = data_dir / "corpus" / "epoc.arff"
    retrieve = Mock(
        side_effect=lambda _, __, name, folder: shutil.copy(
            original, Path(folder, name)
        )
    )
    monkeypatch.setattr(pooch, "retrieve", retrieve)
    monkeypatch.delenv("MNE_OCULAR_OFFLINE", raising=False)
    assert load_corpus("epoc", tmp_path).n_times == 14980
    url, checksum = retrieve.call_args.args[:2]
    assert url.endswith(
        "5529dc301c83dd152ba981c3da6239a42e6b1855/EEG%20Eye%20State.arff"
    )
    assert checksum == f"sha256:{hashlib.sha256(original.read_bytes()).hexdigest()}"
    with pytest.raises(FileNotFoundError, match="converted from Poly5.*save it as"):
        load_corpus("wink", tmp_path)
    with pytest.raises(ValueError, match="icu_seizure"):
        load_corpus("seizure", tmp_path)
    assert retrieve.call_count == 1
