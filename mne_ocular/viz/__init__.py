"""Pictures of what a correction did. Each function returns its figure."""

from ._confounds import plot_eye_confounds
from ._signals import plot_correction, plot_locked_average
from ._sources import plot_sources
from ._tables import plot_comparison, plot_phase_distortion

__all__ = [
    "plot_comparison",
    "plot_correction",
    "plot_eye_confounds",
    "plot_locked_average",
    "plot_phase_distortion",
    "plot_sources",
]
