"""Read eye-tracker data, and put it on the clock of an EEG recording."""

from ._attach import add_gaze
from ._gaze import Gaze
from ._read import read_gaze
from ._sync._alignment import Alignment
from ._sync._line import SynchronizationError

__all__ = ["Alignment", "Gaze", "SynchronizationError", "add_gaze", "read_gaze"]
