"""Correct data as they arrive: what every method's live form shares. Private."""

from ._engine import DRIFT_FILTER, Chunk, Engine
from ._gaze import LiveGaze
from ._stream import LiveFit, Stream

__all__ = ["DRIFT_FILTER", "Chunk", "Engine", "LiveFit", "LiveGaze", "Stream"]
