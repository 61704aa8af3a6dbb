"""Say what was found, what was left alone, and what could not be checked."""

import mne

from ..._utils import counted, logger
from ._observation import Observation


def report(seen: Observation) -> None:
    """Log the events, and warn of whatever a researcher should look at."""
    events, roles = seen.features.events, seen.features.recording.roles
    logger.info(
        f"Found {len(events.blinks)} blinks and {len(seen.saccades)} saccades; gaze is "
        f"{'used' if seen.gaze else 'not used'}"
    )
    if events.doubtful > max(len(events.blinks), 2):
        logger.warning(
            f"Leaving {counted(events.doubtful, 'deflections')} with the shape of a "
            "blink, since the cortex explains them better than the eyes do. If they "
            "are blinks, check the channels' names and positions, or name an EOG."
        )
    vouched = events.sensors.can_check or roles.eog or roles.tracker
    if len(events.blinks) and not vouched:
        # With a frontal channel there is no more to be had, and so nothing to remedy.
        (logger.warning if roles.frontal else mne.utils.warn)(
            "The blinks are known by their time course alone, as too few channels have "
            "a known site to check their pattern against the eyes'. Look at what is "
            "removed; 10-20 names, a montage or an EOG make it safer."
        )
