"""Put matched pieces of gaze at the Raw's samples, and say what was left out."""

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._utils import Array
from ...numerics.timeline import runs
from .._gaze import CHANNELS, signals_of
from .._resample import Resampler
from ._pieces import Piece
from ._synchronize import unevenness

SHORTEST_PAUSE = 1.0  # s; some trackers write no rows during a blink
_MARGIN = 2.0  # s of gaze beyond a piece, which its resampling draws on


def _samples(seconds: ArrayLike, sfreq: float, n_times: int) -> list[int]:
    return np.round(np.multiply(seconds, sfreq).clip(0, n_times)).astype(int).tolist()


def resample_pieces(
    pieces: list[Piece], sfreq: float, n_times: int
) -> tuple[dict[str, Array], Array]:
    """Give the channels at the Raw's samples, and where the tracker was recording."""
    present = {name for piece in pieces for name in signals_of(piece.gaze)}
    names = [name for name in CHANNELS.values() if name in present]
    signals = {name: np.full(n_times, np.nan) for name in names}
    recorded = np.zeros(n_times, bool)
    for piece in pieces:
        start, stop = _samples([piece.start, piece.stop], sfreq, n_times)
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


def warn_of_gaps(pieces: list[Piece], sfreq: float, n_times: int) -> None:
    """Warn of an uneven clock, and of gaze for which no line could be trusted."""
    reached, matched = np.zeros((2, n_times), bool)
    for piece in pieces:
        if message := unevenness(piece.result.match):
            mne.utils.warn(message)
        ends = piece.to_raw(piece.gaze.times[[0, -1]])
        reached[slice(*_samples(ends, sfreq, n_times))] = True
        matched[slice(*_samples([piece.start, piece.stop], sfreq, n_times))] = True
    # A stretch that ends and starts with the gaze itself is a pause of the tracker.
    gaps = [
        (start, stop)
        for start, stop in runs(reached & ~matched) / sfreq
        if any(_has_gaze(piece, start, stop) for piece in pieces)
    ]
    if (seconds := sum(stop - start for start, stop in gaps)) >= SHORTEST_PAUSE:
        mne.utils.warn(
            f"Left out {seconds:.0f} s of gaze beyond a join in the Raw or around a "
            f"jump of a clock, first at {gaps[0][0]:.0f} s, where nothing shows how "
            "the clocks are related."
        )


def _has_gaze(piece: Piece, start: float, stop: float) -> bool:
    """Tell whether a piece's gaze goes on into a stretch that it borders."""
    times = piece.to_raw(piece.gaze.times)
    for edge, border, inward in ((start, piece.stop, 1), (stop, piece.start, -1)):
        window = sorted(
            [edge + inward * SHORTEST_PAUSE / 2, edge + inward * SHORTEST_PAUSE]
        )
        if abs(edge - border) < SHORTEST_PAUSE and np.ptp(times.searchsorted(window)):
            return True
    return False
