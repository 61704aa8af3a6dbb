"""Remove the principal components that follow the EOG."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ._components import ComponentCorrector
from ._spatial import Training


@dataclass(repr=False, eq=False, kw_only=True)
class PCACorrector(ComponentCorrector):
    """Principal component analysis of the whole recording (Kierkels, 2007, 1.5.4.1).

    Parameters
    ----------
    n_components : int | None
        How many components to score. None is up to 40.
    threshold : float | None
        The score above which a component is ocular. None is 0.5, as in chapter
        4 of Kierkels (2007); its chapter 2 has 0.7.
    exclude : list of int | None
        The components to remove, in place of the selected ones. It can also be set
        after the fit.
    highpass : float | None
        The high-pass of the copy that is decomposed, in Hz. None is no filter.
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

    method = "pca"
    _highpass = 0.0

    published: bool = False

    def _approach(self) -> str:
        return "principal component analysis (Kierkels, 2007)"

    def _rotation(self, white: Array, training: Training) -> Array:
        return np.eye(len(white))
