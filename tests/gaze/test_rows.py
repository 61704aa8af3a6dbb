"""Tables in which not every row is a sample, or not every column what it seems."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_ocular import Gaze, read_gaze

N = 200
TIMES = 12 + np.arange(N) / 100
X, Y = np.round(500 + np.random.default_rng(0).normal(size=(2, N)).cumsum(axis=1), 2)
LOST = np.isin(np.arange(N), range(50, 60))
EXPECTED = np.where(LOST, np.nan, X)
BASE = pd.DataFrame(dict(time=TIMES, x=EXPECTED, y=Y + 0 * EXPECTED))


@pytest.fixture
def read(tmp_path):
    def read(*tables, by="time", **options):
        table = pd.concat(map(pd.DataFrame, tables))
        table = table.sort_values(by, kind="stable") if by else table
        table.to_csv(tmp_path / "gaze.csv", index=False)
        return read_gaze(tmp_path / "gaze.csv", **options)

    return read


def check(gaze):
    assert_allclose(gaze.times, TIMES)
    assert_allclose(gaze.x, EXPECTED)


@pytest.mark.parametrize("named", [True, False])
def test_rows_of_other_sensors(read, named):
    others = dict(time=12.0012 + np.arange(3 * N - 4) / 300, gsr=4.2)
    if named:
        gaze = read(BASE.assign(sensor="Eye tracker"), others | dict(sensor="GSR", x=1))
    else:
        gaze = read(BASE, others)
    assert_allclose(gaze.times, TIMES, atol=0.003)
    assert_allclose(gaze.x, EXPECTED)
    assert gaze.provenance["left_out"] == ["596 rows of events or other sensors"]


@pytest.mark.parametrize("delay", [0, 0.004])
def test_event_rows_with_gaze_filled_in(read, delay):
    rows = [0, 20, 55, 120, 120, N - 1]
    events = BASE.iloc[rows].assign(message=list("abcdef"))
    gaze = read(BASE, events.assign(time=events.time + delay))
    check(gaze)
    assert_allclose([time for time, _ in gaze.events], TIMES[rows] + delay)


@pytest.mark.parametrize("place", [0, 100, N])
def test_messages_out_of_order(read, place):
    events = dict(time=[13.804, 12.104, 12.905], message=["c", "a", "b"])
    gaze = read(BASE[:place], events, BASE[place:], by=None)
    check(gaze)
    assert gaze.events == [(12.104, "a"), (12.905, "b"), (13.804, "c")]


def test_a_program_that_polls_writes_samples_twice(read):
    check(read(BASE, BASE[::2]))


@pytest.mark.parametrize("by", ["time", None])
def test_a_row_for_each_eye(read, by):
    right = BASE.assign(eye="R", x=BASE.x + 40, time=TIMES + 0.001).drop(index=[7, 8])
    tables = BASE.assign(eye="L"), right
    gaze = read(*tables, by=by)
    assert_allclose([gaze.times, gaze.x], [TIMES, EXPECTED + 20])
    check(read(*tables, by=by, eye="left"))


@pytest.mark.parametrize(
    "names",
    [
        "time, head_x, head_y, head_z",
        "time, pos_x, pos_y, pos_z",
        "time, x, y, z",
        "time, yaw, pitch, roll",
        "time, LeftEyePosX, LeftEyePosY, LeftEyePosZ",
        "Recording timestamp, Eye position left X [mm], Eye position left Y [mm], b",
        "pupil_timestamp, eye_id, norm_pos_x, norm_pos_y",
    ],
)
def test_a_position_is_not_gaze(read, names):
    with pytest.raises(ValueError, match="head or the eyes is not gaze.*columns=dict"):
        read(dict(zip(names.split(", "), [TIMES, X, Y, X], strict=True)), by=None)


@pytest.mark.parametrize(
    "names",
    [
        "time, duration, x, y",
        "timestamp [ms], fixation id, x, y",
        "start timestamp [ns], duration [ms], fixation x [px], fixation y [px]",
        "TIME, FPOGID, FPOGX, FPOGY",
    ],
)
def test_a_list_of_fixations(read, names):
    durations = np.random.default_rng(0).permutation(np.arange(200, 200 + 2 * N, 2))
    columns = [durations.cumsum() / (1000 if "FPOG" in names else 1), durations, X, Y]
    with pytest.raises(ValueError, match="list of fixations"):
        read(dict(zip(names.split(", "), columns, strict=True)), by=None)


def test_columns_that_only_resemble_others_change_nothing(read):
    kinds = np.where(LOST, "EyesNotFound", "Fixation")
    table = BASE.assign(yaw=1, pitch=2, eye_z=600, type=kinds, subject="P1")
    check(read(table, dict(subject=["Notes"])))


def test_samples_that_name_their_fixation_are_read(read):
    check(read(BASE.assign(fixation_id=np.arange(N) // 20, duration=0.01)))


def test_several_recordings(read):
    tables = (
        BASE.assign(participant="P1", time=TIMES - 9),
        BASE.assign(participant="P2"),
    )
    with pytest.raises(ValueError, match="2 recordings .0: 'P1', 1: 'P2'.*recording=0"):
        read(*tables)
    for choice in "P2", 1:
        check(gaze := read(*tables, recording=choice))
        assert gaze.provenance["recording"] == "P2"
    for choice in "P3", 1:
        with pytest.raises(ValueError, match="picks no single one"):
            read(tables[0], recording=choice)


def test_the_clock_that_the_events_are_on(read):
    stamps = np.round(TIMES * 1e6)
    samples = dict(
        device_time_stamp=stamps + 7e9, system_time_stamp=stamps, gaze_x=EXPECTED
    )
    gaze = read(
        samples, dict(system_time_stamp=[12_204_000], msg="go"), by="system_time_stamp"
    )
    check(gaze)
    assert gaze.events == [(12.204, "go")]
    assert gaze.provenance["clock"].startswith("'system_time_stamp' in us")


def test_ticks_and_slow_webcams_are_told_by_their_dates():
    ticks = 638342794000000000 + np.arange(N) * 83333
    assert Gaze.from_dataframe(pd.DataFrame(dict(t=ticks, x=X))).sfreq == pytest.approx(
        120, 1e-3
    )
    frame = pd.DataFrame(dict(t=1.7e12 + 125 * np.arange(N), x=X))
    assert Gaze.from_dataframe(frame).sfreq == pytest.approx(8)


def pulses(rest, value):
    return np.where(np.arange(N) % 50 // 2 == 10, value, rest)


@pytest.mark.parametrize(
    ("columns", "codes"),
    [
        (dict(event_id=np.arange(N)), []),
        (dict(trigger=127), []),
        (dict(trigger=pulses(127, 255)), [255] * 4),
        (dict(trigger=pulses(255, 0)), [0] * 4),
        (dict(trigger=np.repeat([0, 1, 2, 1, 2], N // 5)), [1, 2, 1, 2]),
        (dict(trigger=np.repeat([0, 5, 5, 5], N // 4)), [5]),
        (dict(event=np.where(pulses(0, 1), "Saccade", "Fixation")), []),
    ],
)
def test_what_is_a_trigger(read, columns, codes):
    gaze = read(BASE.assign(**columns))
    check(gaze)
    assert [code for _, code in gaze.events] == codes


@pytest.mark.parametrize("valid", [0, 1])
def test_gazepoint_lines_count_only_if_valid(read, valid):
    table = dict(TIME=TIMES, BPOGX=X, BPOGY=Y, TTL1=pulses(0, 1), TTL2=1, TTLV=valid)
    assert [code for _, code in read(table, by=None).events] == [1] * 4 * valid


def test_a_sparse_pupil_is_no_loss(read):
    check(read(BASE.assign(pupil=np.where(np.arange(N) % 3, 0, 3.1))))
    check(read(BASE.assign(pupil=np.where(np.arange(N) < 30, -1, 3.1), valid=~LOST)))


def test_the_average_serves_where_the_eyes_are_empty(read):
    empty = {f"{eye}_GAZE_{axis}": "." for eye in ("LEFT", "RIGHT") for axis in "XY"}
    table = dict(TIMESTAMP=TIMES * 1e3, AVERAGE_GAZE_X=X, AVERAGE_GAZE_Y=Y, **empty)
    table |= dict(AVERAGE_IN_BLINK=1 * LOST, SAMPLE_MESSAGE=["a;b"] + ["."] * (N - 1))
    check(gaze := read(table, by=None))
    assert gaze.events == [(12, "a"), (12, "b")]


AZIMUTH, ELEVATION = np.radians([X - 500, Y - 500])
RIGHT, AHEAD = np.cos(ELEVATION) * [np.sin(AZIMUTH), np.cos(AZIMUTH)]
UP = np.sin(ELEVATION)


@pytest.mark.parametrize(
    "table",
    [
        dict(
            raw_timestamp=np.round(TIMES * 1e9),
            status=np.where(LOST, 1, 2),
            gaze_forward_x=RIGHT,
            gaze_forward_y=UP,
            gaze_forward_z=AHEAD,
            gaze_origin_x=0,
            left_projected_x=1,
        ),
        dict(
            CaptureTime=np.round(TIMES * 1e9),
            GazeStatus=np.where(LOST, "INVALID", "VALID"),
            CombinedGazeForward=[
                f"({x:.6f}, {y:.6f}, {z:.6f})"
                for x, y, z in zip(RIGHT, UP, AHEAD, strict=True)
            ],
        ),
        {
            "Time Since Level Load": TIMES,
            "Eye Gaze Valid": True,
            "Eye Gaze Point X": 0.03,
            "Eye Gaze Vector X": RIGHT * ~LOST,
            "Eye Gaze Vector Y": UP * ~LOST,
        },
        dict(
            time=TIMES, gaze_dir_x=AHEAD + 0 * EXPECTED, gaze_dir_y=RIGHT, gaze_dir_z=UP
        ),
    ],
    ids=["Varjo Base", "Varjo in Unity", "Pico", "Unreal"],
)
def test_directions_become_angles(read, table):
    gaze = read(table, by=None)
    assert_allclose([gaze.x, gaze.y], BASE[["x", "y"]].T - 500, atol=1e-3)
    assert_allclose(gaze.times, TIMES)
    assert gaze.unit == "deg"


def test_a_direction_in_the_world_is_refused(read):
    turn = np.linspace(0, 6, N)
    with pytest.raises(ValueError, match="includes the head's"):
        read(
            dict(
                time=TIMES,
                gaze_dir_x=np.sin(turn),
                gaze_dir_y=UP,
                gaze_dir_z=np.cos(turn),
            )
        )


def test_imotions_with_a_column_for_each_sensor(read):
    coded = {
        f"ET_Gaze{e}{a}": np.where(LOST, -1, X) for e in ("Left", "Right") for a in "xy"
    }
    tables = (
        dict(Timestamp=TIMES * 1e3, EventSource=1, **coded),
        dict(Timestamp=TIMES * 1e3 + 3, GSR=4),
        dict(Timestamp=[12_505], SlideEvent="StartMedia"),
    )
    check(gaze := read(*tables, by="Timestamp"))
    assert gaze.events == [(12.505, "StartMedia")]


def test_decimal_marks_that_change_within_a_column(tmp_path):
    rows = [f"{t:.3f};{x / 100:.3f}" for t, x in zip(TIMES, X, strict=True)]
    rows[N // 2 :] = [row.replace(".", ",") for row in rows[N // 2 :]]
    (path := tmp_path / "mixed.csv").write_text("\n".join(["time;x", *rows]))
    gaze = read_gaze(path)
    assert_allclose([gaze.times, gaze.x], [TIMES, X / 100], atol=6e-4)


def test_decimal_marks_that_differ_between_columns(tmp_path):
    rows = [
        f"{t:.2f};{x:.1f};3,{i:03};0,5"
        for i, (t, x) in enumerate(zip(TIMES, X, strict=True))
    ]
    (path := tmp_path / "mixed.csv").write_text("\n".join(["time;x;pupil;more", *rows]))
    assert_allclose(read_gaze(path).pupil, 3 + np.arange(N) / 1000)


def test_a_cell_with_a_line_break(read):
    table = BASE.assign(message=["one\ntwo"] + [""] * (N - 1))
    check(gaze := read(table[["time", "message", "x", "y"]]))
    assert gaze.events == [(12, "one two")]


def test_what_was_chosen_is_kept_and_logged(read, capsys):
    gaze = read(BASE.assign(x=X, y=Y, valid=~LOST), verbose=True)
    assert_array_equal(gaze.x, EXPECTED)
    assert gaze.provenance["columns"] == {n: [n] for n in ("time", "x", "y", "valid")}
    assert "the flag 'valid'" in gaze.provenance["loss"]
    assert "Clock: 'time' in s" in capsys.readouterr().out
