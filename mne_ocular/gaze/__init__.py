"""Read eye-tracker data, and put it on the clock of an EEG recording."""

from ._alignment import Alignment
from ._attach import add_gaze
from ._gaze import Gaze
from ._line import SynchronizationError
from ._read import read_gaze

__all__ = ["Alignment", "Gaze", "SynchronizationError", "add_gaze", "read_gaze"]
