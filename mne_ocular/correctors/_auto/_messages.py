"""Say what was found, what was left alone, and what could not be checked."""

import mne

from ..._utils import counted, logger
from ...features import Events
from ._observation import Observation
from ._small_saccades import SmallSaccades

_CLEAR_STEP = 30.0  # the score from which a step in one average is hardly the brain's
_MANY_POSSIBLE = 0.25  # doubtful deflections for each blink that are worth telling of


def report(seen: Observation) -> None:
    """Log the events, and warn of whatever a researcher should look at."""
    events, roles = seen.features.events, seen.features.recording.roles
    logger.info(
        f"Found {len(events.blinks)} blinks and {len(seen.saccades)} saccades; gaze is "
        f"{'used' if seen.gaze else 'not used'}"
    )
    likely, possible = events.blinks_left()
    if likely:
        mne.utils.warn(
            f"Leaving {counted(likely, 'blinks')} that the detector is not sure enough "
            "of. A lower caution removes more."
        )
    elif possible > max(len(events.blinks) * _MANY_POSSIBLE, 2):
        logger.warning(
            f"Leaving {counted(possible, 'deflections')} that may be blinks, but are "
            "likelier not to be. If they are, check the channels' names and positions, "
            "name an EOG, or lower caution."
        )
    vouched = events.sensors.model.can_be_checked or roles.eog or roles.tracker
    if len(events.blinks) and not vouched:
        # With a frontal channel there is no more to be had, and so nothing to remedy.
        (logger.warning if roles.frontal else mne.utils.warn)(
            "The blinks are known by their time course alone, as too few channels have "
            "a known site to check their pattern against the eyes'. Look at what is "
            "removed; 10-20 names, a montage or an EOG make it safer."
        )


def report_small_saccades(seen: Observation, small: SmallSaccades) -> None:
    """Say what the averages show of sideways saccades, and whether that is removed."""
    names, signals = " and ".join(map(repr, small.conditions)), seen.signals
    where = "difference between" if len(small.conditions) > 1 else "average of"
    electrode = abs(small.pattern).argmax()
    step = (
        f"The {where} {names} has a step like that of small sideways saccades, at "
        f"{small.latency:.1f} s and largest in {signals.names[electrode]}."
    )
    if small.safe:
        logger.info(f"{step} All slow activity in that pattern is removed.")
    else:
        # One condition's average has all of its brain response, which a contrast lacks.
        likely = len(small.conditions) > 1 or small.score > _CLEAR_STEP
        (mne.utils.warn if likely else logger.warning)(
            f"{step} It stays, since the EEG alone cannot tell it from a lateralised "
            "brain response. Name a horizontal EOG or attach gaze, and look at "
            "evaluation.eye_confounds before you interpret that response."
        )


def warn_of_unlearnt(events: Events) -> None:
    """Warn of the blinks that stay because the fit had none."""
    if count := len(events.blinks):
        mne.utils.warn(
            f"Leaving {counted(count, 'blinks')}, since there were none in the data "
            "that this corrector was fitted on. Fit it on data with blinks."
        )
