"""Take a few samples from all over a recording, which show its rank and reference."""

from collections.abc import Sequence

import numpy as np

from .._utils import Array
from ._recording import Recording

_STRETCH, _STRETCHES = 2.0, 64  # s, and how many of those the samples are taken from
_SAMPLES, _SAMPLES_EACH = 2048, 8  # in all, or for each channel if that is more


def stored_sample(
    recording: Recording, names: Sequence[str], *, changes: bool
) -> Array:
    """Take usable samples as they are stored, shape (n_names, n_samples).

    With ``changes`` each is less the one before it, and else less one nearby.
    """
    timeline, usable = recording.timeline, recording.usable
    length = timeline.samples(_STRETCH)
    stretches = [
        (start, min(start + length, last))
        for first, last in timeline.spans(usable | ~usable.any()).tolist()
        for start in range(first, last, length)
    ]
    stretches = stretches[:: max(len(stretches) // _STRETCHES, 1)]
    wanted = max(_SAMPLES, _SAMPLES_EACH * len(names))
    stride = max(sum(stop - start for start, stop in stretches) // wanted, 1)
    parts = []
    for span in stretches:
        data = recording.read_stored(names, *span)
        data[~np.isfinite(data)] = np.nan
        parts.append(data[:, 1::stride] - data[:, : -1 if changes else 1 : stride])
    sample = np.hstack(parts)
    # A channel that is mostly missing must not cost the others their samples.
    sample[2 * np.isnan(sample).sum(axis=1) > sample.shape[1]] = 0
    return sample[:, ~np.isnan(sample).any(axis=0)]
