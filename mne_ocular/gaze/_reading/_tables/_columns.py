"""Find which of a table's columns plays which role."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ...._utils import Array, check_option
from .._eyes import SIDES
from .._options import Options
from ._formats import FIXATION, FORMATS, OTHER_ROLES, PLACE, Flag, Format

SIGNALS = ("x", "y", "eyelid", "pupil")
DIRECTION = ("direction x", "direction y", "direction z")
FIXATION_LIST = (
    "It is a list of fixations or other events, and correction needs the samples. "
    "Export those: they may be called raw data, gaze data or a sample report."
)
_MOST_CLOCKS = 3
_MOST_COLUMNS = 20_000
_NAMES_A_TRY = 50  # that trying every format costs, however few columns there are
_ROLES = ("time", *SIGNALS, "valid", "events")

# In order of preference. Media coordinates move with the stimulus, so they come last.
_UNITS = {
    "px": "(dacs|adcs)?(px|pix|pixels?)",
    "deg": "deg|degrees?|dva",
    "rad": "rad|radians?",
    "mm": "(dacs|adcs)?mm",
    "cm": "cm",
    "m": "meters?|metres?",
    "norm": "(dacs|adcs)?norm(ali[sz]ed)?",
    "s": "secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "100ns": "ticks",
    "media": "mcs(px|norm)",
}
_NUMBERED_AXIS = r"(?=.*(gaze|pos|point|por|forward)).*[a-wz][0-3]"
_LETTERS = {"l": "left", "r": "right"}
_ANY_UNIT = "|".join(_UNITS.values())


class Column(NamedTuple):
    """A column's position in the table, and what its name tells."""

    position: int
    eye: str = ""
    unit: str | None = None


@dataclass
class Layout:
    """The columns of one table, by role."""

    format: Format
    names: list[str]
    #: The roles that the user chose, and that are therefore not questioned.
    chosen: tuple[str, ...]
    roles: dict[str, list[Column]] = field(default_factory=lambda: defaultdict(list))
    events: dict[int, int | None] = field(default_factory=dict)
    samples: list[tuple[list[int], str | None]] = field(default_factory=list)
    flags: list[tuple[Column, Flag]] = field(default_factory=list)
    decimal: str | None = None

    def positions(self, *roles: str) -> list[int]:
        """Give the positions of the columns that play some roles."""
        return [column.position for role in roles for column in self.roles[role]]

    @property
    def gaze(self) -> list[int]:
        """The positions of the columns of gaze, or else of the eyelid."""
        return self.positions("x", "y", *DIRECTION) or self.positions("eyelid")

    @property
    def validity(self) -> list[int]:
        """The positions of the flags, without the kinds of eye movement."""
        return [column.position for column, flag in self.flags if flag.rule != "blink"]

    @property
    def used(self) -> list[int]:
        """The positions of the columns that have to be read."""
        used = {*self.positions(*self.roles), *(c.position for c, _ in self.flags)}
        used |= {*self.events, *(i for i in self.events.values() if i is not None)}
        return sorted(used.union(*(group for group, _ in self.samples)))


class Header(NamedTuple):
    """A text's first lines, how many lie above the data, and how to read the rest."""

    lines: list[str]
    skip: int
    separator: str
    layout: Layout


class Table(NamedTuple):
    """Cells indexed by the row's number and the column's position."""

    frame: pd.DataFrame
    layout: Layout

    @property
    def rows(self) -> Array:
        """The number of each row in the file."""
        return self.frame.index.to_numpy()

    def cells(self, position: int) -> pd.Series:
        """Give a column's cells under its name."""
        return self.frame[position].rename(self.layout.names[position])

    def role(self, *roles: str) -> list[pd.Series]:
        """Give the cells of the columns that play some roles."""
        return list(map(self.cells, self.layout.positions(*roles)))

    def keep(self, rows: Array) -> "Table":
        """Give the table of the marked rows."""
        return self if rows.all() else Table(self.frame[rows], self.layout)


def unit_named(text: str) -> str | None:
    """Give the short name of a unit, however it is written."""
    text = unicodedata.normalize("NFKC", text).lower().strip()
    # Code pages garble the micro sign in many ways.
    text = re.sub(r"^([^\0-~]|\?)+(?=s$)", "u", text).replace("°", "deg")
    if re.sub(r"\W", "", text) == "100ns":
        return "100ns"
    if re.fullmatch(r"\d+ *[num]?s", text):  # steps of 10 ms are not milliseconds
        return None
    text = re.sub("[^a-z]", "", text)
    return next((u for u in _UNITS if re.fullmatch(f"{u}|{_UNITS[u]}", text)), None)


class Names:
    """The names of a table's columns, reduced to what patterns match."""

    def __init__(self, names: Sequence[str]) -> None:
        self.parts = [self._reduce(name[:200]) for name in names]
        keys = {part[:2] for part in self.parts}
        for i, (key, eye, unit) in enumerate(self.parts):
            if re.fullmatch(_NUMBERED_AXIS, key):
                own = "".join(d for d in "01234" if (key[:-1] + d, eye) in keys)
                if own in ("01", "012", "12", "123"):
                    self.parts[i] = key[:-1] + "xyz"[own.index(key[-1])], eye, unit
        # ViewPoint gives the same names to the right eye's columns, then to the left's.
        for left in [i for i, p in enumerate(self.parts) if p[0] == "totaltime"][1:2]:
            for i, (key, _, unit) in enumerate(self.parts):
                self.parts[i] = key, SIDES[i < left], unit

    @staticmethod
    def _reduce(name: str) -> tuple[str, str, str | None]:
        name = unicodedata.normalize("NFKC", name).lower().strip()
        name = re.sub(r"[\[(](\d)[\])]$", r" \1", name)  # an index is no unit
        brackets = r"[\[(]([^\])]*)[\])]"
        notes = re.findall(brackets, name)
        unit = next(filter(None, map(unit_named, notes)), None)
        words = re.findall("[a-z0-9]+", re.sub(brackets, " ", name).replace("μ", "u"))
        if len(words) > 1 and words[-1] in ("s", "m", "100ns"):
            unit = words.pop()
        key = "".join(_LETTERS.get(word, word) for word in words)
        side = re.search("(?:eye)?(left|right)(?:eye$)?", " ".join([key, *notes]))
        if side:
            key = key.replace(side[1] + "eye", "") if key.endswith("eye") else key
            key = key.replace(side[1], "")
        return key, side[1] if side else "", unit

    def find(self, pattern: str | None, *, sided: bool = True) -> list[Column]:
        """Give the columns that match a pattern."""
        side = "[lr]??" if sided else ""
        whole = re.compile(
            f"(?P<before>{side})(?:eye)??(?:{pattern})(?P<after>{side})"
            f"(?P<unit>{_ANY_UNIT})??"
        )
        found = []
        for position, (key, eye, unit) in enumerate(self.parts if pattern else []):
            if match := whole.fullmatch(key):
                eye = eye or _LETTERS.get(match["before"] or match["after"], "")
                unit = unit or unit_named(match["unit"] or "")
                found.append(Column(position, eye, unit))
        return found

    def without_places(self) -> "Names":
        """Leave out what has a third dimension, or is the eye's place as a length."""
        keys, names = {(key, eye) for key, eye, _ in self.parts}, Names([])
        for key, eye, unit in self.parts:
            letters = [i for i, letter in enumerate(key) if letter in "xy"]
            is_place = any((f"{key[:i]}z{key[i + 1 :]}", eye) in keys for i in letters)
            is_place |= "eyepos" in key and unit in ("mm", "cm", "m")
            names.parts.append(("" if is_place else key, eye, unit))
        return names

    def best(self, patterns: Sequence[str], axis: str = "") -> list[Column]:
        """Give a column for each eye and one for both, as far as they share a unit."""
        for pattern in patterns:
            if found := self.find(pattern.replace("{}", axis)):
                unit = min((c.unit for c in found), key=[None, *_UNITS].index)
                by_eye = {c.eye: c for c in reversed(found) if c.unit == unit}
                if len(by_eye) == 2 and "" in by_eye:  # the average knows both eyes
                    return [by_eye[""]]
                return sorted(by_eye.values())
        return []


def find_layout(
    names: Sequence[str], options: Options, need_time: bool
) -> Layout | None:
    """Give the layout of a table with these column names, or None if there is none."""
    chosen = {**options.preset, **(options.columns or {})}  # which replace any guess
    for role in chosen:
        check_option("Each key of columns", role, _ROLES)
    options.budget.spend(names=_NAMES_A_TRY + len(names))
    reduced = Names(names := names[:_MOST_COLUMNS])
    try:
        picked = {role: _pick(names, reduced, value) for role, value in chosen.items()}
    except ValueError:  # one of them is not there
        return None
    # A stream or a script's own table may have a vendor's columns, but not its clock.
    others = [kind._replace(time=FORMATS[-1].time) for kind in FORMATS[:-1]]
    for number, candidate in enumerate((*FORMATS, *others)):
        if not all(map(reduced.find, candidate.signature)):
            continue
        layout = _guess(Layout(candidate, list(names), tuple(chosen)), reduced)
        has_gaze = layout.positions("x", DIRECTION[0])
        has_clock = layout.roles["time"] or number >= len(FORMATS)
        if candidate is not FORMATS[-1] and not (has_clock and has_gaze):
            continue
        for role, columns in picked.items():
            _override(layout, role, columns)
        if layout.gaze and (layout.roles["time"] or not need_time):
            return layout
    return None


def _guess(layout: Layout, reduced: Names) -> Layout:
    kind, names, roles = layout.format, layout.names, layout.roles
    roles["time"] = [
        column._replace(unit=column.unit or unit)
        for pattern, unit in kind.time.items()
        for column in reduced.find(pattern, sided=False)
    ][:_MOST_CLOCKS]
    roles |= _guess_gaze(kind, reduced)
    roles |= {"eyelid": reduced.best(kind.eyelid), "pupil": reduced.best(kind.pupil)}
    layout.flags = [(c, f) for f in kind.flags for c in reduced.find(f.pattern)]
    roles |= {role: reduced.find(p, sided=False) for role, p in OTHER_ROLES.items()}
    if leading := reduced.find(kind.message_after, sided=False):
        after = 1 + max(c.position for c in leading if c.eye == leading[0].eye)
        after = min(after, len(names) - 1 - kind.shifted_messages)
        roles["message"] = [Column(after + kind.shifted_messages)]
        roles["message_time"] = [Column(after)] if kind.shifted_messages else []
    for pattern, value_pattern in kind.events.items():
        value = next((column.position for column in reduced.find(value_pattern)), None)
        for column in reduced.find(pattern, sided=False):
            if column.position not in layout.events.values():
                layout.events.setdefault(column.position, value)
    for pattern, content in kind.samples.items():
        layout.samples.append(([c.position for c in reduced.find(pattern)], content))
    return layout


def _guess_gaze(kind: Format, reduced: Names) -> dict[str, list[Column]]:
    """Find the gaze's position, or failing that its direction."""
    if reduced.find("pupiltimestamp|method") and reduced.find("eyeid", sided=False):
        return {}  # the pupil's place in the eye camera
    flat = reduced.without_places() if kind.vague_position else reduced
    roles = {
        role: reduced.best(kind.position, role)
        or flat.best(kind.vague_position, role)
        or reduced.best([pair[number] for pair in kind.axes])
        for number, role in enumerate("xy")
    }
    if any(roles.values()):
        return roles
    roles = {role: reduced.best(kind.direction, role[-1]) for role in DIRECTION}
    if not roles[DIRECTION[1]]:  # all three may share a cell
        roles = {DIRECTION[0]: reduced.best(kind.direction)}
    if roles[DIRECTION[0]] or not kind.axes or reduced.find("roll"):
        return roles
    return {"x": reduced.best(["yaw"]), "y": reduced.best(["pitch"])}


def _pick(names: Sequence[str], reduced: Names, value: Any) -> list[Column]:
    """Look up the columns that the user gave by name or position."""
    wanted = [] if value is None else value
    wanted = wanted if isinstance(wanted, list | tuple) else [wanted]
    folded, columns = [name.strip().casefold() for name in names], []
    for number, item in enumerate(wanted):
        if item in names:
            item = names.index(item)
        elif isinstance(item, int):
            item = range(len(names)).index(item)
        else:
            item = folded.index(str(item).strip().casefold())
        _, eye, unit = reduced.parts[item]
        eye = SIDES[number] if len(wanted) == 2 else eye
        last_word = re.split(r"[\s_.]", names[item].strip())[-1]
        columns.append(Column(item, eye, unit or unit_named(last_word)))
    return columns


def _override(layout: Layout, role: str, columns: list[Column]) -> None:
    if role == "events":
        layout.events = dict.fromkeys(column.position for column in columns)
        return
    if len(columns) > (1 if role == "time" else 2):
        raise ValueError(f"columns[{role!r}] names too many columns.")
    if role == "valid":
        own, flags = layout.format.flags[0], layout.flags
        rules = {column.position: flag for column, flag in flags if flag == own}
        layout.flags = [pair for pair in flags if "x" not in pair[1].signals.split()]
        layout.flags += [(c, rules.get(c.position, Flag(""))) for c in columns]
        return
    if role in "xy" and columns:
        layout.roles |= {name: [] for name in DIRECTION}
    guessed = {column.position: column.unit for column in layout.roles[role]}
    layout.roles[role] = [Column(i, e, u or guessed.get(i)) for i, e, u in columns]


def list_columns(names: Sequence[str]) -> str:
    """Say which columns a table has, for an error message."""
    shown = ", ".join(repr(name[:60]) for name in names[:120])
    return f"The columns are {shown}{', ...' if len(names) > 120 else ''}."


def no_layout(names: Sequence[str], options: Options) -> ValueError:
    """Make the error for a table whose columns are not understood."""
    problem = "No columns of time and gaze were recognised"
    reduced = Names(names[:_MOST_COLUMNS])
    if chosen := options.columns:
        problem = f"columns={dict(chosen)} does not lead to a time and a gaze column"
    elif all(map(reduced.find, (FIXATION, ".*(start|onset|end).*"))):
        return ValueError(f"{FIXATION_LIST} {list_columns(names)}")
    elif reduced.find(PLACE) and not find_layout(names, Options(), need_time=False):
        problem += ", and the position of the head or the eyes is not gaze"
    return ValueError(
        f"{problem}. {list_columns(names)} Give their names or positions, as in "
        "read_gaze(fname, columns=dict(time=..., x=..., y=...), time_unit='ms'); give "
        "sfreq= if there is no time column."
    )
