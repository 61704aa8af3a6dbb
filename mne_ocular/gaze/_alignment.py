"""The relation between a tracker's clock and the EEG's."""

from dataclasses import dataclass


class SynchronizationError(ValueError):
    """There is no convincing match between the tracker's data and the EEG."""


@dataclass
class Alignment:
    """How the tracker's clock maps onto the EEG's."""

    method: str
    offset: float = 0.0
    drift_ppm: float = 0.0
