"""Join gaze, scalp patterns and timing into one correction."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from ..._utils import Array, logger
from ...features import Coupling, Features
from ...live import Engine
from ...recording import Blocks, Filter, Recording, Setup
from .._fields import build
from .._model import IdleModel, Model, Solution
from ._electrodes import Electrodes
from ._eyes import Eyes, GazeFit, observe
from ._live import LiveAuto
from ._sources import Levels, Sources
from ._subspace import Subspace, find_subspace


@dataclass(frozen=True, eq=False)
class AutoModel(Model):
    """The fit of gaze and the ocular subspace, in the electrodes' own units.

    ``mixing`` has a column for each term of gaze, then for each source.
    """

    gaze: GazeFit | None
    subspace: Subspace
    mixing: Annotated[Array, "targets", "columns"]
    noise: Levels | None
    level: Annotated[Array, "electrodes"]
    drifts: bool
    eog_filter: Filter
    kept: tuple[str, ...] = ()

    @classmethod
    def fit(cls, features: Features, keep: tuple[str, ...] = ()) -> Solution:
        """Fit gaze, the patterns and the background."""
        electrodes = Electrodes(features)
        eyes, features = observe(electrodes, features)
        recording = features.recording
        subspace = find_subspace(electrodes, eyes)
        k = len(subspace.strengths)
        logger.info(
            f"Found {len(eyes.blinks)} blinks, {len(eyes.saccades)} saccades and {k} "
            f"ocular patterns; gaze is {'used' if len(eyes.terms) else 'not used'}"
        )
        if not (k or len(eyes.terms)):
            return Solution(IdleModel.of(recording.roles), features)
        sources = Sources(electrodes, eyes, subspace) if k else None
        mixing, outside = _refine(electrodes, eyes, subspace, sources)
        scales, survey = electrodes.scales, recording.survey
        n_targets = len(recording.roles.targets)
        names = [f"gaze {name}" for name in eyes.gaze.names] if eyes.gaze else []
        model = cls(
            patterns=np.hstack([eyes.weights[: len(names)].T, mixing])[:n_targets],
            names=(*names, *(f"source {rank + 1}" for rank in range(k))),
            gaze=eyes.gaze,
            subspace=replace(
                subspace,
                patterns=subspace.patterns * scales,
                beams=subspace.beams / scales.T,
                witnesses=subspace.witnesses / scales.T,
            ),
            mixing=np.hstack([outside, mixing])[:n_targets],
            noise=sources.levels if sources else None,
            level=np.median(survey.downsampled[survey.rows(electrodes.names)], axis=1),
            drifts=survey.drifts,
            eog_filter=features.eog.filter,
        ).keeping(keep)
        signals = model._signals(recording, eyes, sources)
        return Solution(model, features, model._mixed(signals))

    def predict(self, features: Features) -> Blocks:
        """Yield the artifact."""
        return self._mixed(self._estimate(features))

    def sources(self, features: Features) -> Blocks:
        """Yield the time course of each of ``patterns``."""
        k = len(self.subspace.strengths)
        n_axes = len(self.names) - k
        for start, block in self._estimate(features):
            yield start, np.vstack([block[:n_axes], block[len(block) - k :]])

    def keeping(self, names: tuple[str, ...]) -> "AutoModel":
        """Return the model that leaves these sources in the data."""
        if unknown := [name for name in names if name not in self.names]:
            raise ValueError(
                f"keep names {', '.join(unknown)}, but the sources are: "
                f"{', '.join(self.names)}."
            )
        return replace(self, kept=names)

    def live(self, setup: Setup) -> Engine:
        """Start a live run."""
        return LiveAuto(replace(self, mixing=self._removing()), setup)

    @classmethod
    def from_version_1(cls, state: dict[str, Any], options: dict[str, Any]) -> Model:
        """Build the model from the attributes that format version 1 saved."""
        fields = {
            "patterns": state["patterns_"],
            "names": state["pattern_names_"],
            "gaze": state["_gaze"] or None,
            "subspace": state["_subspace"],
            "mixing": state["_mixing"],
            "noise": state["_levels"],
            "eog_filter": state["_eog_filter"],
        }
        return build(cls, fields | state["_baseline"])

    def _mixed(self, signals: Blocks) -> Blocks:
        mixing = self._removing()
        return ((start, mixing @ block) for start, block in signals)

    def _removing(self) -> Array:
        """Return ``mixing`` less what is kept; higher terms go with the last axis."""
        k = len(self.subspace.strengths)
        kept, n_axes = np.isin(self.names, self.kept), len(self.names) - k
        terms = np.minimum(np.arange(self.mixing.shape[1] - k), n_axes - 1)
        return self.mixing * ~np.r_[kept[terms], kept[n_axes:]]

    def _estimate(self, features: Features) -> Blocks:
        """Yield a signal for each column of ``mixing``."""
        if features.recording.kind == "evoked":
            return iter([(0, self._of_average(features.recording))])
        electrodes = Electrodes(features)
        eyes, features = observe(electrodes, features, self.gaze)
        if self.noise is None:
            return self._signals(features.recording, eyes, None)
        fitted, scales = self.subspace, electrodes.scales
        subspace = Subspace(
            fitted.patterns / scales,
            fitted.beams * scales.T,
            fitted.background,
            fitted.strengths,
            fitted.witnesses * scales.T,
        )
        sources = Sources(electrodes, eyes, subspace, self.noise)
        return self._signals(features.recording, eyes, sources)

    def _signals(
        self, recording: Recording, eyes: Eyes, sources: Sources | None
    ) -> Blocks:
        # The terms of gaze are zero if it is not usable here.
        unused = (len(self.gaze.weights) if self.gaze else 0) - len(eyes.terms)
        for start, stop in recording.blocks():
            rows = [np.zeros((unused, stop - start)), eyes.terms[:, start:stop]]
            if sources:
                rows.append(sources.decimator.up(sources.signals, start, stop))
            yield start, np.vstack(rows, dtype=float)

    def _of_average(self, recording: Recording) -> Array:
        data = recording.read(recording.roles.electrodes)
        rows = [
            recording.roles.electrodes.index(n) for n in recording.roles.eog_channels
        ]
        data[rows] = self.eog_filter.apply(data[rows], recording.timeline)
        gains = (1 - (10 / self.subspace.strengths) ** 2).clip(0)
        sources = gains[:, None] * self.subspace.beams[0] @ data
        return np.pad(sources, ((self.mixing.shape[1] - len(gains), 0), (0, 0)))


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
    usable = ~timeline.widen(survey.excluded, 1.0)

    def whiten(data: Array) -> Array:
        data = timeline.bridge(data, survey.excluded)
        white = timeline.diff(data)
        if not survey.drifts:
            white += 0.3 * (data - timeline.smooth(data, 1.0))
        return (white - survey.means(white)) * usable

    signals = np.vstack(
        [survey.downsample(sources.decimator.up(row[None])) for row in sources.signals]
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
        ).significant()[0]
    return patterns + change, outside.T
