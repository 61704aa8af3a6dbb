"""Remove ocular components found from fourth-order cumulants."""

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ..numerics.joint_diagonalization import joint_diagonalizer
from ._components import ComponentCorrector
from ._spatial import Training

_LIMIT = 64  # components; their cumulants fill a matrix of 2,080 rows


@dataclass(repr=False, eq=False, kw_only=True)
class JADECorrector(ComponentCorrector):
    """Joint approximate diagonalisation of eigenmatrices (Kierkels, 2007, 1.5.4.4).

    The cost grows with the fourth power of the number of components, so larger
    recordings are first reduced by PCA, which is logged.

    Parameters
    ----------
    n_components : int | None
        How many principal components to separate, at most 64. None is up to 30.
    threshold : float | None
        The score above which a component is ocular. None is 0.5, as in chapter
        4 of Kierkels (2007); its chapter 2 has 0.7.
    exclude : list of int | None
        The components to remove, in place of the selected ones. It can also be set
        after the fit.
    highpass : float | None
        The high-pass of the copy that is decomposed, in Hz. None is 2 Hz, and no
        filter with ``published``.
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

    method = "jade"
    _most_components = 30

    published: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.n_components or 0) > _LIMIT:
            raise ValueError(
                f"'jade' takes at most {_LIMIT} components, as its cost grows with "
                f"their fourth power; got {self.n_components}. Lower n_components, or "
                "use 'sobi' or 'ica'."
            )

    def _approach(self) -> str:
        return (
            "joint approximate diagonalisation of eigenmatrices "
            "(Cardoso and Souloumiac, 1993)"
        )

    def _rotation(self, white: Array, training: Training) -> Array:
        matrices = _eigenmatrices(white[:, training.usable])
        return joint_diagonalizer(matrices, tolerance=1e-5)


def _eigenmatrices(white: Array) -> Array:
    """Return the n largest eigenmatrices of the cumulants, times their eigenvalues."""
    size, n_times = white.shape
    # The cumulants as a map of symmetric matrices, in an orthonormal basis of those.
    i, j = np.triu_indices(size)
    weights = np.where(i == j, 1.0, 2**0.5)
    moments = np.zeros((len(i), len(i)))
    for start in range(0, n_times, 2048):
        block = np.ascontiguousarray(white[:, start : start + 2048])
        products = block[i] * block[j]
        moments += products @ products.T
    gaussian = np.outer(i == j, i == j) + 2 * np.eye(len(i))
    cumulants = moments * np.outer(weights, weights) / n_times - gaussian
    values, vectors = np.linalg.eigh(cumulants)
    largest = np.argsort(-abs(values))[:size]
    matrices = np.empty((size, size, size))
    matrices[:, i, j] = matrices[:, j, i] = (vectors * values).T[largest] / weights
    return matrices
