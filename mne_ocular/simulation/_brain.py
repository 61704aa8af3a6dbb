"""The brain's part: background activity and evoked responses."""

import numpy as np

from .._utils import Array
from ..anatomy import CENTRE, LeadField, stored_head
from ._electrodes import TEN_TWENTY, named_field
from ._signals import between, coloured_noise, frequencies, wander

N_SOURCES = 120
#: Volts RMS over the 10-20 electrodes, against the mastoids: between the thesis's 12
#: microvolts and the 17 of EEGLAB's sample recording.
BACKGROUND = 15e-6
#: The thesis's variance of 144 square microvolts; it sets amplitudes at Fpz.
THESIS_BACKGROUND = 12e-6
#: The harder background: its number of dipoles, the standard deviation of the logarithm
#: of their sizes, and its volts RMS at Fp1 against the mastoids.
N_DIPOLES, DIPOLE_SPREAD, DIPOLE_BACKGROUND = 200, 0.5, 12e-6
# Head frame, metres.
OCCIPITAL = np.array([0.0, -0.065, 0.055])
FRONTAL = np.array([0.0, 0.07, 0.085])
# Each rhythm: its frequency and width in Hz, its greatest variance as a multiple of the
# aperiodic activity's, and the centre and radius of the region where it is strong.
RHYTHMS = (
    (10.0, 0.8, 2.5, np.array([0.0, -0.055, 0.075]), 0.045),  # alpha
    (6.0, 1.0, 0.25, FRONTAL, 0.04),  # frontal midline theta
    (20.0, 4.0, 0.08, np.array([0.0, 0.02, 0.11]), 0.06),  # central beta
)


def patch(centre: Array, radius: float) -> Array:
    """Give the moments, of shape (n_sites, 3), of outward dipoles around a point."""
    sites = stored_head()["brain_sites"]
    weights = np.exp(-0.5 * ((sites - centre) ** 2).sum(axis=1) / radius**2)
    outward = (sites - CENTRE) / np.linalg.norm(sites - CENTRE, axis=1, keepdims=True)
    return outward * (weights / weights.sum())[:, None]


def _add_mixed(data: Array, gain: Array, sources: Array) -> None:
    """Add ``gain @ sources`` without a temporary array of the recording's size."""
    for start in range(0, data.shape[1], 2**14):
        block = slice(start, start + 2**14)
        data[:, block] += gain @ sources[:, block]


def natural_background(
    rng: np.random.Generator, field: LeadField, times: Array, closed: Array
) -> Array:
    """Sum cortical patches that wax and wane, each with 1/f activity and rhythms.

    `closed`, from 0 to 1 at each time, doubles the amplitude of the alpha regions.
    """
    sites = stored_head()["brain_sites"]
    centres = sites[rng.choice(len(sites), N_SOURCES, replace=False)]
    # Scalp EEG comes from synchronous patches of one to eight centimetres, the large
    # ones giving most. Folding tilts each patch's net moment.
    radii = 0.01 * 8 ** rng.random(N_SOURCES)
    moments = np.array([patch(*region) for region in zip(centres, radii, strict=True)])
    weights = np.linalg.norm(moments, axis=2, keepdims=True)
    moments += weights * rng.normal(0, 0.5, (N_SOURCES, 1, 3))
    # Aperiodic activity is strongest in front, as alpha is behind. These sizes match
    # the amplitudes and the correlations between electrodes of EEGLAB's sample.
    sizes = radii**1.5 * np.exp(centres[:, 1] / 0.15) * rng.lognormal(0, 0.3, N_SOURCES)
    moments *= sizes[:, None, None]
    shares = _rhythm_shares(centres)
    usual = np.tensordot(
        named_field(TEN_TWENTY.split()).brain, moments, ([1, 2], [1, 2])
    )
    scale = BACKGROUND / np.sqrt((usual**2 @ (1 + shares.sum(axis=1))).mean())
    gain = scale * np.tensordot(field.brain, moments, ([1, 2], [1, 2]))
    return _wax_and_wane(rng, gain, shares, times, closed)


def dipole_background(
    rng: np.random.Generator, field: LeadField, times: Array, closed: Array
) -> Array:
    """Sum single dipoles of log-normal size that wax and wane.

    Their fields are more local and more varied than those of patches, so the channels
    far from the eyes say less about the brain signal near them.
    """
    sites = stored_head()["brain_sites"]
    chosen = rng.choice(len(sites), N_DIPOLES, replace=False)
    # Folding points the cortex in every direction.
    moments = rng.standard_normal((N_DIPOLES, 3))
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    moments *= rng.lognormal(0, DIPOLE_SPREAD, (N_DIPOLES, 1))
    shares = _rhythm_shares(sites[chosen])
    at_fp1 = (named_field(["Fp1"]).brain[0, chosen] * moments).sum(axis=1)
    scale = DIPOLE_BACKGROUND / np.sqrt(at_fp1**2 @ (1 + shares.sum(axis=1)))
    gain = scale * (field.brain[:, chosen] * moments).sum(axis=2)
    return _wax_and_wane(rng, gain, shares, times, closed)


def _rhythm_shares(places: Array) -> Array:
    """Give each rhythm's variance over the aperiodic, of shape (n_places, 3)."""
    return np.array(
        [
            most * np.exp(-0.5 * ((places - centre) ** 2).sum(axis=1) / radius**2)
            for _, _, most, centre, radius in RHYTHMS
        ]
    ).T


def _wax_and_wane(
    rng: np.random.Generator, gain: Array, shares: Array, times: Array, closed: Array
) -> Array:
    """Give each column of `gain` a time course, and sum them."""
    spectra = _spectra(rng, frequencies(len(times), 1 / times[1]))
    data = np.zeros((len(gain), len(times)))
    coarse = np.arange(0, times[-1] + 0.1, 0.05)
    for batch in np.array_split(np.arange(len(shares)), len(shares) // 20):
        sources = np.empty((len(batch), len(times)), np.float32)
        for source, share in zip(sources, shares[batch], strict=True):
            power = np.r_[1, share].astype(np.float32) @ spectra
            # Amplitude varies by about 40% over seconds; the mean square stays 1.
            envelope = np.exp(0.4 * wander(rng, coarse, rng.uniform(1, 6)) - 0.14)
            source[:] = coloured_noise(rng, power, len(times))
            source *= np.interp(times, coarse, envelope)
            if share[0] > 1:
                source *= 1 + closed
        _add_mixed(data, gain[:, batch].astype(np.float32), sources)
    return data


def _spectra(rng: np.random.Generator, freqs: Array) -> Array:
    """Give unit-variance spectra: the aperiodic part, then each rhythm."""
    # Power falls as about 1/f**1.4 above a knee, and faster beyond the beta band.
    exponent, speed = rng.normal(1.4, 0.1), rng.normal(1, 0.06)
    aperiodic = 1 / (0.7**exponent + freqs**exponent) / np.hypot(1, freqs / 40)
    peaks = [
        np.exp(-0.5 * ((freqs - speed * peak) / width) ** 2)
        for peak, width, *_ in RHYTHMS
    ]
    spectra = np.array([aperiodic, *peaks])
    return (spectra / spectra.sum(axis=1, keepdims=True)).astype(np.float32)


def thesis_background(
    rng: np.random.Generator, field: LeadField, times: Array, closed: Array
) -> Array:
    """Sum ten dipoles, each of three independent components (thesis, section 2.3)."""
    chosen = rng.choice(field.brain.shape[1], 10, replace=False)
    scale = THESIS_BACKGROUND / np.linalg.norm(named_field(["Fpz"]).brain[0, chosen])
    # Power decays exponentially, and most of it (here 95%) lies below 30 Hz.
    power = np.exp(-frequencies(len(times), 1 / times[1]) / 10)
    power /= power.sum()
    sources = np.array([coloured_noise(rng, power, len(times)) for _ in range(30)])
    data = np.zeros((len(field.brain), len(times)))
    _add_mixed(data, scale * field.brain[:, chosen].reshape(-1, 30), sources)
    return data


# Each response: its region's centre and radius, the electrode where its size is given,
# and its peaks as (latency, width, height).
RESPONSES = {
    "visual": (OCCIPITAL, 0.025, "Oz", ((0.09, 0.018, 1.0), (0.16, 0.03, -0.4))),
    "frontal": (FRONTAL, 0.04, "Fz", ((0.2, 0.025, -0.6), (0.32, 0.05, 1.0))),
}


def add_response(
    data: Array, field: LeadField, times: Array, name: str, onsets: Array, sizes: Array
) -> None:
    """Add one of `RESPONSES` after each onset, with the given sizes in volts."""
    centre, radius, electrode, peaks = RESPONSES[name]
    moments = patch(centre, radius)
    gain = np.tensordot(field.brain, moments)
    gain /= np.tensordot(named_field([electrode]).brain, moments)
    source = np.zeros((1, len(times)))
    for latency, width, height in peaks:
        for peak, size in zip(onsets + latency, sizes, strict=True):
            span = between(times, peak - 5 * width, peak + 5 * width)
            wave = np.exp(-0.5 * ((times[span] - peak) / width) ** 2)
            source[0, span] += size * height * wave
    _add_mixed(data, gain[:, None], source)
