"""Headers, axes, clocks and events that are not where most tables have them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from xdf_writer import stream, write_xdf

from mne_ocular import Gaze, read_gaze
from mne_ocular.gaze._reading import _text

N = 90
TIMES = 2 + np.arange(N) / 100
X, Y = np.round(500 + np.random.default_rng(0).normal(size=(2, N)).cumsum(axis=1), 1)
LOST = np.isin(np.arange(N), range(50, 60))
EXPECTED = np.where(LOST, np.nan, [X, Y])
EVENTS = [(2.1, "go"), (2.7, 7)]


def rows(tracked, lost=None):
    return [
        (lost if lost and is_lost else tracked).format(s=t, ms=round(t * 1e3), x=x, y=y)
        for t, x, y, is_lost in zip(TIMES, X, Y, LOST, strict=True)
    ]


SAMPLES = ["time,x,y", *rows("{ms},{x},{y}", "{ms},,")]


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (path := tmp_path / "gaze.txt").write_text("\n".join(lines))
        return read_gaze(path, **options)

    return read


def check(gaze, events=()):
    assert_allclose(gaze.times, TIMES)
    assert_allclose([gaze.x, gaze.y], EXPECTED, rtol=1e-6)
    assert gaze.events == [(pytest.approx(time), code) for time, code in events]


@pytest.mark.parametrize(
    "preamble",
    [
        ["screen,1920,1080"],
        ["1920,1080", "60,0.5,3", "", "subject,4"],
        ["point,a,b", *(f"{i},0.5,0.5" for i in range(50)), "end"],
    ],
    ids=len,
)
def test_numbers_above_the_header(read, preamble):
    check(read(*preamble, *SAMPLES))
    own = dict(time="a", x="b", y="c")
    check(read(*preamble, "a,b,c", *SAMPLES[1:], columns=own))


def test_unknown_names_below_numbers_are_listed(read):
    with pytest.raises(ValueError, match="columns are 'a', 'b', 'c'"):
        read("screen,1920,1080", "a,b,c", *SAMPLES[1:])


def test_a_note_is_no_header_for_columns_given_by_position(read):
    lines = [*SAMPLES[1:40], "pause,for,coffee", *SAMPLES[40:]]
    check(read(*lines, columns=dict(time=0, x=1, y=2)))


@pytest.mark.parametrize("names", ["#Time\tScreenH\tScreenV", "% t\tGaze H\tGaze V"])
def test_a_commented_header(read, names):
    samples = rows("{ms}\t{x}\t{y}", "{ms}\t0\t0")
    check(read("#Size:\t800\t600", "#Rate:\t100", "#", names, *samples))


def test_a_tag_before_any_header(read):
    check(read("1;rate;100", "2;time;x;y", *rows("3;{ms};{x};{y}", "3;{ms};;")))


@pytest.mark.parametrize("n_eyes", [1, 2])
def test_viewpoint(read, n_eyes):
    names = "\tTotalTime\tDeltaTime\tX_Gaze\tY_Gaze\tPupilWidth\tQuality" * n_eyes
    eye, other = (
        "10\t{s}\t10\t{x}\t{y}\t0.1\t",
        "\t{s}\t10\t9\t9\t0.1\t5" * (n_eyes - 1),
    )
    samples = rows(f"{eye}2{other}\t", f"{eye}3{other}\t")
    samples[70] += "7"
    samples.insert(10, "12\t2.1\tgo")
    header = ["3\tScreenSize\t400\t300", f"5{names}\tMarker", "6\tATT\tADT\tALX"]
    check(read(*header, *samples), EVENTS)


@pytest.mark.parametrize(
    "names",
    [
        "gaze_0,gaze_1",
        "left_gaze_point_on_display_area_1,left_gaze_point_on_display_area_2",
        "gaze[0],gaze[1]",
        "GazePos0,GazePos1",
    ],
)
def test_numbered_axes(read, names):
    check(read(f"time,{names}", *SAMPLES[1:]))


@pytest.mark.parametrize("names", ["pos_0,pos_1,pos_2", "gaze_x_0,gaze_x_1,gaze_7"])
def test_numbers_that_are_no_axes_of_gaze(read, names):
    with pytest.raises(ValueError, match="No columns of time and gaze"):
        read(f"time,{names}", *rows("{ms},{x},{y},1"))


def test_a_vendors_columns_without_its_clock(read):
    samples = rows("{x},{y},1", "{x},{y},0")
    gaze = read("BPOGX,BPOGY,BPOGV", *samples, sfreq=100)
    assert_allclose([gaze.times, gaze.x], [TIMES - 2, EXPECTED[0]])
    check(read("t,BPOGX,BPOGY,BPOGV", *rows("{s},{x},{y},1", "{s},{x},{y},0")))


@pytest.mark.parametrize(
    "table",
    [
        ["time,event", "2100,go", "2700,7"],
        ["", "Events", "Message,Onset", "go,2100", "7,2700", "End"],
        ["trial,time [s],label", "1,2.1,go", "", "1,2.7,7"],
    ],
    ids=len,
)
@pytest.mark.parametrize("place", ["above", "between", "below"])
def test_events_in_a_table_of_their_own(read, table, place):
    lines = {
        "above": [*table, *SAMPLES],
        "between": [*SAMPLES[:40], *table, SAMPLES[0], *SAMPLES[40:]],
        "below": [*SAMPLES, *table],
    }
    check(read(*lines[place]), EVENTS)


def test_a_table_of_events_across_blocks(read, monkeypatch):
    monkeypatch.setattr(_text, "_BLOCK", 301)
    events = [(2 + i / 1000, f"word {i}") for i in range(99)]
    table = [f"{time * 1e3:g},{text}" for time, text in events]
    check(read(*SAMPLES, "time,event", *table), events)


@pytest.mark.parametrize("is_above", [False, True])
def test_each_session_keeps_its_table_of_events(read, is_above):
    lines = []
    for name in "ab":
        table = ["time,event", f"2010,{name}", f"2880,{name}"]
        lines += table + SAMPLES if is_above else SAMPLES + table
    for number, name in enumerate("ab"):
        check(read(*lines, recording=number), [(2.01, name), (2.88, name)])


def test_a_table_of_events_chooses_the_clock(read):
    samples = [
        "device_time,system_time,x,y",
        *rows("9{ms},{ms},{x},{y}", "9{ms},{ms},,"),
    ]
    lines = [*samples, "system_time,msg", "2100,go", "2700,7"]
    check(read(*lines), EVENTS)
    with pytest.warns(RuntimeWarning, match="Left out the events: 'system_time'"):
        assert not read(*lines, columns=dict(time="device_time")).events


@pytest.mark.parametrize(
    ("early", "late", "pupil", "expected"),
    [
        ("998", "1,080", "3,01", 998),
        ("998", "1.080", "3", 998),
        ("998.5", "1,080", "3.01", 998.5),
        ("998,5", "1.080", "3,01", 998.5),
        ("998.125", "1,080", "3", 998.125),
    ],
)
def test_a_thousand_late_in_the_file(read, early, late, pupil, expected):
    lines = [f"{i * 10};{late if i == 4001 else early};{pupil}" for i in range(4100)]
    gaze = read("time;x;pupil", *lines)
    assert_allclose(gaze.x[4000:4003], [expected, 1080, expected])


@pytest.mark.parametrize(("scale", "unit"), [(1, "px"), (1e-3, "norm")])
def test_fractions_under_the_names_of_pixels(scale, unit):
    table = dict(TETTime=TIMES * 1e3, XGazePosLeftEye=X * scale, ValidityLeftEye=0)
    frame = pd.DataFrame(table).assign(DiameterPupilLeftEye=3)
    assert Gaze.from_dataframe(frame).unit == unit


def gaze_stream(name, kind, labels, *more):
    channels = [dict(label=label) for label in labels.split()]
    return stream(name, kind, 100, TIMES, np.column_stack([X, Y, *more]), channels)


@pytest.mark.parametrize(
    "labels",
    [
        "LPOGX LPOGY LPOGV",
        "norm_pos_x norm_pos_y confidence",
        "right_gaze_point_on_display_area_0 right_gaze_point_on_display_area_1 valid",
    ],
)
def test_streams_without_a_time_channel(tmp_path, labels):
    pytest.importorskip("pyxdf")
    streams = [gaze_stream("tracker", "Gaze", labels, ~LOST)]
    for name, kind in ("eye_fixations", "Gaze"), ("eye", "Saccades"):
        streams.insert(0, gaze_stream(name, kind, "x y duration", X))
    check(read_gaze(write_xdf(tmp_path / "a.xdf", *streams)))


def test_errors_quote_only_what_the_user_gave(tmp_path):
    pytest.importorskip("pyxdf")
    path = write_xdf(tmp_path / "a.xdf", gaze_stream("tracker", "Gaze", "a b"))
    with pytest.raises(ValueError, match="xdf. No columns .* are 'a', 'b'"):
        read_gaze(path)
    with pytest.raises(ValueError, match=r"columns=\{'x': 'c'\} does not"):
        read_gaze(path, columns=dict(x="c"))


@pytest.mark.parametrize(
    ("kind", "names"), [("MonocularEye", ["gaze_x", "gaze_y"]), ("Eye", ["x", "y"])]
)
@pytest.mark.parametrize("overlaps", [False, True])
def test_iohub_samples_in_two_tables(tmp_path, kind, names, overlaps):
    h5py = pytest.importorskip("h5py")
    common = pd.DataFrame(dict(time=TIMES, logged_time=TIMES, status=2 * LOST))
    both = common.assign(left_gaze_x=X, left_gaze_y=Y, right_gaze_x=X, right_gaze_y=Y)
    one = common.assign(eye=21, **dict(zip(names, (X, Y), strict=True)))
    middle = (common.index >= 20) & (common.index < 70)
    tables = {"BinocularEye": both[~middle], kind: one[middle | overlaps]}
    with h5py.File(path := tmp_path / "events.hdf5", "w") as file:
        group = file.create_group("data_collection/events/eyetracker")
        for name, table in tables.items():
            group[f"{name}SampleEvent"] = table.to_records(index=False)
    check(read_gaze(path))
    assert_allclose(read_gaze(path, eye="right").x, np.where(middle, np.nan, X))


@pytest.mark.parametrize("protocol", [4, 5])  # that PyTables has written
def test_tittas_messages_as_numpy_scalars(tmp_path, protocol):
    h5py = pytest.importorskip("h5py")
    messages = np.empty(5, object)
    messages[:] = [np.str_("Süd"), "go", np.int64(7), np.str_("Süd"), np.float64(1.5)]
    blocks = {
        "gaze/block0": (
            ["system_time_stamp", "gaze_x", "gaze_y"],
            [TIMES * 1e6, *EXPECTED],
        ),
        "msg/block0": (["system_time_stamp"], [TIMES[:5] * 1e6]),
    }
    with h5py.File(path := tmp_path / "s.h5", "w") as file:
        for name, (items, values) in blocks.items():
            file[f"{name}_items"] = np.array(items, "S")
            file[f"{name}_values"] = np.transpose(values)
        file["gaze/axis0"], file["msg/block1_items"] = [b""], np.array([b"msg"])
        file["gaze"].attrs["nblocks"], file["msg"].attrs["nblocks"] = 1, 2
        text = file.create_dataset("msg/block1_values", 1, h5py.vlen_dtype("u1"))
        text[0] = np.frombuffer(pickle.dumps(messages, protocol), "u1")
    check(read_gaze(path), zip(TIMES, ["Süd", "go", 7, "Süd", "1.5"], strict=False))
