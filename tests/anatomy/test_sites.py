"""Channels find their place on the model head, however they are named."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular.anatomy import CENTRE, montage_positions
from mne_ocular.anatomy._sites import place_electrodes

STANDARD = montage_positions("standard_1005")


def placed(names):
    return place_electrodes(mne.create_info(list(names), 100.0, "eeg"), list(names))


def degrees_between(first, second):
    first, second = ((p - CENTRE) / np.linalg.norm(p - CENTRE) for p in (first, second))
    return np.degrees(np.arccos(np.clip(first @ second, -1, 1)))


def test_labels_as_amplifiers_write_them():
    sites = {
        "EEG FP1-REF": ["Fp1"],
        "Fc5.": ["FC5"],
        "eeg_o2": ["O2"],
        "C3-A2": ["C3"],
        "F4:M1": ["F4"],
        "T3": ["T7"],
        "T6-LE": ["P8"],
        "FP2-F8": ["Fp2", "F8"],
        "EEG Fpz-Cz": ["Fpz", "Cz"],
    }
    places = placed([*sites, "Photo", "EEG 001"])
    assert list(places) == list(sites)
    for label, names in sites.items():
        assert_allclose(places[label], [STANDARD[name] for name in names], atol=1e-3)


@pytest.mark.parametrize(
    ("cap", "sites"),
    [
        ("biosemi128", {"A1": "Cz", "C17": "Fpz", "A23": "Oz", "C3": "FC2"}),
        ("biosemi256", {"A1": "Cz"}),
        ("GSN-HydroCel-128", {"E22": "Fp1", "E9": "Fp2", "E75": "Oz", "E36": "C3"}),
    ],
)
def test_numbered_caps_are_known_by_their_names(cap, sites):
    """The makers' own 10-20 equivalents; BioSemi's A1 and C3 are no 10-20 sites."""
    names = list(montage_positions(cap))[:-3]
    places = placed(names)
    assert list(places) == names
    for name, site in sites.items():
        assert degrees_between(places[name][0], STANDARD[site]) < 20


def test_a_part_of_a_numbered_cap_is_not_guessed():
    assert not placed(f"{bank}{number}" for bank in "ABC" for number in range(1, 17))


def test_digitised_positions_are_centred():
    sites = list(montage_positions("biosemi32"))
    names = ["Fp1", *(f"EEG {number:03}" for number in range(1, 32))]
    true = np.array([STANDARD[site] for site in sites])
    info = mne.create_info(names, 100.0, "eeg")
    for channel, position in zip(info["chs"], true, strict=True):
        channel["loc"][:3] = position + np.array([0.03, -0.02, 0.04])
    info["chs"][-1]["loc"][:3] = np.nan
    places = place_electrodes(info, names)
    assert list(places) == names[:-1]
    assert_allclose(np.vstack(list(places.values())), true[:-1], atol=0.015)
