"""Add simulated eye activity to a recording that was really made."""

from collections.abc import Callable, Mapping

import mne
import numpy as np
from scipy.linalg import orth

from .._utils import Array, Verbose, logger
from ..anatomy import CENTRE, LeadField, lead_field, own_centre
from ..gaze import Gaze
from ._electrodes import MASTOIDS, find_position, named_positions
from ._ocular import ocular_gain
from ._recording import Simulation, attach_gaze, reference_names
from ._scenarios import behave
from ._signals import Seed, make_streams
from ._tracker import Tracker

USUAL_PAIRS = {"VEOG": ("EO1", "EO3"), "HEOG": ("EO5", "EO6")}


@mne.verbose
def add_eye_activity(
    raw: mne.io.BaseRaw,
    scenario: str = "free_viewing",
    *,
    blink_rate: float | None = None,
    gaze: bool | Gaze = True,
    eyelid: bool = False,
    tracker: Tracker | None = None,
    n_closures: int = 0,
    reference: str = "auto",
    electrodes: Mapping[str, str | tuple[str, str]] | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Simulation:
    """Add simulated eye activity, and its gaze, to a copy of a recording.

    The activity reaches the EEG and EOG channels, through the recording's reference,
    active projectors and pass band. Other channels stay as they are.

    Parameters
    ----------
    raw : mne.io.Raw
        The background, which is not changed. Channels are placed by their positions,
        or else by names such as ``"Fp1"``, ``"Fp1."``, ``"Fp1-F7"`` and ``"VEOG"``.
    scenario : str
        As in :func:`simulate_recording`. No brain response or task event is added.
    blink_rate : float | None
        As in :func:`simulate_recording`.
    gaze : bool | Gaze
        As in :func:`simulate_recording`.
    eyelid : bool
        As in :func:`simulate_recording`.
    tracker : Tracker | None
        As in :func:`simulate_recording`.
    n_closures : int
        As in :func:`simulate_recording`.
    reference : str
        The reference that the recording has: ``"mastoids"``, ``"average"`` or an
        electrode's name. ``"auto"`` recognises an average reference, and a good channel
        that is zero throughout, and otherwise takes the mastoids. As in MNE, an average
        reference applies to the good EEG channels alone.
    electrodes : dict | None
        By channel name, the 10-5 or ``EO1`` to ``EO8`` electrode that a channel stands
        for, or an ``(anode, cathode)`` pair: ``{"EOG 061": ("EO1", "EO3")}``.
    rng : int | numpy.random.Generator | None
        The seed.
    %(verbose)s

    Returns
    -------
    simulation : Simulation
        Its ``brain`` is the input's EEG and EOG, with whatever eye activity they
        already held, and its ``noise`` is zero.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be a Raw; got {type(raw).__name__}.")
    picks = mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
    if not len(picks):
        raise ValueError("The recording has no EEG or EOG channel to add activity to.")
    wanted = ["gaze_x", "gaze_y"] * bool(gaze) + ["eyelid"] * bool(eyelid)
    if present := [name for name in wanted if name in raw.ch_names]:
        raise ValueError(
            f"The recording already has {present}. Drop or rename them, or pass "
            "gaze=False and eyelid=False."
        )
    raw = raw.copy().load_data()
    brain = raw.copy().pick(picks)
    gain = channel_gain(brain, ocular_gain, reference, electrodes or {})
    behaviour = behave(
        scenario,
        make_streams(rng),
        raw.n_times,
        raw.info["sfreq"],
        blink_rate=blink_rate,
        gaze=gaze,
        eyelid=eyelid,
        tracker=tracker,
        n_closures=n_closures,
    )
    eye, noise = brain.copy(), brain.copy()
    eye[:, :], noise[:, :] = gain @ behaviour.sources, 0.0
    low, high = raw.info["highpass"], raw.info["lowpass"]
    band = low or None, high if 0 < high < 0.49 * raw.info["sfreq"] else None
    if any(band):
        eye.filter(*band, picks=np.arange(len(picks)), verbose="error")
    for index, pick in enumerate(picks):
        raw[pick, :] = brain[index][0] + eye[index][0]
    attach_gaze(raw, behaviour.gaze, gaze)
    return Simulation(raw, brain, eye, noise, behaviour.gaze, behaviour.events)


def channel_gain(
    raw: mne.io.BaseRaw,
    select: Callable[[LeadField], Array],
    reference: str,
    electrodes: Mapping[str, str | tuple[str, str]],
) -> Array:
    """Give the fields that `select` takes from the head, as the channels see them."""
    places = _place(raw.info, electrodes)
    good = mne.pick_types(raw.info, eeg=True)
    if reference == "auto":
        reference = _find_reference(raw, good)
        logger.info(f"Adding eye activity with the reference {reference!r}.")
    names = (
        MASTOIDS if reference == "average" else reference_names(reference, raw.ch_names)
    )
    against = np.vstack(
        [
            places[name][:1] if name in places else named_positions([name])
            for name in names
        ]
    )
    stacked = select(lead_field(np.vstack([*places.values(), against])))
    *fields, common = np.split(stacked, np.cumsum([len(p) for p in places.values()]))
    gain = np.array([f[0] - (f[1] if len(f) == 2 else common.mean(0)) for f in fields])

    removed = [np.ones(len(good))] if reference == "average" else []
    for projector in raw.info["projs"]:
        if projector["active"]:
            for vector in projector["data"]["data"]:
                weight = dict(zip(projector["data"]["col_names"], vector, strict=True))
                removed.append(np.array([weight.get(raw.ch_names[i], 0) for i in good]))
    if np.any(removed):
        basis = orth(np.array(removed, float).T, rcond=1e-4)
        gain[good] -= basis @ (basis.T @ gain[good])
    return gain


def _find_reference(raw: mne.io.BaseRaw, good: Array) -> str:
    """Tell the reference from the first 30 s of the good EEG channels."""
    if len(good) > 1:
        data = raw.get_data(good, stop=min(raw.n_times, round(30 * raw.info["sfreq"])))
        sizes = data.std(axis=1)
        if data.mean(axis=0).std() < 1e-3 * sizes.mean():
            return "average"
        if (zero := np.flatnonzero(~data.any(axis=1))).size == 1:
            return raw.ch_names[good[zero[0]]]
    return "mastoids"


def _place(
    info: mne.Info, electrodes: Mapping[str, str | tuple[str, str]]
) -> dict[str, Array]:
    """Give each channel's electrode, or its anode and cathode, on the model head."""
    if absent := [name for name in electrodes if name not in info.ch_names]:
        raise ValueError(f"electrodes names {absent}: not EEG or EOG channels here.")
    own = np.array([channel["loc"][:3] for channel in info["chs"]])
    located = np.isfinite(own).all(axis=1) & own.any(axis=1)
    is_eeg = np.array(info.get_channel_types()) == "eeg"
    centre = own_centre(own[located & is_eeg])
    places, unknown = {}, []
    for name, position, is_located in zip(info.ch_names, own, located, strict=True):
        given = electrodes.get(name) or _pair(name)
        named = find_position(name)
        if given:
            sites = [given] if isinstance(given, str) else list(given)
            if len(sites) > 2:
                raise ValueError(f"electrodes[{name!r}] must be a name or a pair.")
            places[name] = named_positions(sites)
        elif named is not None and np.linalg.norm(position - named) < 0.001:
            places[name] = named[None]  # the model's own montage
        elif is_located and centre is not None:
            places[name] = position[None] - centre + CENTRE
        elif named is not None:
            # Too few positions to show where their origin is: the name is safer.
            places[name] = named[None]
        elif is_located:
            places[name] = position[None]
        else:
            unknown.append(name)
    if unknown:
        raise ValueError(
            f"{unknown} have neither a position nor a 10-5 name. Set a montage, drop "
            "them, or say what they are, as in "
            f"electrodes={{{unknown[0]!r}: ('EO1', 'EO3')}} for a vertical EOG."
        )
    return places


def is_placed(channel: dict) -> bool:
    """Tell whether a channel's name or position says where it is."""
    name, position = channel["ch_name"], channel["loc"][:3]
    located = np.isfinite(position).all() and position.any()
    return bool(located or _pair(name) or find_position(name) is not None)


def _pair(name: str) -> tuple[str, ...] | None:
    """Read the anode and cathode from the name of a bipolar channel."""
    sites = tuple(name.removeprefix("EEG ").split("-"))
    if len(sites) == 2 and all(find_position(site) is not None for site in sites):
        return sites
    return USUAL_PAIRS.get(name.upper().replace("-", ""))
