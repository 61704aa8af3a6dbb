"""The measures that need the true brain signal: G, SNR1 and SNR2."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import Array, Verbose
from ..features import find_events
from ..recording import Recording
from ..simulation import Simulation, TrialSimulation
from ._inputs import open_after, open_alike, open_before, ratio, read_finite

_KINDS = ("raw", "epochs", "evoked")


class Truth:
    """The true signal under a recording, which may be a crop of it."""

    def __init__(self, before: Recording, truth: Any) -> None:
        self._before = before
        self._simulation = truth if isinstance(truth, Simulation) else None
        if isinstance(truth, Simulation | TrialSimulation):
            truth = truth.brain
        elif not isinstance(truth, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
            raise TypeError(
                "truth must be a simulation, or the recording without its artifacts; "
                f"got {type(truth).__name__}."
            )
        self._brain = open_alike(before, truth, "truth", longer=True)
        self._noise = self._simulation and Recording(
            self._simulation.noise, before.roles
        )
        cropped = self._brain.n_times > before.n_times
        self._start = before.inst.first_samp - truth.first_samp if cropped else 0

    def read(self, names: Sequence[str]) -> tuple[Array, Array]:
        """Return some channels' brain signal and electrode noise."""
        span = self._start, self._start + self._before.n_times
        brain = read_finite(self._brain, names, *span)
        return brain, self._noise.read(names, *span) if self._noise else 0 * brain

    def blinks(self) -> Array:
        """Mark the true blinks if they are known, and else the detected ones."""
        before = self._before
        if before.kind == "evoked":
            return np.zeros(before.n_times, bool)
        if self._simulation is None:
            return before.timeline.mask(find_events(before).blinks)
        events = self._simulation.events
        times = np.column_stack([events.onset, events.onset + events.duration])
        spans = np.round(times[events.description == "blink"] * before.sfreq)
        spans = (spans - self._start).clip(0, before.n_times)
        return before.timeline.mask(spans[spans[:, 0] < spans[:, 1]])

    def energies(self, data: Recording, blinks: Array) -> dict[str, Array]:
        """Sum each channel's squared signal and error, without means and bad spans.

        ``"error"`` leaves the electrode noise out, as equation 4.9 of Kierkels (2007)
        does, and ``"noisy error"`` counts it, as equation 2.2 does.
        """
        timeline, rows = self._before.timeline, []
        good = self._before.unmarked()
        starts, lengths = timeline.edges[:-1], np.diff(timeline.edges)
        counts = np.add.reduceat(good, starts, dtype=int).clip(1)
        targets, step = self._before.roles.targets, max(2**17 // timeline.n_times, 1)
        for first in range(0, len(targets), step):
            brain, noise = self.read(names := targets[first : first + step])
            error = read_finite(data, names) - brain
            parts = np.array([brain, error - noise, error]) * good
            means = np.add.reduceat(parts, starts, axis=-1) / counts
            parts = (parts - np.repeat(means, lengths, axis=-1)) ** 2 * good
            rows.append([*parts.sum(axis=-1), *parts[:2] @ blinks])
        keys = ("signal", "error", "noisy error", "blink signal", "blink error")
        return dict(zip(keys, np.hstack(rows), strict=True))


def picks_for(truth: Any, picks: Any) -> Any:
    """Default to the EEG for a simulation, which knows nothing of other channels."""
    return "eeg" if picks is None and isinstance(truth, Simulation) else picks


def decibels(signal: Any, error: Any) -> Any:
    """Express a ratio of powers in dB; an error of mere rounding counts as none."""
    error = error * (error > 1e-24 * signal) * (signal > 0)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio(signal, error))


def gain(before: dict[str, Array], after: dict[str, Array]) -> float:
    """Compute G from energies, over the channels that had something to remove."""
    spoilt = before["noisy error"] > 1e-12 * before["signal"]
    if not spoilt.any():
        return np.nan
    gains = ratio(before["noisy error"], after["noisy error"])[spoilt]
    return float(20 * np.log10(gains.mean()))


@mne.verbose
def signal_to_noise(
    before: Any,
    after: Any,
    truth: Any,
    *,
    picks: Any = None,
    eog: Any = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Compute SNR1 and SNR2 of Kierkels (2007, equations 4.9 and 4.10).

    Each is the power of the brain signal over that of the error in the estimated
    artifact: SNR1 over all samples, and SNR2 over those within blinks. Means are
    removed first, and spans marked bad are skipped, except those for the eyes.

    Parameters
    ----------
    before, after : Raw | Epochs | Evoked
        The recording before and after correction. To score a part of it, crop both.
    truth : Simulation | TrialSimulation | Raw | Epochs | Evoked
        The simulation, or the recording without its artifacts. A Simulation gives the
        true blinks, and its electrode noise does not count as error. Otherwise the
        blinks are detected in ``before``.
    picks : str | array-like | slice | None
        The channels to measure. None means the good data channels, and with a
        Simulation the good EEG.
    eog : str | tuple | list | False | None
        The EOG, as for :class:`~mne_ocular.Corrector`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        One row for each channel, by name, with ``SNR1``, ``SNR2``, ``SNR1_before`` and
        ``SNR2_before`` in dB. A flat channel has NaN, as has SNR2 without blinks.
    """
    first = open_before(before, _KINDS, picks=picks_for(truth, picks), eog=eog)
    second, known = open_after(first, after), Truth(first, truth)
    blinks, columns = known.blinks(), {}
    for suffix, data in (("", second), ("_before", first)):
        sums = known.energies(data, blinks)
        columns[f"SNR1{suffix}"] = decibels(sums["signal"], sums["error"])
        columns[f"SNR2{suffix}"] = decibels(sums["blink signal"], sums["blink error"])
    return pd.DataFrame(columns, pd.Index(first.roles.targets, name="channel"))


@mne.verbose
def snr_gain(
    before: Any,
    after: Any,
    truth: Any,
    *,
    picks: Any = None,
    verbose: Verbose = None,
) -> float:
    """Compute G of Kierkels (2007, equation 2.4).

    G is 20 log10 of the mean, over channels, of the factor by which the error's power
    fell. As that is a ratio of powers, G is twice the usual decibels. Electrode noise
    counts as error.

    Parameters
    ----------
    before, after : Raw | Epochs | Evoked
        The recording before and after correction.
    truth : Simulation | TrialSimulation | Raw | Epochs | Evoked
        The simulation, or the recording without its artifacts.
    picks : str | array-like | slice | None
        The channels to measure. None is as for :func:`signal_to_noise`. Those in which
        ``before`` already equals the truth are left out.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    gain : float
        G in dB: 0 if nothing changed, and NaN if there was nothing to remove.
    """
    first = open_before(before, _KINDS, picks=picks_for(truth, picks), eog=False)
    second, known = open_after(first, after), Truth(first, truth)
    none = np.zeros(first.n_times, bool)
    return gain(known.energies(first, none), known.energies(second, none))
