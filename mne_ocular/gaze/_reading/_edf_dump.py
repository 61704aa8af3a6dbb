"""Copy the samples and events of gaze.edf to gaze.npz, in the current folder.

This is run as a script. It calls SR Research's library through the bindings of
eyelinkio, whose ``read_edf`` closes the pauses between recording blocks and so loses
the tracker's clock.
"""

import ctypes
import sys
from array import array

import numpy as np

# From edf_data.h of the EyeLink Developers Kit.
_SAMPLE, _MESSAGE, _INPUT, _RECORDING = 200, 24, 28, 30
_CHECK_AND_MEND = 2
OTHER_BINDINGS = 78  # the exit status if they are not as expected


def main() -> None:
    """Write the file, or end with a message."""
    try:
        from eyelinkio.edf import _edf2py as api
    except (OSError, AssertionError) as error:  # they load the library
        raise ImportError(error) from None

    error = ctypes.c_int(0)
    file = api.edf_open_file(b"gaze.edf", _CHECK_AND_MEND, 1, 1, ctypes.byref(error))
    if not file or error.value:
        sys.exit("the library cannot open it")
    stamps, values, entries = array("I"), array("f"), []
    while kind := api.edf_get_next_data(file):
        item = api.edf_get_float_data(file).contents
        row = len(stamps) // 3
        if kind == _SAMPLE:
            sample = item.fs
            stamps.extend((sample.time, sample.flags, sample.input))
            values.extend((*sample.gx, *sample.gy, *sample.pa))
        elif kind == _MESSAGE:
            message = item.fe.message.contents
            start = ctypes.addressof(message) + api.LSTRING.c.offset
            text = ctypes.string_at(start, max(message.len, 0)).split(b"\0")[0]
            entries.append(b"MSG %d %d %s" % (item.fe.sttime, row, text))
        elif kind == _INPUT:
            entries.append(b"INPUT %d %d %d" % (item.fe.sttime, row, item.fe.input))
        elif kind == _RECORDING and item.rec.state:
            entries.append(b"START %d %d " % (item.rec.time, row))
    api.edf_close_file(file)
    np.savez(
        "gaze.npz",
        stamps=np.asarray(stamps).reshape(-1, 3),
        values=np.asarray(values).reshape(-1, 3, 2),
        entries=np.frombuffer(b"\0".join(entries), np.uint8),
    )


if __name__ == "__main__":
    try:
        main()
    except (ImportError, AttributeError, TypeError, ctypes.ArgumentError) as error:
        print(repr(error), file=sys.stderr)
        sys.exit(OTHER_BINDINGS)
