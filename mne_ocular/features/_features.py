"""All that is known of the eyes in one recording, as one value."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..numerics.locked import locked_scores
from ..numerics.timeline import missing
from ..recording import Experiment, Filter, Recording, Roles
from ._detector import Calibration
from ._eog import MatchedEOG
from ._events import Events, find_events
from ._eyelid import Eyelid, align_eyelid
from ._gaze import GazeFrame, Track, condition_gaze

_LOCKED = 4.0  # standard errors, of which there are some hundreds to choose from
_NO_FILTER = Filter()
_NO_EXPERIMENT = Experiment({}, (0, 0))


@dataclass(frozen=True, eq=False)
class Features:
    """What a recording shows of the eyes. Each part is computed when first asked for.

    ``frame`` is that of the gaze in an earlier recording, if this one is to share it.
    The ``experiment`` has no events unless the recording is being fitted on.
    """

    recording: Recording
    events: Events
    eog: MatchedEOG
    frame: GazeFrame | None = None
    experiment: Experiment = _NO_EXPERIMENT

    @cached_property
    def track(self) -> Track:
        """The gaze, cleaned and lined up with the electrodes."""
        return condition_gaze(self.recording, self.events, self.frame)

    @cached_property
    def eyelid(self) -> Eyelid:
        """The eyelid channel, cleaned and lined up with the electrodes."""
        return align_eyelid(self.recording, self.events, self.events.blink_filter)

    @cached_property
    def eyes_follow_events(self) -> bool:
        """Whether blinks, saccades or gaze are locked to the experiment's events."""
        if not self.experiment.onsets:
            return False
        recording, found = self.recording, self.events.probabilities
        decimator, gaze = self.events.signals.decimator, recording.gaze()
        if len(gaze):
            gaze = recording.timeline.bridge(gaze, missing(gaze))
        speeds = decimator.coarse.diff(gaze[:, decimator.starts])
        latencies = self.experiment.latencies(recording.in_whole(decimator.starts))
        return any(
            abs(locked_scores(signal, latencies, recording.sfreq)).max() > _LOCKED
            for signal in (found.blink, found.saccade, *speeds)
        )

    def count_events(self) -> dict[str, int]:
        """Count the blinks and the saccades."""
        return {
            "blinks": len(self.events.blinks),
            "saccades": len(self.events.saccades),
        }

    def in_frame(self, frame: GazeFrame | None) -> "Features":
        """Return the features with gaze centred and scaled as in an earlier one."""
        return replace(self, frame=frame)

    def detecting(self, caution: float, fitted: Calibration | None) -> "Features":
        """Return the features with events that are found as ``Events`` describes."""
        return replace(self, events=Events(self.recording, caution, fitted))

    def without_gaze(self) -> "Features":
        """Return the features as they would be had no gaze been recorded."""
        return self._with_roles(replace(self.recording.roles, gaze=()))

    def without_tracker(self) -> "Features":
        """Return the features as they would be with neither gaze nor eyelid."""
        return self._with_roles(self.recording.roles.without_tracker())

    def _with_roles(self, roles: Roles) -> "Features":
        if roles == self.recording.roles:
            return self
        recording = self.recording.with_roles(roles)
        events = self.events.of(recording)
        return Features(recording, events, self.eog, experiment=self.experiment)


def extract_features(
    recording: Recording, eog_filter: Filter | None = _NO_FILTER
) -> Features:
    """Gather what is known of the eyes.

    ``eog_filter`` is the filter that the EOG is expected to lack. With None, the EOG
    is not matched to the targets.
    """
    return Features(
        recording, find_events(recording), MatchedEOG(recording, eog_filter)
    )
