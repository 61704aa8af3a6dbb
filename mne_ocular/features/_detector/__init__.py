"""The trained network that finds the eyes in the electrodes."""

from ._detect import Calibration, Probabilities, detect
from ._inputs import RATE, high_pass, project
from ._live import LiveDetector
from ._sensors import NEAREST, SEARCHED, Sensors, spread_out

__all__ = [
    "NEAREST",
    "RATE",
    "SEARCHED",
    "Calibration",
    "LiveDetector",
    "Probabilities",
    "Sensors",
    "detect",
    "high_pass",
    "project",
    "spread_out",
]
