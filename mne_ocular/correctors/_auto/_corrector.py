"""The default corrector."""

from dataclasses import dataclass

from ...features import Features
from .._base import Corrector
from .._model import Solution
from ._model import AutoModel


@dataclass(repr=False, eq=False, kw_only=True)
class AutoCorrector(Corrector):
    """Remove eye artifacts with whatever shows them: gaze, eyelid, EOG or EEG alone.

    It subtracts what gaze predicts, finds the scalp patterns of blinks, saccades and
    spike potentials, and takes from those patterns only what stands out from the
    brain signal at each moment and frequency. It has nothing to tune. Gaze that does
    not match the electrodes is reported and not used.

    Parameters
    ----------
    picks, eog, gaze, eyelid
        See :class:`Corrector`.

    Notes
    -----
    An Evoked shows no single events, so on one a fitted corrector removes its strong
    patterns outright. Correct the Raw, or else the Epochs, if you can.
    """

    method = "auto"
    _models = (AutoModel,)
    _uses_tracker = True
    _min_duration = 5.0
    _runs_live = True

    def _learn(self, features: Features) -> Solution:
        return AutoModel.fit(features)
