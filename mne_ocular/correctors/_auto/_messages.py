"""Say what was found, what was left alone, and what could not be checked."""

import mne
import numpy as np

from ..._utils import counted, listed, logger
from ._observation import Observation

_OFTEN = 0.05  # the share of the time from which a channel's faults merit a warning
_NAMED = 8  # channels in one message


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
    _report_faults(seen)


def _report_faults(seen: Observation) -> None:
    faults, names = seen.signals.faults, seen.signals.names
    # A channel that is always flat is the reference; if all are, the data are padded.
    failed = (
        faults.failed
        & ~faults.flat.all(axis=0)
        & ~faults.flat.all(axis=1, keepdims=True)
    )
    shares = failed.mean(axis=1)
    often = shares.max() >= _OFTEN
    rows = [row for row in np.argsort(-shares) if shares[row] > often * _OFTEN / 2]
    if not rows:
        return
    parts = [f"{names[row]} ({shares[row]:.1%} of the time)" for row in rows[:_NAMED]]
    parts += [f"{len(rows) - _NAMED} more"] * (len(rows) > _NAMED)
    (mne.utils.warn if often else logger.info)(
        f"Not relying on {listed(parts)}, for pops, glitches or lost contact. Those "
        "stay in their channels; mark a channel bad to leave it out altogether."
    )
