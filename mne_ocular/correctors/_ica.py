"""Remove ocular components found by MNE's independent component analysis."""

import inspect
import warnings
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import mne
import numpy as np

from .._utils import Array, check_option, import_optional, logger
from ..numerics.robust import covariance, whitener
from ..recording import Filter, Recording
from ._base import fit_of, from_model
from ._components import ComponentCorrector, ComponentModel
from ._selection import (
    CORRELATION,
    VARIANCE_RATIO,
    event_correlations,
    saccades_of,
    variance_ratios,
)
from ._spatial import Training

# Algorithm: its module, the package with that module, and our settings.
_ALGORITHMS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "fastica": ("sklearn", "scikit-learn", {}),
    "infomax": ("mne", "mne", {"extended": True}),
    "picard": ("picard", "python-picard", {"tol": 1e-4}),
}
_CITED = {
    "fastica": "FastICA; Hyvärinen, 1999",
    "infomax": "extended Infomax; Lee et al., 1999",
    "picard": "Picard; Ablin et al., 2018",
}
_SPIKE = (-0.02, 0.01)  # s around a saccade's onset


@dataclass(frozen=True, eq=False)
class ICAModel(ComponentModel):
    """The components, and MNE's object for them until the model is saved."""

    ica: Any = field(default=None, metadata={"saved": False})
    trained: bool = True  # or else given by the user


@dataclass(repr=False, eq=False, kw_only=True)
class ICACorrector(ComponentCorrector):
    """MNE's independent component analysis, with the ocular components selected.

    Parameters
    ----------
    n_components : int | None
        How many principal components to separate. None is up to 40.
    threshold : float | None
        The score above which a component is ocular. None is 0.5 for a correlation
        and 1.1 for a variance ratio.
    exclude : list of int | None
        The components to remove, in place of the selected ones. It can also be set
        after the fit.
    highpass : float | None
        The high-pass of the copy that is decomposed, in Hz. None is 2 Hz.
    algorithm : "picard" | "fastica" | "infomax" | None
        The ``method`` of :class:`mne.preprocessing.ICA`; Infomax is the extended one.
        None is Picard, and Infomax with ``opticat``.
    fit_params : dict | None
        Settings of the algorithm, as in :class:`mne.preprocessing.ICA`.
    selection : "correlation" | "variance_ratio" | None
        How components are scored: by correlation with EOG and eye events, or by
        their variance in saccades over that in fixations (Plöchl et al., 2012). None
        is the first, and the second with ``opticat``.
    opticat : bool
        Whether to train as Dimigen (2020) does, on a 2-100 Hz copy in which the
        saccadic spike potentials are overweighted.
    ica : mne.preprocessing.ICA | None
        A fitted ICA to use, which is left as it is. The components in its ``exclude``
        are removed along with the selected ones. A saved corrector keeps its filters
        and patterns, not the object.
    rng : int
        The seed.
    picks, eog, gaze, eyelid
        See :class:`Corrector`. Gaze serves only to find saccades, in the fit.

    Attributes
    ----------
    scores_ : ndarray, shape (n_components,)
        Each component's correlation or variance ratio.
    exclude_ : list of int
        The components that are removed.
    unmixing_ : ndarray, shape (n_components, n_electrodes)
        The components' spatial filters, over the corrected channels and then the
        other electrodes in use.
    mixing_ : ndarray, shape (n_channels, n_components)
        The components' patterns in the corrected channels.
    ica_ : mne.preprocessing.ICA
        The decomposition, for MNE's plots. It is not saved.
    """

    method = "ica"
    _models = (ICAModel,)

    algorithm: str | None = None
    fit_params: dict[str, Any] | None = None
    selection: str | None = None
    opticat: bool = False
    ica: Any = field(default=None, metadata={"saved": False})
    rng: int = 0

    ica_ = from_model("ica", "The decomposition, for MNE's plots.")

    def __post_init__(self) -> None:
        check_option("algorithm", self.algorithm, [*_ALGORITHMS, None])
        check_option(
            "selection", self.selection, ["correlation", "variance_ratio", None]
        )
        super().__post_init__()
        if not isinstance(self.rng, Integral):
            raise TypeError(f"rng must be a whole number, the seed; got {self.rng!r}.")
        if self.ica is None:
            return
        if not isinstance(self.ica, mne.preprocessing.ICA):
            raise TypeError(
                f"ica must be an mne.preprocessing.ICA; got {type(self.ica).__name__}."
            )
        if self.ica.current_fit == "unfitted":
            raise ValueError("ica is not fitted. Fit it first, or leave it out.")
        if self.n_components or self.algorithm or self.fit_params or self.opticat:
            raise ValueError(
                "ica is fitted already, so n_components, algorithm, fit_params and "
                "opticat would have no effect. Leave them out."
            )

    @property
    def _algorithm(self) -> str:
        return self.algorithm or ("infomax" if self.opticat else "picard")

    @property
    def _by_ratio(self) -> bool:
        return self.selection == "variance_ratio" or (
            self.opticat and not self.selection
        )

    @property
    def _uses_tracker(self) -> bool:  # type: ignore[override]
        return self._by_ratio or self.opticat

    def _approach(self) -> str:
        algorithm = _CITED[self._algorithm]
        if not getattr(fit_of(self).model, "trained", True):
            algorithm = "fitted beforehand"
        text = f"independent component analysis ({algorithm})"
        text += (
            ", trained with overweighted spike potentials (Dimigen, 2020)"
            * self.opticat
        )
        text += (
            ", with selection by variance ratio (Plöchl et al., 2012)" * self._by_ratio
        )
        return text

    def _check_threshold(self, threshold: Any) -> None:
        if not self._by_ratio:
            super()._check_threshold(threshold)
        elif not 0 < threshold < np.inf:
            raise ValueError(f"threshold must be positive; got {threshold!r}.")

    def _check(self, recording: Recording) -> None:
        super()._check(recording)
        if self.ica is not None:
            _check_match(self.ica, recording)

    def _filter(self, sfreq: float) -> Filter:
        return replace(super()._filter(sfreq), lowpass=100.0 * self.opticat)

    def _fit_model(self, training: Training) -> ComponentModel:
        ica = self._train(training) if self.ica is None else self.ica
        unmixing, mixing = _matrices(ica, training)
        selection = self._select(training, unmixing @ training.data)
        return replace(
            ICAModel.fit(training, (unmixing, mixing), *selection),
            ica=ica,
            trained=self.ica is None,
        )

    def _train(self, training: Training) -> Any:
        algorithm = self._algorithm
        module, package, settings = _ALGORITHMS[algorithm]
        import_optional(module, package, f"algorithm={algorithm!r}")
        data = training.data[:, training.usable]
        count = self._count(training, len(whitener(covariance(data))))
        if self.opticat:
            data = np.hstack([data, _spikes(training, data.shape[1])])
        data *= training.scales
        known = inspect.signature(mne.preprocessing.ICA).parameters
        ica = mne.preprocessing.ICA(
            count,
            method=algorithm,
            fit_params=settings | (self.fit_params or {}),
            **{"rng" if "rng" in known else "random_state": self.rng},
        )
        raw = mne.io.RawArray(data, _info_of(training), verbose="error")
        with warnings.catch_warnings():
            # Nearly Gaussian brain components never settle; ocular ones do early.
            warnings.filterwarnings("ignore", ".*did not converge")
            ica.fit(raw, picks="all", verbose="error")
        logger.info(f"Fitted {count} components in {ica.n_iter_} iterations")
        return ica

    def _select(self, training: Training, sources: Array) -> tuple[Array, Array]:
        if self._by_ratio:
            scores = variance_ratios(sources, training)
            # A blink's component is as still in saccades as between them.
            blinks = training.events.blinks
            blinking = event_correlations(sources, training, blinks)
            ocular = scores > (self.threshold or VARIANCE_RATIO)
            ocular |= blinking > CORRELATION
        else:
            scores, ocular = super()._select(training, sources)
        if self.ica is not None:
            ocular[list(self.ica.exclude)] = True
        return scores, ocular


def _matrices(ica: Any, training: Training) -> tuple[Array, Array]:
    """Return the unmixing and mixing of MNE's ICA, in the units of the copy."""
    names = training.recording.roles.electrodes
    rows = [names.index(name) for name in ica.ch_names]
    # The sources are an affine function of the channels; read off its slope.
    probe = np.c_[np.zeros(len(rows)), np.diag(training.scales[rows, 0])]
    raw = mne.io.RawArray(probe, ica.info.copy(), verbose="error")
    with mne.use_log_level("error"):
        sources = ica.get_sources(raw).get_data()
    unmixing = np.zeros((len(sources), len(names)))
    unmixing[:, rows] = sources[:, 1:] - sources[:, :1]
    mixing = np.zeros(unmixing.T.shape)
    if ica.pre_whitener_.shape[1] == 1:
        mixing[rows] = ica.pre_whitener_ * ica.get_components()
    else:
        colouring = np.linalg.pinv(ica.pre_whitener_, rcond=1e-14)
        mixing[rows] = colouring @ ica.get_components()
    return unmixing, mixing / training.scales


def _spikes(training: Training, n_samples: int) -> Array:
    """Repeat the centred stretches around saccade onsets to fill so many samples."""
    timeline = training.timeline
    first, last = np.round(np.multiply(_SPIKE, timeline.sfreq)).astype(int)
    index = saccades_of(training)[:, :1] + np.arange(first, last + 1)
    segment = timeline.edges.searchsorted(index, "right")
    index = index[segment[:, 0] == segment[:, -1]]
    snippets = training.data[:, index]
    snippets -= snippets.mean(axis=-1, keepdims=True)
    return snippets.reshape(len(snippets), -1)[:, np.arange(n_samples) % index.size]


def _info_of(training: Training) -> mne.Info:
    """Describe the copy, without the projectors that MNE's ICA would apply again."""
    info, roles = training.recording.info, training.recording.roles
    rows = [info["ch_names"].index(name) for name in roles.electrodes]
    types = [
        "eog" if name in roles.eog_channels else kind
        for name, kind in zip(
            roles.electrodes, info.get_channel_types(rows), strict=True
        )
    ]
    result = mne.create_info(list(roles.electrodes), training.timeline.sfreq, types)
    for channel, row in zip(result["chs"], rows, strict=True):
        channel["loc"] = info["chs"][row]["loc"].copy()
        channel["coil_type"] = info["chs"][row]["coil_type"]
    return result


def _check_match(ica: Any, recording: Recording) -> None:
    """Refuse an ICA of other channels, or of another reference."""
    roles = recording.roles
    if missing := [name for name in ica.ch_names if name not in roles.electrodes]:
        raise ValueError(
            "ica was fitted on channels that are missing, bad or not picked here: "
            f"{', '.join(missing)}. Include them, or fit the ICA without them."
        )
    if new := [name for name in roles.targets if name not in ica.ch_names]:
        raise ValueError(
            f"ica was not fitted on {', '.join(new)}, which would stay uncorrected. "
            "Pass picks=ica.ch_names to correct the others alone."
        )
    then, now = (
        (info["custom_ref_applied"], {p["desc"] for p in info["projs"] if p["active"]})
        for info in (ica.info, recording.info)
    )
    if then != now:
        raise ValueError(
            "ica was fitted with another reference or other active projectors than "
            "these data have. Fit it on data that are prepared alike."
        )
