"""Keep a correction within the span of the data, and so keep their rank and reference.

An average reference, a projector or an interpolated channel leaves a weighted sum of
channels at zero. A correction that put anything into that sum, even rounding errors of
single precision, would raise the rank, and a whitener would magnify it enormously.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from .._utils import Array
from ._recording import Recording
from ._reference import SECONDS_EACH, projector_vectors
from ._sampling import stored_sample
from ._survey import ROUNDING

_FAMILIES = {"mag": "meg", "grad": "meg"}  # Maxwell filtering mixes these two types
_INVOLVED = 1e-3  # the least weight of a channel that is part of a sum of unit norm


@dataclass(frozen=True, eq=False)
class Dependencies:
    """The weighted sums of the channels ``names`` that are zero.

    ``null`` has a row of weights for each sum. ``mend`` has a column for each, which is
    the least change of the channels that takes that sum from one to zero. The
    ``tied`` groups of rows are joined by sums, and so have to change alike.
    """

    names: tuple[str, ...]
    null: Array
    mend: Array
    tied: list[Array]

    @classmethod
    def of(cls, recording: Recording, names: Sequence[str]) -> "Dependencies":
        """Find the sums among channels that are to be corrected.

        A channel that the roles ignore is appended if it is part of one, since the sum
        cannot stay zero without it.
        """
        info = recording.info
        spare = {*recording.roles.ignored} - {*info["bads"]}
        every = [*names, *(name for name in info["ch_names"] if name in spare)]
        types = info.get_channel_types(recording.rows(every))
        families = np.array([_FAMILIES.get(kind, kind) for kind in types])
        sample = stored_sample(recording, every, changes=False)
        sizes = np.linalg.norm(sample, axis=1)
        seconds = np.count_nonzero(recording.usable) / recording.sfreq
        stated = projector_vectors(info, tuple(every))
        parts = [np.empty((0, len(every)))]
        for family in dict.fromkeys(families):
            rows = np.flatnonzero((families == family) & (sizes > 0))
            scaled = sample[rows] / sizes[rows, None]
            enough = min(seconds / SECONDS_EACH, sample.shape[1] / 2) >= len(rows)
            if enough and recording.kind != "evoked":
                found = _null(scaled, np.eye(len(rows)))
            else:
                likely = np.vstack([np.ones(len(rows)), stated[:, rows]]) * sizes[rows]
                found = _null(scaled, scipy.linalg.orth(likely.T).T)
            parts.append(np.zeros((len(found), len(every))))
            parts[-1][:, rows] = found
        null = np.vstack(parts)
        kept = np.linalg.norm(null, axis=0) > _INVOLVED
        kept[: len(names)] = True
        chosen = tuple(name for name, keep in zip(every, kept, strict=True) if keep)
        return cls._made(chosen, null[:, kept], sizes[kept], len(names))

    @classmethod
    def _made(
        cls, names: tuple[str, ...], null: Array, sizes: Array, n_corrected: int
    ) -> "Dependencies":
        """Take orthonormal sums of channels that were divided by their ``sizes``.

        The channels after the first ``n_corrected`` make up for all that they can.
        """
        spare = np.zeros(null.T.shape)
        if null[:, n_corrected:].size:
            spare[n_corrected:] = scipy.linalg.pinv(
                null[:, n_corrected:], atol=_INVOLVED
            )
        mend = spare + null.T @ (np.eye(len(null)) - null @ spare)
        count, labels = scipy.sparse.csgraph.connected_components(
            abs(null.T @ null) > _INVOLVED**2
        )
        groups = (np.flatnonzero(labels == label) for label in range(count))
        return cls(
            names,
            null / np.where(sizes > 0, sizes, 1),
            mend * sizes[:, None],
            [rows for rows in groups if len(rows) > 1],
        )

    def keep(self, artifact: Array) -> Array:
        """Return the nearest artifact that leaves the sums at zero, for all names."""
        if not len(self.null):
            return artifact
        result = np.zeros((len(self.names), artifact.shape[1]))
        result[: len(artifact)] = artifact
        result -= self.mend @ (self.null @ result)
        return result


def _null(sample: Array, among: Array) -> Array:
    """Give the sums that are zero, as orthonormal rows within the span of others.

    The samples' own factor is decomposed, since their covariance would lose half the
    digits that ``mne.compute_rank`` looks at.
    """
    if not among.size:
        return np.empty((0, len(sample)))
    _, values, vectors = np.linalg.svd(np.linalg.qr((among @ sample).T, mode="r"))
    return vectors[np.count_nonzero(values > ROUNDING) :] @ among
