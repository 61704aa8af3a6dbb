"""One base class, and one file for each correction method."""

from ._base import Corrector
from ._registry import METHODS, corrector_class, make_corrector, read_corrector

__all__ = [
    "METHODS",
    "Corrector",
    "corrector_class",
    "make_corrector",
    "read_corrector",
]
