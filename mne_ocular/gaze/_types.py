"""What the readers, Gaze and synchronising call events and signals."""

from typing import TypeAlias

Code: TypeAlias = int | str
Event: TypeAlias = tuple[float, Code]

#: The channel that each attribute of Gaze becomes.
CHANNELS = {"x": "gaze_x", "y": "gaze_y", "eyelid": "eyelid", "pupil": "pupil"}


def as_code(value: object) -> Code:
    """Give a whole number as an int, however it was written, and the rest as text."""
    text = str(value).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() and "_" not in text else text
