"""The head model, and what eyes and cortex look like at given sensors. Private."""

from ._head import CENTRE, LeadField, lead_field, stored_head
from ._montages import montage_positions, own_centre

__all__ = [
    "CENTRE",
    "LeadField",
    "lead_field",
    "montage_positions",
    "own_centre",
    "stored_head",
]
