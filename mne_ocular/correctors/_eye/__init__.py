"""EYE: a Kalman filter on an eye tracker's signals (Kierkels 2007)."""

from ._corrector import EyeCorrector

__all__ = ["EyeCorrector"]
