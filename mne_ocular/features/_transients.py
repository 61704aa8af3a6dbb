"""Judge single moments of large activity, which are neither blinks nor saccades."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils import Array
from ..numerics.robust import covariance
from ._evidence import Sensors
from ._saccades import step_kernel
from ._signals import Signals

_SAMPLED = 3000  # moments that give the background's covariance


@dataclass(frozen=True, eq=False)
class Transients:
    """Tells whether the quick change at a moment is the eyes' or the cortex's."""

    signals: Signals
    sensors: Sensors

    def are_cortical(self, samples: Array, learnt: Array, misfit: float = 1.0) -> Array:
        """Tell where cortex or one electrode explains the change better than the eyes.

        ``learnt`` holds patterns that are known to be ocular. With a
        ``misfit`` below 1, the eyes must explain it clearly better to keep it.
        """
        model = self.sensors.model
        learnt = learnt / (np.linalg.norm(learnt, axis=0) + 1e-30)
        misfits = self.sensors.misfits(
            self._changes(samples),
            self._background,
            np.hstack([model.blinks, model.movements]),
            learnt,
        )
        return misfits >= misfit

    def _changes(self, samples: Array) -> Array:
        kernel = step_kernel(self.signals.timeline)
        index = samples[:, None] + np.arange(len(kernel)) - len(kernel) // 2
        data = self.signals.data
        taps = kernel.astype(data.dtype)
        return np.array([row.take(index, mode="clip") @ taps for row in data], float)

    @cached_property
    def _background(self) -> Array:
        """The covariance of the changes in the calmer half of the time, made whole."""
        samples = np.flatnonzero(self.signals.usable | ~self.signals.usable.any())
        changes = self._changes(samples[:: len(samples) // _SAMPLED + 1])
        power = np.sum(changes**2, axis=0)
        return 1.5 * covariance(changes, power <= np.median(power))
