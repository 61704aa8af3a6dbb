"""Check a stream's reference from its first seconds, as nothing else tells of it."""

import numpy as np

from .._utils import Array
from ..recording import Setup

_SPACING = 0.02  # s between the samples taken, so that low-passed data show their rank
_EACH = 3  # samples for each channel
_FEWEST = 50  # samples, however few the channels
_TOLERANCE = 0.05  # relative amplitude; streams are often integers or single precision


class ReferenceCheck:
    """Gathers samples of the EEG, and refuses a reference other than the fit's."""

    def __init__(self, setup: Setup, names: list[str]) -> None:
        self._referencing = referencing = setup.referencing
        self._rows = [names.index(name) for name in referencing.eeg]
        self._step = max(round(_SPACING * setup.layout.sfreq), 1)
        self._needed = max(_EACH * len(self._rows), _FEWEST)
        self._samples: Array | None = np.empty((len(self._rows), 0))
        self._skip = 0

    def __call__(self, data: Array) -> None:
        """Take the next chunk, which has a row for each of the stream's channels."""
        if self._samples is None or not self._rows:
            return
        new = data[self._rows, self._skip :: self._step]
        samples = np.hstack([self._samples, new[:, np.isfinite(new).all(axis=0)]])
        changes = np.diff(samples)
        moved = changes.any(axis=0)  # an amplifier may start with zeros
        if moved.sum() >= self._needed:
            self._referencing.check_changes(changes[:, moved], _TOLERANCE, rank=True)
            self._samples = None
            return
        self._samples = np.hstack([samples[:, :1], samples[:, 1:][:, moved]])
        self._skip = (self._skip - data.shape[1]) % self._step
