"""The small simulations of two papers, which use no head model."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from .._utils import Array, Verbose
from ._electrodes import named_positions, positioned_info
from ._recording import Simulation, assemble, sample_times
from ._signals import Seed, between, make_streams

CASAROTTO_EEG = ["Fz", "Cz", "Pz", "Oz", "C4", "C3", "T4", "T3", "P4", "P3"]
CASAROTTO_SFREQ = 250.0
# Latency, width and height, in seconds and volts, of the peaks of a child's reading
# ERP: P1, N1, P2, N4 and the late positivity.
READING_ERP = (
    (0.10, 0.02, 6e-6),
    (0.17, 0.025, -10e-6),
    (0.26, 0.035, 12e-6),
    (0.42, 0.05, -8e-6),
    (0.65, 0.12, 8e-6),
)
# Table I of Montefusco-Siegmund et al. Rows: VO, Fz, Cz, Pz, Oz. Columns: the ocular,
# frontal, central, parietal and occipital sources.
PROPAGATION = np.array(
    [
        [1.0, 0.9, 0.5, 0.3, 0.1],
        [0.7, 0.8, 0.8, 0.6, 0.4],
        [0.5, 0.6, 1.0, 0.8, 0.6],
        [0.3, 0.4, 0.8, 1.0, 0.8],
        [0.1, 0.2, 0.6, 0.8, 1.0],
    ]
)


@dataclass(frozen=True)
class TrialSimulation:
    """Simulated trials and the truth about them.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, ``brain + eye``, as conditions ``"contaminated"`` and ``"clean"``.
    brain, eye : mne.Epochs
        The two parts.
    erp : mne.Evoked
        The response that ``brain`` holds in every trial.
    """

    epochs: mne.BaseEpochs
    brain: mne.BaseEpochs
    eye: mne.BaseEpochs
    erp: mne.Evoked


@mne.verbose
def simulate_casarotto(
    *,
    eog_amplitude: float | Sequence[float] = 300e-6,
    n_contaminated: int | None = None,
    n_clean: int = 60,
    snr: Sequence[float] | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> TrialSimulation:
    """Simulate the trials of Casarotto et al. (2004, section 2.2).

    Each trial is 4 s at 250 Hz, on the channel ``EOG`` and ten EEG channels. Each EEG
    channel has its own AR(16) background and the same ERP. The artifact always has the
    same latency. The defaults give the paper's second simulation, and
    ``eog_amplitude=np.linspace(91e-6, 606e-6, 17), n_clean=0`` its first.

    Parameters
    ----------
    eog_amplitude : float | array-like, shape (n_contaminated,)
        The artifact's peak on the EOG channel, in volts. As in the paper's Figure 2b,
        it does not change the artifact in the EEG, which ``snr`` sets.
    n_contaminated : int | None
        The number of trials with an artifact; they come first. None is one for each
        amplitude, or 30 for a single amplitude.
    n_clean : int
        The number of trials without.
    snr : array-like, shape (10,) | None
        For each EEG channel, the expected power of background and ERP over that of the
        artifact, whose sign alternates by channel. None rises evenly on a log scale
        from 0.4 to 16.
    rng : int | numpy.random.Generator | None
        The seed.
    %(verbose)s

    Returns
    -------
    simulation : TrialSimulation
        The trials and their truth.

    Notes
    -----
    The paper's text does not give the AR coefficients, the two waveforms, the ratios or
    the second simulation's amplitude, so those are this package's.
    """
    peaks = np.asarray(eog_amplitude, float)
    if n_contaminated is None:
        n_contaminated = peaks.size if peaks.ndim else 30
    if peaks.shape not in ((), (n_contaminated,)):
        raise ValueError(f"eog_amplitude must hold 1 or {n_contaminated} values.")
    if min(n_contaminated, n_clean) < 0 or n_contaminated + n_clean < 1:
        raise ValueError(
            "n_contaminated and n_clean must be counts, and not both 0; got "
            f"{n_contaminated} and {n_clean}."
        )
    ratios = np.geomspace(0.4, 16, 10) if snr is None else np.asarray(snr, float)
    if ratios.shape != (10,) or not (ratios > 0).all():
        raise ValueError(f"snr must hold ten positive ratios; got {snr}.")

    times = np.arange(-500, 500) / CASAROTTO_SFREQ
    erp = np.zeros((11, len(times)))
    for latency, width, height in READING_ERP:
        erp[1:] += height * np.exp(-0.5 * ((times - latency) / width) ** 2)
    model, deviation = _autoregression(), np.sqrt(1.70) * 1e-6
    # The first half lets the filter settle.
    shape = (n_contaminated + n_clean, 11, 2 * len(times))
    innovations = make_streams(rng)("background").normal(0, deviation, shape)
    innovations[:, 0] = 0
    brain = lfilter([1], model, innovations)[..., len(times) :] + erp

    # A blink that peaks 0.4 s after the stimulus, rising for 0.1 s and falling for 0.3.
    blink = np.sin(np.interp(times, (0.3, 0.4, 0.7), (0, np.pi / 2, np.pi))) ** 2
    impulse = lfilter([deviation], model, np.eye(1, len(times))[0])
    power = (impulse**2).sum() + (erp[1] ** 2).mean()
    sizes = np.zeros(shape[:2])
    sizes[:n_contaminated, 0] = peaks
    signs = (-1) ** np.arange(10)
    sizes[:n_contaminated, 1:] = signs * np.sqrt(power / ratios / (blink**2).mean())
    eye = sizes[..., None] * blink

    info = _info("EOG", CASAROTTO_EEG, CASAROTTO_SFREQ)
    codes = np.repeat([1, 2], [n_contaminated, n_clean])
    events = np.column_stack([np.arange(len(codes)) * 1000 + 500, 0 * codes, codes])
    names = {n: c for n, c in (("contaminated", 1), ("clean", 2)) if c in codes}
    epochs, brain, eye = (
        mne.EpochsArray(data, info, events, times[0], names, verbose=False)
        for data in (brain + eye, brain, eye)
    )
    return TrialSimulation(epochs, brain, eye, mne.EvokedArray(erp, info, times[0]))


def _autoregression() -> Array:
    """Fit AR(16) to 1/f activity with alpha, behind the paper's 30 Hz low-pass."""
    freqs = np.fft.rfftfreq(2048, 1 / CASAROTTO_SFREQ)
    power = 1 / (1 + freqs**1.4) + 0.15 * np.exp(-0.5 * (freqs - 9) ** 2)
    covariance = np.fft.irfft(power / (1 + (freqs / 30) ** 4))
    return np.r_[1, -solve_toeplitz(covariance[:16], covariance[1:17])]


@mne.verbose
def simulate_montefusco(
    *,
    duration: float = 360.0,
    sfreq: float = 2048.0,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Simulation:
    """Simulate the five sources of Montefusco-Siegmund, Maldonado and Devia.

    Sinusoids of 6, 12, 25 and 10 Hz, and triangular blinks three times their amplitude,
    reach ``VO`` (EOG), ``Fz``, ``Cz``, ``Pz`` and ``Oz`` through the paper's Table I.
    The paper's unit of amplitude is 10 microvolts here.

    Parameters
    ----------
    duration : float
        Seconds.
    sfreq : float
        The sampling rate in Hz, above 50.
    rng : int | numpy.random.Generator | None
        The seed of the blink times.
    %(verbose)s

    Returns
    -------
    simulation : Simulation
        Its ``noise`` is zero and its ``gaze`` None.
    """
    times = sample_times(duration, sfreq)
    if sfreq <= 50:
        raise ValueError(f"sfreq must exceed 50 Hz to hold 25 Hz; got {sfreq}.")
    freqs = np.array([[6], [12], [25], [10]])
    phases = np.pi * np.array([[1 / 3], [1 / 5], [1 / 7], [2 / 3]])
    rhythms = np.sin(2 * np.pi * freqs * times + phases)
    # Intervals have the density IBI ** -1.24 from 1.025 s. The paper gives no upper
    # end; 6 s yields about its 133 blinks in six minutes.
    shares = make_streams(rng)("blink times").random(int(duration) + 1)
    ends = np.array([1.025, 6.0]) ** -0.24
    onsets = np.cumsum(np.interp(shares, (0, 1), ends) ** (1 / -0.24))
    corners = np.array([0, 0.089, 0.089 + 0.178])
    onsets = onsets[onsets + corners[-1] < times[-1]]
    blinks = np.zeros((1, len(times)))
    for onset in onsets:
        span = between(times, onset, onset + corners[-1])
        blinks[0, span] = np.interp(times[span], onset + corners, (0, 3, 0))
    gain = 10e-6 * PROPAGATION
    return assemble(
        _info("VO", ["Fz", "Cz", "Pz", "Oz"], sfreq),
        gain[:, 1:] @ rhythms,
        gain[:, :1] @ blinks,
        np.zeros((5, len(times))),
        None,
        mne.Annotations(onsets, corners[-1], "blink"),
    )


def _info(eog: str, eeg: list[str], sfreq: float) -> mne.Info:
    """Describe one EOG channel, above the right eye, and then the EEG."""
    return positioned_info([eog, *eeg], [eog], named_positions(["EO2", *eeg]), sfreq)
