"""How a correction moved the phase, after Montefusco-Siegmund et al."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy

from .._utils import Array, Verbose
from ..recording import Recording
from ._inputs import open_after, open_before, ratio, read_finite
from ._truth import Truth, picks_for

_BLOCK = 2.0  # s; the mean shifts in such blocks are taken to be independent
_STATISTICS = ("mean", "low", "high", "p", "size", "published_mean", "published_p")


@mne.verbose
def phase_distortion(
    before: Any,
    after: Any,
    truth: Any = None,
    *,
    freqs: Sequence[float] = (6.0, 10.0, 12.0, 25.0),
    bandwidth: float = 4.0,
    n_parts: int = 3,
    control: bool = False,
    picks: Any = None,
    eog: Any = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Measure the phase shift of a correction by channel, band and part.

    The defaults are those of Montefusco-Siegmund, Maldonado and Devia.

    Parameters
    ----------
    before, after : Raw
        The recording before and after correction by any method. Bad spans are skipped.
    truth : Simulation | Raw | None
        The recording without its artifacts. Against ``before``, a rightly removed
        artifact also shifts the phase; against the truth it does not.
    freqs : array-like
        The centre of each band in Hz.
    bandwidth : float
        The width of each band in Hz.
    n_parts : int
        The number of equal parts into which the recording is cut.
    control : bool
        Whether to add the paper's control: ``before`` rebuilt from all its Infomax
        components.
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
        One row for each ``comparison``, ``channel``, ``freq`` and ``part`` (from 1).
        The comparisons are ``"after - before"``; ``"after - truth"`` and
        ``"before - truth"``; and ``"control - before"``. In radians, ``mean`` is the
        circular mean shift, ``low`` and ``high`` are its 0.95 confidence limits, and
        ``size`` is the mean absolute shift. ``p`` tests the mean against zero over
        blocks of 2 s. ``published_mean`` and ``published_p`` are the paper's plain
        difference of wrapped phases and its paired t-test over samples.
    """
    first = open_before(before, ("raw",), picks=picks_for(truth, picks), eog=eog)
    data = {"before": first, "after": open_after(first, after)}
    known = None if truth is None else Truth(first, truth)
    centres = np.atleast_1d(np.asarray(freqs, float))
    kernels = _kernels(centres, bandwidth, first.sfreq)
    parts = _parts(first, n_parts)
    pairs = [("after", "before")]
    if known:
        pairs += [("after", "truth"), ("before", "truth")]
    if control:
        data["control"] = _rebuilt(first)
        pairs.append(("control", "before"))

    rows = []
    for name in first.roles.targets:
        signals = {key: read_finite(source, [name])[0] for key, source in data.items()}
        if known:
            signals["truth"] = np.add(*known.read([name]))[0]
        bands = _phases(np.array(list(signals.values())), kernels, first)
        for freq, band in zip(centres, bands, strict=True):
            phase = dict(zip(signals, band, strict=True))
            for one, other in pairs:
                for number, (samples, starts) in enumerate(parts, 1):
                    shift = phase[one][samples] - phase[other][samples]
                    key = f"{one} - {other}", name, freq, number
                    rows.append((*key, *_statistics(shift, starts)))
    columns = ["comparison", "channel", "freq", "part", *_STATISTICS]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("comparison", kind="stable", ignore_index=True)


def _kernels(centres: Array, width: float, sfreq: float) -> list[Array]:
    """Design a band-pass for each band, with edges a quarter of its width."""
    reach = 0.75 * width
    inside = (centres >= reach) & (centres + reach <= sfreq / 2)
    if not (width > 0 and len(centres) and inside.all()):
        raise ValueError(
            f"bandwidth must be positive, and freqs from {reach:g} to "
            f"{sfreq / 2 - reach:g} Hz for that bandwidth; got {centres.tolist()}."
        )
    edges = {"l_trans_bandwidth": width / 4, "h_trans_bandwidth": width / 4}
    return [
        mne.filter.create_filter(
            None, sfreq, centre - width / 2, centre + width / 2, **edges, verbose=False
        )
        for centre in centres
    ]


def _parts(recording: Recording, n_parts: int) -> list[tuple[Array, Array]]:
    """Give each part's usable samples, and where its blocks start among them."""
    if not isinstance(n_parts, int | np.integer) or n_parts < 1:
        raise ValueError(f"n_parts must be a positive count; got {n_parts!r}.")
    parts, length = [], recording.timeline.samples(_BLOCK)
    for start, stop in pairwise(np.arange(n_parts + 1) * recording.n_times // n_parts):
        samples = start + np.flatnonzero(recording.usable[start:stop])
        if (count := len(samples) // length) < 3:
            raise ValueError(
                f"Each part needs {3 * _BLOCK:g} s outside bad spans, and one has "
                f"{len(samples) / recording.sfreq:.1f} s. Lower n_parts."
            )
        parts.append((samples, np.arange(count) * len(samples) // count))
    return parts


def _phases(
    signals: Array, kernels: list[Array], recording: Recording
) -> Iterator[Array]:
    """Yield the phase in each band; one transform both filters and Hilbert-shifts."""
    pieces = []
    for start, stop in recording.timeline.segments:
        size = scipy.fft.next_fast_len(stop - start + max(map(len, kernels)), True)
        centred = scipy.signal.detrend(signals[:, start:stop], type="constant")
        pieces.append((scipy.fft.rfft(centred, size), size, stop - start))
    for kernel in kernels:
        yield np.hstack(
            [
                np.angle(
                    scipy.fft.ifft(spectra * abs(scipy.fft.rfft(kernel, size)), size)
                )[:, :length]
                for spectra, size, length in pieces
            ]
        )


def _statistics(shift: Array, starts: Array) -> tuple[float, ...]:
    """Summarise differences of wrapped phases, in the order of ``_STATISTICS``."""
    wrapped = shift - 2 * np.pi * np.round(shift / (2 * np.pi))
    single = wrapped.astype(np.float32)  # whose sines are many times faster
    blocks = np.add.reduceat(np.cos(single), starts, dtype=float)
    blocks = blocks + 1j * np.add.reduceat(np.sin(single), starts, dtype=float)
    mean, freedom = float(np.angle(blocks.sum())), len(blocks) - 1
    # The mean direction is as uncertain as the blocks' components across it.
    across = (blocks * np.exp(-1j * mean)).imag
    error = ratio(across.std(ddof=1), abs(blocks.mean()) * np.sqrt(len(blocks)))
    margin = min(error * scipy.special.stdtrit(freedom, 0.975), np.pi)
    plain = shift.mean()
    return (
        *(mean, mean - margin, mean + margin, _p_value(mean, error, freedom)),
        abs(wrapped).mean(),
        plain,
        _p_value(plain, shift.std(ddof=1) / np.sqrt(len(shift)), len(shift) - 1),
    )


def _p_value(mean: float, error: float, freedom: int) -> float:
    """Run a two-sided t-test, in which rounding errors count as no shift."""
    if max(abs(mean), error) < 1e-10:
        return 1.0
    return float(2 * scipy.special.stdtr(freedom, -ratio(abs(mean), error)))


def _rebuilt(recording: Recording) -> Recording:
    """Take the electrodes apart by Infomax, and put all the components together."""
    names = list(recording.roles.electrodes)
    scales = recording.scales(names)
    info = mne.create_info(len(names), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.read(names) / scales, info, verbose=False)
    step = max(recording.n_times // max(5000, 20 * len(names)), 1)
    # The result does not depend on how far the fit converges.
    ica = mne.preprocessing.ICA(
        method="infomax", max_iter=20, random_state=0, verbose="error"
    )
    ica.fit(raw, decim=step, verbose="error").apply(raw, verbose="error")
    info = mne.create_info(names, recording.sfreq, "eeg")
    rebuilt = mne.io.RawArray(raw.get_data() * scales, info, verbose=False)
    return Recording(rebuilt, recording.roles)
