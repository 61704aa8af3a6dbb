"""The switch that forbids downloads."""

import os

SWITCH = "MNE_OCULAR_OFFLINE"


def is_offline() -> bool:
    """Tell whether the switch is set to anything but a plain no."""
    value = os.environ.get(SWITCH, "").strip().lower()
    return value not in ("", "0", "false", "no", "off")
