"""Join gaze, scalp patterns and timing into one correction."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..._utils import Array, logger
from ...recording import Recording
from .._base import Corrector
from .._coupling import Coupling
from .._engine import Engine
from ._electrodes import Electrodes
from ._eyes import Eyes, observe
from ._live import LiveAuto
from ._sources import Sources
from ._subspace import Subspace, find_subspace


@dataclass(repr=False, eq=False, kw_only=True)
class AutoCorrector(Corrector):
    """Remove eye artifacts with whatever shows them: gaze, eyelid, EOG or EEG alone.

    It subtracts what gaze predicts, finds the scalp patterns of blinks, saccades and
    spike potentials, and takes from those patterns only what stands out from the
    brain signal at each moment and frequency. It has nothing to tune. Gaze that does
    not match the electrodes is reported and not used.

    Parameters
    ----------
    picks, eog, gaze, eyelid
        See :class:`Corrector`.

    Notes
    -----
    An Evoked shows no single events, so on one a fitted corrector removes its strong
    patterns outright. Correct the Raw, or else the Epochs, if you can.
    """

    method = "auto"
    _saved = ("_gaze", "_subspace", "_mixing", "_levels", "_baseline")
    _uses_tracker = True
    _min_duration = 5.0

    def _fit(self, recording: Recording) -> None:
        electrodes = Electrodes(recording, self._match)
        self._gaze: dict[str, Any] = {}
        eyes = observe(electrodes, self._gaze)
        subspace = find_subspace(electrodes, eyes)
        k = len(subspace.strengths)
        logger.info(
            f"Found {len(eyes.blinks)} blinks, {len(eyes.saccades)} saccades and {k} "
            f"ocular patterns; gaze is {'used' if len(eyes.terms) else 'not used'}"
        )
        if not (k or len(eyes.terms)):
            self._idle = True
            return
        sources = Sources(electrodes, eyes, subspace) if k else None
        recording.prepared = eyes, sources
        mixing, outside = _refine(electrodes, eyes, subspace, sources)
        # From here on everything is in the electrodes' own units.
        scales = electrodes.scales
        self._subspace = asdict(subspace) | {
            "patterns": subspace.patterns * scales,
            "beams": subspace.beams / scales.T,
            "witnesses": subspace.witnesses / scales.T,
        }
        n_targets = len(recording.roles.targets)
        self._mixing = np.hstack([outside, mixing])[:n_targets]
        self._levels = sources.levels if sources else None
        survey = recording.survey
        self._baseline = {
            "level": np.median(survey.outline[survey.rows(electrodes.names)], axis=1),
            "drifts": survey.drifts,
        }
        names = [f"gaze {name}" for name in self._gaze.get("names", [])]
        self.patterns_ = np.hstack([eyes.weights[: len(names)].T, mixing])[:n_targets]
        self.pattern_names_ = names + [f"source {rank + 1}" for rank in range(k)]

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        if recording.kind == "evoked":
            yield 0, self._of_average(recording)
            return
        eyes, sources = recording.prepared or self._prepare(recording)
        # The columns are for the terms of gaze, if it is usable here, then the sources.
        unused = len(self._gaze.get("weights", ())) - len(eyes.terms)
        weights = self._mixing[:, unused:]
        for start, stop in recording.blocks():
            rows = [eyes.terms[:, start:stop]]
            if sources:
                rows.append(sources.decimator.up(sources.signals, start, stop))
            yield start, weights @ np.vstack(rows, dtype=float)

    def _prepare(self, recording: Recording) -> tuple[Eyes, Sources | None]:
        electrodes = Electrodes(recording, self._match)
        eyes = observe(electrodes, dict(self._gaze))
        if self._levels is None:
            return eyes, None
        fitted, scales = Subspace(**self._subspace), electrodes.scales
        subspace = Subspace(
            fitted.patterns / scales,
            fitted.beams * scales.T,
            fitted.background,
            fitted.strengths,
            fitted.witnesses * scales.T,
        )
        return eyes, Sources(electrodes, eyes, subspace, self._levels)

    def _of_average(self, recording: Recording) -> Array:
        subspace = Subspace(**self._subspace)
        data = recording.read(recording.roles.electrodes)
        rows = [
            recording.roles.electrodes.index(n) for n in recording.roles.eog_channels
        ]
        data[rows] = self._eog_filter.apply(data[rows], recording.timeline)
        gains = (1 - (10 / subspace.strengths) ** 2).clip(0)
        return (
            (self._mixing[:, self._mixing.shape[1] - len(gains) :] * gains)
            @ subspace.beams[0]
            @ data
        )

    def _live(self) -> Engine:
        return LiveAuto(self)


def _refine(
    electrodes: Electrodes, eyes: Eyes, subspace: Subspace, sources: Sources | None
) -> tuple[Array, Array]:
    """Regress what the patterns leave on the sources, and then on gaze.

    The events gave the patterns from one octave or so; the sources hold five more.
    Returns the better patterns, and the weights of gaze beyond them.
    """
    recording, scales = electrodes.recording, electrodes.scales
    survey, patterns = recording.survey, subspace.patterns * scales
    if sources is None:
        return patterns, eyes.weights.T
    timeline = survey.timeline
    usable = ~timeline.widen(survey.spoilt, 1.0)

    def whiten(data: Array) -> Array:
        data = timeline.bridge(data, survey.spoilt)
        white = timeline.diff(data)
        if not survey.drifts:
            white += 0.3 * (data - timeline.smooth(data, 1.0))
        return (white - survey.means(white)) * usable

    signals = np.vstack(
        [survey.cell_means(sources.decimator.up(row[None])) for row in sources.signals]
    )
    left = electrodes.outline - patterns @ (
        subspace.beams[0] / scales.T @ electrodes.outline
    )
    x = whiten(signals)
    gram = x @ x.T + 4 * max(usable.sum(), 1) * subspace.background
    change = np.linalg.solve(gram, x @ whiten(left).T).T
    outside = eyes.weights
    if len(outside):
        left -= change @ signals
        outside = Coupling(
            recording, left, scales, eyes.terms, ~eyes.unseen
        ).credible()[0]
    return patterns + change, outside.T
