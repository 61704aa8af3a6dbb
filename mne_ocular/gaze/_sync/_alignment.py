"""The relation between a tracker's clock and the EEG's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import Array
from ._pieces import PAUSE, Piece

_BINS = 200
_PAIRS = {"events": ("Triggers", "."), "signal": ("Stretches of signal", "+")}
_MARGIN = 0.005  # s; a trigger at the end of a piece may map just outside it


class Alignment:
    """How a tracker's clock maps onto a Raw's, as :func:`add_gaze` returns it.

    Times in the Raw are seconds from its first sample, as in ``raw.times``.

    Attributes
    ----------
    method : "events" | "signal" | "none"
        What set the offset of the longest piece. It is ``"none"`` too where the file
        says how the clocks are related.
    offset : float
        The time in the Raw of the first gaze sample; negative if the tracker started
        first.
    drift_ppm : float
        Parts per million by which the tracker's clock runs fast.
    pieces : ndarray, shape (n_pieces, 4)
        For each stretch in which neither clock jumps: its start and stop in the Raw,
        and its own offset and drift. Those above are the first one's.
    confirmed : ndarray, shape (n_spans, 2)
        The start and stop in the Raw of each span in which the electrodes show the
        tracker's blinks and saccades where they were placed.
    share_confirmed : float
        The fraction of the placed gaze that lies in those spans.
    pairs : ndarray, shape (n_pairs, 2)
        Moments that both recordings show, on the tracker's clock and in the Raw:
        triggers, or stretches of up to 10 s that were timed by their signals.
    residuals : ndarray, shape (n_pairs,)
        Seconds by which each is later in the Raw than offset and drift predict.
    latency : float | None
        Seconds by which the attached gaze trails the electrodes, if triggers were
        checked against the signals. The correctors allow for it by themselves.
    coverage : float
        The fraction of the Raw during which the tracker was recording, less what was
        left out.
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
        spans = np.clip([piece.span for piece in pieces], 0, lost.size / sfreq)
        longest = pieces[np.diff(spans).argmax()]
        self.method = longest.method if longest.latency is None else "events"
        lines = [[p.line.offset, 1e6 * (1 / p.line.rate - 1)] for p in pieces]
        self.pieces = np.hstack([spans, lines])
        self.offset, self.drift_ppm = self.pieces[0, 2:].tolist()
        self.pairs = np.vstack([p.pairs + np.r_[p.gaze.times[0], 0] for p in pieces])
        self.residuals = np.hstack([p.line.residuals(p.pairs) for p in pieces])
        self.confirmed = np.vstack([piece.confirmed for piece in pieces])
        known = [piece.latency for piece in pieces if piece.latency is not None]
        self.latency = float(np.median(known)) if known else None
        self.coverage = float(recorded.mean())
        self.loss = float(lost.mean())
        # A lone line holds beyond the ends that it reaches.
        whole = np.clip(pieces[0].within(0, np.inf).span, 0, lost.size / sfreq)
        is_open = (np.abs(spans - whole) < PAUSE) & (len(pieces) == 1)
        self._bounds = np.where(is_open, [-np.inf, np.inf], spans)
        self._origins = np.array([piece.gaze.times[0] for piece in pieces])
        self._fitted = [(p.method, p.line, p.pairs) for p in pieces if len(p.pairs)]
        ends = np.round(self.confirmed * sfreq).astype(int)
        checked = sum(recorded[first:last].sum() for first, last in ends)
        self.share_confirmed = float(checked / recorded.sum())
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
            Seconds from the Raw's first sample. A time gives NaN if its gaze was left
            out, or if there are several pieces and it lies in none or in two.
        """
        elapsed = np.asarray(times, dtype=float)[..., None] - self._origins
        offsets, drifts = np.r_[[[self.offset, self.drift_ppm]], self.pieces[1:, 2:]].T
        mapped = offsets + elapsed / (1 + 1e-6 * drifts)
        starts, stops = self._bounds.T
        inside = (mapped >= starts - _MARGIN) & (mapped <= stops + _MARGIN)
        return np.where(inside.sum(-1) == 1, np.sum(mapped * inside, -1), np.nan)[()]

    def plot(self, *, show: bool = True) -> Any:
        """Plot the drift, the residuals, and where gaze is missing or confirmed.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure. With ``sync="none"`` it has the last of these only.
        """
        import matplotlib.pyplot as plt

        rows = 3 if len(self.pairs) else 1
        figure, axes = plt.subplots(
            rows, sharex=True, figsize=(8, 1.8 + 1.5 * rows), layout="constrained"
        )
        *upper, missing = np.atleast_1d(axes)
        if upper:
            self._plot_pairs(*upper)
        for share, label, color in (
            (self._lost, "Track lost", "0.3"),
            (self._unrecorded, "Not recorded, or left out", "0.75"),
        ):
            missing.stairs(
                100 * share, self._edges, fill=True, color=color, label=label
            )
        for spans, label, color in (
            (self.pieces[:, :2], "Not confirmed", "#E69F00"),
            (self.confirmed, "Confirmed by the signals", "#0072B2"),
        ):
            bars = np.c_[spans[:, 0], np.diff(spans)]
            missing.broken_barh(bars, (105, 12), facecolor=color, label=label)
        missing.set(xlabel="Time in the Raw (s)", xlim=self._edges[[0, -1]])
        missing.set(ylabel="No gaze (%)", ylim=(0, 117), yticks=[0, 50, 100])
        entries = missing.get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(self._summary("\n"), fontsize="medium", wrap=True)
        if show and plt.get_backend().lower() != "agg":
            plt.show()
        return figure

    def _plot_pairs(self, drift: Any, residuals: Any) -> None:
        residuals.axhline(0, color="k", lw=1)
        shown = {}
        for method, line, pairs in self._fitted:
            # Each piece is drawn from its own first pair, so that jumps hide no drift.
            times, errors = pairs[:, 1], 1e3 * line.residuals(pairs)
            ahead = 1e3 * (pairs[:, 0] - times - pairs[0, 0] + times[0])
            label, marker = _PAIRS[method]
            (shown[label],) = drift.plot(times, ahead, marker, color="0.45")
            (shown["Fit"],) = drift.plot(times, ahead + errors, "k", lw=1)
            residuals.plot(times, errors, marker, color="0.45")
        for axis, label in (drift, "Tracker ahead (ms)"), (residuals, "Residual (ms)"):
            low, high = axis.get_ylim()  # rounding errors are not to fill the axes
            axis.set(ylabel=label, ylim=(min(low, -1), max(high, 1)))
        drift.legend(shown.values(), shown.keys())

    def _summary(self, separator: str = ", ") -> str:
        parts = [f"sync={self.method!r}", f"offset {self.offset:.3f} s"]
        if len(self.pieces) > 1:
            parts.insert(1, f"{len(self.pieces)} pieces")
        if len(self.pairs):
            parts += [
                f"drift {self.drift_ppm:+.0f} ppm",
                f"{len(self.pairs)} pairs",
                f"median residual {1e3 * np.median(np.abs(self.residuals)):.1f} ms",
            ]
        shares = f"{self.share_confirmed:.0%} confirmed, {self.loss:.1%} without gaze"
        return ", ".join(parts) + separator + shares

    def __repr__(self) -> str:
        return f"<Alignment | {self._summary()}>"
