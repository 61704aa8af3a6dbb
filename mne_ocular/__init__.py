"""Remove blink and eye-movement artifacts from EEG in MNE-Python."""

import importlib as _importlib
from typing import Any as _Any

from ._utils import VERSION as _VERSION
from .api import _add_alias, apply_ocular_correction
from .correctors import METHODS as _METHODS
from .correctors import Corrector, make_corrector, read_corrector
from .features import annotate_eye_events
from .recording import get_corrections

__version__ = _VERSION

# These load on first use, so that importing the package costs little.
_SUBPACKAGES = ("datasets", "erp", "evaluation", "simulation", "viz")
_HOMES = {
    "Alignment": "gaze",
    "Gaze": "gaze",
    "SynchronizationError": "gaze",
    "add_gaze": "gaze",
    "read_gaze": "gaze",
    "OcularTransformer": "decoding",
    "Stream": "live",
    "find_eye_events": "features._listing",
    "make_eye_epochs": "features._listing",
    "add_to_report": "report",
    "compare_methods": "evaluation",
    **{name: f"correctors._{method}" for method, name in _METHODS.items()},
}

__all__ = [
    "Corrector",
    "annotate_eye_events",
    "apply_ocular_correction",
    "get_corrections",
    "make_corrector",
    "read_corrector",
]
__all__ += [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> _Any:
    if name in _SUBPACKAGES:
        return _importlib.import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


_add_alias()
