"""Choose the channels that the detector reads, and say what is known of them."""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np
import scipy

from ..._utils import Array
from ...anatomy import Topographies, place_sensors, shares_explained, topographies

# So many channels are read, or all if there are no more: first the nearest to the eyes,
# then others from all over the head, which tell the eyes from the cortex.
SEARCHED, NEAREST = 24, 10
#: Any montage is interpolated to these sites, against their average.
SITES = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "C4", "T8", "Pz", "Oz")
# Of a learnt ocular pattern, the model's dipoles explain at least the first share, and
# a patch of cortex no more than the second beyond that. Both are unsure by the third.
_EXPLAINED, _CORTEX_LEAD, _SHARE_ERROR = 0.5, 0.15, 0.05
_AT_REFERENCE = 1.25  # the eyes' potential at a reference, over the largest elsewhere
_NUGGET = 0.01  # the share of a channel's variance that its neighbours cannot know


@dataclass(frozen=True, eq=False)
class Sensors:
    """What is known of the rows of some signals.

    ``model`` has the patterns of the rows ``placed``, and ``eog`` marks the EOG.
    """

    model: Topographies
    placed: Array
    eog: Array

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        """The model's covariance of the placed EEG with itself, and with ``SITES``."""
        weights, at_sites = _standard()
        fields = _fields(self.model) * weights
        return fields @ fields.T, at_sites @ fields.T

    def plausibility(self, patterns: Array, wholes: Array) -> Array:
        """Give the prior probability that the eyes made each of some patterns.

        It is high where the eyes' dipoles explain nearly as much as any cortex does,
        unless the reference would have to see far more than any electrode of the
        ``wholes`` that they are parts of. It is also high if the pattern is largest in
        the EOG, which is nearest to the eyes.
        """
        eog, others = (
            abs(patterns[rows]).max(0, initial=0) for rows in (self.eog, ~self.eog)
        )
        lead = np.full(len(eog), np.inf)  # without anatomy, nothing speaks against it
        if self.model.can_be_checked:
            seen, usual = patterns[self.placed], self.model.blinks[:, :1]
            *_, eyes, cortex = shares_explained(seen, self.model)
            lead = eyes - np.maximum(cortex - _CORTEX_LEAD, _EXPLAINED)
            if self.model.is_eeg and self.model.reference.size:
                most = _AT_REFERENCE * abs(usual).max() / _beyond_mean(usual)
                whole = wholes[self.placed]
                common = abs(whole.mean(axis=0)) / _beyond_mean(whole)
                lead = np.minimum(lead, 1 - common / most)
        return np.where(eog > others, 1, scipy.special.expit(lead / _SHARE_ERROR))

    def interpolation(self, noise: Array) -> Array:
        """Give the best linear estimate of ``SITES``, shape (n_sites, n_rows).

        It is blind to the reference, and trusts a channel the less, the more ``noise``
        it has over a usual one. Without placed EEG it is zero.
        """
        weights = np.zeros((len(SITES), len(self.eog)))
        if self.model.is_eeg and self.model.can_be_checked:
            own, shared = self.prior
            reference, size = self.model.reference, np.mean(np.diag(own))
            reference = reference / np.linalg.norm(reference, axis=0)
            total = own + size * np.diag(_NUGGET * noise[self.placed])
            total += size / _NUGGET**2 * reference @ reference.T
            weights[:, self.placed] = np.linalg.solve(total, shared.T).T
        return weights


def spread_out(order: Array) -> Array:
    """Choose among channels that are ordered from the nearest to the eyes."""
    if len(order) <= SEARCHED:
        return order
    ranks = np.linspace(NEAREST, len(order) - 1, SEARCHED - NEAREST).astype(int)
    return order[np.r_[:NEAREST, ranks]]


def _beyond_mean(patterns: Array) -> Array:
    return abs(patterns - patterns.mean(axis=0)).max(axis=0) + 1e-30


def _fields(model: Topographies) -> Array:
    return np.hstack([model.blinks, model.movements, model.cortex])


@cache
def _standard() -> tuple[Array, Array]:
    """Weigh the sources so that blinks, movements and cortex are equally strong."""
    info = mne.create_info(list(SITES), 1.0, "eeg")
    model = topographies(info, place_sensors(info, SITES))
    fields = _fields(model)
    fields -= fields.mean(axis=0)
    counts = [part.shape[1] for part in (model.blinks, model.movements, model.cortex)]
    weights = 1 / np.linalg.norm(fields, axis=0) / np.sqrt(np.repeat(counts, counts))
    return weights, fields * weights
