"""Remove ocular components found by second-order blind identification."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..numerics.joint_diagonalization import joint_diagonalizer
from ._components import ComponentCorrector
from ._spatial import Training

_LAGS = tuple(samples / 256 for samples in (1, 2, 3, 5, 10, 20))


@dataclass(repr=False, eq=False, kw_only=True)
class SOBICorrector(ComponentCorrector):
    """Second-order blind identification (Kierkels, 2007, 1.5.4.3).

    The components are as uncorrelated as they can be at several time lags.

    Parameters
    ----------
    n_components : int | None
        How many principal components to separate. None is up to 40.
    threshold : float | None
        The score above which a component is ocular. None is 0.5, as in chapter
        4 of Kierkels (2007); its chapter 2 has 0.7.
    exclude : list of int | None
        The components to remove, in place of the selected ones. It can also be set
        after the fit.
    highpass : float | None
        The high-pass of the copy that is decomposed, in Hz. None is 1 Hz, and no
        filter with ``published``.
    lags : sequence of float
        The lags in seconds, each rounded to one sample or more. The default is the
        thesis's 1, 2, 3, 5, 10 and 20 samples at 256 Hz.
    published : bool
        Whether to follow Kierkels (2007) exactly: decompose the data as they are, and
        correlate the components with the EOG alone.
    picks, eog, gaze, eyelid
        See :class:`Corrector`.

    Attributes
    ----------
    scores_ : ndarray, shape (n_components,)
        How closely each component follows the EOG or the eye events, from 0 to 1.
    exclude_ : list of int
        The components that are removed.
    unmixing_ : ndarray, shape (n_components, n_electrodes)
        The components' spatial filters, over the corrected channels and then the
        other electrodes in use.
    mixing_ : ndarray, shape (n_channels, n_components)
        The components' patterns in the corrected channels.
    """

    method = "sobi"
    _highpass = 1.0

    lags: Sequence[float] = _LAGS
    published: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        lags = np.asarray(self.lags, float)
        if lags.ndim != 1 or not (len(lags) and 0 < lags.min() <= lags.max() < np.inf):
            raise ValueError(
                f"lags must be a list of positive times in seconds; got {self.lags!r}."
            )

    def _approach(self) -> str:
        return "second-order blind identification (Belouchrani et al., 1997)"

    def _rotation(self, white: Array, training: Training) -> Array:
        timeline = training.timeline
        stretches = timeline.spans(training.usable)
        lags = sorted({timeline.samples(lag) for lag in self.lags})
        if lags[-1] >= (longest := np.diff(stretches).max()):
            raise ValueError(
                f"lags are in seconds and reach {max(self.lags):g}, but the longest "
                f"stretch of data is {longest / timeline.sfreq:g} s. Use shorter lags."
            )
        matrices = np.zeros((len(lags), len(white), len(white)))
        for matrix, lag in zip(matrices, lags, strict=True):
            long = stretches[np.diff(stretches)[:, 0] > lag]
            for start, stop in long:
                matrix += white[:, start : stop - lag] @ white[:, start + lag : stop].T
            matrix[:] = (matrix + matrix.T) / (2 * np.sum(np.diff(long) - lag))
        return joint_diagonalizer(matrices, tolerance=1e-5)
