"""Eye events and what was removed, in each condition of an experiment."""

import numpy as np
import pandas as pd
import scipy

from .._utils import Array
from ..features import Events
from ..recording import Recording
from ._inputs import read_finite


def by_condition(
    before: Recording, after: Recording, events: Events
) -> tuple[pd.DataFrame, str]:
    """Count trials, and measure what was removed at the most changed channel.

    Returns a row for each condition that has trials, and that channel. ``removed`` is
    the RMS over single trials and ``from_average`` the signed peak of their average,
    both in the channel's own unit.
    """
    epochs, names = before.inst, before.roles.targets

    def removed_from(name: str) -> Array:
        change = before.read([name]) - read_finite(after, [name])
        return change.reshape(len(epochs), -1)

    sizes = [removed_from(name).std() for name in names] / before.scales(names)[:, 0]
    channel = names[int(np.argmax(sizes))]
    removed = removed_from(channel)
    blink, saccade = (
        before.timeline.mask(spans).reshape(len(epochs), -1).max(axis=1)
        for spans in (events.blinks, events.saccades)
    )
    rows = {}
    for condition, code in epochs.event_id.items():
        if (trials := epochs.events[:, 2] == code).any():
            average = removed[trials].mean(axis=0)
            rows[condition] = {
                "trials": trials.sum(),
                "blink": blink[trials].sum(),
                "saccade": saccade[trials].sum(),
                "removed": np.sqrt(np.mean(removed[trials] ** 2)),
                "from_average": average[abs(average).argmax()],
            }
    return pd.DataFrame.from_dict(rows, orient="index"), channel


def chance_of_imbalance(table: pd.DataFrame, event: str) -> float:
    """Give the p-value for conditions having the same share of trials with an event."""
    counts = np.array([table[event], table["trials"] - table[event]])
    if len(table) < 2 or not counts.sum(axis=1).all():
        return 1.0
    return float(scipy.stats.chi2_contingency(counts).pvalue)
