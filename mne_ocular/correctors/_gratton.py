"""The eye movement correction procedure of Gratton, Coles and Donchin (1983)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._utils import Array, check_option
from ..detection import find_events
from ..recording import Recording
from ._base import Corrector
from ._linear import products, solve


@dataclass(repr=False, eq=False, kw_only=True)
class GrattonCorrector(Corrector):
    """Regress on the EOG by trials, with separate weights for blinks and movements.

    After Gratton, Coles and Donchin (1983). The average of each condition (each event
    code) is taken out before the fit, so that brain responses that reach the EOG do not
    bias the weights. It is fitted on Epochs, and then corrects Epochs or a Raw.

    Parameters
    ----------
    picks, eog, gaze, eyelid : str | list | None
        As for :class:`Corrector`. Gaze and eyelid are not used.
    published : bool
        Whether to switch between the two sets of weights where a blink starts and ends,
        which leaves small steps there. By default the blink's weights apply only to
        what rises above a straight line drawn under it, and the EOG's filter is matched
        to the data's.

    Attributes
    ----------
    patterns_ : ndarray, shape (n_channels, 2 * n_eog)
        The weights for eye movements, then those for blinks, which are the same if the
        fit saw no blink. Without EOG there is one column, for the frontal blinks.
    """

    method = "gratton"

    published: bool = False

    def __post_init__(self) -> None:
        check_option("published", self.published, (False, True))

    def _check(self, recording: Recording) -> None:
        if recording.kind != "epochs":
            raise ValueError(
                "'gratton' needs trials, to take each condition's average out. Fit it "
                "on Epochs, or use 'regression'."
            )
        super()._check(recording)

    def _check_length(self, recording: Recording) -> None:
        super()._check_length(recording)
        codes = recording.inst.events[:, 2]
        if len(np.unique(codes)) == len(codes):
            raise ValueError(
                "'gratton' needs several trials of a condition, and every epoch here "
                "has an event code of its own. Merge codes, or use 'regression'."
            )

    def _fit(self, recording: Recording) -> None:
        eog = self._references(recording)
        if self.published:
            parts = self._split(recording, _deviations(recording, eog))
            # Taking the averages out of one factor takes them out of the product.
            cross = products(recording, _deviations(recording, parts))[1]
            gram = (parts * recording.usable) @ parts.T
        else:
            parts = self._split(recording, eog)
            recording.survey.centre(parts, None)
            gram, cross = products(recording, _deviations(recording, parts))
        self.patterns_ = solve(gram, cross)
        self.pattern_names_ = names = self._reference_names(recording)
        if recording.roles.eog:
            self.patterns_[:, len(eog) :] += self.patterns_[:, : len(eog)]
            self.pattern_names_ = [
                f"{name} ({kind})" for kind in ("movement", "blink") for name in names
            ]

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        if recording.kind == "evoked":
            raise ValueError(
                "'gratton' cannot correct an Evoked, in which blinks and movements are "
                "no longer apart. Correct the Epochs before averaging."
            )
        eog = self._references(recording)
        parts = self._split(recording, eog)
        parts[: len(parts) - len(eog)] -= parts[len(eog) :]
        for start, stop in recording.blocks():
            yield start, self.patterns_ @ parts[:, start:stop]

    def _split(self, recording: Recording, eog: Array) -> Array:
        """Stack the EOG on the part of it that is due to blinks."""
        if not recording.roles.eog:
            return eog
        timeline = recording.timeline
        inside = timeline.mask(find_events(recording).blinks)
        if self.published:
            return np.vstack([eog, eog * inside])
        return np.vstack([eog, eog - timeline.bridge(eog, inside)])


def _deviations(recording: Recording, signals: Array) -> Array:
    """Take each condition's average over its usable samples out of the signals."""
    codes = recording.inst.events[:, 2]
    usable = recording.usable.reshape(len(codes), -1)
    trials = signals.reshape(len(signals), *usable.shape) * usable
    for code in np.unique(codes):
        alike = codes == code
        count = np.maximum(usable[alike].sum(axis=0), 1)
        trials[:, alike] -= trials[:, alike].sum(axis=1, keepdims=True) / count
    return (trials * usable).reshape(signals.shape)
