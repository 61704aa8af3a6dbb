"""The default method, which uses whatever shows the eyes."""

from ._corrector import AutoCorrector

__all__ = ["AutoCorrector"]
