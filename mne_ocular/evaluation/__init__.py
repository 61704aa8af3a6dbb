"""Measure how well a correction worked, with or without the truth."""

from ._compare import compare_methods
from ._confounds import EyeConfounds, eye_confounds
from ._locked import LockedResidual, locked_residual
from ._phase import phase_distortion
from ._quiet import quiet_change
from ._trials import Yardstick, trials_retrieved, yardstick
from ._truth import signal_to_noise, snr_gain

__all__ = [
    "EyeConfounds",
    "LockedResidual",
    "Yardstick",
    "compare_methods",
    "eye_confounds",
    "locked_residual",
    "phase_distortion",
    "quiet_change",
    "signal_to_noise",
    "snr_gain",
    "trials_retrieved",
    "yardstick",
]
