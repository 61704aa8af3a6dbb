"""Simulated recordings whose brain, eye and noise parts are known."""

from ._add import add_eye_activity
from ._electrodes import eog_derivations
from ._published import TrialSimulation, simulate_casarotto, simulate_montefusco
from ._recording import Simulation, simulate_recording
from ._tracker import Tracker

__all__ = [
    "Simulation",
    "Tracker",
    "TrialSimulation",
    "add_eye_activity",
    "eog_derivations",
    "simulate_casarotto",
    "simulate_montefusco",
    "simulate_recording",
]
