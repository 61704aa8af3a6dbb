"""A group of subjects whose evoked responses differ in latency."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from .._utils import Array

# Latency (s), amplitude (V) and width (s, one standard deviation) of each wave.
_WAVES = {
    "Nminor": (0.15, -5e-6, 0.025),
    "Pmajor": (0.3, 10e-6, 0.04),
    "Nmajor": (0.45, -8e-6, 0.05),
    "Plate": (0.9, 6e-6, 0.08),
}
_CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_TMIN, _TMAX = -0.2, 1.6
_FRONT_TO_BACK = 0.03  # s


def simulate_subjects(
    n_subjects: int = 16,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float = 250.0,
    jitter: float = 1.0,
    noise: float = 1e-6,
    rng: int | np.random.Generator | None = None,
) -> tuple[list[mne.Evoked], pd.DataFrame]:
    """Simulate reading responses whose waves jitter from subject to subject.

    Each response runs from -0.2 to 1.6 s and sums four Gaussian waves: Nminor
    (150 ms, -5 µV), Pmajor (300 ms, 10 µV), Nmajor (450 ms, -8 µV) and a late
    positivity, Plate (900 ms, 6 µV). Every wave reaches the back of the head
    30 ms after the front, and weakens away from the vertex.

    Parameters
    ----------
    n_subjects : int
        The number of subjects.
    ch_names : list of str | None
        Electrodes of MNE's ``easycap-M1`` montage. The default is the 19 of the
        10-20 system.
    sfreq : float
        The sampling rate in Hz.
    jitter : float
        A factor on the jitter, which is normal and independent for each subject
        and wave. At 1, its standard deviation grows linearly from 15 ms at 150 ms
        to 110 ms at 900 ms.
    noise : float
        The RMS of the noise left in each average, in volts. It has a 1/f spectrum
        from 0.3 to 30 Hz and is independent between channels.
    rng : int | numpy.random.Generator | None
        The seed. One seed gives the same latencies whatever the noise.

    Returns
    -------
    evokeds : list of mne.Evoked
        One response for each subject.
    truth : pandas.DataFrame
        The centre and height of each wave before they are summed, in the columns
        of :func:`measure_peaks`.
    """
    if n_subjects < 1 or jitter < 0 or noise < 0:
        raise ValueError(
            "n_subjects must be at least 1, and jitter and noise at least 0; got "
            f"{n_subjects}, {jitter} and {noise}."
        )
    generator = np.random.default_rng(rng)
    names = _CHANNELS.split() if ch_names is None else list(ch_names)
    info = mne.create_info(names, sfreq, "eeg")
    montage = mne.channels.make_standard_montage("easycap-M1", head_size=0.095)
    info.set_montage(montage)
    positions = montage.get_positions()["ch_pos"]
    _, front, up = np.array([positions[name] for name in names]).T[..., None] / 0.095

    centres, heights, widths = np.array(list(_WAVES.values())).T
    spread = jitter * np.interp(centres, [0.15, 0.9], [0.015, 0.11])
    shifts = spread * generator.standard_normal((n_subjects, 1, len(_WAVES)))
    latencies = centres + shifts - _FRONT_TO_BACK / 2 * front
    amplitudes = np.broadcast_to(heights * (0.7 + 0.3 * up), latencies.shape)

    times = np.arange(round(_TMIN * sfreq), round(_TMAX * sfreq) + 1) / sfreq
    distances = (times[:, None, None, None] - latencies) / widths
    data = np.moveaxis((amplitudes * np.exp(-(distances**2) / 2)).sum(axis=-1), 0, -1)
    data = data + noise * _pink_noise(data.shape, sfreq, generator)
    evokeds = [
        mne.EvokedArray(response, info, times[0], f"Subject {subject}")
        for subject, response in enumerate(data)
    ]
    index = pd.MultiIndex.from_product(
        [range(n_subjects), names, list(_WAVES)], names=["subject", "channel", "peak"]
    )
    values = {"latency": latencies.ravel(), "amplitude": amplitudes.ravel()}
    return evokeds, pd.DataFrame(values, index=index).reset_index()


def _pink_noise(
    shape: tuple[int, ...], sfreq: float, generator: np.random.Generator
) -> Array:
    """Draw noise of unit RMS, cut from a longer stretch so that it is not periodic."""
    length = 4 * shape[-1]
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    gains = ((frequencies >= 0.3) & (frequencies <= 30)) / frequencies.clip(0.3) ** 0.5
    white = generator.standard_normal((*shape[:-1], length))
    noise = np.fft.irfft(np.fft.rfft(white) * gains, length)
    return noise[..., : shape[-1]] / noise.std()
