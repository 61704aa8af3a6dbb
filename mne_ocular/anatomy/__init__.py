"""The head model, and what eyes and cortex look like at given sensors. Private."""

from ._evidence import (
    matched_filter,
    shares_explained,
)
from ._head import CENTRE, LeadField, lead_field, stored_head
from ._montages import montage_positions, own_centre
from ._sites import ten_five_sites
from ._topographies import Topographies, distance_to_eyes, place_sensors, topographies

__all__ = [
    "CENTRE",
    "LeadField",
    "Topographies",
    "distance_to_eyes",
    "lead_field",
    "matched_filter",
    "montage_positions",
    "own_centre",
    "place_sensors",
    "shares_explained",
    "stored_head",
    "ten_five_sites",
    "topographies",
]
