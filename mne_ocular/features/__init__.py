"""What is known of the eyes in a recording: events, gaze, eyelid and EOG. Private."""

from ._activity import has_eye_activity
from ._annotate import annotate_eye_events
from ._blinks import blink_filter, blinks_in_eyelid, lid_closure
from ._coupling import Adaptation, Coupling
from ._detector import RATE, Calibration, LiveDetector, Probabilities
from ._events import CAUTION, Events, find_events, probability
from ._eyelid import Eyelid, align_eyelid, fitted_lid, gaze_leak
from ._features import Features, extract_features
from ._foreign import without_foreign_channels
from ._gaze import (
    HALF_COVERED,
    GazeFrame,
    Track,
    level_and_filter,
    ruined_channels,
    second_order,
    warn_unmatched,
)
from ._matching import identify_eog_filter, identify_filter, stated_filter
from ._saccades import step_sizes
from ._screening import Screened, as_marked, screened
from ._signals import Signals
from ._sizes import gaze_filters, gaze_unit, si_unit

__all__ = [
    "CAUTION",
    "HALF_COVERED",
    "RATE",
    "Adaptation",
    "Calibration",
    "Coupling",
    "Events",
    "Eyelid",
    "Features",
    "GazeFrame",
    "LiveDetector",
    "Probabilities",
    "Screened",
    "Signals",
    "Track",
    "align_eyelid",
    "annotate_eye_events",
    "as_marked",
    "blink_filter",
    "blinks_in_eyelid",
    "extract_features",
    "find_events",
    "fitted_lid",
    "gaze_filters",
    "gaze_leak",
    "gaze_unit",
    "has_eye_activity",
    "identify_eog_filter",
    "identify_filter",
    "level_and_filter",
    "lid_closure",
    "probability",
    "ruined_channels",
    "screened",
    "second_order",
    "si_unit",
    "stated_filter",
    "step_sizes",
    "warn_unmatched",
    "without_foreign_channels",
]
