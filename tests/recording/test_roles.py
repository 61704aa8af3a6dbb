import mne
import pytest

from mne_ocular.recording import find_roles


def info_of(**types):
    names = [name.replace("_", " ") for name in types]
    return mne.create_info(names, 100.0, list(types.values()))


def test_roles_are_found_by_type_and_by_name():
    info = info_of(
        EEG_FP1="eeg", F7="eeg", F8="eeg", Cz="eeg", vEOG="eeg", H="eog", STI="stim"
    )
    info["bads"] = ["Cz"]
    roles = find_roles(info)
    assert roles.targets == ("EEG FP1", "F7", "F8")
    assert roles.eog == (("vEOG", None), ("H", None))
    assert (roles.frontal, roles.lateral) == (("EEG FP1",), ("F7", "F8"))


def test_mnes_gaze_channels_are_grouped_by_axis():
    names = ["Fz", "xpos_left", "ypos_left", "xpos_right", "ypos_right"]
    roles = find_roles(mne.create_info(names, 100.0, ["eeg"] + 4 * ["eyegaze"]))
    assert roles.gaze == (("xpos_left", "xpos_right"), ("ypos_left", "ypos_right"))


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"eog": "V"}, "not a channel"),
        ({"eog": [("A", "B", "A")]}, "pairs"),
        ({"gaze": ["A", "B", "A"]}, "at most one vertical"),
        ({"picks": ["B"]}, "only good data channels"),
    ],
)
def test_wrong_channels_are_named(options, match):
    with pytest.raises(ValueError, match=match):
        find_roles(info_of(A="eeg", B="eog"), **options)


@pytest.mark.parametrize(
    ("name", "borrowed"),
    [("FPz", True), ("EEG AF7-REF", True), ("E1-M2", False), ("EXG3", False)],
)
def test_only_scalp_channels_are_borrowed_as_eog(name, borrowed):
    info = mne.create_info([name, "Cz", "Pz"], 100.0, "eeg")
    assert find_roles(info, eog=name).borrowed == (name,) * borrowed
    assert (name in find_roles(info, eog=name, borrow=False).targets) == borrowed
