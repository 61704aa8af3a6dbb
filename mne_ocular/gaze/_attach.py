"""Add a tracker's signals to a Raw as channels."""

import mne
import numpy as np

from .._utils import Verbose, check_option
from ._alignment import Alignment
from ._gaze import CHANNELS, Gaze, signals_of
from ._resample import Resampler

UNRECORDED = "gaze_unrecorded"


@mne.verbose
def add_gaze(
    raw: mne.io.BaseRaw,
    gaze: Gaze,
    *,
    sync: str = "auto",
    eog: object = None,
    replace: bool = False,
    verbose: Verbose = None,
) -> Alignment:
    """Add a tracker's signals to a Raw as misc channels, in place."""
    check_option("sync", sync, ["none"])
    present = [name for name in CHANNELS.values() if name in raw.ch_names]
    if present and not replace:
        raise ValueError(f"The Raw already has {present}. Pass replace=True.")
    signals = signals_of(gaze)
    resample = Resampler(gaze.times, raw.info["sfreq"], raw.n_times)
    data = np.array([resample(values) for values in signals.values()])
    info = mne.create_info(list(signals), raw.info["sfreq"], "misc")
    added = mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose="error")
    raw.load_data().drop_channels(present)
    raw.add_channels([added], force_update_info=True)
    return Alignment("none")
