"""Find correction methods by name."""

import importlib
import os
from dataclasses import fields
from typing import Any

from .._utils import check_option
from . import _storage
from ._base import Corrector, restore

# The method "name" is the class named here, in the file _name.py.
METHODS = {
    "auto": "AutoCorrector",
    "eye": "EyeCorrector",
    "regression": "RegressionCorrector",
    "rare": "RARECorrector",
    "gratton": "GrattonCorrector",
    "gram_schmidt": "GramSchmidtCorrector",
    "pca_threshold": "PCAThresholdCorrector",
    "pca": "PCACorrector",
    "sobi": "SOBICorrector",
    "jade": "JADECorrector",
    "ica": "ICACorrector",
    "sgeyesub": "SGEYESUBCorrector",
}


def corrector_class(method: str) -> type[Corrector]:
    """Return the class of a method."""
    check_option("method", method, METHODS)
    return getattr(importlib.import_module(f"._{method}", __package__), METHODS[method])


def make_corrector(method: str = "auto", **options: Any) -> Corrector:
    """Make a corrector by the name of its method.

    Parameters
    ----------
    method : str
        One of ``"auto"``, ``"eye"``, ``"regression"``, ``"rare"``, ``"gratton"``,
        ``"gram_schmidt"``, ``"pca_threshold"``, ``"pca"``, ``"sobi"``, ``"jade"``,
        ``"ica"`` and ``"sgeyesub"``.
    **options : dict
        The options of the method's class, and those of :class:`Corrector`.

    Returns
    -------
    corrector : Corrector
        The corrector, not yet fitted.
    """
    cls = corrector_class(method)
    known = [field.name for field in fields(cls) if field.init]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"{method!r} has no option {', '.join(unknown)}. Its options are: "
            f"{', '.join(known)}."
        )
    return cls(**options)


def read_corrector(fname: str | os.PathLike[str]) -> Corrector:
    """Read a corrector that :meth:`Corrector.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    corrector : Corrector
        The fitted corrector.
    """
    saved = _storage.read(fname)
    try:
        corrector = make_corrector(saved.method, **saved.options)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{fname} is damaged or was saved by a newer mne_ocular; upgrade to read "
            f"it. {error}"
        ) from error
    return restore(corrector, saved)
