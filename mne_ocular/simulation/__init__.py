"""Simulated recordings whose brain, eye and noise parts are known."""

from ._electrodes import eog_derivations
from ._recording import Simulation, simulate_recording
from ._tracker import Tracker

__all__ = ["Simulation", "Tracker", "eog_derivations", "simulate_recording"]
