"""What each vendor calls its columns.

A pattern matches a whole column name in lower case, with its unit, the words for left
and right, and everything but letters and digits taken out. ``{}`` stands for x or y.
Where a role has several patterns, the first one that matches wins.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Format:
    """One family of exports. The defaults describe a table from anywhere."""

    name: str = "table"
    #: Patterns that must all be present, besides a time and a signal.
    signature: tuple[str, ...] = ()
    #: Each with its unit, or None where that varies.
    time: dict[str, str | None] = field(
        default_factory=lambda: {
            "(gaze|sample|tracker|eyetracker|device)(time|timestamp|ts)": None,
            "timestamps?|times?": None,
            "t|ts|(recording|elapsed|system|lsl|unix)(time|timestamp)|elapsed": None,
            "seconds|secs?": "s",
            "milliseconds|millis|ms|msec": "ms",
            "datetime|clock": None,
        }
    )
    #: A clock to use when the usual one restarts.
    fallback_time: str | None = None
    position: tuple[str, ...] = (
        "gaze(point|pos|position|2d|angle|coordinate)?{}(pos|position)?",
        "{}gaze(point|pos|position)?",
        "(eye|por|avg|average|screen)?(pos|position|point)?{}",
        "{}(pos|position|coord|coordinate)",
    )
    #: Names of horizontal and vertical gaze that differ by more than x and y.
    axes: tuple[tuple[str, str], ...] = (
        ("(gaze|eye)?(horizontal|horiz|hor)(gaze|position)?|gazeh|hgaze",
         "(gaze|eye)?(vertical|vert|ver)(gaze|position)?|gazev|vgaze"),
        ("(gaze)?(azimuth|yaw)", "(gaze)?(elevation|pitch)"),
        ("gaze(point|pos|position)?(ondisplayarea)?", "(?!)"),
    )  # fmt: skip
    unit: str | None = None
    pupil: tuple[str, ...] = (
        "pupil(diameter|diam|dia|size|area|measure1)?|diameterpupil",
        "pupildiameterfiltered|mappeddiameter|psize|pa|ps",
        "dia(meter)?x?",
    )
    eyelid: tuple[str, ...] = (
        "(eye)?(lid)?(openness|opening|aperture)(value)?|eyelid|lid",
        "eyeopennessfiltered|eyeaspectratio",
    )
    #: Flags or confidences; a sample is lost if any of them says so.
    valid: str | None = (
        "(gaze|gazepoint)?(is)?(valid|validity|confidence|conf)|tracked|worn"
    )
    #: Whether validity runs from 0 (found) to 4 (lost).
    tobii_codes: bool = False
    pupil_valid: str | None = "pupil(valid|validity)"
    #: Flags that are set while the eye is closed or lost.
    lost: str | None = "(is|in)?blink(ing)?|blinkid|(track)?(loss|lost)|invalid|missing"
    #: Columns that tell samples from other rows, with what they hold in a sample.
    #: None is anything but a blank.
    samples: dict[str, str | None] = field(default_factory=dict)
    #: Columns of triggers or messages, each with the column of its values, if any.
    events: dict[str, str | None] = field(
        default_factory=lambda: {
            "events?(name|type)?": "event(value|data)",
            "(event|trigger|marker)(code|value|id)|eventmarker": None,
            "triggers?|trig|markers?|messages?|msg|ttl(in|input)?|stim|input": None,
            "annotations?|sync|din": None,
        }
    )
    #: In a row that is no sample, the message is in the cell after these columns.
    message_after: str | None = None
    #: Files of the same export that hold events, and further signals.
    event_file: str | None = None
    signal_file: str | None = None


def _gazepoint(position: tuple[str, ...], valid: str) -> Format:
    return Format(
        "Gazepoint",
        time={"time.*(?<!tick)": "s", "timetick": None},
        fallback_time="timetick",
        position=position,
        axes=(),
        unit="norm",
        pupil=("pmm", "pd", "pupild"),
        valid=valid,
        pupil_valid="pv",
        lost=None,
        events={"user(data)?": None, "ttl[1-6]": None},
    )


FORMATS = (
    Format(
        "Tobii Studio",
        signature=(
            "validity",
            "pupil|diameterpupil|studio.*|gazeeventtype|cam[xy]|gazepointindex",
        ),
        time={"recordingtimestamp": "ms", "timestamp|tettime": None},
        position=("gazepoint{}", "{}gazepos"),
        axes=(),
        unit="px",
        tobii_codes=True,
        samples={"validity": None},
        events={
            "studioevent": "studioeventdata",
            "externalevent": "externaleventvalue",
            "event": "descriptor",
            "eventmarkervalue|keypressevent": None,
        },
    ),
    Format(
        "Tobii Pro Lab",
        time={"recordingtimestamp": None, "computertimestamp": None},
        position=("gazepoint{}", "gaze2d{}"),
        axes=(),
        unit="px",
        samples={"sensor": "eye ?tracker", "eyetrackertimestamp|validity": None},
        events={
            "event": "eventvalue",
            "(studio|external)event": "externaleventvalue",
            "eventmarkervalue": None,
        },
    ),
    Format(
        "Tobii Pro SDK",
        time={"device(timestamp|ts)": None, "system(timestamp|ts)": None},
        position=("gazepointondisplayarea{}", "gazepoint{}", "(gaze)?{}"),
        unit="norm",
    ),
    Format(
        "SMI iView",
        time={"time": "us"},
        position=("por{}", "bpor{}"),
        signature=("type",),
        axes=(),
        valid=None,
        samples={"type": "(?!msg).+"},
        events={"trigger": None},
        message_after="type|trial",
    ),
    Format(
        "SMI BeGaze",
        time={"recordingtime": "ms"},
        position=("pointofregard{}", "pointofregardbinocular{}"),
        axes=(),
        samples={"categorygroup": "eye", "category(binocular)?": "(?!separator).*"},
        events={"annotationname|content|portstatus|trigger": None},
    ),
    Format(
        "Pupil Core",
        signature=("confidence",),
        time={"gazetimestamp": "s", "(world)?timestamp": "s"},
        position=("normpos{}", "{}norm"),
        axes=(),
        unit="norm",
        event_file="annotations.csv",
    ),
    Format(
        "Pupil Cloud",
        signature=("worn|sectionid|recordingid",),
        time={"timestamp": None},
        position=("gaze{}", "gazepositiononsurface{}"),
        event_file="events.csv",
        signal_file="3d_eye_states.csv",
    ),
    _gazepoint(("pog{}", "bpog{}"), "b?pogv"),
    _gazepoint(("fpog{}",), "fpogv"),
    Format(
        "EyeLink Data Viewer",
        signature=("inblink|insaccade|samplemessage|recordingsessionlabel",),
        time={"timestamp": "ms"},
        unit="px",
        events={"samplemessage|sampleinput": None},
    ),
    Format(),
)
