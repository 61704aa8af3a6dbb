"""The relation between a tracker's clock and the EEG's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import Array
from ._pieces import Piece

_BINS = 200
_MARGIN = 0.005  # s; a trigger at the end of a piece may map just outside it


class Alignment:
    """How a tracker's clock maps onto a Raw's, as :func:`add_gaze` returns it.

    Times in the Raw are seconds from its first sample, as in ``raw.times``.

    Attributes
    ----------
    method : "events" | "signal" | "none"
        What the clocks were matched by. It is ``"none"`` too where the file says how
        they are related.
    offset : float
        The time in the Raw of the first gaze sample; negative if the tracker started
        first.
    drift_ppm : float
        Parts per million by which the tracker's clock runs fast.
    pieces : ndarray, shape (n_pieces, 4)
        For each stretch in which neither clock jumps: its start and stop in the Raw,
        and its own offset and drift. Those above are the first one's.
    pairs : ndarray, shape (n_pairs, 2)
        Moments that both recordings show, on the tracker's clock and in the Raw:
        triggers, or stretches of up to 10 s that were timed by their signals.
    residuals : ndarray, shape (n_pairs,)
        Seconds by which each is later in the Raw than offset and drift predict.
    latency : float | None
        Seconds by which the attached gaze trails the electrodes, if triggers were
        checked against the signals. The correctors allow for it by themselves.
    coverage : float
        The fraction of the Raw during which the tracker was recording.
    loss : float
        The fraction of the Raw that has no gaze, whether unrecorded or lost.
    """

    def __init__(
        self,
        pieces: list[Piece],
        *,
        recorded: Array,
        lost: Array,
        sfreq: float,
    ) -> None:
        results = [piece.result for piece in pieces]
        self.method = results[0].method
        self.pieces = np.array(
            [
                [
                    *piece.to_raw(piece.gaze.times[[0, -1]]).clip(
                        max(piece.start, 0), min(piece.stop, lost.size / sfreq)
                    ),
                    piece.result.match.line.offset,
                    1e6 * (1 / piece.result.match.line.rate - 1),
                ]
                for piece in pieces
            ]
        )
        self.offset, self.drift_ppm = self.pieces[0, 2:].tolist()
        self.pairs = np.vstack([piece.pairs for piece in pieces])
        self.residuals = np.concatenate([result.match.residuals for result in results])
        known = [result.latency for result in results if result.latency is not None]
        self.latency = float(np.median(known)) if known else None
        self.coverage = float(recorded.mean())
        self.loss = float(lost.mean())
        self._origins = np.array([piece.gaze.times[0] for piece in pieces])
        self._counts = [len(piece.pairs) for piece in pieces]
        edges = np.unique(np.linspace(0, lost.size, _BINS + 1).astype(int))
        self._edges = edges / sfreq
        self._lost, self._unrecorded = (
            np.add.reduceat(mask, edges[:-1], dtype=int) / np.diff(edges)
            for mask in (lost, ~recorded)
        )

    def to_raw_times(self, times: ArrayLike) -> Array:
        """Convert times on the tracker's clock, such as those of its messages.

        Parameters
        ----------
        times : array-like
            Seconds, as in ``Gaze.times``.

        Returns
        -------
        times : ndarray
            Seconds from the Raw's first sample. If there are several pieces, a time
            that lies in none of them, or in more than one, gives NaN.
        """
        elapsed = np.asarray(times, dtype=float)[..., None] - self._origins
        if len(self.pieces) == 1:
            return self.offset + elapsed[..., 0] / (1 + 1e-6 * self.drift_ppm)
        starts, stops, offsets, drifts = self.pieces.T
        mapped = offsets + elapsed / (1 + 1e-6 * drifts)
        inside = (mapped >= starts - _MARGIN) & (mapped <= stops + _MARGIN)
        return np.where(inside.sum(-1) == 1, np.sum(mapped * inside, -1), np.nan)

    def plot(self, *, show: bool = True) -> Any:
        """Plot the drift between the clocks, the residuals and the missing gaze.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure. With ``sync="none"`` it has the missing gaze only.
        """
        import matplotlib.pyplot as plt

        rows = 3 if len(self.pairs) else 1
        figure, axes = plt.subplots(
            rows, sharex=True, figsize=(8, 1.5 + 1.5 * rows), layout="constrained"
        )
        *upper, missing = np.atleast_1d(axes)
        if upper:
            drift, residuals = upper
            times = self.pairs[:, 1]
            # Each piece is drawn from its own first pair, so that jumps hide no drift.
            starts = np.cumsum([0, *self._counts[:-1]])
            ahead = self.pairs[:, 0] - times
            ahead = 1e3 * (ahead - np.repeat(ahead[starts], self._counts))
            fit = np.insert(
                [times, ahead + 1e3 * self.residuals], starts[1:], np.nan, 1
            )
            label = "Triggers" if self.method == "events" else "Stretches of signal"
            drift.plot(times, ahead, ".", color="0.45", label=label)
            drift.plot(*fit, "k", lw=1, label="Fit")
            drift.set(ylabel="Tracker ahead (ms)")
            drift.legend()
            residuals.axhline(0, color="k", lw=1)
            residuals.plot(times, 1e3 * self.residuals, ".", color="0.45")
            residuals.set(ylabel="Residual (ms)")
        for share, label, color in (
            (self._lost, "Track lost", "0.3"),
            (self._unrecorded, "Not recorded", "0.75"),
        ):
            missing.stairs(
                100 * share, self._edges, fill=True, color=color, label=label
            )
        missing.set(xlabel="Time in the Raw (s)", xlim=self._edges[[0, -1]])
        missing.set(ylabel="No gaze (%)", ylim=(0, 100))
        missing.legend(ncols=2)
        figure.suptitle(self._summary(), fontsize="medium", wrap=True)
        if show and plt.get_backend().lower() != "agg":
            plt.show()
        return figure

    def _summary(self) -> str:
        parts = [f"sync={self.method!r}", f"offset {self.offset:.3f} s"]
        if len(self.pieces) > 1:
            parts.insert(1, f"{len(self.pieces)} pieces")
        if len(self.pairs):
            parts += [
                f"drift {self.drift_ppm:+.0f} ppm",
                f"{len(self.pairs)} pairs",
                f"median residual {1e3 * np.median(np.abs(self.residuals)):.1f} ms",
            ]
        return ", ".join([*parts, f"{self.loss:.1%} without gaze"])

    def __repr__(self) -> str:
        return f"<Alignment | {self._summary()}>"
