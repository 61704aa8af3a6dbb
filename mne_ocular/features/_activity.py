"""Tell whether a recording holds anything ocular at all."""

import numpy as np

from .._utils import Array
from ..numerics.rows import by_rows
from ..recording import Recording
from ._events import Events


def has_eye_activity(recording: Recording, events: Events) -> bool:
    """Tell whether there is anything ocular to remove; in doubt, there is."""
    if (
        recording.kind == "evoked"
        or _eog_dominates(recording)
        or _gaze_moves(recording)
    ):
        return True
    return bool(len(events.blinks) or len(events.saccades))


def _eog_dominates(recording: Recording) -> bool:
    """Tell whether the EOG is too large to be brain signal, as in smooth pursuit."""
    roles, survey = recording.roles, recording.survey
    if not roles.eog:
        return False
    # The change over half a second shows slow movement, and still hides drift.
    timeline = survey.timeline
    counted = ~timeline.widen(survey.excluded, 0.5)

    def power_of(rows: slice) -> Array:
        means = survey.downsampled[rows]
        change = means - timeline.shift(means, timeline.samples(0.5))
        return change.compress(counted, axis=1).var(axis=1)

    power = by_rows(power_of, len(survey.names))
    eog = power[survey.rows(roles.eog_channels)].max()
    alike = (
        survey.scales(roles.targets)[:, 0] == survey.scales(roles.eog_channels[:1])[0]
    )
    brain = power[survey.rows(roles.targets)][alike]
    return not len(brain) or eog > 2 * np.median(brain) or len(brain) < 3


def _gaze_moves(recording: Recording) -> bool:
    """Tell whether gaze or eyelid is coupled to the electrodes beyond chance."""
    roles, survey = recording.roles, recording.survey
    if not roles.tracker:
        return False
    tracker = survey.timeline.diff(survey.downsample(recording.read(roles.tracker)))
    electrodes = survey.timeline.diff(survey.downsampled)
    for signal in tracker:
        keep = np.isfinite(signal) & ~survey.excluded
        x, y = signal[keep], electrodes[:, keep]
        if (
            abs(y @ x) * keep.sum() ** 0.5
            > 6 * np.linalg.norm(x) * np.linalg.norm(y, axis=1)
        ).any():
            return True
    return False
