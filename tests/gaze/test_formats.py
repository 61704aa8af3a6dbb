"""The columns of each vendor's other programs and versions."""

import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ocular import read_gaze

N = 60
X = 0.3 + np.arange(N) / 200
LOST = np.isin(np.arange(N), [0, 20, 21, N - 1])
EXPECTED = np.where(LOST, np.nan, X)

# A header, a tracked row and a lost one. In a row, s, ms and us are its time, x and y
# the gaze, and e a trigger.
VENDORS = {
    "Tobii Studio 3": (
        "RecordingTimestamp|GazeEventType|GazePointLeftX (ADCSpx)|GazePointLeftY "
        "(ADCSpx)|GazePointRightX (ADCSpx)|GazePointRightY (ADCSpx)|GazePointX (MCSpx)|"
        "GazePointY (MCSpx)|PupilLeft|PupilRight|ValidityLeft|ValidityRight|"
        "EventMarkerValue",
        "{ms}|Fixation|{x}|{y}|{x}|{y}|1|2|3.1|3.2|0|0|{e}",
        "{ms}|Unclassified|||||||||4|4|{e}",
    ),
    "Tobii Studio 2": (
        "Timestamp|DateTimeStamp|Number|GazePointXLeft|GazePointYLeft|CamXLeft|"
        "PupilLeft|ValidityLeft|GazePointXRight|GazePointYRight|PupilRight|"
        "ValidityRight|Event|Descriptor",
        "{ms}|10:00:00.000|1|{x}|{y}|0.5|3.1|0|{x}|{y}|3.2|0|{e}|",
        "{ms}|10:00:00.000|1|-1280|-1024|-1|-1|4|-1280|-1024|-1|4|{e}|",
    ),
    "Tobii Pro Lab without units": (
        "Recording timestamp|Sensor|Event|Event value|Gaze point X|Gaze point Y|"
        "Pupil diameter left|Validity left|Validity right",
        "{us}|Eye Tracker||{e}|{x}|{y}|3.1|Valid|Valid",
        "{us}|Eye Tracker||{e}||||Invalid|Invalid",
    ),
    "Tobii Pro SDK": (
        "device_time_stamp|system_time_stamp|left_gaze_point_on_display_area|"
        "left_gaze_point_validity|left_pupil_diameter|left_pupil_validity|"
        "right_gaze_point_on_display_area|right_gaze_point_validity|trigger",
        "{us}|5|({x}, {y})|1|3.1|1|({x}, {y})|1|{e}",
        "{us}|5|(nan, nan)|0|nan|0|(nan, nan)|0|{e}",
    ),
    "Tobii for PsychoPy": (
        "TimeStamp|GazePointXLeft|GazePointYLeft|PupilLeft|ValidityLeft|"
        "GazePointXRight|GazePointYRight|PupilRight|ValidityRight|GazePointX|"
        "GazePointY|Event",
        "{ms}|{x}|{y}|3.1|1|{x}|{y}|3.1|1|{x}|{y}|{e}",
        "{ms}|nan|nan|nan|0|nan|nan|nan|0|nan|nan|{e}",
    ),
    "SMI iView": (
        "Time|Type|Trial|L Raw X [px]|L Raw Y [px]|L Dia X [px]|L Mapped Diameter [mm]|"
        "L POR X [px]|L POR Y [px]|Timing|L Validity|Pupil Confidence|L EPOS X|Trigger",
        "{us}|SMP|1|80|90|12|3.1|{x}|{y}|0|0|1|4|{e}",
        "{us}|SMP|1|0|0|0|0|0.00|0.00|0|4|0|0|{e}",
    ),
    "SMI BeGaze": (
        "RecordingTime [ms]|Time of Day [h:m:s:ms]|Trial|Category Group|Category Right|"
        "Pupil Diameter Right [mm]|Point of Regard Right X [px]|"
        "Point of Regard Right Y [px]|Port Status",
        "{ms}|10:00:00:000|Trial001|Eye|Fixation|3.1|{x}|{y}|{e}",
        "{ms}|10:00:00:000|Trial001|Eye|Blink|-|0.0|0.0|{e}",
    ),
    "Pupil Core, old": (
        "timestamp|index|confidence|norm_pos_x|norm_pos_y|base_data",
        "{s}|1|0.9|{x}|{y}|1.5-0 1.5-1",
        "{s}|1|0.1|7.5|-3|1.5-0",
    ),
    "Pupil Core, world_timestamp": (
        "world_timestamp|world_index|confidence|norm_pos_x|norm_pos_y",
        "{s}|1|0.9|{x}|{y}",
        "{s}|1|0.1|7.5|-3",
    ),
    "Gazepoint Analysis": (
        "MEDIA_ID|CNT|TIME(2026/01/01 00:00:00.000)|TIMETICK(f=10000000)|FPOGX|FPOGY|"
        "FPOGV|BPOGX|BPOGY|BPOGV|USER|LPD|LPV|BKID|LPMM|",
        "0|1|{restarting}|{us}0|0.5|0.5|0|{x}|{y}|1|{e}|15|1|0|3.1|",
        "0|1|{restarting}|{us}0|0.5|0.5|0|0.4|0.4|0|{e}|15|0|3|3.1|",
    ),
    "EyeLink Data Viewer": (
        "RECORDING_SESSION_LABEL|TIMESTAMP|RIGHT_GAZE_X|RIGHT_GAZE_Y|RIGHT_IN_BLINK|"
        "RIGHT_PUPIL_SIZE|LEFT_GAZE_X|LEFT_GAZE_Y|SAMPLE_MESSAGE",
        "s1|{ms}|{x}|{y}|0|800|.|.|{e}",
        "s1|{ms}|.|.|1|.|.|.|{e}",
    ),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_vendor(tmp_path, vendor):
    header, tracked, lost = VENDORS[vendor]
    rows = [
        (lost if LOST[i] else tracked).format(
            s=5 + i / 100,
            ms=5000 + 10 * i,
            us=5_000_000 + 10_000 * i,
            restarting=i / 100 + (i < 30) * 9,
            x=x,
            y=1 - x,
            e=7 if i == 10 else "",
        )
        for i, x in enumerate(X)
    ]
    path = tmp_path / "export.txt"
    path.write_text("\n".join([header, *rows]).replace("|", "\t"))
    gaze = read_gaze(path)
    assert_allclose(gaze.times, 5 + np.arange(N) / 100)
    assert_allclose([gaze.x, gaze.y], [EXPECTED, 1 - EXPECTED])
    assert gaze.events == [(5.1, 7)] * ("{e}" in tracked)


def test_eyelink_blocks_in_remote_mode_at_2_khz(tmp_path):
    lines = ["** CONVERTED FROM s.edf"]
    for start, eyes in ((1000, ["LEFT"]), (31000, ["LEFT", "RIGHT"])):
        sides = "\t".join(eyes)
        lines += [
            f"START\t{start} \t{sides}\tSAMPLES\tEVENTS",
            f"SAMPLES\tGAZE\t{sides}\tHTARGET\tRATE\t1000.00\tTRACKING\tCR",
            f"INPUT\t{start}\t255",
        ]
        for i, x in enumerate(X):
            eye = "\t   .\t   .\t    0.0" if LOST[i] else f"\t{x}\t{1 - x}\t 800.0"
            lines.append(f"{start + i // 2}{eye * len(eyes)}\t... \t4717\t3908\t599 ..")
        lines += [
            f"INPUT\t{start + 9}\t3",
            f"MSG\t{start + 10} go",
            f"END\t{start + 30}",
        ]
    path = tmp_path / "s.asc.gz"
    path.write_bytes(gzip.compress("\n".join(lines).encode()))
    gaze = read_gaze(path)
    assert_allclose(gaze.times, np.add.outer([1, 31], np.arange(N) / 2000).ravel())
    assert gaze.sfreq == pytest.approx(2000)  # the header says otherwise
    assert_allclose(gaze.x, np.tile(EXPECTED, 2))
    assert gaze.events == [(1.009, 3), (1.01, "go"), (31.009, 3), (31.01, "go")]


def test_neon_folder(tmp_path):
    stamps = 1_700_000_000 * 10**9 + np.arange(N) * 5_000_000
    files = {
        "gaze.csv": ["recording id,timestamp [ns],gaze x [px],gaze y [px],blink id"]
        + [
            f"a,{t},{x},9,{'1' * int(b)}"
            for t, x, b in zip(stamps, X, LOST, strict=True)
        ],
        "events.csv": ["recording id,timestamp [ns],name,type", f"a,{stamps[9]},go,x"],
        "3d_eye_states.csv": [
            "recording id,timestamp [ns],pupil diameter left [mm],pupil diameter right "
            "[mm],eyeball center left x [mm],eyelid aperture left [mm],"
            "eyelid aperture right [mm]",
            *(f"a,{t},3,4,-30,9,11" for t in stamps),
        ],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines))
    gaze = read_gaze(tmp_path / "gaze.csv")
    assert_allclose(gaze.x, EXPECTED)
    assert_allclose([gaze.pupil, gaze.eyelid], [[3.5] * N, [10] * N])
    assert gaze.events == [(pytest.approx(gaze.times[9], abs=1e-6), "go")]


@pytest.mark.parametrize("timed", [True, False])
def test_bids(tmp_path, timed):
    columns = ["timestamp"] * timed + ["x_coordinate", "y_coordinate"]
    sidecar = dict(Columns=columns, SamplingFrequency=100, StartTime=-2)
    (tmp_path / "task-a_physio.json").write_text(json.dumps(sidecar))  # inherited
    path = tmp_path / "sub-1" / "sub-1_task-a_physio.tsv.gz"
    path.parent.mkdir()
    rows = [f"{7000 + 4 * i}\t" * timed + f"{x}\t1" for i, x in enumerate(EXPECTED)]
    path.write_bytes(gzip.compress("\n".join(rows).replace("nan", "n/a").encode()))
    events = path.with_name("sub-1_task-a_physioevents.tsv")
    events.write_text(f"{7040 if timed else 10}\tgo\n")
    source = "timestamp" if timed else "n/a"
    described = dict(Columns=["onset", "message"], OnsetSource=source)
    events.with_suffix(".json").write_text(json.dumps(described))
    gaze = read_gaze(path)
    # Timestamps win over the stated rate, and StartTime places the first sample.
    assert (gaze.times[0], gaze.sfreq) == pytest.approx((-2, 250 if timed else 100))
    assert_allclose(gaze.x, EXPECTED)
    assert gaze.events == [(pytest.approx(gaze.times[10]), "go")]
