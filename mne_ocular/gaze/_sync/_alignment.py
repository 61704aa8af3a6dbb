"""The relation between a tracker's clock and the EEG's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import Array
from ._line import Match

_BINS = 200


class Alignment:
    """How a tracker's clock maps onto a Raw's, as :func:`add_gaze` returns it.

    Times in the Raw are seconds from its first sample, as in ``raw.times``.

    Attributes
    ----------
    method : "events" | "signal" | "none"
        What the clocks were matched by.
    offset : float
        The time in the Raw of the first gaze sample; negative if the tracker started
        first.
    drift_ppm : float
        Parts per million by which the tracker's clock runs fast.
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
        method: str,
        match: Match,
        latency: float | None,
        *,
        origin: float,
        recorded: Array,
        lost: Array,
        sfreq: float,
    ) -> None:
        self.method = method
        self.offset = match.line.offset
        self.drift_ppm = 1e6 * (1 / match.line.rate - 1)
        self.pairs = match.pairs + np.array([origin, 0])
        self.residuals = match.residuals
        self.latency = latency
        self.coverage = float(recorded.mean())
        self.loss = float(lost.mean())
        self._origin = origin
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
            Seconds from the Raw's first sample.
        """
        elapsed = np.asarray(times, dtype=float) - self._origin
        return self.offset + elapsed / (1 + 1e-6 * self.drift_ppm)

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
            ahead = 1e3 * (self.pairs[:, 0] - self._origin + self.offset - times)
            label = "Triggers" if self.method == "events" else "Stretches of signal"
            drift.plot(times, ahead, ".", label=label)
            drift.plot(times, ahead + 1e3 * self.residuals, "k", lw=1, label="Fit")
            drift.set(ylabel="Tracker ahead (ms)")
            drift.legend()
            residuals.axhline(0, color="k", lw=1)
            residuals.plot(times, 1e3 * self.residuals, ".")
            residuals.set(ylabel="Residual (ms)")
        for share, label, color in (
            (self._lost, "Track lost", "C1"),
            (self._unrecorded, "Not recorded", "0.75"),
        ):
            missing.stairs(
                100 * share, self._edges, fill=True, color=color, label=label
            )
        missing.set(xlabel="Time in the Raw (s)", xlim=self._edges[[0, -1]])
        missing.set(ylabel="No gaze (%)", ylim=(0, 100))
        missing.legend(ncols=2)
        figure.suptitle(self._summary(), fontsize="medium")
        if show and plt.get_backend().lower() != "agg":
            plt.show()
        return figure

    def _summary(self) -> str:
        parts = [f"sync={self.method!r}", f"offset {self.offset:.3f} s"]
        if len(self.pairs):
            parts += [
                f"drift {self.drift_ppm:+.0f} ppm",
                f"{len(self.pairs)} pairs",
                f"median residual {1e3 * np.median(np.abs(self.residuals)):.1f} ms",
            ]
        return ", ".join([*parts, f"{self.loss:.1%} without gaze"])

    def __repr__(self) -> str:
        return f"<Alignment | {self._summary()}>"
