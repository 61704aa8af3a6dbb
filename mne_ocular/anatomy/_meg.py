"""The magnetic fields of the model head's dipoles, in a spherical conductor."""

from collections.abc import Sequence

import mne
import numpy as np

from .._utils import Array
from ._head import CENTRE


def meg_positions(info: mne.Info, names: Sequence[str]) -> dict[str, Array]:
    """Give the head-frame position of each MEG sensor that has one, shape (1, 3)."""
    if info["dev_head_t"] is None:
        return {}
    return {
        channel["ch_name"]: mne.transforms.apply_trans(
            info["dev_head_t"], channel["loc"][None, :3]
        )
        for channel in info["chs"]
        if channel["ch_name"] in names
        and np.isfinite(channel["loc"]).all()
        and channel["loc"][:3].any()
    }


def meg_field(info: mne.Info, names: Sequence[str], sites: Array) -> Array:
    """Give the field of unit dipoles, shape (n_names, n_sites, 3).

    Outside a spherical conductor the field does not depend on its radius, so the
    sphere may be taken to enclose the eyes.
    """
    kept = {*names, *(info["ch_names"][i] for i in mne.pick_types(info, ref_meg=True))}
    with mne.use_log_level("error"):
        sensors = mne.pick_info(info, mne.pick_channels(info["ch_names"], list(kept)))
        normals = np.tile([0.0, 0.0, 1.0], (len(sites), 1))
        forward = mne.make_forward_solution(
            sensors,
            None,
            mne.setup_volume_source_space(pos={"rr": sites, "nn": normals}),
            mne.make_sphere_model(CENTRE, None),
            eeg=False,
        )
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    return forward["sol"]["data"][rows].reshape(len(names), len(sites), 3)


def ambient_fields(info: mne.Info, names: Sequence[str]) -> Array:
    """Give what distant sources add to magnetometers: uniform fields and gradients."""
    rows = [info["ch_names"].index(name) for name in names]
    places = np.array([info["chs"][row]["loc"] for row in rows])
    normals = places[:, 9:] * (np.array(info.get_channel_types(rows)) == "mag")[:, None]
    first, second = np.triu_indices(3)
    gradients = normals[:, first] * places[:, second]
    return np.hstack([normals, gradients + normals[:, second] * places[:, first]])
