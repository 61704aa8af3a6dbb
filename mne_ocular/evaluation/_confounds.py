"""Check whether the eyes differ between conditions, and what of that is in the ERP."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import TINY, Array, Verbose
from ..features import Events, find_events, gaze_filters, gaze_unit, si_unit
from ..numerics.robust import covariance
from ..numerics.timeline import missing
from ..recording import Recording, label
from ._inputs import open_after, open_before, ratio, read_finite
from ._trial_measures import Trials

#: The greatest range of a trial that is kept, in volts and teslas.
REJECT = {"eeg": 150e-6, "mag": 4e-12, "grad": 4e-10}
_SHUFFLES = 999
_FEWEST = 8  # channels with sites, from which the scalp shows the eyes and little else
_SEARCHED = 2**16  # samples in which the most changed channel is looked for


@dataclass(frozen=True)
class EyeConfounds:
    """The eyes and the ERP in each condition, before and after correction.

    Parameters
    ----------
    conditions : pandas.DataFrame
        One row for each condition. ``trials`` counts them, ``with_blink`` and
        ``with_saccade`` those that hold such an event, and ``kept_before`` and
        ``kept_after`` those that pass ``reject``. ``amplitude_before`` and
        ``amplitude_after`` are the ERP's mean in the window. ``sme_before`` and
        ``sme_after`` are its standardised measurement error over all trials, and
        ``sme_rejecting`` that of the uncorrected trials without a blink.
    differences : pandas.DataFrame
        One row for each signal: ``blinks``, ``horizontal`` and ``vertical`` movement,
        and without gaze each EOG. ``p`` is the chance of so large a difference between
        conditions at any latency, by shuffling their labels. It is
        clearest at ``latency``, between ``higher`` and ``lower``. ``before`` and
        ``after`` are what the eyes add there to the difference between those two ERPs,
        at the ``channel`` where that is largest, and ``error`` is the standard error of
        ``after``. ``left`` is ``after`` in percent of ``before``. With one condition
        there are no rows.
    courses : pandas.DataFrame
        For each ``condition`` and ``time``, the mean of each signal, and the ERP as
        ``erp_before`` and ``erp_after``.
    units : dict
        The unit of each of those columns.
    channels : list of str
        The channels whose mean is the ERP.
    window : tuple of float
        The seconds between which it is measured.
    """

    conditions: pd.DataFrame
    differences: pd.DataFrame
    courses: pd.DataFrame
    units: dict[str, str]
    channels: list[str]
    window: tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Signal:
    """A signal of the eyes, shape (n_trials, n_bins), and its part in each ERP.

    ``shown`` holds it as one ``channel`` has it before and after correction. Its
    difference between two conditions then has a standard error of ``doubt`` times that
    difference, or if that is None the one that the trials give.
    """

    name: str
    unit: str
    values: Array
    channel: str = ""
    shown: Array | None = None
    doubt: float | None = None


@mne.verbose
def eye_confounds(
    before: Any,
    after: Any,
    *,
    conditions: Sequence[str] | None = None,
    channels: str | Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    reject: Mapping[str, float] | None = None,
    tmin: float = -0.2,
    tmax: float = 0.8,
    picks: Any = None,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    verbose: Verbose = None,
) -> EyeConfounds:
    """Check an ERP study's correction, after Zhang et al. (2024).

    It shows whether the eyes differ between conditions, how much of that difference is
    left in the ERP, and whether the ERP is measured more precisely. :doc:`/experiments`
    explains the figures.

    Parameters
    ----------
    before, after : Raw | Epochs
        The recording before and after correction, with no trial rejected for the eyes.
        Trials that touch a bad span, junk or a very large artifact are left out.
    conditions : list of str | None
        Names or tags of the Epochs' events, or of a Raw's annotations; a trigger is
        named by its number. None takes those of Epochs, or the 16 commonest of a Raw
        that have eight trials or more.
    channels : str | list of str | None
        The channels, of one type, at whose mean the ERP is measured. None takes the one
        that changed most, which shows the correction at its best.
    window : tuple of float | None
        The seconds between which the ERP's mean amplitude is taken. None takes all
        after the event. The baseline is all before it.
    reject : dict | None
        The greatest range of a trial that is kept, by channel type, as for
        :class:`mne.Epochs`. None allows 150 µV, 4000 fT and 4000 fT/cm.
    tmin, tmax : float
        The seconds around each event of a Raw. Epochs are taken whole.
    picks : str | array-like | slice | None
        The channels that were corrected. None means the good data channels.
    eog, gaze, eyelid : str | list | False | None
        The channels that show the eyes, as for :class:`~mne_ocular.Corrector`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    result : EyeConfounds
        The tables, which :func:`~mne_ocular.viz.plot_eye_confounds` draws.
    """
    if not tmin < tmax:
        raise ValueError(f"tmin must be less than tmax; got {tmin} and {tmax}.")
    first = open_before(before, picks=picks, eog=eog, gaze=gaze, eyelid=eyelid)
    second = open_after(first, after)
    events = find_events(first)
    trials = Trials.of(first, events, as_list(conditions), np.array([tmin, tmax]))
    return measure_confounds(
        first, second, events, trials, as_list(channels), window, reject
    )


def as_list(names: str | Sequence[str] | None) -> list[str] | None:
    """Take one name as a list of one."""
    return None if names is None else [str(x) for x in np.atleast_1d(names)]


def measure_confounds(
    before: Recording,
    after: Recording,
    events: Events,
    trials: Trials,
    channels: list[str] | None = None,
    window: tuple[float, float] | None = None,
    reject: Mapping[str, float] | None = None,
) -> EyeConfounds:
    """Check opened recordings."""
    channels = _checked(before, channels or [_most_changed(before, after)])
    later = trials.times[(trials.times >= 0) | (trials.times[-1] < 0)]
    start, stop = window or (later[0], later[-1])
    if not (scored := (trials.times >= start) & (trials.times <= stop)).any():
        raise ValueError(
            f"The window from {start:g} to {stop:g} s holds no sample of the trials, "
            f"which run from {trials.times[0]:g} to {trials.times[-1]:g} s."
        )
    types = before.info.get_channel_types(before.rows(before.roles.targets))
    reject = REJECT if reject is None else reject
    limits = np.array([reject.get(kind, np.inf) for kind in types])
    names = [name for name in events.signals.names if name in before.roles.targets]
    names = names or channels
    scalp, kept = zip(
        *(trials.read(x, names, limits) for x in (before, after)), strict=True
    )
    erps = [
        trials.from_baseline(trials.cut(read_finite(one, channels).mean(axis=0)))
        for one in (before, after)
    ]
    blinking, moving = (
        trials.cut(before.timeline.mask(spans))
        for spans in (events.blinks, events.saccades)
    )
    blinks = blinking.max(axis=1)
    table = {
        "trials": np.bincount(trials.labels),
        "with_blink": [own.sum() for own in trials.split(blinks)],
        "with_saccade": [own.sum() for own in trials.split(moving.max(axis=1))],
    }
    amplitudes = [erp[:, scored].mean(axis=1) for erp in erps]
    for measure, values, summary in (
        ("kept", kept, np.sum),
        ("amplitude", amplitudes, np.mean),
        ("sme", amplitudes, _sme),
    ):
        for when, own in zip(("before", "after"), values, strict=True):
            table[f"{measure}_{when}"] = list(map(summary, trials.split(own)))
    without = trials.split(np.where(blinks, np.nan, amplitudes[0]))
    table["sme_rejecting"] = [_sme(own[np.isfinite(own)]) for own in without]

    signals = [
        _blinks(
            before, events, trials, trials.binned(blinking), names, np.array(scalp)
        ),
        *_movements(before, events, trials, names, np.array(scalp)),
    ]
    for pair in () if before.roles.gaze else before.roles.eog:
        eog = trials.from_baseline(trials.cut(before.derive([pair])[0]))
        signals.append(_Signal(f"EOG {label(pair)}", "V", trials.binned(eog)))
    times, unit = trials.binned(trials.times), si_unit(before, channels[0])
    courses = {signal.name: signal.values for signal in signals}
    courses |= {
        "erp_before": trials.binned(erps[0]),
        "erp_after": trials.binned(erps[1]),
    }
    return EyeConfounds(
        pd.DataFrame(table, pd.Index(trials.names, name="condition")),
        _differences(signals, trials, times),
        pd.DataFrame(
            {
                "condition": np.repeat(trials.names, len(times)),
                "time": np.tile(times, len(trials.names)),
            }
            | {name: trials.means(values).ravel() for name, values in courses.items()}
        ),
        {s.name: s.unit for s in signals} | {"erp_before": unit, "erp_after": unit},
        channels,
        (float(start), float(stop)),
    )


def _checked(recording: Recording, channels: list[str]) -> list[str]:
    if others := [name for name in channels if name not in recording.roles.targets]:
        raise ValueError(
            f"channels names {', '.join(others)}, but the ERP must be measured at good "
            "EEG or MEG channels."
        )
    if len(set(recording.info.get_channel_types(recording.rows(channels)))) > 1:
        raise ValueError("channels must be of one type, since they are averaged.")
    return channels


def _most_changed(before: Recording, after: Recording) -> str:
    names = before.roles.targets
    blocks, power = list(before.blocks()), np.zeros(len(names))
    for span in blocks[:: -(-before.n_times // _SEARCHED)]:
        power += (before.read(names, *span) - read_finite(after, names, *span)).var(1)
    return names[int(np.argmax(power / before.scales(names)[:, 0] ** 2))]


def _sme(values: Array) -> float:
    """Give the standard error of a mean amplitude (Luck et al. 2021)."""
    return values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan


def _blinks(
    recording: Recording,
    events: Events,
    trials: Trials,
    rate: Array,
    names: list[str],
    scalp: Array,
) -> _Signal:
    """Regress the scalp on the lids within each condition, where no ERP can differ."""
    closure = events.signals.decimator.hold(events.probabilities.closure)
    closure = trials.cut(closure * recording.timeline.mask(events.blinks))
    closure = trials.binned(trials.from_baseline(closure))
    lid = trials.deviations(closure)
    if not (power := np.sum(lid**2)) > TINY:
        return _Signal("blinks", "share of trials", rate)
    weights = np.einsum("wnct,nt->wc", scalp, lid) / power
    row = int(abs(weights[0] / recording.scales(names)[:, 0]).argmax())
    rest = trials.deviations(scalp[1, :, row]) - weights[1, row] * lid
    error = np.linalg.norm(np.sum(rest * lid, axis=1)) / power
    shown = weights[:, row, None, None] * closure
    doubt = float(ratio(error, abs(weights[1, row])))
    return _Signal("blinks", "share of trials", rate, names[row], shown, doubt)


def _movements(
    recording: Recording, events: Events, trials: Trials, names: list[str], scalp: Array
) -> Iterator[_Signal]:
    """Yield gaze if there is any, and else what the scalp shows of it."""
    gaze = recording.gaze()
    gaze = recording.timeline.bridge(gaze, missing(gaze)) if len(gaze) else gaze
    gaze = trials.binned(trials.from_baseline(trials.cut(gaze)))
    sensors, signals = events.sensors, events.signals
    rows = signals.rows(sensors.model.names)
    if len(rows) < _FEWEST or not set(sensors.model.names) <= set(names):
        for name, values in zip(("horizontal", "vertical"), gaze, strict=False):
            yield _Signal(name, gaze_unit(recording), values)
        return
    scalp = scalp[:, :, [names.index(name) for name in sensors.model.names]]
    scalp = scalp / signals.scales[rows]
    rest = trials.deviations(scalp[1]).swapaxes(0, 1).reshape(len(rows), -1)
    patterns, filters = gaze_filters(events, covariance(rest))
    for axis, name in enumerate(("horizontal", "vertical")):
        top = int(abs(patterns[:, axis]).argmax())
        size = abs(patterns[top, axis]) * signals.scales[rows[top], 0]
        shown, channel = size * filters[axis] @ scalp, sensors.model.names[top]
        if axis < len(gaze):
            yield _Signal(name, gaze_unit(recording), gaze[axis], channel, shown)
        else:
            yield _Signal(name, si_unit(recording, channel), shown[0], channel, shown)


def _differences(signals: list[_Signal], trials: Trials, times: Array) -> pd.DataFrame:
    """Test each signal by its greatest variance between the conditions."""
    columns = ["p", "latency", "higher", "lower", "channel", "before", "after"]
    columns += ["error", "left"]
    counts, rows = np.bincount(trials.labels), {}
    sums = (trials.labels == np.arange(len(counts))[:, None]) / np.sqrt(counts)[:, None]
    for signal in signals if len(counts) > 1 else ():
        values = signal.values - signal.values.mean(axis=0)
        values /= values.std(axis=0) + TINY
        rng, between = np.random.default_rng(0), np.sum((sums @ values) ** 2, axis=0)
        chance = [
            np.sum((rng.permutation(sums, axis=1) @ values) ** 2, axis=0).max()
            for _ in range(_SHUFFLES)
        ]
        reached = np.sum(np.array(chance) >= between.max() * (1 - 1e-9))
        moment = int(between.argmax())
        means = trials.means(signal.values[:, moment])
        high, low = int(means.argmax()), int(means.argmin())
        row = {"p": (1 + reached) / (1 + _SHUFFLES), "latency": times[moment]}
        row |= {"higher": trials.names[high], "lower": trials.names[low]}
        if signal.shown is not None:
            parts = [trials.split(shown[:, moment]) for shown in signal.shown]
            was, now = (own[high].mean() - own[low].mean() for own in parts)
            error = np.hypot(_sme(parts[1][high]), _sme(parts[1][low]))
            row |= {"before": was, "after": now, "left": 100 * abs(ratio(now, was))}
            row["error"] = error if signal.doubt is None else signal.doubt * abs(now)
        rows[signal.name] = row | {"channel": signal.channel}
    return pd.DataFrame(rows.values(), pd.Index(rows, name="signal"), columns)
