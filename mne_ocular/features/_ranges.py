"""Tell where a channel is out of the range of sound EEG: flat, rough or huge.

The range cannot come from quantiles of all the data, which the faults would set if they
were the majority. It comes from the seconds that are most like EEG.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import TINY, Array
from ..numerics.faults import MARGIN
from ..numerics.robust import median, quantile
from ..numerics.rows import groups
from ..recording import Profile

# The median change in 1/16 s that sound recordings have, from the least to the most,
# and their greatest roughness. They only choose among the seconds that there are, so
# data in another unit are judged by their own quieter seconds.
_PLAUSIBLE = {
    "V": (0.7e-6, 40e-6, 15e-6),
    "mag": (1e-14, 2e-12, 1e-12),
    "grad": (2e-13, 4e-11, 2e-11),
}
_ENOUGH = 0.02  # the share of all seconds of all channels that can set the range
_QUIETER, _SPREAD = 0.3, 5.0  # seconds count up to so many times this quantile's size
_SECONDS = 256  # from all over the recording, that are looked at
_SHARED = 0.4  # the correlation that a scalp channel has with at least one other
_SMOOTHEST = 8.0  # the most by which the usual change is taken to exceed the roughness

_FLAT = 0.04  # of the usual roughness and change, below which there is no signal
_NOISY = 9.0  # times the usual roughness, which the eyes never reach for long
_LEAKED = 0.1  # of a change, the roughness that a steep blink or slow wave brings along
_LASTING = 0.5  # s for which a channel must be flat or rough
BEYOND_EYES = 100.0  # times the usual change
_BEYOND_VOLTS = 1.5e-3  # no eye changes a channel by this much in 1/16 s

# Times both the usual change and roughness. Half of that is enough if the channel that
# it is most like is as much smaller.
_WRONG_GAIN = 5.0
_STRUCK = 0.025  # the share of its changes that are huge in a photodiode, say
_FEWEST = 128  # changes, which tell a correlation of _SHARED from chance
_ODD = 4.0  # times the usual change or its inverse, in a channel that shares nothing


@dataclass(frozen=True, eq=False)
class Ranges:
    """What is usual for each channel, and what is out of range.

    ``typical`` is the usual change and roughness of sound channels in its unit, shape
    (2, n). ``most`` is the same, or more for an EOG that has a higher gain. Below
    ``least`` in both, a channel is flat; that is negative for one that may rest so.
    ``huge`` is a change that no eye gives.
    """

    typical: Array
    most: Array
    least: Array
    huge: Array

    @classmethod
    def of(cls, profile: Profile, counted: Array, units: Array, eog: Array) -> "Ranges":
        """Find them in the counted bins, for channels with these units."""
        change, roughness = _seconds(profile, counted)
        sizes = np.array([median(abs(change)), median(roughness)])
        shares = abs(partners(change.reshape(len(change), -1))[1]) > _SHARED
        typical = np.zeros((2, len(units)))
        for unit in np.unique(units):
            alike = (units == unit) & ~eog
            rows = alike if alike.any() else units == unit
            typical[:, units == unit] = _usual(sizes[:, rows], shares[rows], unit)[
                :, None
            ]
        most, least = typical.copy(), _FLAT * typical
        for row in np.flatnonzero(eog):
            own = _usual(sizes[:, [row]], shares[[row]], "V")
            most[:, row] = np.maximum(own, typical[:, row])
            # An EOG with no noise of its own, as a simulated one, rests between events.
            rests = np.mean(quantile(roughness[row], 0.25) > least[1, row]) < _ENOUGH
            least[:, row] = -1 if rests else _FLAT * np.minimum(own, typical[:, row])
        for usual in (typical, most):
            usual[1] = np.maximum(usual[1], usual[0] / _SMOOTHEST)
        huge = np.maximum(BEYOND_EYES * most[0], _BEYOND_VOLTS * (units == "V"))
        return cls(typical, most, least, huge)

    def outside(self, profile: Profile) -> tuple[Array, Array]:
        """Mark where each channel is flat, and where it is rough, huge or missing."""
        line = profile.bins.timeline
        width = line.samples(_LASTING) | 1
        flat, loud = np.zeros((2, *profile.levels.shape), bool)
        for rows in groups(len(flat)):
            change, rough = (
                abs(line.diff(profile.levels[rows])),
                profile.roughness[rows],
            )
            least = self.least[:, rows, None]
            still = (change <= least[0]) & (rough <= least[1])
            noisy = rough > np.maximum(
                _NOISY * self.most[1, rows, None], _LEAKED * change
            )
            struck = ~(change <= self.huge[rows, None])
            for mask, marked, count, reach in (
                (flat[rows], still, width, _LASTING / 2),
                (loud[rows], noisy, width / 2, _LASTING / 2),
                (loud[rows], struck, 1, 0),
            ):
                for row in np.flatnonzero(np.count_nonzero(marked, axis=1) >= count):
                    lasting = marked[row]
                    if reach:
                        ones = np.ones(width, int)
                        lasting = scipy.ndimage.convolve1d(lasting * 1, ones) >= count
                    mask[row] |= line.widen(lasting, reach + MARGIN)
        return flat, loud & ~flat

    def oddities(
        self, profile: Profile, counted: Array, eog: Array, alone: Array
    ) -> dict[int, str]:
        """Give the rows that are no EEG in most of the counted bins, and say why.

        A channel that ``alone`` sees the eyes may be large and unlike the others.
        """
        change, roughness = (x.reshape(len(x), -1) for x in _seconds(profile, counted))
        partner, correlations = partners(change)
        lonely = abs(correlations) < _SHARED
        lonely &= ~lonely.all()
        lonely &= change.shape[1] >= _FEWEST
        sizes = np.array([median(abs(change)), median(roughness)])
        size, rough = sizes / np.where(self.typical > 0, self.typical, np.inf)
        gain = np.minimum(size, rough)
        amplified = np.minimum(gain, size / (size[partner] + TINY)) > _WRONG_GAIN / 2
        amplified = (gain > _WRONG_GAIN) | (amplified & ~alone)
        rough, large = rough > _WRONG_GAIN, (size > _ODD) & ~alone
        idle = (size < 1 / _ODD) & (abs(change).max(axis=1) < _ODD * self.typical[0])
        struck = np.mean(abs(change) > self.huge[:, None], axis=1) > _STRUCK
        found = {
            "is far too large": (amplified | struck) & ~eog,
            "holds only noise": lonely & (rough | large),
            "holds next to nothing": lonely & idle,
        }
        return {
            int(row): why for why, rows in found.items() for row in np.flatnonzero(rows)
        }


def _seconds(profile: Profile, counted: Array) -> tuple[Array, Array]:
    """Sample the changes and the roughness, shape (n_channels, n_seconds, n_bins)."""
    line = profile.bins.timeline
    index = np.flatnonzero(counted | ~counted.any())
    width = min(line.samples(1), len(index))
    seconds = index[: len(index) // width * width].reshape(-1, width)
    few = seconds[:: len(seconds) // _SECONDS + 1]
    change = profile.changes(few.ravel()).reshape(-1, *few.shape)
    for values in (parts := (change, profile.roughness[:, few])):
        values[np.isnan(values)] = 0
    return parts


def partners(change: Array) -> tuple[Array, Array]:
    """Give the row that each is most like, and their correlation, from signs alone."""
    signs = np.sign(change - median(change)[:, None]).astype(np.float32)
    agreement = signs @ signs.T / change.shape[1]
    np.fill_diagonal(agreement, 0)
    rows = abs(agreement).argmax(axis=1)
    return rows, np.sin(np.pi / 2 * agreement[np.arange(len(rows)), rows])


def _usual(sizes: Array, shares: Array, unit: str) -> Array:
    """Give the usual change and roughness, of those in each channel and second."""
    change, roughness = sizes
    least, most, roughest = _PLAUSIBLE.get(unit, (0, np.inf, np.inf))
    if not (chosen := change > 0).any():
        return np.zeros(2)
    plausible = (least <= change) & (change <= most) & (roughness <= roughest)
    for like_eeg in (plausible, shares[:, None]):
        if np.mean(chosen & like_eeg) >= _ENOUGH:
            chosen = chosen & like_eeg
    chosen &= change <= _SPREAD * quantile(change[chosen], _QUIETER)
    return median(sizes[:, chosen])
