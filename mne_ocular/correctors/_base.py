"""What every correction method shares."""

import os
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Self

import mne
import numpy as np

from .._threads import one_thread
from .._utils import VERSION, Array, Verbose, logger
from ..features import (
    Features,
    Screened,
    as_marked,
    extract_features,
    has_eye_activity,
    screened,
    without_foreign_channels,
)
from ..live import LiveFit, Stream
from ..recording import (
    Blocks,
    Filter,
    Recording,
    Setup,
    earlier_corrections,
    find_experiment,
    kind_of,
    label,
    refuse_interrupted,
)
from . import _storage
from ._advice import tell_of_ignored, warn_before_fit
from ._model import Fit, History, IdleModel, Model, Solution
from ._paragraph import write_paragraph
from ._repeating import fit_id, refuse_repeat
from ._subtraction import prefixes, write_correction


class NotFittedError(RuntimeError, AttributeError):
    """A corrector was used, or asked for a result, before it was fitted."""


def from_model(field: str, doc: str) -> Any:
    """Make a read-only attribute of a corrector that shows a field of its model."""

    def read(corrector: "Corrector") -> Any:
        if (value := getattr(fit_of(corrector).model, field, None)) is None:
            raise AttributeError(f"{corrector!r} has no {field}_.")
        return value

    return property(read, doc=doc)


@dataclass(repr=False, eq=False)
class Corrector:
    """The interface of every correction method.

    Parameters
    ----------
    picks : str | array-like | slice | None
        The channels to correct, as anywhere in MNE. None means the good data
        channels, MEG included. EOG, gaze, stim and bad channels are never changed.
    eog : str | tuple | list | False | None
        The EOG: a channel name, an ``(anode, cathode)`` tuple, or a list of either.
        None takes the good channels of type ``eog`` or with "EOG" in their name,
        and False takes none. Without EOG, frontal EEG channels stand in. A scalp
        channel that is named here, such as ``"Fpz"``, is corrected too.
    gaze : str | list of str | False | None
        The horizontal and, if there is one, the vertical gaze channel. None takes
        ``gaze_x`` and ``gaze_y``, or else MNE's ``eyegaze`` channels.
    eyelid : str | False | None
        The channel with the eyelid's opening. None takes ``eyelid`` if it exists.
    protect : str | list of str | None
        Leave every channel exactly as it is within the annotations whose descriptions
        start like this, in any letter case. The correction fades in over the 50 ms
        beside them. The fit still learns from them, unless they are marked bad.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are corrected.
    patterns_ : ndarray, shape (n_channels, n_patterns)
        The scalp patterns of what is removed.
    pattern_names_ : list of str
        What each pattern stands for.
    """

    # A method is a dataclass of its options that sets these and defines _learn.
    method: ClassVar[str]
    _models: ClassVar[tuple[type[Model], ...]]  # those that a saved file may hold
    _uses_tracker: ClassVar[bool] = False
    _uses_events: ClassVar[bool] = False
    _min_duration: ClassVar[float] = 2.0  # s of usable data
    _fits_evoked: ClassVar[bool] = False
    _runs_live: ClassVar[bool] = False
    _weighs_eog: ClassVar[bool] = False  # whether what it subtracts is made of the EOG

    _: KW_ONLY
    picks: Any = None
    eog: Any = None
    gaze: Any = None
    eyelid: Any = None
    protect: Any = None

    @mne.verbose
    def fit(self, inst: Any, *, events: Any = None, verbose: Verbose = None) -> Self:
        """Learn the correction from a recording, which is left as it is.

        Spans annotated as bad are skipped, except those marked for the eyes
        (``BAD_blink``), and so is junk that is not marked. A bad channel that is not
        marked is left out, with a warning that names it.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        events : ndarray, shape (n_events, 3) | False | None
            The experiment's events, as from :func:`mne.find_events`, which ``"auto"``
            uses to :doc:`keep the brain's responses </experiments>`. None takes those
            of Epochs, or a Raw's annotations and triggers. False takes none.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        corrector : Corrector
            This corrector, fitted.
        """
        with self._threads():
            self._fit_on(inst, events)
        return self

    @mne.verbose
    def apply(self, inst: Any, *, verbose: Verbose = None) -> Any:
        """Correct a recording in place.

        Channels are matched by name. The data keep their rank and reference, and a
        baseline correction stays in force. A stretch that the correction would make
        much larger stays uncorrected, with a warning. ``BAD_blink`` annotations become
        ``blink`` where the blink is gone. The correction is recorded in the info, for
        :func:`get_corrections`. Data that this fit has corrected already are refused.

        An error leaves the data as they were, unless it interrupts the write-back
        itself, as Ctrl-C or a lack of memory can. They are then half corrected, which
        the error and ``info["description"]`` both say, and have to be loaded again.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, with the reference and projectors of the fitted one. It is
            loaded if it is not in memory.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object, corrected.
        """
        fit_of(self)
        if kind_of(inst) != "evoked":
            inst.load_data()
        with one_thread():
            features = self._features_of(inst)
            refuse_repeat(features.recording, self.method, fit_of(self))
            self._subtract(features, self._predict(features))
        return inst

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the fitted corrector, for :func:`read_corrector`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-ocular.npz``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        _storage.write(fname, self.method, options_of(self), fit_of(self), overwrite)

    def describe(self) -> str:
        """Write the paragraph that the methods section of a paper needs.

        Returns
        -------
        text : str
            What was done, with the figures of this fit. After a blank line come the
            works that it cites, one on each line.
        """
        options = chosen_options(self)
        for name in ("picks", "eog", "gaze", "eyelid", "protect"):
            options.pop(name, None)  # which the sentences state
        return write_paragraph(
            fit_of(self),
            self.method,
            self._approach(),
            options,
            prefixes(self.protect),
        )

    def plot(self, *, show: bool = True) -> Any:
        """Plot the scalp patterns that are removed, and weights that vary in time.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz._corrector import plot_corrector

        return plot_corrector(self, fit_of(self), show=show)

    def stream(self) -> Stream:
        """Start correcting live data with what was fitted.

        Returns
        -------
        live : Stream
            Takes chunks with all the channels of the fitted recording.
        """
        return Stream(self)

    @property
    def ch_names_(self) -> list[str]:
        """The channels that are corrected."""
        return list(fit_of(self).setup.roles.targets)

    @property
    def patterns_(self) -> Array:
        """The scalp patterns of what is removed."""
        return fit_of(self).model.patterns

    @property
    def pattern_names_(self) -> list[str]:
        """What each pattern stands for."""
        return list(fit_of(self).model.names)

    def __repr__(self) -> str:
        parts = [f"{name}={value!r}" for name, value in chosen_options(self).items()]
        if is_fitted(self):
            fit = fit_of(self)
            roles = fit.setup.roles
            parts += [f"{len(roles.targets)} channels", fit.model.summary(roles)]
        else:
            parts.append("not fitted")
        return f"<{type(self).__name__} | {', '.join(parts)}>"

    def __live__(self) -> LiveFit:
        fit = fit_of(self)
        if not self._runs_live:
            raise ValueError(
                f"{self.method!r} cannot correct live data. Fit 'auto', 'eye', "
                "'regression', 'rare', 'gram_schmidt' or 'sgeyesub' instead."
            )
        if fit.idle:
            logger.warning(
                "The fit found no eye activity, so the stream passes data unchanged. "
                "Calibrate on a stretch with blinks and eye movements."
            )
        return LiveFit(self.method, fit.setup, fit.model.live, not self._is_published)

    # What a method defines

    def _learn(self, features: Features) -> Solution:
        """Fit the method's model with this corrector's options."""
        raise NotImplementedError

    # What a method may define

    @property
    def _is_published(self) -> bool:
        """Whether it follows its paper to the letter, harm and all."""
        return False

    def _check(self, recording: Recording) -> None:
        """Refuse a recording that this method cannot be fitted on."""
        roles = recording.roles
        if not (roles.eog or roles.frontal or roles.tracker):
            tracker = ", attach an eye tracker with add_gaze" * self._uses_tracker
            raise ValueError(
                f"{self.method!r} found no channel that shows the eyes. Name the EOG "
                f"with eog=, set its type with set_channel_types{tracker}, or give the "
                "EEG 10-20 names or a montage, so that frontal channels can stand in."
            )

    def _check_length(self, recording: Recording) -> None:
        if recording.kind == "evoked":
            if not self._fits_evoked:
                raise ValueError(
                    f"An Evoked is too short to fit {self.method!r} on. Correct the "
                    "Raw or Epochs before averaging, or fit on them and apply to the "
                    "Evoked."
                )
        elif (seconds := _unmarked_seconds(recording)) < self._min_duration:
            raise ValueError(
                f"The data are too short: {self.method!r} needs "
                f"{self._min_duration:g} s to fit on and there are {seconds:.1f} s "
                "outside bad spans. Fit on a longer recording, then apply to this one."
            )

    def _approach(self) -> str:
        """Complete "Ocular artifacts were removed by", citing authors and year."""
        return ""

    def _threads(self) -> AbstractContextManager[None]:
        """Limit the threads for the fit, unless its products are large."""
        return one_thread()

    def _borrows_eog(self) -> bool:
        """Tell whether a scalp channel that ``eog`` names has to serve as the EOG."""
        return self._weighs_eog

    def _expects_activity(self, features: Features) -> bool:
        """Tell whether there is anything to fit a model to."""
        return has_eye_activity(features.recording, features.events)

    def _features(self, recording: Recording, eog_filter: Filter) -> Features:
        """Gather what the method needs to know of the eyes."""
        return extract_features(recording, eog_filter)

    def _predict(self, features: Features) -> Blocks:
        """Yield the artifact in a recording that suits the fit."""
        return fit_of(self).model.predict(features)

    # From the call to the write-back

    def _fit_on(self, inst: Any, events: Any) -> tuple[Solution, Recording | None]:
        """Fit; also give the view to correct, if it is not the one learnt from."""
        prefixes(self.protect)
        kind_of(inst)
        refuse_interrupted(inst.info)
        if not (self._uses_events or events is None or events is False):
            raise TypeError(f"Only 'auto' takes events, and {self.method!r} does not.")
        recording = Recording(
            inst,
            picks=self.picks,
            eog=self.eog,
            gaze=self.gaze,
            eyelid=self.eyelid,
            borrow=self._borrows_eog(),
        )
        if not recording.roles.targets:
            raise ValueError(
                "There is no good EEG or MEG channel to correct. Check picks, "
                "info['bads'] and the channel types."
            )
        if not self._uses_tracker:
            recording = recording.with_roles(recording.roles.without_tracker())
        parts = self._screened(recording, None)
        recording = parts.learnt
        self._check(recording)
        self._check_length(recording)
        warn_before_fit(recording)
        features = self._features(recording, Filter())
        if self._uses_events:
            experiment = find_experiment(recording.inst, events).pooled()
            features = replace(features, experiment=experiment)
        if self._has_enough(recording) and self._expects_activity(features):
            solution, eog_filter = self._learn(features), features.eog.filter
        else:
            solution = Solution(IdleModel.of(recording.roles), features)
            eog_filter = Filter()
        setup = Setup.of(solution.features.recording, eog_filter)
        history = History(
            version=VERSION,
            mne_version=mne.__version__,
            seconds=np.count_nonzero(recording.usable) / recording.sfreq,
            found={name: int(count) for name, count in solution.found.items()},
            corrections=len(earlier_corrections(recording.info, setup.roles.targets)),
        )
        self._fit = Fit(setup, solution.model, history)
        logger.info(f"Fitted {self!r}")
        return solution, None if parts.corrected is parts.learnt else parts.corrected

    def _has_enough(self, recording: Recording) -> bool:
        """Tell whether junk has left enough to learn from, and warn if it has not."""
        seconds = np.count_nonzero(recording.usable) / recording.sfreq
        if seconds >= self._min_duration or recording.kind == "evoked":
            return True
        mne.utils.warn(
            f"Only {seconds:.1f} s of these data are sound, and {self.method!r} needs "
            f"{self._min_duration:g} s to learn from, so nothing is removed. Mark the "
            "channels that spoil the others bad before setting the reference."
        )
        return False

    def _screened(self, recording: Recording, fit: Fit | None) -> Screened:
        """Weigh a recording that is to be fitted on, or that a fit is applied to."""
        if not fit:
            if not self._is_published:
                recording = without_foreign_channels(recording)
            recording = recording.without_dead_references()
        if self._is_published:
            recording = as_marked(recording)
            return Screened(recording, recording)
        precision = fit.model.change_precision() if fit else None
        return screened(recording, fitted=bool(fit), precision=precision)

    def _features_of(self, inst: Any) -> Features:
        """Check that the fit suits a recording, and gather its features."""
        setup = fit_of(self).setup
        recording = Recording(inst, setup.roles)
        refuse_interrupted(recording.info)
        setup.check(recording, complete=self.picks is None)
        tell_of_ignored(recording)
        parts = self._screened(recording, fit_of(self))
        eog_filter = setup.expected_filter(inst.info)
        return self._features(parts.corrected, eog_filter)

    def _subtract(self, features: Features, artifact: Blocks) -> None:
        """Write the correction, and the record of it."""
        fit, recording = fit_of(self), features.recording
        write_correction(
            features,
            artifact,
            fit,
            self._facts(),
            protect=prefixes(self.protect),
            bounded=not self._is_published,
            complete=self.picks is None or not fit.setup.left_out(recording.info),
        )

    def _facts(self) -> dict[str, Any]:
        """Gather what the record in the data states."""
        fit = fit_of(self)
        roles, options = fit.setup.roles, chosen_options(self)
        options.pop("picks", None)  # which the record states as channels
        return {
            "version": VERSION,
            "method": self.method,
            "options": ", ".join(f"{name}={x!r}" for name, x in options.items()),
            "fit": fit.model.summary(roles),
            "fit id": fit_id(fit),
            "eog": [label(pair) for pair in roles.eog],
            "left out": list(roles.ignored),
            "found in the fit": fit.history.found if fit.history else {},
        }


@dataclass(repr=False, eq=False, kw_only=True)
class PublishableCorrector(Corrector):
    """A method with the option ``published``, which follows its paper to the letter.

    No paper matches the EOG's filter to the data's, or first asks whether the eyes
    moved.
    """

    @property
    def _is_published(self) -> bool:
        return bool(getattr(self, "published", False))

    def _borrows_eog(self) -> bool:
        return self._is_published or self._weighs_eog

    def _expects_activity(self, features: Features) -> bool:
        return self._is_published or super()._expects_activity(features)

    def _features(self, recording: Recording, eog_filter: Filter) -> Features:
        return extract_features(recording, None if self._is_published else eog_filter)


def is_fitted(corrector: Corrector) -> bool:
    """Tell whether a corrector has been fitted."""
    return hasattr(corrector, "_fit")


def fit_of(corrector: Corrector) -> Fit:
    """Return a corrector's fit, or refuse one that has none."""
    if not is_fitted(corrector):
        raise NotFittedError("This corrector is not fitted yet; call fit first.")
    return corrector._fit


def restore(corrector: Corrector, saved: _storage.Saved) -> Corrector:
    """Give a corrector the fit that a file holds."""
    corrector._fit = saved.fit(corrector._models, options_of(corrector))
    return corrector


def options_of(corrector: Corrector) -> dict[str, Any]:
    """Return the options of a corrector, with the default for any that is not saved."""
    return {
        f.name: getattr(corrector, f.name)
        if f.metadata.get("saved", True)
        else f.default
        for f in fields(corrector)
    }


def chosen_options(corrector: Corrector) -> dict[str, Any]:
    """Return the options that differ from their defaults."""
    defaults = {field.name: field.default for field in fields(corrector)}
    options = options_of(corrector).items()
    return {name: x for name, x in options if repr(x) != repr(defaults[name])}


def correct(corrector: Corrector, inst: Any, events: Any = None) -> None:
    """Correct loaded data, fitting first if need be and doing no work twice."""
    if is_fitted(corrector):
        if not (events is None or events is False):
            raise TypeError(
                "A fitted corrector reads no events, so that it treats all conditions "
                "alike. Give them to fit instead."
            )
        corrector.apply(inst)
        return
    with corrector._threads():
        solution, recording = corrector._fit_on(inst, events)
    with one_thread():
        features, artifact = solution.features, solution.artifact
        if recording is None:
            artifact = artifact or solution.model.predict(features)
        else:
            setup = fit_of(corrector).setup
            recording = recording.with_roles(setup.roles)
            features = corrector._features(recording, setup.eog_filter)
            artifact = corrector._predict(features)
        corrector._subtract(features, artifact)


def _unmarked_seconds(recording: Recording) -> float:
    """Give the time outside bad spans, with whatever junk has been cut from it."""
    unmarked = (
        recording.mask_in_whole(recording.unmarked()) | recording.whole.unmarked()
    )
    return np.count_nonzero(unmarked) / recording.sfreq
