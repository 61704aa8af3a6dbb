"""Hold a live correction back where it would make a channel much larger.

This is the causal counterpart of the bound on a whole recording. It cannot look ahead,
so it turns the correction down as the harm begins instead of leaving out all of it.
"""

import numpy as np

from .._utils import TINY, Array, abridged, logger
from ..numerics.causal import BLOCK, Average, hold
from ..recording import GROWTH, LEEWAY_VOLTS, MOST_GROWTH, NOT_IN_VOLTS, Setup

_MEMORY = 0.5  # s, of the running level and size
_LEEWAY = {"mag": 3e-13, "grad": 6e-12}  # T and T/m, about the size of MEG
_INVOLVED = 1e-3  # the weight from which a channel is part of the reference
_STEEPNESS = 4  # the power of the greatest safe gain that is used


class LiveBound:
    """Follows each target's size as it is and as it would be.

    Unless ``bounded``, harm is only told of.
    """

    def __init__(self, setup: Setup, *, bounded: bool) -> None:
        self._names, self._bounded = setup.roles.targets, bounded
        types = dict(zip(setup.layout.ch_names, setup.layout.ch_types, strict=True))
        self._leeway = np.array(
            [
                [
                    _LEEWAY.get(
                        types[name], LEEWAY_VOLTS * (types[name] not in NOT_IN_VOLTS)
                    )
                ]
                for name in self._names
            ]
        )
        self._memory = _MEMORY * setup.layout.sfreq
        self._null = _reference_weights(setup) * bounded
        self._tied = np.flatnonzero(self._null)
        self._last = np.zeros(len(self._names))
        self._level: Average | None = None
        start = np.tile(self._leeway**2, (2, 1))
        self._power = Average(self._memory, len(start), start)
        self._told = False

    def __call__(self, data: Array, artifact: Array) -> Array:
        """Give what may be subtracted from the next samples of the targets."""
        if data.shape[1] > BLOCK:
            parts = (np.s_[:, at : at + BLOCK] for at in range(0, data.shape[1], BLOCK))
            return np.hstack([self(data[part], artifact[part]) for part in parts])
        if not np.isfinite(np.vdot(data, artifact)):
            data = hold(data, self._last)
            artifact = np.where(np.isfinite(artifact).all(axis=0), artifact, 0)
        self._last = data[:, -1].copy()
        if len(self._tied):
            artifact = artifact - np.outer(self._null, self._null @ artifact)
        both = np.concatenate([data, data - artifact])
        if self._level is None:
            self._level = Average(self._memory, len(both), both[:, :1])
        both -= self._level(both)
        before, after = np.sqrt(self._power(both * both)).reshape(2, *data.shape)
        if not np.count_nonzero(after > GROWTH * before):
            return artifact
        limit = np.clip(before + self._leeway, GROWTH * before, MOST_GROWTH * before)
        if not (beyond := after > limit).any():
            return artifact
        self._tell(beyond.any(axis=1))
        if not self._bounded:
            return artifact
        gain = np.where(beyond, (limit - before) / (abs(after - before) + TINY), 1)
        gain[self._tied] = gain[self._tied].min(axis=0, initial=1)
        return artifact * gain**_STEEPNESS

    def _tell(self, grown: Array) -> None:
        if self._told:
            return
        self._told, names = True, abridged(np.compress(grown, self._names).tolist())
        logger.warning(
            f"The correction would make {names} much larger, and is held back wherever "
            "that happens. Check the electrodes."
            if self._bounded
            else f"The published algorithm makes {names} much larger."
        )


def _reference_weights(setup: Setup) -> Array:
    """Give the weights, of norm one, of the targets whose sum the reference zeroes."""
    referencing, targets = setup.referencing, setup.roles.targets
    null = np.ones(len(referencing.eeg)) if referencing.average else referencing.null
    weights = {
        n: x for n, x in zip(referencing.eeg, null, strict=True) if abs(x) > _INVOLVED
    }
    if not (weights and {*weights} <= {*targets}):
        return np.zeros(len(targets))
    null = np.array([weights.get(name, 0.0) for name in targets])
    return null / np.linalg.norm(null)
