"""Write XDF files, after the format's specification."""

import struct

import numpy as np


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(name, kind, sfreq, stamps, values, channels=(), offset=0.0):
    """Describe a stream whose computer's clock is ``offset`` behind the recorder's."""
    return name, kind, sfreq, np.asarray(stamps) - offset, values, channels, offset


def write_xdf(path, *streams):
    header = b"<?xml version='1.0'?><info><version>1.0</version></info>"
    chunks, data = [b"XDF:", _chunk(1, header)], []
    for number, (name, kind, sfreq, stamps, values, channels, offset) in enumerate(
        streams, 1
    ):
        own, is_text = struct.pack("<I", number), isinstance(values, list)
        described = "".join(
            f"<channel>{''.join(f'<{k}>{v}</{k}>' for k, v in c.items())}</channel>"
            for c in channels
        )
        xml = (
            f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{1 if is_text else values.shape[1]}</channel_count>"
            f"<nominal_srate>{sfreq}</nominal_srate>"
            f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        chunks.append(_chunk(2, own + xml.encode()))
        if is_text:
            cells = [bytes([1, len(text.encode())]) + text.encode() for text in values]
        else:
            cells = [row.tobytes() for row in values.astype("<f4")]
        rows = [
            struct.pack("<Bd", 8, t) + c for t, c in zip(stamps, cells, strict=True)
        ]
        data.append(_chunk(3, own + struct.pack("<BI", 4, len(rows)) + b"".join(rows)))
        for time in np.linspace(stamps[0], stamps[-1] + 1, 5):
            data.append(_chunk(4, own + struct.pack("<dd", time, offset)))
    path.write_bytes(b"".join(chunks + data))
    return path
