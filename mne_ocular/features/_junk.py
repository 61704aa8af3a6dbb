"""Find where a recording holds no EEG, as after the cap has come off."""

import numpy as np
import scipy

from .._utils import TINY, Array
from ..numerics.robust import median, quantile
from ..numerics.timeline import Timeline, runs
from ..recording import Profile, Recording, thinned
from ._ranges import partners

_FEW = 1 / 3  # of the channels; no more that are sound cannot stand in for the others
_LULL = 1.5  # s; what lies wholly within this of junk as long is junk too
_RECOVERY = 0.3  # s beside such junk, in which amplifiers recover
_MARGIN = 0.75  # s by which junk is found to begin before it does
_FAR = 10.0  # times its median distance from its level, at which a channel still rings
_RINGS = 2.0  # periods of the high-pass for which it can
_LONGEST = 60.0  # s of that
_WINDOW = 3.0  # s over which channels are compared with those that they are most like
_BEST = 0.98  # the quantile of their agreement that sound EEG is taken to have
_COHERENT = 0.4  # the least that this can be: the excess of like over unlike signs
_LOST = 0.25  # of that agreement, below which the channels have nothing in common
_OTHER = 2.0  # times rougher or smoother than sound EEG, which the eyes never make it
_WHITE = 1.4  # the change over the roughness, which is 0.9 in white noise and 4 in EEG


def incoherent(profile: Profile, counted: Array) -> Array:
    """Mark where channels that go together elsewhere each hold their own white noise.

    Unplugged inputs can be as large as EEG, and are then known by nothing else.
    """
    line, few = profile.bins.timeline, thinned(counted)
    width = line.samples(_WINDOW)
    partner, correlations = partners(np.nan_to_num(profile.changes(few)))
    rows = np.flatnonzero(abs(correlations) > abs(correlations).max() / 2)
    if 2 * len(rows) <= len(partner):
        return np.zeros_like(counted)
    means = np.zeros((3, line.n_times))
    for row in rows:
        pair = np.nan_to_num(line.diff(profile.levels[[row, partner[row]]]))
        sizes = np.array([abs(pair[0]), np.nan_to_num(profile.roughness[row])])
        means[0] += np.sign(correlations[row] * pair[0] * pair[1]) / len(rows)
        means[1:] += np.log(sizes + TINY) / len(rows)
    agreement = scipy.ndimage.uniform_filter1d(means[0], width)
    if (best := quantile(agreement[few], _BEST)) < _COHERENT:
        return np.zeros_like(counted)
    change, roughness = means[1:]
    other = scipy.ndimage.median_filter(roughness, width // 4)
    other -= median(roughness[counted & (agreement > best / 2)])
    spans = runs(abs(other) > np.log(_OTHER))
    spans = spans[np.diff(spans)[:, 0] >= width]  # less can be by chance
    noise = [
        np.mean(agreement[a:b] < _LOST * best) > 0.5
        and median(change[a:b] - roughness[a:b]) < np.log(_WHITE)
        for a, b in spans
    ]
    whole = Timeline(line.sfreq, line.edges[[0, -1]])
    return whole.mask(spans[np.array(noise, bool)])


def find_junk(
    recording: Recording, profile: Profile, failed: Array, rows: Array
) -> Array:
    """Mark where few of some rows are sound, and what belongs to long spells of that.

    A high-pass spreads junk over the seconds around it as a slow wave, which is smooth
    enough to pass for sound data.
    """
    line = profile.bins.timeline
    if recording.kind == "raw":  # whose junk is cut up by the steps in it
        line = Timeline(line.sfreq, line.edges[[0, -1]])
    junk = np.count_nonzero(~failed[rows], axis=0) <= _FEW * len(rows)
    spans = line.spans(junk)
    long = spans[np.diff(spans)[:, 0] >= line.samples(_LULL)]
    if not len(long) or junk.all():
        return junk
    spells = line.mask(long)
    if highpass := recording.info["highpass"]:
        reach = min(_RINGS / highpass, _LONGEST)
        beside = line.widen(junk, _RECOVERY)
        far = _far(profile, failed, rows, junk) & ~beside
        ringing = line.widen(far, _RECOVERY) | junk
        spans = line.spans(ringing & line.widen(spells, reach) | spells)
        spells = line.mask(spans[[spells[a:b].any() for a, b in spans.tolist()]])
    junk |= line.widen(spells, _RECOVERY)
    spans, near = line.spans(~junk), line.widen(spells, _LULL)
    lulls = np.array([near[a:b].all() for a, b in spans.tolist()], bool)
    return junk | line.mask(spans[lulls])


def _far(profile: Profile, failed: Array, rows: Array, junk: Array) -> Array:
    """Mark where most rows fail or are far from their levels."""
    few = thinned(~junk)
    count = np.zeros(len(junk), int)
    for row in rows:
        levels = np.nan_to_num(profile.levels[row])
        distance = abs(levels - median(levels[few]))
        count += failed[row] | (distance > _FAR * median(distance[few]))
    return 2 * count > len(rows)


def beyond_marks(junk: Array, marked: Array, line: Timeline) -> Array:
    """Mark the margins of junk that reach out of the bad span that covers it.

    Such a mark says better where the junk begins. The bin beside it stays junk, since
    it is judged partly by what is inside.
    """
    beside = line.widen(marked & junk, 1 / line.sfreq)
    spans = line.spans(junk & ~beside)
    short = np.diff(spans)[:, 0] <= line.samples(_MARGIN)
    touches = beside.take(spans - [1, 0], mode="clip").any(axis=1)
    return line.mask(spans[short & touches])
