"""Put matched pieces of gaze at the Raw's samples."""

import numpy as np

from ..._utils import Array
from .._gaze import CHANNELS, signals_of
from .._resample import Resampler
from ._pieces import Piece

_MARGIN = 2.0  # s of gaze beyond a piece, which its resampling draws on


def resample_pieces(
    pieces: list[Piece], sfreq: float, n_times: int
) -> tuple[dict[str, Array], Array]:
    """Give the channels at the Raw's samples, and where the tracker was recording."""
    present = {name for piece in pieces for name in signals_of(piece.gaze)}
    names = [name for name in CHANNELS.values() if name in present]
    signals = {name: np.full(n_times, np.nan) for name in names}
    recorded = np.zeros(n_times, bool)
    for piece in pieces:
        ends = np.clip(np.multiply([piece.start, piece.stop], sfreq), 0, n_times)
        start, stop = ends.round().astype(int).tolist()
        times = piece.to_raw(piece.gaze.times) - start / sfreq
        kept = slice(*times.searchsorted([-_MARGIN, (stop - start) / sfreq + _MARGIN]))
        if times[kept].size < 2:
            continue
        resample = Resampler(times[kept], sfreq, stop - start)
        recorded[start:stop] |= resample.recorded
        for name, values in signals_of(piece.gaze).items():
            where = resample.recorded
            np.copyto(signals[name][start:stop], resample(values[kept]), where=where)
    return signals, recorded
