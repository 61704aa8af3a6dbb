"""Convert gaze.edf to gaze.asc, in the current folder.

This is run as a script. It calls SR Research's library through the bindings of
eyelinkio, whose ``read_edf`` closes the pauses between recording blocks and so loses
the tracker's clock.
"""

import ctypes
import sys
from collections.abc import Iterator

# From edf_data.h of the EyeLink Developers Kit.
_SAMPLE, _MESSAGE, _INPUT, _RECORDING = 200, 24, 28, 30
_WORDS = (b"LEFT", 0x8000), (b"RIGHT", 0x4000), (b"INPUT", 0x0040)
_HAS_GAZE, _HALF_MS_LATER = 0x0400, 0x0002
_CHECK_AND_MEND = 2
OTHER_BINDINGS = 78  # the exit status if they are not as expected


def _lines() -> Iterator[bytes]:
    try:
        from eyelinkio.edf import _edf2py as api
    except (OSError, AssertionError) as cause:  # they load the library
        raise ImportError(cause) from None

    error, flags = ctypes.c_int(0), None
    file = api.edf_open_file(b"gaze.edf", _CHECK_AND_MEND, 1, 1, ctypes.byref(error))
    if not file or error.value:
        sys.exit("it cannot be opened")
    while kind := api.edf_get_next_data(file):
        item = api.edf_get_float_data(file).contents
        if kind == _SAMPLE and (sample := item.fs).flags & _HAS_GAZE:
            if flags != (flags := sample.flags | _HALF_MS_LATER):
                eyes = [i for i, word in enumerate(_WORDS[:2]) if flags & word[1]]
                yield b" ".join([b"SAMPLES", *(w for w, bit in _WORDS if flags & bit)])
            cells = [sample.time + 0.5 * bool(sample.flags & _HALF_MS_LATER)]
            cells += [v[i] for i in eyes for v in (sample.gx, sample.gy, sample.pa)]
            yield b"%.11g " * len(cells) % tuple(cells) + b"%d" % sample.input
        elif kind == _MESSAGE:
            message = item.fe.message.contents
            start = ctypes.addressof(message) + api.LSTRING.c.offset
            text = ctypes.string_at(start, max(message.len, 0)).split(b"\0")[0]
            yield b"MSG %d %s" % (item.fe.sttime, text.replace(b"\n", b"\v"))
        elif kind == _INPUT:
            yield b"INPUT %d %d" % (item.fe.sttime, item.fe.input)
        elif kind == _RECORDING and item.rec.state:
            flags = None
            yield b"START %d" % item.rec.time


if __name__ == "__main__":
    try:
        with open("gaze.asc", "wb") as copy:
            copy.writelines(line + b"\n" for line in _lines())
    except (ImportError, AttributeError, TypeError, ctypes.ArgumentError) as error:
        print(repr(error), file=sys.stderr)
        sys.exit(OTHER_BINDINGS)
