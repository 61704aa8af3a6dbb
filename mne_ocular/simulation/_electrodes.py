"""Electrode sets, and where each electrode sits on the model head."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from .._utils import Array, check_option
from ..anatomy import (
    CENTRE,
    LeadField,
    lead_field,
    montage_positions,
    own_centre,
    ten_five_sites,
)

# Head frame, metres: 2 cm above and below each pupil, and beside the canthi.
EOG_POSITIONS = {
    "EO1": (-0.033, 0.108, 0.018),
    "EO2": (0.032, 0.108, 0.018),
    "EO3": (-0.033, 0.096, -0.026),
    "EO4": (0.032, 0.096, -0.026),
    "EO5": (-0.059, 0.082, -0.003),
    "EO6": (0.058, 0.082, -0.003),
    "EO7": (-0.013, 0.106, -0.004),
    "EO8": (0.012, 0.106, -0.004),
}
# Table 2.2 of Kierkels (2007).
EOG_SETS = {
    0: [],
    2: ["EO5", "EO6"],
    4: ["EO2", "EO4", "EO5", "EO6"],
    6: list(EOG_POSITIONS)[:6],
    8: list(EOG_POSITIONS),
}
MIDLINE = (
    "Nz Fpz AFpz AFz AFFz Fz FFCz FCz FCCz Cz CCPz CPz CPPz Pz PPOz POz POOz Oz OIz Iz"
)
TEN_TWENTY = "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
MASTOIDS = ["M1", "M2"]


def eog_derivations(n_eog: int) -> dict[str, tuple[str, str]]:
    """Give the bipolar derivations that one of the thesis's EOG sets allows.

    Parameters
    ----------
    n_eog : 0 | 2 | 4 | 6 | 8
        The number of EOG electrodes.

    Returns
    -------
    derivations : dict of tuple
        ``(anode, cathode)`` by name. Two electrodes give ``"horizontal"``, four add
        ``"vertical"``, six add ``"vertical_right"`` (``"vertical"`` is then the left
        eye's, as in the thesis), and eight add ``"radial"``, from the inner canthus
        back to the outer.

    Notes
    -----
    The radial EOG of the thesis (section 1.5.3) is the mean of the electrodes above and
    below an eye, against the reference, which no pair of electrodes expresses. A
    regression on the monopolar channels includes it.
    """
    check_option("n_eog", n_eog, EOG_SETS)
    pairs = {
        "horizontal": ("EO5", "EO6"),
        "vertical": ("EO2", "EO4") if n_eog == 4 else ("EO1", "EO3"),
        "vertical_right": ("EO2", "EO4"),
        "radial": ("EO7", "EO5"),
    }
    return dict(list(pairs.items())[: len(EOG_SETS[n_eog]) // 2])


@cache
def _template() -> dict[str, Array]:
    return ten_five_sites() | {k.lower(): np.array(v) for k, v in EOG_POSITIONS.items()}


def find_position(name: str) -> Array | None:
    """Look up a 10-5 or EOG name, also when written as "Fp1." or "EEG FP1-REF"."""
    key = name.lower().strip(". ").removeprefix("eeg ").removeprefix("eog ")
    return _template().get(key.removesuffix("-ref").removesuffix("-le"))


def named_positions(names: Sequence[str]) -> Array:
    """Give the positions of 10-5 or EOG names, with shape (n_names, 3)."""
    unknown = [name for name in names if find_position(name) is None]
    if unknown:
        raise ValueError(
            f"{unknown} are not electrodes of the 10-5 system, nor EO1 to EO8."
        )
    return np.array([find_position(name) for name in names]).reshape(-1, 3)


def named_field(names: Sequence[str]) -> LeadField:
    """Give the lead field at named electrodes, against the mean of the mastoids."""
    fields = vars(lead_field(named_positions([*names, *MASTOIDS])))
    return LeadField(**{k: v[:-2] - v[-2:].mean(axis=0) for k, v in fields.items()})


def eeg_set(eeg: str | Sequence[str]) -> tuple[list[str], Array, Array]:
    """Give a set's names, its own positions, and those on the model head."""
    ten_five = list(montage_positions("standard_1005"))
    sets = {
        "cz": ["Cz"],
        "midline": MIDLINE.split(),
        "10-20": TEN_TWENTY.split(),
        "10-10": ["Nz", *(n for n in ten_five[:86] if n not in ("AF9", "AF10"))],
        "10-5": ["Nz", *ten_five[: ten_five.index("T3")]],
    }
    if not isinstance(eeg, str) or eeg in sets:
        names = sets[eeg] if isinstance(eeg, str) else list(eeg)
        if not names or len(set(names)) < len(names):
            raise ValueError(f"eeg must name electrodes, each once; got {names}.")
        return names, named_positions(names), named_positions(names)
    try:
        montage = montage_positions(eeg)
    except ValueError:
        raise ValueError(
            f"eeg must be one of {list(sets)}, one of "
            f"mne.channels.get_builtin_montages(), or a list of names; got {eeg!r}."
        ) from None
    positions = np.array(list(montage.values()))
    centre = own_centre(positions)
    shift = 0.0 if centre is None else CENTRE - centre
    return list(montage), positions, positions + shift


def positioned_info(
    names: list[str], eog: list[str], positions: Array, sfreq: float
) -> mne.Info:
    """Describe channels at head-frame positions; those not in `eog` are EEG."""
    info = mne.create_info(names, sfreq, ["eog" if n in eog else "eeg" for n in names])
    places = dict(zip(names, positions, strict=True))
    montage = mne.channels.make_dig_montage(
        {name: places[name] for name in names if name not in eog},
        nasion=(0.0, 0.114, 0.0),
        lpa=(-0.082, 0.0, 0.0),
        rpa=(0.082, 0.0, 0.0),
        coord_frame="head",
    )
    info.set_montage(montage, verbose="error")
    # A montage leaves EOG channels out.
    for name in eog:
        channel = info["chs"][names.index(name)]
        channel["loc"] = np.r_[places[name], np.zeros(9)]
        channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_HEAD
    return info
