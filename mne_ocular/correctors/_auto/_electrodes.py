"""All electrodes of a recording, with one filter."""

from collections.abc import Sequence

import numpy as np
import scipy

from ..._utils import Array
from ...features import Features


class Electrodes:
    """The targets, then the other electrodes, with the EOG filtered as the targets.

    ``outline`` is the survey's downsampled copy,
    and ``scales`` the typical size of each electrode's type.
    """

    def __init__(self, features: Features) -> None:
        self.recording = recording = features.recording
        roles, survey = recording.roles, recording.survey
        self.names = roles.electrodes
        self.scales = recording.scales(self.names)
        self.outline = survey.downsampled[survey.rows(self.names)]
        self.eog_rows = [self.names.index(name) for name in roles.eog_channels]
        self._eog = None
        if features.eog.filter:
            self._eog = features.eog.channels()
            self.outline[self.eog_rows] = survey.downsample(self._eog)

    def read(self, start: int, stop: int) -> Array:
        """Copy out a stretch, shape (n_electrodes, n_samples)."""
        data = self.recording.read(self.names, start, stop)
        if self._eog is not None:
            data[self.eog_rows] = self._eog[:, start:stop]
        return data

    def sample(self, requests: Sequence[tuple[Array, Array]]) -> list[Array]:
        """Filter at only some samples, in one pass and in units of ``scales``.

        Each request is the sorted samples and a kernel that fits around each. Each
        result has shape (n_electrodes, n_samples).
        """
        reach = max(len(kernel) for _, kernel in requests) // 2
        results = [np.empty((len(at), len(self.names))) for at, _ in requests]
        for start, stop in self.recording.blocks():
            parts = [slice(*at.searchsorted([start, stop])) for at, _ in requests]
            if all(part.start == part.stop for part in parts):
                continue
            first = max(start - reach, 0)
            block = self.read(first, min(stop + reach, self.recording.n_times))
            block = np.ascontiguousarray(block.T)
            for (at, kernel), part, result in zip(
                requests, parts, results, strict=True
            ):
                taps = np.arange(len(kernel)) - len(kernel) // 2
                index = at[part, None] - first + taps
                rows = np.arange(len(index) + 1) * len(kernel)
                matrix = scipy.sparse.csr_array(
                    (np.tile(kernel, len(index)), index.ravel(), rows),
                    shape=(len(index), len(block)),
                )
                result[part] = matrix @ block
        for result in results:
            result /= self.scales.T
        return [result.T for result in results]
