"""What each vendor calls its columns, and what its flags mean.

A pattern matches a whole column name in lower case, with its unit, the words for left
and right, and everything but letters and digits taken out. ``{}`` stands for x, y or z.
Where a role has several patterns, the first one that matches wins.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple


class Flag(NamedTuple):
    """Columns that mark loss, the rule in ``lost_by``, and the signals lost."""

    pattern: str
    rule: str = "valid"
    signals: str = "x y pupil"


_BOTH = "(avg|average|mean|combined|binocular|best|cyclopean)?"
_VALID = "(gaze|gazepoint)?(is)?(valid|validity|confidence|conf)|tracked|worn|success"
_OTHER_FLAGS = (
    Flag("pupil(valid|validity)", signals="pupil"),
    Flag("openness(valid|validity)", signals="eyelid"),
    Flag(f"{_BOTH}(is|in)?blink(ing)?|(track)?(loss|lost)|invalid|missing", "set"),
    Flag("blinkid", "from 0"),
    Flag("category(binocular)?|eventinfo|movementtype|events?(type)?", "blink"),
)
_VIVE_VALID = "valid|datavalidatabitmask"
_TOBII_FLAGS = (Flag(_VALID, "0 to 4"), *_OTHER_FLAGS)


class Format(NamedTuple):
    """One family of exports. The defaults describe a table from anywhere."""

    name: str = "table"
    #: Patterns that must all be present, besides a time and a signal.
    signature: tuple[str, ...] = ()
    #: Each with its unit, or None where that varies. A later one serves if an earlier
    #: one restarts, is no clock, or is blank in the rows of events.
    time: Mapping[str, str | None] = {
        "(gaze|sample|tracker|eyetracker|device)(time|timestamp|ts)": None,
        "timestamps?|times?": None,
        "t|ts|(recording|elapsed|system|lsl|unix)(time|timestamp)|elapsed": None,
        "seconds|secs?": "s",
        "milliseconds|millis|ms|msec": "ms",
        "datetime|clock": None,
    }
    position: tuple[str, ...] = (
        _BOTH + "gaze(point|pos|position|angle|coordinate)?(2d)?{}(pos|position)?",
        "gaze(point|pos|position)?on(displayarea|screen){}",
        "{}gaze(point|pos|position)?",
    )
    #: Names that do not say "gaze". Beside a z they are a place, as of the head.
    vague_position: tuple[str, ...] = (
        "(por|avg|average|screen)?(pos|position|point)?{}",
        "{}(pos|position|coord|coordinate)",
    )
    #: Names of horizontal and vertical gaze that differ by more than x and y.
    axes: tuple[tuple[str, str], ...] = (
        ("(gaze)?(horizontal|horiz|hor)(gaze|position)?|(gaze|screen|por)h|hgaze",
         "(gaze)?(vertical|vert|ver)(gaze|position)?|(gaze|screen|por)v|vgaze"),
        ("(gaze)?azimuth|gazeyaw|eyeyaw", "(gaze)?elevation|gazepitch|eyepitch"),
        ("gaze(point|pos|position)?(ondisplayarea)?", "(?!)"),
    )  # fmt: skip
    #: The direction of gaze, which is turned into angles if there is no position.
    direction: tuple[str, ...] = (
        _BOTH + "gaze(ray)?(direction|direct|dir|forward|vector|normal)(normalized)?{}",
    )
    unit: str | None = None
    pupil: tuple[str, ...] = (
        _BOTH + "pupil(diameter|diam|dia|dm|size|area|measure1)?(inmm)?|diameterpupil",
        "pupildiameterfiltered|mappeddiameter|psize|pa|ps",
        "dia(m|meter)?[xh]?",
    )
    eyelid: tuple[str, ...] = (
        "(eye)?(lid)?(openness|opening|aperture)(value|diameter)?|eyelid|lid",
        "eyeopennessfiltered|eyeaspectratio",
    )
    #: The first is the validity of gaze, which columns["valid"] replaces.
    flags: tuple[Flag, ...] = (Flag(_VALID), *_OTHER_FLAGS)
    #: Columns that tell samples from other rows, with what they hold in a sample.
    #: None is anything but a blank.
    samples: Mapping[str, str | None] = {
        "sensor|(event)?source|stream|device|(row|data|record)?type": (
            r"et|gaze|.*eye[ _]?track.*|((eye|gaze)[ _]?)?samples?"
        )
    }
    #: Columns of triggers or messages, each with the column of its values, if any.
    events: Mapping[str, str | None] = {
        "events?(name|type)?": "event(value|data)",
        "(event|trigger|marker)(code|value|id|message)|eventmarker": None,
        "triggers?|trig|markers?|messages?|msg|ttl(in|input)?|stim|input": None,
        "annotations?|sync|din": None,
    }
    #: What parts several messages in one cell.
    message_separator: str | None = None
    #: In a row that is no sample, the message is in the cell after these columns.
    message_after: str | None = None
    #: Whether such a row has one more cell at its start, which moves its time too.
    shifted_messages: bool = False
    #: Files of the same export that hold events, and further signals.
    event_file: str | None = None
    signal_file: str | None = None


#: Columns that change from row to row in a list of fixations.
FIXATION = "(current)?((fix(ation)?|gazeevent)?dur(ation)?|(fix(ation)?|fpog)i(d|ndex))"
OTHER_ROLES = {
    "eye": "eye|eyeid|eyeside|whicheye",
    # Their cells must be the same in every row of one recording.
    "recording": "(participant|subject|respondent|subj)(name|id|nr|number|code)?"
    "|recording(name|id|sessionlabel)|sessionid",
    "fixation": FIXATION,
    "ttl valid": "ttlv",  # without which Gazepoint's lines 1 to 6 mean nothing
}
#: The time and the text in a table of nothing but events, in order of preference.
EVENT_TIME = ("onset", "systemtimestamp", ".*time.*")
EVENT_TEXT = ("name", "label", "messages?|msg|text", *Format().events)
#: Columns that are not gaze, whatever else they are.
PLACE = ".*(eye|head|hmd|helmet|origin|cent(er|re)|cam).*[xyz]|roll|normposx|(pos.*)?z"

# An export in which only the names that are listed can be gaze.
_vendor = partial(Format, vague_position=(), axes=(), direction=())


def _gazepoint(position: tuple[str, ...], valid: str) -> Format:
    return _vendor(
        "Gazepoint",
        time={"time.*(?<!tick)": "s", "timetick": None},
        position=position,
        unit="norm",
        pupil=("pmm", "pd", "pupild"),
        flags=(Flag(valid), Flag("pv", signals="pupil")),
        events={"user(data)?": None, "ttl[1-6]": None},
    )


FORMATS = (
    _vendor(
        "iMotions",
        signature=("eventsource|combinedeventsource|etgazex|timesignal",),
        time={"timesignal": "ms", "timestamp|unixtime": None, "ettimesignal": "ms"},
        position=("(et)?gaze{}",),
        direction=("(et)?gazedirection{}",),
        unit="px",
        pupil=("(et)?pupil",),
        eyelid=("(et)?(eye)?openness",),
        flags=(Flag("(et)?validity", "0 to 4"),),
        samples={
            "(combined)?eventsource": r"(.*\|)?\s*(et|.*eye ?track.*)\s*(\|.*)?",
            "(et)?gazex": None,
        },
        events={"slideevent|(post|live)marker|marker(name|text)": None},
    ),
    _vendor(
        "The Eye Tribe",
        signature=("state", "avgx"),
        time={"time": "ms"},
        position=("raw{}",),
        unit="px",
        flags=(Flag("state", "bit 0"),),
        samples={"timestamp": r"\d.*"},
        message_after="time",
        shifted_messages=True,
    ),
    _vendor(
        "ioHub",
        signature=("loggedtime", "status"),
        time={"time": "s"},
        position=("gaze{}", "{}"),
        pupil=("pupilmeasure1|pupil",),
        flags=(Flag("status", "ioHub"),),
        samples={},
        events={},
    ),
    _vendor(
        "Vive",
        signature=("gazedirectx|gazedirectionnormalizedx", _VIVE_VALID),
        position=(),
        direction=Format().direction,
        flags=(
            Flag(_VIVE_VALID, "bit 1", "x y"),
            Flag(_VIVE_VALID, "bit 2", "pupil"),
            Flag(_VIVE_VALID, "bit 3", "eyelid"),
        ),
    ),
    _vendor(
        "Varjo",
        signature=("(combined)?gazeforwardx?", "(gaze)?status"),
        time={"rawtimestamp|capturetime": None, "relativetounixepochtimestamp": None},
        position=(),
        direction=("(combined)?(gaze)?forward{}",),
        flags=(Flag("(gaze)?status", "Varjo"),),
    ),
    # Its "Eye Gaze Point" is where the ray starts.
    _vendor(
        "Pico",
        signature=("gazevectorx", "gazevalid", "timesincelevelload"),
        time={"timesincelevelload": "s"},
        position=(),
        direction=("gazevector{}",),
    ),
    _vendor(
        "Tobii Studio",
        signature=(
            "validity",
            "pupil|diameterpupil|studio.*|gazeeventtype|cam[xy]|gazepointindex",
        ),
        time={"recordingtimestamp": "ms", "timestamp|tettime": None},
        position=("gazepoint{}", "{}gazepos"),
        unit="px",
        flags=_TOBII_FLAGS,
        samples={"validity": None},
        events={
            "studioevent": "studioeventdata",
            "externalevent": "externaleventvalue",
            "event": "descriptor",
            "eventmarkervalue|keypressevent": None,
        },
    ),
    _vendor(
        "Tobii Pro Lab",
        time={"recordingtimestamp": None, "computertimestamp": None},
        position=("gazepoint{}", "gaze2d{}"),
        direction=("gazedirection{}",),
        unit="px",
        samples={"sensor": "eye ?tracker", "eyetrackertimestamp|validity": None},
        events={
            "event": "eventvalue",
            "(studio|external)event": "externaleventvalue",
            "eventmarkervalue|eventvalue|eventmessage": None,
        },
    ),
    _vendor(
        "Tobii Analytics SDK",
        signature=("validity",),
        time={"time|timestamp|tettime": None, "reltimestamp": None},
        position=("gaze(pos|point)2d{}", "{}gazepos"),
        unit="norm",
        flags=_TOBII_FLAGS,
    ),
    Format(
        "Tobii Pro SDK",
        time={"device(timestamp|ts)": None, "system(timestamp|ts)": None},
        position=("gaze(point)?ondisplayarea{}", "gazepoint{}", "gaze{}"),
        unit="norm",
    ),
    _vendor(
        "SMI iView",
        signature=("type",),
        time={"time": "us"},
        position=("b?por{}",),
        direction=("gvec{}",),
        flags=(Flag("b?eventinfo", "blink"),),
        samples={"type": "(?!msg).+"},
        events={"trigger": None},
        message_after="type|trial",
    ),
    # Each row starts with a tag: 5 for the header, and 10 for a sample.
    _vendor(
        "ViewPoint",
        time={"totaltime": "s"},
        position=("{}correctedgaze", "{}gaze"),
        unit="norm",
        pupil=("pupildiameter", "pupilwidth"),
        flags=(Flag("quality", "from 3"),),  # at which the pupil was not found
        samples={"5": "10"},
        message_after="totaltime",
    ),
    _vendor(
        "SMI BeGaze",
        time={"recordingtime": "ms"},
        position=("pointofregard(binocular)?{}",),
        samples={
            "categorygroup": "eye",
            "category(binocular)?": "(?!separator|user event).*",
        },
        events={"annotationname|content|portstatus|trigger": None},
    ),
    _vendor(
        "Pupil Core",
        signature=("confidence",),
        time={"gazetimestamp": "s", "(world)?timestamp": "s"},
        position=("normpos{}", "{}norm"),
        unit="norm",
        event_file="annotations.csv",
    ),
    # Gaze that is off a surface is not lost: its place is given all the same.
    Format(
        "Pupil Cloud",
        signature=("worn|sectionid|recordingid|gazedetectedonsurface",),
        time={"timestamp": None},
        position=("gaze{}", "gazepositiononsurface{}"),
        vague_position=(),
        event_file="events.csv",
        signal_file="3d_eye_states.csv",
    ),
    _gazepoint(("b?pog{}",), "b?pogv"),
    _gazepoint(("fpog{}",), "fpogv"),
    Format(
        "EyeLink Data Viewer",
        signature=("(average)?in(blink|saccade)|samplemessage|recordingsessionlabel",),
        time={"timestamp": "ms"},
        unit="px",
        events={"samplemessage|sampleinput": None},
        message_separator=";",
    ),
    Format(),
)
