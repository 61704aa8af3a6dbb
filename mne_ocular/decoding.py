"""A scikit-learn transformer that corrects each trial by itself."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import mne
import numpy as np

from ._utils import Array, collected, counted, import_optional
from .correctors import correct, fit_of, make_corrector
from .recording import FEWEST_TRIALS

try:
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError:  # The class can still be listed; making one says what to install.
    BaseEstimator, TransformerMixin = type("Estimator", (), {}), type("Mixin", (), {})

_CHANNELS = ("picks", "eog", "gaze", "eyelid")
_MOST_VOLTS = (
    0.01  # the usual range of EEG in a trial, beyond which it is in microvolts
)
_MOST_TOLD = 3  # kinds of warning


class OcularTransformer(TransformerMixin, BaseEstimator):
    """Remove eye artifacts within a scikit-learn pipeline.

    The correction is learnt in ``fit``. Each trial is then corrected alone, so that its
    result depends on neither the other trials nor any label; see :doc:`/decoding`.

    Parameters
    ----------
    info : mne.Info | None
        The channels and the sampling rate of arrays. Epochs bring their own.
    method : str
        A name that :func:`make_corrector` takes.
    picks, eog, gaze, eyelid
        See :class:`Corrector`. All channels are given back, corrected or not.
    options : dict | None
        The options of the method's class, such as ``{"caution": 0.9}``.

    Attributes
    ----------
    corrector_ : Corrector
        The fitted corrector, to plot, describe or save. It works in volts.
    info_ : mne.Info
        The info that it was fitted with.
    scale_ : float
        What the electrodes of an array are multiplied by: 1e-6 if their values are too
        large to be volts, as MOABB's microvolts are, and otherwise 1.
    n_features_in_ : int
        The number of channels.
    """

    def __init__(
        self,
        info: mne.Info | None = None,
        method: str = "auto",
        *,
        picks: Any = None,
        eog: Any = None,
        gaze: Any = None,
        eyelid: Any = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        import_optional("sklearn", "scikit-learn", "OcularTransformer")
        self.info, self.method, self.options = info, method, options
        self.picks, self.eog, self.gaze, self.eyelid = picks, eog, gaze, eyelid

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the correction from trials, which are left as they are.

        Parameters
        ----------
        X : ndarray, shape (n_trials, n_channels, n_times) | Epochs
            The trials.
        y : array-like, shape (n_trials,) | None
            Their classes, whose averages ``"auto"`` and ``"gratton"`` :doc:`keep out of
            the eyes' patterns </experiments>`. None takes the events of Epochs.

        Returns
        -------
        transformer : OcularTransformer
            This transformer, fitted.
        """
        channels = {name: getattr(self, name) for name in _CHANNELS}
        corrector = make_corrector(self.method, **channels | (self.options or {}))
        X, scale = _joined(X), 1.0
        if not isinstance(epochs := X, mne.BaseEpochs):
            X = _checked(X, self.info)
            scale = _scale(X, self.info)
            epochs = _as_epochs(X, self.info, scale)
        else:
            epochs = epochs.copy().load_data()
        if (codes := _classes(y, len(epochs))) is not None:
            epochs.events[:, 2] = codes
            epochs.event_id = {str(code): code for code in set(codes.tolist())}
        corrector.fit(epochs, verbose="warning")
        if fit_of(corrector).idle:
            mne.utils.warn(
                f"{self.method!r} found no eye activity in these trials, so the "
                "transformer will change nothing."
            )
        with collected():  # Trials that are too short had better fail here.
            correct(corrector, epochs[0])
        self.corrector_, self.info_, self.scale_ = corrector, epochs.info.copy(), scale
        self.n_features_in_ = len(epochs.ch_names)
        return self

    def transform(self, X: Any) -> Any:
        """Correct a copy of some trials.

        Parameters
        ----------
        X : ndarray, shape (n_trials, n_channels, n_times) | Epochs
            The trials. An array has the channels, the rate and the unit of the fit.

        Returns
        -------
        corrected : ndarray | Epochs
            Of the same kind and shape.
        """
        check_is_fitted(self)
        if isinstance(X := _joined(X), mne.BaseEpochs):
            return self._of_epochs(X.copy().load_data())
        result = _checked(X, self.info_).copy()
        factors = _factors(self.info_, self.scale_)
        with _summed_up(len(result)):
            for row in result:
                trial = _as_epochs(row[None], self.info_, self.scale_)
                before = trial.get_data(copy=True)[0]
                removed = before - self.corrector_.apply(trial).get_data(copy=False)[0]
                row -= np.nan_to_num(removed) / factors
        return result

    def _of_epochs(self, epochs: mne.BaseEpochs) -> mne.BaseEpochs:
        records = []
        with _summed_up(len(epochs)):
            for rank, row in enumerate(epochs.get_data(copy=False)):
                trial = self.corrector_.apply(epochs[rank])
                row[:] = trial.get_data(copy=False)[0]
                records.append(trial.info["proc_history"][-1])
        # The record of a trial that was left as it was is shorter: it names no channel.
        records.sort(key=lambda record: len(record["creator"]))
        epochs.info["proc_history"].extend(records[-1:])
        return epochs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


@contextmanager
def _summed_up(n_trials: int) -> Iterator[None]:
    """Hold the log back, and give the commonest warnings once for all the trials."""
    with collected(logged=False) as notes:
        yield
    counts = Counter(notes)
    told = [
        f"In {n} of {n_trials}: {text}" for text, n in counts.most_common(_MOST_TOLD)
    ]
    if len(counts) > len(told):
        told.append(f"There were {counted(len(counts) - len(told), 'other warnings')}.")
    if told:
        mne.utils.warn(" ".join(["Some trials drew warnings.", *told]))


def _joined(X: Any) -> Any:
    """Join the list of single Epochs into which cross-validation cuts them."""
    if isinstance(X, list) and X and all(isinstance(x, mne.BaseEpochs) for x in X):
        return mne.concatenate_epochs([x.load_data() for x in X], verbose="error")
    if isinstance(X, mne.io.BaseRaw | mne.Evoked):
        raise TypeError(
            "OcularTransformer takes trials, as Epochs or an array. Correct a Raw or "
            "an Evoked with apply_ocular_correction."
        )
    return X


def _checked(X: Any, info: Any) -> Array:
    """Give an array of floats that agrees with the info."""
    if not isinstance(info, mne.Info):
        raise ValueError(
            "An array does not say what its channels are. Pass Epochs, or make the "
            "transformer with OcularTransformer(epochs.info)."
        )
    X, wanted = np.asarray(X), f"(n_trials, {info['nchan']}, n_times)"
    if X.dtype.kind not in "fiu":
        raise TypeError(f"X must hold real numbers; got {X.dtype}.")
    if X.ndim != 3 or not X.size:
        raise ValueError(
            f"X must have the shape {wanted}; got {X.shape}. Give one trial as "
            "X[None], and put this step before any that makes features."
        )
    if X.shape[1] != info["nchan"]:
        raise ValueError(
            f"X must have the shape {wanted}; got {X.shape}. Pick the same channels in "
            "the array and in the info, and keep time on the last axis."
        )
    return X if X.dtype.kind == "f" else X.astype(float)


def _scale(X: Array, info: mne.Info) -> float:
    ranges = np.ptp(X[:, mne.pick_types(info, eeg=True)], axis=-1)
    return 1e-6 if ranges.size and np.nanmedian(ranges) > _MOST_VOLTS else 1.0


def _factors(info: mne.Info, scale: float) -> Array:
    return np.where(np.isin(info.get_channel_types(), ["eeg", "eog"]), scale, 1.0)[
        :, None
    ]


def _as_epochs(X: Array, info: mne.Info, scale: float) -> mne.EpochsArray:
    return mne.EpochsArray(X * _factors(info, scale), info, proj=False, verbose="error")


def _classes(y: Any, n_trials: int) -> Array | None:
    """Give each class a code; None if ``y`` holds none, as in a regression."""
    if y is None:
        return None
    if len(y := np.asarray(y)) != n_trials:
        raise ValueError(
            f"There are {len(y)} labels for {n_trials} trials; give one for each trial."
        )
    names, codes = np.unique(y, return_inverse=True)
    return codes + 1 if y.ndim == 1 and FEWEST_TRIALS * len(names) <= len(y) else None
