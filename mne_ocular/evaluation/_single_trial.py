"""Estimate a response's amplitude and latency in each trial."""

import numpy as np
import scipy

from .._utils import Array

_HIGHEST = 30.0  # Hz; above this a template holds noise alone
_ITERATIONS = 3


class SingleTrials:
    """The model ``trial = amplitude * template(t - latency) + background``.

    With a stationary Gaussian background, the likelihood is a sum over frequencies
    weighted by the inverse of its spectrum (Jaskowski and Verleger 1999). Template
    and spectrum are learnt from the marked trials, of shape (n_trials, n_times).
    """

    def __init__(
        self, trials: Array, marked: Array, sfreq: float, max_shift: float
    ) -> None:
        self._n_times = trials.shape[1]
        self._freqs = np.fft.rfftfreq(self._n_times, 1 / sfreq)
        reach = round(max_shift * sfreq)
        self._shifts = np.arange(-reach, reach + 1) / sfreq
        spectra = self._spectra(trials)
        power = spectra[marked].var(axis=0)
        power[1:] = scipy.ndimage.uniform_filter1d(power[1:], 3)
        self._weights = (self._freqs > 0) & (self._freqs <= _HIGHEST)
        self._weights = self._weights / (power + 1e-9 * power.max() + 1e-300)
        latencies = np.zeros(len(trials))
        for _ in range(_ITERATIONS):
            centred = latencies - latencies[marked].mean()
            aligned = np.fft.rfft(trials) / self._delays(centred) * marked[:, None]
            # A trial is left out of its own template. Otherwise the marked trials
            # would lose part of their background, and the others would not.
            total, count = aligned.sum(axis=0), marked.sum()
            self._templates = (total - aligned) / (count - marked[:, None])
            latencies = self.fit(trials)[1]
        self.template = np.fft.irfft(total / count, self._n_times)

    def fit(self, trials: Array) -> tuple[Array, Array, Array]:
        """Return the likeliest amplitudes and latencies, and the responses."""
        templates = self._spectra(np.fft.irfft(self._templates, self._n_times))
        cross = self._spectra(trials) * templates.conj() * self._weights
        match = (cross @ self._delays(self._shifts).conj().T).real
        energy = abs(templates) ** 2 @ self._weights
        amplitudes = match.max(axis=1) / (energy + 1e-300)
        latencies = self._shifts[match.argmax(axis=1)]
        responses = amplitudes[:, None] * self._templates * self._delays(latencies)
        return amplitudes, latencies, np.fft.irfft(responses, self._n_times)

    def _spectra(self, trials: Array) -> Array:
        # The transform joins a trial's ends, and a step there would swamp the rest.
        taper = scipy.signal.windows.tukey(self._n_times, 0.2)
        return np.fft.rfft(scipy.signal.detrend(trials) * taper)

    def _delays(self, seconds: Array) -> Array:
        return np.exp(-2j * np.pi * seconds[:, None] * self._freqs)
