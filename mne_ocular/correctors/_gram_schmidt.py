"""Gram-Schmidt orthogonalisation against the EOG (Runnova et al.)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._utils import Array, check_option
from ..detection import find_events
from ..numerics.sliding import window_grams, window_products, window_sums
from ..recording import Filter, Recording
from ._engine import Chunk, Engine
from ._linear import (
    LinearCorrector,
    check_average_has_eog,
    check_window,
    products,
    solve,
)

_PRIOR = 0.1  # windows' worth of the whole interval, added to each window
_TINY = 1e-12  # keeps a window with flat EOG solvable


@dataclass(repr=False, eq=False, kw_only=True)
class GramSchmidtCorrector(LinearCorrector):
    """Make each channel orthogonal to the EOG, after Runnova et al.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    window : float | None
        None finds one set of weights for the whole fitted recording. A duration in
        seconds (1.5 to 5 in the paper) finds them anew around every sample, which
        delays a stream by half of it.
    published : bool
        Whether to follow the paper: the signals are taken as they are stored, and the
        EOG channels are projected out one after another, so give the vertical one
        first. The default centres the signals, makes the EOG channels orthogonal to
        each other, and steadies each window with the whole recording's fit.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_eog)
        The weights over the whole fitted recording.
    """

    method = "gram_schmidt"
    _saved = (*LinearCorrector._saved, "_covariance")
    _fits_evoked = True

    window: float | None = None
    published: bool = False

    def __post_init__(self) -> None:
        check_option("published", self.published, (False, True))
        if self.window is not None:
            check_window(self.window)

    def _references(self, recording: Recording) -> Array:
        if not self.published:
            return super()._references(recording)
        check_average_has_eog(self, recording)
        if recording.roles.eog:
            return recording.derive(recording.roles.eog)
        return find_events(recording).blink_trace(recording)

    def _weights(self, recording: Recording, eog: Array) -> Array:
        gram, cross = products(recording, eog, centred=not self.published)
        self._covariance = gram / max(recording.usable.sum(), 1)
        # Projecting out one signal after another is forward substitution.
        return solve(np.tril(gram) if self.published else gram, cross)

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        if self.window is None:
            yield from super()._artifact(recording)
            return
        eog, half = self._references(recording), self._half(recording.sfreq)
        read = recording.read if self.published else recording.read_centred
        for start, stop in recording.blocks(self.window):
            first, last = recording.timeline.segment_at(start)
            a, b = max(start - half, first), min(stop + half, last)
            usable = recording.usable[a:b] | self.published
            rows = np.vstack([usable, eog[:, a:b], read(recording.roles.targets, a, b)])
            padding = (a - (start - half), stop + half - b)
            yield start, self._slide(np.pad(rows, ((0, 0), padding)), half)

    def _slide(self, rows: Array, half: int) -> Array:
        """Find the artifact at all but the outer samples of stacked rows.

        They are: 1 where a sample counts and else 0; the EOG; the targets.
        """
        counts, eog, targets = np.split(rows, [1, 1 + len(self._covariance)])
        width, now, counted = 2 * half + 1, eog[:, half:-half], eog * counts
        grams = window_grams(counted, width)
        variance = np.diag(self._covariance)
        grams += _TINY * width * np.diag(np.where(variance > 0, variance, 1))
        if self.published:
            grams = np.triu(grams)
        else:  # the whole interval also stands in for the samples that do not count
            prior = (1 + _PRIOR) * width - window_sums(counts[0], width)
            grams += prior[:, None, None] * self._covariance
        gains = np.linalg.solve(grams, now.T[..., None])[..., 0]
        artifact = window_products(gains, counted, targets, width)
        if not self.published:
            artifact += self.patterns_ @ self._covariance @ (gains.T * prior)
        return artifact

    def _half(self, sfreq: float) -> int:
        assert self.window is not None
        return max(round(self.window * sfreq / 2), 1)

    def _live(self) -> Engine:
        if self.window is None:
            return super()._live()
        n_targets = len(self.patterns_)
        references = self._live_references()
        centre = self._live_centring(self._levels[:n_targets], Filter())

        def stack(chunk: Chunk) -> Array:
            targets = centre(chunk.electrodes[:n_targets])
            return np.vstack([chunk.valid, references(chunk), targets])

        return _Sliding(stack, self._slide, self._half(self._layout["sfreq"]))

    def _live_centring(self, levels: Array, filter: Filter) -> Callable[[Array], Array]:
        return np.asarray if self.published else super()._live_centring(levels, filter)


@dataclass
class _Sliding:
    """Keeps the last window, from which each chunk's sums start afresh."""

    stack: Callable[[Chunk], Array]
    slide: Callable[[Array, int], Array]
    delay: int
    past: Array | None = None

    def process(self, chunk: Chunk) -> Array:
        rows = self.stack(chunk)
        if self.past is None:
            self.past = np.zeros((len(rows), 2 * self.delay))
        rows = np.hstack([self.past, rows])
        self.past = rows[:, -2 * self.delay :]
        return self.slide(rows, self.delay)
