"""Tell which components are ocular."""

import numpy as np

from .._utils import Array
from ..anatomy import shares_explained
from ._spatial import Training

CORRELATION = 0.5  # Kierkels (2007), section 4.3.3
VARIANCE_RATIO = 1.1  # Plöchl et al. (2012)
_FEWEST_SACCADES = 10
_CORTEX_LEAD = 0.025  # the share of a pattern by which a patch must explain more
_EARLY = 0.01  # s by which the spike potential leads a saccade
_SMOOTHING = 0.02  # s; keeps blinks and steps, and damps alpha and muscle
_DOMINANT = 2.0  # variance over the median electrode's, from which EOG is mostly eye


def ocular_scores(sources: Array, training: Training, *, published: bool) -> Array:
    """Score components from 0 to 1 by how closely they follow the eyes.

    The published score is the correlation with the EOG. But an electrode that sees
    little of the eyes correlates with brain components, and an eye movement that no
    EOG sees is missed. So by default such electrodes do not count, and a component
    can also score by following the detected events.
    """
    roles = training.recording.roles
    row = dict(zip(roles.electrodes, training.data, strict=True))
    eog = np.empty((len(roles.eog), training.timeline.n_times))
    for signal, (anode, cathode) in zip(eog, roles.eog, strict=True):
        signal[:] = row[anode] - row.get(cathode or "", 0)
    if published and len(eog):
        return correlations(sources, eog, training.usable)
    events = training.events
    spans = np.vstack([events.blinks, events.saccades])
    if len(spans):
        usual = np.median([row[name].var(where=training.usable) for name in row])
        eog = eog[eog.var(axis=1, where=training.usable) > _DOMINANT * usual]
    return np.maximum(
        correlations(sources, eog, training.usable),
        event_correlations(sources, training, spans),
    )


def are_cortical(sources: Array, training: Training) -> Array:
    """Tell which components have a pattern that the eyes cannot have made."""
    events, usable = training.events, training.usable
    names = training.recording.roles.electrodes
    rows = [names.index(name) for name in events.signals.names]
    shown = sources[:, usable] - sources[:, usable].mean(axis=1, keepdims=True)
    patterns = training.data[rows][:, usable] @ shown.T
    sensors = events.sensors
    *_, eyes, cortex = shares_explained(patterns[sensors.placed], sensors.model)
    return (cortex > eyes + _CORTEX_LEAD) & ~sensors.eog[abs(patterns).argmax(axis=0)]


def correlations(sources: Array, signals: Array, usable: Array) -> Array:
    """Return each source's highest absolute correlation with any of the signals."""

    def unit(rows: Array) -> Array:
        rows = rows[:, usable]
        rows -= rows.mean(axis=1, keepdims=True)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
        return rows

    return abs(unit(sources) @ unit(signals).T).max(axis=1, initial=0.0)


def event_correlations(sources: Array, training: Training, spans: Array) -> Array:
    """Estimate how each source's velocity correlates with the part that events add.

    That is the root of the share of its power that is gone between the events.
    """
    timeline, usable = training.timeline, training.usable
    between = usable & ~training.mask(spans, 2 * _SMOOTHING, 2 * _SMOOTHING)
    if not between.any():
        return np.zeros(len(sources))
    power = timeline.diff(timeline.smooth(sources, _SMOOTHING)) ** 2
    left = power.mean(axis=1, where=between) / power.mean(axis=1, where=usable)
    return np.sqrt(1 - left.clip(max=1))


def saccades_of(training: Training) -> Array:
    """Return the usable saccades in samples of the copy, or refuse if there are few."""
    saccades = training.events.saccades - [0, 1]
    saccades = training.decimator.to_coarse(saccades)
    saccades = saccades[training.usable[saccades].all(axis=1)] + [0, 1]
    if len(saccades) < _FEWEST_SACCADES:
        raise ValueError(
            f"The variance ratio and OPTICAT need {_FEWEST_SACCADES} saccades or more, "
            f"and {len(saccades)} were found. Attach an eye tracker with add_gaze, or "
            "use the default selection and training."
        )
    return saccades


def variance_ratios(sources: Array, training: Training) -> Array:
    """Divide the mean variance within saccades by the mean within fixations."""
    timeline = training.timeline
    blinks = training.mask(training.events.blinks, 0.05, 0.1)
    moving = timeline.mask(saccades_of(training), _EARLY)

    def mean_variance(mask: Array) -> Array:
        spans = timeline.spans(mask & training.usable & ~blinks)
        parts = [sources[:, a:b].var(axis=1, ddof=1) for a, b in spans if b - a > 1]
        return np.mean(parts, axis=0)

    return mean_variance(moving) / mean_variance(~moving)
