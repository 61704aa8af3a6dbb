"""ERP templates that latency jitter does not smear, their peaks, and latency maps."""

from ._maps import plot_activation_maps
from ._peaks import compare_peaks, measure_peaks, track_peaks
from ._simulate import simulate_subjects
from ._template import warp_average

__all__ = [
    "compare_peaks",
    "measure_peaks",
    "plot_activation_maps",
    "simulate_subjects",
    "track_peaks",
    "warp_average",
]
