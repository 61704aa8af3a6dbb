"""Take from a recording what can be learnt from and corrected, and say what cannot."""

from dataclasses import dataclass

import mne
import numpy as np

from .._utils import Array, abridged, logger
from ..recording import Excerpt, Recording, Weights, describe_spans
from ._marked import with_marked_blinks
from ._weighing import Verdict, weigh

# Seconds from which junk and bad spans are cut out: at the start or end of a run, and
# within one. There the two sides then get levels of their own, which costs accuracy.
_AT_END, _WITHIN = 2.0, 10.0
_SOME, _MUCH = 2.0, 5.0  # s of junk that are told of, and in one piece are warned of
_SPOILT = 0.1  # the share of channels that fail, on average, in a bad span that is junk
_SHORTEST = 0.5  # s; less than this beside what is cut out goes with it
_OFTEN = 0.05  # the share of the time from which a channel's faults merit a warning
_REPEATED = 3  # faults; fewer must take up twice that share


@dataclass(frozen=True, eq=False)
class Screened:
    """Two views of a recording, from both of which long junk has been cut out.

    The one that is ``learnt`` from also lacks the long bad spans. They stay in the one
    that is ``corrected``, since they hold EEG, and tie the levels of their two sides.
    Without such spans, the two are the same object.
    """

    learnt: Recording
    corrected: Recording


def as_marked(recording: Recording) -> Recording:
    """Add the joins that nothing marks, and lift the marks that hide only blinks."""
    return with_marked_blinks(recording.split_at_steps())


def screened(
    recording: Recording, *, fitted: bool, precision: Array | None = None
) -> Screened:
    """Weigh a recording, and warn of whatever its researcher has not marked.

    A bad channel is taken out of the roles, as marking it would have done. If those are
    ``fitted`` it has to stay, and is estimated from the others, with the ``precision``
    of the fit if there is one.
    """
    if recording.kind == "evoked":
        return Screened(recording, recording)
    given, recording = recording, as_marked(recording)
    profile = recording.profile()
    verdict = weigh(recording, profile, precision)
    roles = recording.roles.without(recording.info, verdict.bad)
    if verdict.bad and not fitted and roles.targets:
        mne.utils.warn(
            f"Neither using nor changing bad channels: {_reasons(verdict.bad)}. Add "
            "them to info['bads']."
        )
        recording = as_marked(given.afresh(roles))
        profile = recording.profile()
        verdict = weigh(recording, profile)
    if verdict.bad:
        mne.utils.warn(
            f"Not relying on bad channels: {_reasons(verdict.bad)}. The correction is "
            "better if they are added to info['bads'] before the fit."
        )
    _report_faults(verdict)
    recording = recording.with_weights(verdict.weights, profile)
    _report_junk(recording)
    return _cut(recording, verdict.weights)


def _cut(recording: Recording, weights: Weights) -> Screened:
    timeline, junk = recording.timeline, _long(recording, recording.junk())
    marked = _long(recording, timeline.mask(recording.bad_spans[()]))
    failing = weights.failed[~weights.failed.all(axis=1)] & ~weights.junk
    for start, stop in timeline.spans(marked & ~junk).tolist():
        part = failing[:, weights.bins.between(start, stop)]
        junk[start:stop] = np.count_nonzero(part) > _SPOILT * part.size
    corrected = _without(recording, junk)
    if not (marked & ~junk).any():
        return Screened(corrected, corrected)
    return Screened(_without(recording, junk | marked), corrected)


def _long(recording: Recording, mask: Array) -> Array:
    """Keep the marks that cover a whole segment, and in a Raw those that last."""
    timeline = recording.timeline
    spans = timeline.spans(mask)
    ends = np.isin(spans, timeline.edges)
    least = np.where(ends.any(axis=1), _AT_END, _WITHIN) * timeline.sfreq
    long = (np.diff(spans)[:, 0] >= least) & (recording.kind == "raw")
    return timeline.mask(spans[long | ends.all(axis=1)])


def _without(recording: Recording, cut: Array) -> Recording:
    """Cut some samples out, unless nothing would be left."""
    timeline = recording.timeline
    spans = timeline.spans(~cut)
    whole = np.isin(spans, timeline.edges).all(axis=1)
    spans = spans[whole | (np.diff(spans)[:, 0] >= timeline.samples(_SHORTEST))]
    return Excerpt(recording, spans) if cut.any() and len(spans) else recording


def _reasons(bad: dict[str, str]) -> str:
    """Name every channel, with those that have the same fault together."""
    names: dict[str, list[str]] = {}
    for name, why in bad.items():
        names.setdefault(why, []).append(name)
    return "; ".join(
        f"{'each of ' * (len(own) > 1)}{', '.join(own)} {why}"
        for why, own in names.items()
    )


def _report_faults(verdict: Verdict) -> None:
    names = verdict.weights.names
    shares = verdict.shares * ~np.isin(names, list(verdict.bad))
    onsets = np.diff(verdict.weights.failed[shares.argmax()] * 1, prepend=0) > 0
    often = shares.max() >= _OFTEN * (1 if onsets.sum() >= _REPEATED else 2)
    rows = [row for row in np.argsort(-shares) if shares[row] > often * _OFTEN / 2]
    if rows:
        parts = [f"{names[row]} ({shares[row]:.1%} of the time)" for row in rows]
        (mne.utils.warn if often else logger.info)(
            f"Not relying on {abridged(parts)}, for pops, glitches or lost contact. "
            "Those stay in their channels; mark a channel bad to leave it out "
            "altogether."
        )


def _report_junk(recording: Recording) -> None:
    """Warn of long junk, unless it is marked."""
    spans = recording.timeline.spans(recording.junk())
    if not len(spans):
        return
    news = recording.unmarked()
    lengths = np.array([np.count_nonzero(news[a:b]) for a, b in spans.tolist()])
    seconds = lengths / recording.sfreq
    if seconds.sum() >= _SOME:
        # A few seconds, such as a file's padding, merit no more than a line in the log.
        much = seconds.max() >= _MUCH or lengths.sum() >= _OFTEN * len(news)
        when = describe_spans(recording, spans[lengths > 0])
        (mne.utils.warn if much else logger.warning)(
            f"Most channels hold no EEG {when}. Nothing is learnt from that, and the "
            "eyes are not removed there. Crop it away, or mark it bad."
        )
    else:
        logger.info(f"Most channels hold no EEG {describe_spans(recording, spans)}")
