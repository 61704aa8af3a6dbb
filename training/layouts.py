"""Draw the sets of channels that people record."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import mne
import numpy as np

from mne_ocular.anatomy import distance_to_eyes, topographies
from mne_ocular.anatomy._meg import meg_positions
from mne_ocular.features._detector import Sensors, spread_out

from . import heads

N_LAYOUTS = 1500
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_CAPS = (
    TEN_TWENTY,
    TEN_TWENTY,
    TEN_TWENTY,
    TEN_TWENTY + " Fpz Oz",
    TEN_TWENTY + " FC1 FC2 FC5 FC6 CP1 CP2 CP5 CP6 FT9 FT10 PO9 PO10 Oz",
    TEN_TWENTY.replace("Fp1 Fp2 F7", "Fpz").replace("F8", "FC5 FC6 FC1 FC2 CP1 CP2"),
    "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC1 FC2 Cz AF7 AF3 AF4 AF8 F1 F2 FCz C1 C2",
    "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz",
)
_FEW = (
    *["Fp1", "Fp2", "Fpz", "Fz", "Fp1 Fp2", "Fz Cz Pz", "Fz Cz Pz", "C3 Cz C4"],
    *["Fz Cz Pz", "Fp1 Cz O1", "F4 C4 O2", "Fpz Cz Pz Oz", "F3 F4 C3 C4 O1 O2"],
    *["TP9 AF7 AF8 TP10", "TP9 AF7 AF8 TP10", "Fp1 Fp2 F7 F8", "Fp1 Fp2 F7 F8 Fz"],
    *["AF3 AF4 T7 T8 Pz", "Fp1 Fp2 C3 C4 P7 P8 O1 O2", "Fz C3 Cz C4 Pz PO7 Oz PO8"],
)
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
# None stands for the channels' average.
_REFERENCES = ("", None, "M1", "Cz", "FCz", "nose", "Nz", "Fpz", "AFz", "P3 P4")
_CHANCES = {
    "many": (0.44, 0.25, 0.06, 0.08, 0.04, 0.05, 0.02, 0.01, 0.02, 0.03),
    "few": (0.42, 0.05, 0.08, 0.04, 0.01, 0.12, 0.1, 0.14, 0.02, 0.02),
}
_EOG = (
    *["EO1-EO3 EO5-EO6", "EO2-EO4 EO5-EO6", "EO1-EO3", "EO5-EO6", "EO3", "EO4 EO5"],
    *["EO5 EO6", "EO2 EO4 EO5 EO6", "EO1 EO2 EO3 EO4 EO5 EO6", "EO3 EO4 EO5 EO6"],
    *["EO1 EO2 EO3 EO4 EO5 EO6", "EO1 EO2 EO3 EO4 EO5 EO6 EO7 EO8", "EO5 Nz EO6"],
)


@dataclass(frozen=True)
class Layout:
    """Channels, as the product of ``derivation`` with the potentials at ``sites``."""

    sites: np.ndarray
    derivation: np.ndarray
    sensors: Sensors
    is_meg: bool = False

    @property
    def is_mapped(self):
        """Whether it shows where on the head a signal comes from."""
        return len(self.sensors.placed) >= 12


@cache
def layout(number):
    """Give one of the layouts."""
    rng = np.random.default_rng([1, number])
    if rng.random() < 0.04:
        return _meg(rng)
    kind = rng.choice(["cap", "dense", "few", "bipolar"], p=[0.49, 0.2, 0.26, 0.05])
    if kind == "bipolar":
        chains = [chain.split() for chain in (*_CHAINS, "Fz Cz Pz")]
        pairs = [pair for chain in chains for pair in pairwise(chain)]
        channels = [pair for pair in pairs if rng.random() < 0.9]
    else:
        channels = [(name,) for name in _names(rng, kind)]
    chances = _CHANCES["few" if len(channels) < 6 else "many"]
    reference = _REFERENCES[rng.choice(len(chances), p=chances)]
    if reference is None:
        reference = " ".join(c[0] for c in channels) * (len(channels) > 3)
    elif len(others := [c for c in channels if c != (reference,)]):
        channels = others
    else:
        reference = ""
    places = {
        str(row): heads.POSITIONS[heads.rows(c)] for row, c in enumerate(channels)
    }
    chosen = np.sort(spread_out(np.argsort(distance_to_eyes(places), kind="stable")))
    channels, places = [channels[i] for i in chosen], [places[str(i)] for i in chosen]
    eog = rng.choice(_EOG).split() if rng.random() < 0.25 else []
    channels += [tuple(name.split("-")) for name in eog]

    derivation = np.zeros((len(channels), len(heads.NAMES)))
    against = heads.rows(reference.split()[:: len(reference.split()) // 32 + 1])
    for weights, channel in zip(derivation, channels, strict=True):
        weights[heads.rows(channel[:1])] += 1
        cathode = heads.rows(channel[1:]) if channel[1:] else against
        weights[cathode] -= 1 / max(len(cathode), 1)
    derivation[len(places) :] *= rng.choice([-1, 1], (len(eog), 1))
    named = {str(row): p for row, p in enumerate(places) if rng.random() < 0.98}
    named = named if rng.random() > 0.16 else {}
    model = topographies(mne.create_info(list(named), 1.0, "eeg"), named)
    placed = np.array(list(named), int)
    sensors = Sensors(model, placed, np.arange(len(channels)) >= len(places))
    sites = np.flatnonzero(derivation.any(axis=0))
    return Layout(sites, derivation[:, sites], sensors)


def _names(rng, kind):
    if kind == "cap":
        kept = rng.choice([1, 1, 0.9, 0.6])
        return [name for name in rng.choice(_CAPS).split() if rng.random() < kept]
    if kind == "few":
        if rng.random() < 0.75:
            return rng.choice(_FEW).split()
        return list(rng.choice(TEN_TWENTY.split(), rng.integers(1, 9), replace=False))
    if rng.random() < 0.7:
        return mne.channels.make_standard_montage("biosemi64").ch_names
    # A net of up to 256 electrodes, which may reach the cheeks.
    return list(rng.choice(heads.NAMES[:-1], rng.integers(60, 257), replace=False))


def _meg(rng):
    info = heads.helmet()
    picks = mne.pick_types(info, meg=str(rng.choice(["mag", "grad"])))
    places = meg_positions(info, [info["ch_names"][i] for i in picks])
    sites = np.sort(picks[spread_out(np.argsort(distance_to_eyes(places)))])
    names = [info["ch_names"][i] for i in sites][: len(sites) * (rng.random() < 0.85)]
    model = topographies(info, {name: places[name] for name in names})
    sensors = Sensors(model, np.arange(len(names)), np.zeros(len(sites), bool))
    return Layout(sites, np.eye(len(sites)), sensors, is_meg=True)
