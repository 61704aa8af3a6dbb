"""Small files that would take long, or much memory, are refused by one budget."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
import pytest
from xdf_writer import stream, write_xdf

from mne_ocular import read_gaze
from mne_ocular.gaze._reading import _text

REFUSED = "far more blank or repeated rows.*save the samples as plain text"
TABLE = b"time,x,y,message\n0.01,1,1,\n0.02,2,2,\n"
ASC = b"START 1 LEFT SAMPLES\n1 1 1 1 ...\n2 1 1 1 ...\n"


def packed(start, row, count, pack=gzip.compress):
    return pack(start) + pack(row * (count // 100)) * 100


@pytest.mark.parametrize(
    ("start", "row", "count"),
    [
        (ASC, b"MSG 1 go\n", 500_000),
        (TABLE, b"0.03,,,go\n", 500_000),
        (TABLE + b"time,event\n", b"3,go\n", 50_000),
        (b"", b'{"time":1,"x":1}\n', 500_000),
        (b"", b'{"x":[' + b"[]," * 20_000 + b"1]}\n", 100),
        (b"time,x" + b",a" * 2000 + b"\n", b"0.01,1\n", 50_000),
        (b"XDF:", b"\0", 10_000_000),
    ],
    ids=["ASC", "rows", "table", "JSON", "lists", "short rows", "XDF"],
)
def test_packed_files(tmp_path, start, row, count):
    if start == b"XDF:":
        pytest.importorskip("pyxdf")
    (path := tmp_path / "file.gz").write_bytes(packed(start, row, count))
    with pytest.raises(ValueError, match=REFUSED):
        read_gaze(path)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_other_ways_of_packing(tmp_path, pack):
    (path := tmp_path / "file").write_bytes(pack(TABLE))
    assert read_gaze(path).x.tolist() == [1, 2]
    path.write_bytes(packed(TABLE, b"1,2,3,\n", 3_000_000, pack))
    with pytest.raises(ValueError, match=REFUSED):
        read_gaze(path)


@pytest.mark.parametrize(
    "text",
    [
        ASC + b"MSG 1 go\n" * 200,
        TABLE + b"".join(b"%.2f,1,1,\n0.005,,,go\n" % (i / 100) for i in range(3, 203)),
        b"time,x,trigger\n"
        + b"".join(b"%d,1,%d\n" % (5 * i, i % 5 // 4) for i in range(999)),
    ],
    ids=["ASC", "messages", "triggers"],
)
def test_no_file_may_have_more_than_the_most_events(tmp_path, monkeypatch, text):
    (path := tmp_path / "file").write_bytes(text)
    assert len(read_gaze(path).events) in (199, 200)
    monkeypatch.setitem(_text._MOST, "events", 100)
    with pytest.raises(ValueError, match="more than 100 events. Export fewer"):
        read_gaze(path)


def test_a_companion_shares_the_budget(tmp_path, monkeypatch):
    rows = "".join(f"{i / 100},1,{i},1\n" for i in range(60))
    path, beside = tmp_path / "gaze_positions.csv", tmp_path / "annotations.csv"
    path.write_text(f"gaze_timestamp,confidence,norm_pos_x,norm_pos_y\n{rows}")
    monkeypatch.setitem(_text._MOST, "rows", 100)
    beside.write_text("timestamp,label\n" + "0.1,go\n" * 30)
    assert len(read_gaze(path).events) == 30
    beside.write_text("timestamp,label\n" + "0.1,go\n" * 60)
    with pytest.raises(ValueError, match="more than 100 rows"):
        read_gaze(path)


def test_a_sidecar_shares_the_budget(tmp_path):
    (path := tmp_path / "sub-1_physio.tsv").write_text("1\t1\n2\t2\n")
    sidecar = packed(b'{"a":[', b"[]," * 20_000 + b"\n", 100)
    path.with_suffix(".json").write_bytes(sidecar)
    with pytest.raises(ValueError, match=REFUSED):
        read_gaze(path)


SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"


@pytest.mark.parametrize(
    ("part", "end", "item", "count", "message"),
    [
        (SHEET, b"</row>", b"<c/>", 10**6, REFUSED),
        (SHEET, b"</sheetData>", b"<row><c/></row>", 2 * 10**6, REFUSED),
        (STYLES, b"</cellXfs>", b"<xf/>", 10**5, REFUSED),
        ("xl/sharedStrings.xml", b"", b"<si><t>a</t></si>", 300_000, REFUSED),
        ("xl/worksheets/{}.xml", b"", b"<worksheet/>", 3000, REFUSED),
        (BOOK, b"</sheets>", b'<sheet r:id="rId1"/>', 9, "one sheet several times"),
    ],
    ids=["one row", "many rows", "styles", "strings", "many sheets", "one sheet"],
)
def test_workbooks(tmp_path, part, end, item, count, message):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["time", "x"])
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if "{}" in part:
        parts |= {part.format(number): item for number in range(count)}
    else:
        parts[part] = parts.get(part, b"").replace(end, item * count + end, 1)
    with zipfile.ZipFile(
        path := tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED
    ) as file:
        for name, content in parts.items():
            file.writestr(name, content)
    with pytest.raises(ValueError, match=message):
        read_gaze(path)


@pytest.mark.parametrize(
    ("n_blocks", "shape", "chunks", "message"),
    [
        (200, (900_000, 8), None, REFUSED),
        (1, (900_000, 2), (1, 1), REFUSED),
        (1, (10**11, 2), (999, 2), "unpacks to more than .* bytes. Export fewer"),
    ],
)
def test_empty_datasets(tmp_path, n_blocks, shape, chunks, message):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "s.h5", "w") as file:
        group = file.create_group("gaze")
        group.attrs["nblocks"], group["axis0"] = n_blocks, [b""]
        for number in range(n_blocks):
            group[f"block{number}_items"] = np.arange(shape[1]).astype("S")
            group.create_dataset(f"block{number}_values", shape, "f8", chunks=chunks)
    with pytest.raises(ValueError, match=message):
        read_gaze(path)


@pytest.mark.parametrize(
    ("values", "count"), [(np.ones((1, 1)), 10**6), ([""], 300_000)]
)
def test_streams_of_zeros(tmp_path, values, count):
    pytest.importorskip("pyxdf")
    path = write_xdf(tmp_path / "a.xdf", stream("eyes", "Gaze", 100, [1], values))
    chunk = struct.pack("<BIHIBI", 4, 5 * count + 11, 3, 1, 4, count) + bytes(5 * count)
    path.write_bytes(gzip.compress(path.read_bytes() + chunk))
    with pytest.raises(ValueError, match=REFUSED):
        read_gaze(path)
