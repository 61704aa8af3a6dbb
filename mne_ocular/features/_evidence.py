"""Weigh what the anatomy and the EOG say about the patterns of events."""

from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import Array
from ..anatomy import (
    MISMATCH,
    Topographies,
    can_be_checked,
    matched_filter,
    misfits,
    shares_explained,
)
from ..numerics.timeline import Timeline

# An EOG electrode lies nearer to the eyes than any other. Cortex reaches it with less
# than the largest EEG amplitude, and the eyes often with this many times as much.
_EOG_LARGER = 1.5
# Without positions: of so many channels or more, the quarter that see the eyes best
# hold this share of a blink's power. A discharge is spread more widely.
_MANY, _FOCAL = 6, 0.75
_REACHED = 0.75  # the share of a pattern that such a mixture has to explain
_AT_REFERENCE = 1.5  # the eyes' potential at a reference, over the largest elsewhere
_AROUND = 0.2  # s on each side of an event, in which other activity counts against it
_RESTLESS = 2.5  # times its lower quartile, which the background's power often reaches
_ACCOMPANIED = 0.25  # other activity's greatest mean power, over the event's peak power


@dataclass(frozen=True, eq=False)
class Sensors:
    """What is known of the rows of some signals.

    ``model`` has the patterns of the rows ``placed``, and ``eog`` marks the EOG.
    """

    model: Topographies
    placed: Array
    eog: Array

    @property
    def can_check(self) -> bool:
        """Whether the anatomy can tell one pattern from another."""
        return can_be_checked(self.model)

    def sideways(self) -> Array:
        """Give the model's horizontal movement and wink in all rows, if it can."""
        if len(self.placed) < _MANY:
            return np.empty((len(self.eog), 0))
        fields = np.hstack([self.model.movements[:, :1], self.model.winks])
        patterns = np.zeros((len(self.eog), 2))
        patterns[self.placed] = fields - np.median(fields, axis=0)
        return patterns

    def seeds(self, patterns: Array, covariance: Array) -> Array:
        """Give spatial filters that may show an event, shape (n_filters, n_rows).

        They are those of the model's ``patterns``, and each channel that it lacks.
        """
        single = np.eye(len(self.eog))
        if not self.can_check:
            return single
        # Frequent events get into the covariance, and cancel themselves in its filter.
        inner = covariance[np.ix_(self.placed, self.placed)]
        filters = np.zeros((2 * patterns.shape[1], len(single)))
        filters[:, self.placed] = np.vstack(
            [
                matched_filter(patterns, inner, self.model, mismatch)
                for mismatch in (MISMATCH, 100.0)
            ]
        )
        return np.vstack([filters, single[self.eog]])

    def misfits(
        self, patterns: Array, noise: Array, ocular: Array, learnt: Array | None = None
    ) -> Array:
        """Judge patterns of shape (n_rows, n): below 1, one is ocular.

        ``ocular`` holds the model's patterns, and ``learnt`` any in all rows that the
        recording has already shown to be ocular.
        """
        others = patterns[~self.eog]
        if self.can_check:
            if learnt is not None:
                ocular = np.hstack([ocular, learnt[self.placed]])
            inner = noise[np.ix_(self.placed, self.placed)]
            scores = misfits(patterns[self.placed], inner, ocular, self.model)
        elif len(others) >= _MANY:
            power = np.sort((others - np.median(others, axis=0)) ** 2, axis=0)
            top = power[-max(len(power) // 4, 2) :].sum(axis=0)
            chance = 2 * np.diag(noise)[~self.eog].sum()
            scores = (power.sum(axis=0) - top - chance) / (top + 1e-300)
            scores *= _FOCAL / (1 - _FOCAL)
        else:
            scores = np.zeros(patterns.shape[1])
        scores[self.largest_in_eog(patterns, _EOG_LARGER)] /= 2
        scores[self.largest_in_eog(patterns, 2 * _EOG_LARGER)] = 0
        return scores

    def largest_in_eog(self, patterns: Array, times: float = 1.0) -> Array:
        """Tell which patterns are so many times larger in an EOG than elsewhere."""
        eog, others = (
            abs(patterns[rows]).max(0, initial=0) for rows in (self.eog, ~self.eog)
        )
        return eog > times * others

    def within_reach(self, patterns: Array) -> Array:
        """Tell which patterns some mixture of the eyes' and lids' fields can make."""
        if not self.can_check:
            return self.largest_in_eog(patterns) | ~self.eog.any()
        seen, usual = patterns[self.placed], self.model.blinks[:, 0]
        eyes, cortex = shares_explained(seen, self.model)
        reached = eyes > np.maximum(_REACHED, cortex - MISMATCH / 2)
        if self.model.reference.shape[1] == 1:
            # No reference electrode sees much more of the eyes than the nearest other.
            most = _AT_REFERENCE * abs(usual).max() / abs(usual - usual.mean()).max()
            reached &= abs(seen.mean(0)) < most * abs(seen - seen.mean(0)).max(axis=0)
        return reached | self.largest_in_eog(patterns)


def stand_alone(
    data: Array, timeline: Timeline, peaks: Array, white: Array, ocular: Array
) -> tuple[Array, Array]:
    """Tell which events have little else going on around them, and how likely that is.

    One moment of a seizure or a burst may look like the eyes, but it comes with others
    that do not. ``white`` whitens the background, and ``ocular`` spans the patterns
    that the eyes are known to make.
    """
    basis = np.linalg.svd(white @ ocular)[0]
    inside, outside = (part.T @ white for part in np.hsplit(basis, [ocular.shape[1]]))
    step = timeline.samples(_AROUND / 5)
    rest = outside.astype(data.dtype) @ data[:, ::step]
    power = scipy.ndimage.uniform_filter1d(np.einsum("ct,ct->t", rest, rest), 11)
    allowed = _RESTLESS * np.quantile(power, 0.25)
    allowed = allowed + _ACCOMPANIED * np.sum((inside @ data[:, peaks]) ** 2, axis=0)
    chance = np.sort(power).searchsorted(allowed, "right") / len(power)
    return power[peaks // step] <= allowed, chance
