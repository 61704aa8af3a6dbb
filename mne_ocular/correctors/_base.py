"""What every correction method shares."""

import copy
import os
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import mne
import numpy as np

from .._utils import Array, Verbose, logger
from ..detection import find_events, has_eye_activity
from ..recording import (
    Filter,
    Recording,
    Referencing,
    Roles,
    find_roles,
    identify_filter,
    kind_of,
    label,
)
from . import _storage

if TYPE_CHECKING:
    from ._stream import Stream

_LONG = 50_000_000  # values, from which work shows a progress bar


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
        and False takes none. Without EOG, frontal EEG channels stand in.
    gaze : str | list of str | False | None
        The horizontal and, if there is one, the vertical gaze channel. None takes
        ``gaze_x`` and ``gaze_y``, or else MNE's ``eyegaze`` channels.
    eyelid : str | False | None
        The channel with the eyelid's opening. None takes ``eyelid`` if it exists.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are corrected.
    patterns_ : ndarray, shape (n_channels, n_patterns)
        The scalp patterns of what is removed.
    pattern_names_ : list of str
        What each pattern stands for.
    """

    # A method is a dataclass of its options that sets these and defines _fit and
    # _artifact. Whatever _fit leaves on it must be listed in _saved.
    method: ClassVar[str]
    _saved: ClassVar[tuple[str, ...]] = ()
    _uses_tracker: ClassVar[bool] = False
    _min_duration: ClassVar[float] = 2.0  # s of usable data
    _fits_evoked: ClassVar[bool] = False
    _always_saved: ClassVar[tuple[str, ...]] = (
        "patterns_",
        "pattern_names_",
        "_roles",
        "_referencing",
        "_layout",
        "_idle",
        "_eog_filter",
    )

    _: KW_ONLY
    picks: Any = None
    eog: Any = None
    gaze: Any = None
    eyelid: Any = None

    @mne.verbose
    def fit(self, inst: Any, *, verbose: Verbose = None) -> Self:
        """Learn the correction from a recording, which is left as it is.

        Spans annotated as bad are skipped, except those marked for the eyes
        (``BAD_blink``), and so are bursts far larger than any eye artifact.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        corrector : Corrector
            This corrector, fitted.
        """
        self._fit_on(inst)
        return self

    @mne.verbose
    def apply(self, inst: Any, *, verbose: Verbose = None) -> Any:
        """Correct a recording in place.

        Channels are matched by name. Corrected ``BAD_blink`` annotations become
        ``blink``, and a baseline correction stays in force.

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
        self._check_fitted()
        if kind_of(inst) != "evoked":
            inst.load_data()
        recording = Recording(inst, self._roles)
        self._check_channels(recording)
        self._referencing.check(recording)
        self._apply_to(recording)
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
        self._check_fitted()
        names = self._always_saved + (() if self._idle else self._saved)
        state = {name: getattr(self, name) for name in names}
        _storage.write(fname, self.method, self._options(), state, overwrite)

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

        self._check_fitted()
        return plot_corrector(self, show=show)

    def stream(self) -> "Stream":
        """Start correcting live data with what was fitted.

        Returns
        -------
        live : Stream
            Takes chunks with all the channels of the fitted recording.
        """
        from ._stream import Stream

        self._check_fitted()
        return Stream(self)

    @property
    def ch_names_(self) -> list[str]:
        """The channels that are corrected."""
        self._check_fitted()
        return list(self._roles.targets)

    def __repr__(self) -> str:
        defaults = {field.name: field.default for field in fields(self)}
        parts = [
            f"{name}={value!r}"
            for name, value in self._options().items()
            if repr(value) != repr(defaults[name])
        ]
        if not self._is_fitted:
            parts.append("not fitted")
        else:
            parts += [f"{len(self._roles.targets)} channels", self._describe()]
        return f"<{type(self).__name__} | {', '.join(parts)}>"

    # What a method defines

    def _fit(self, recording: Recording) -> None:
        """Learn from the usable samples; set ``patterns_`` and ``pattern_names_``."""
        raise NotImplementedError

    def _artifact(self, recording: Recording) -> Iterator[tuple[int, Array]]:
        """Yield what to subtract, as ``Recording.subtract`` takes it.

        Whatever can fail must do so before the second block is yielded.
        """
        raise NotImplementedError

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

    # What a method may call

    def _references(self, recording: Recording) -> Array:
        """Return the centred EOG, filtered as the targets were, shape (n, n_times).

        Without EOG it is the blinks cut from the frontal EEG, zero in between, so
        that the frontal channels keep their brain signal.
        """
        if not recording.roles.eog:
            data = find_events(recording).blink_trace(recording)
        else:
            data = recording.derive(recording.roles.eog)
            self._match(recording, data)
        recording.survey.centre(data, None)
        return data

    def _reference_names(self, recording: Recording) -> list[str]:
        """Name the rows that ``_references`` returns."""
        return [label(pair) for pair in recording.roles.eog] or ["frontal blinks"]

    def _match(self, recording: Recording, eog: Array) -> None:
        """Give EOG, in place, the filter that only the targets have had."""
        self._eog_filter_in(recording, eog).apply(eog, recording.timeline)

    def _eog_filter_in(self, recording: Recording, eog: Array) -> Filter:
        if self._is_published:
            return Filter()
        if recording.eog_filter is None:
            expected = self._eog_filter if self._filtered_alike(recording) else Filter()
            recording.eog_filter = identify_filter(
                recording, eog, expected, electrodes=True
            )
            if recording.eog_filter:
                logger.info(f"Matching the EOG to the data: {recording.eog_filter}")
        return recording.eog_filter

    def _filtered_alike(self, recording: Recording) -> bool:
        """Tell whether the info states the filters of the fitted recording."""
        return all(
            recording.info[key] == self._layout[key] for key in ("highpass", "lowpass")
        )

    # The machinery

    @property
    def _is_fitted(self) -> bool:
        return hasattr(self, "_roles")

    @property
    def _is_published(self) -> bool:
        return bool(getattr(self, "published", False))

    def _options(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _describe(self) -> str:
        """Say in a few words what the fit rests on."""
        if self._idle:
            return "no eye activity"
        roles = self._roles
        sources = [label(pair) for pair in roles.eog] or list(roles.frontal)
        return "using " + ", ".join([*roles.tracker, *sources])

    def _correct(self, inst: Any) -> None:
        """Correct loaded data, fitting first if need be, and reading them only once."""
        if self._is_fitted:
            self.apply(inst)
        else:
            self._apply_to(self._fit_on(inst))

    def _fit_on(self, inst: Any) -> Recording:
        recording = Recording(
            inst, picks=self.picks, eog=self.eog, gaze=self.gaze, eyelid=self.eyelid
        )
        if not recording.roles.targets:
            raise ValueError(
                "There is no good EEG or MEG channel to correct. Check picks, "
                "info['bads'] and the channel types."
            )
        if not self._uses_tracker:
            recording.roles = replace(recording.roles, gaze=(), eyelid=None)
        recording.drop_dead_references()
        self._check(recording)
        self._check_length(recording)
        # Work on a copy, so that a fit that fails leaves the last one whole.
        fresh = copy.copy(self)
        fresh._learn(recording)
        self.__dict__ = vars(fresh)
        return recording

    def _learn(self, recording: Recording) -> None:
        for name in self._saved:
            vars(self).pop(name, None)
        self._layout = _layout(recording.info)
        self._eog_filter = Filter()
        self.patterns_: Array = np.empty((len(recording.roles.targets), 0))
        self.pattern_names_: list[str] = []
        self._idle = not (self._is_published or has_eye_activity(recording))
        if not self._idle:
            self._fit(recording)
        self._eog_filter = recording.eog_filter or Filter()
        self._roles: Roles = recording.roles
        self._referencing = Referencing.of(recording)
        logger.info(f"Fitted {self!r}")

    def _apply_to(self, recording: Recording) -> None:
        blocks = (
            () if self._idle else _with_progress(self._artifact(recording), recording)
        )
        changed = recording.subtract(blocks)
        if not changed.any():
            where = " in the data that it was fitted on" * self._idle
            logger.warning(
                f"{self.method!r} found no eye activity to remove{where}; the data "
                "are unchanged."
            )
            return
        logger.info(
            f"Corrected {len(self._roles.targets)} channels with {self.method!r}"
        )
        if self.picks is None or not self._left_out(recording):
            recording.release_blinks(changed)

    def _check_fitted(self) -> None:
        if not self._is_fitted:
            raise RuntimeError("This corrector is not fitted yet; call fit first.")

    def _check_length(self, recording: Recording) -> None:
        if recording.kind == "evoked":
            if not self._fits_evoked:
                raise ValueError(
                    f"An Evoked is too short to fit {self.method!r} on. Correct the "
                    "Raw or Epochs before averaging, or fit on them and apply to the "
                    "Evoked."
                )
        elif (seconds := recording.usable.sum() / recording.sfreq) < self._min_duration:
            raise ValueError(
                f"The data are too short: {self.method!r} needs "
                f"{self._min_duration:g} s to fit on and there are {seconds:.1f} s "
                "outside bad spans. Fit on a longer recording, then apply to this one."
            )

    def _left_out(self, recording: Recording) -> list[str]:
        """List the good data channels that the fit does not correct."""
        roles = find_roles(recording.info, eog=False, gaze=False, eyelid=False)
        known = {*self._roles.targets, *self._roles.eog_channels, *self._roles.tracker}
        return [name for name in roles.targets if name not in known]

    def _check_channels(self, recording: Recording) -> None:
        needed = self._roles.electrodes + self._roles.tracker
        if missing := [
            name for name in needed if name not in recording.info["ch_names"]
        ]:
            hint = " (average with picks='all' to keep EOG and gaze)" * (
                recording.kind == "evoked"
            )
            raise ValueError(
                f"The fit used channels that are missing here: {', '.join(missing)}. "
                f"Keep them{hint}, or fit without them."
            )
        if bad := [name for name in needed if name in recording.info["bads"]]:
            raise ValueError(
                f"The fit used channels that are now marked bad: {', '.join(bad)}. "
                "Mark them bad before the fit, and fit again."
            )
        if self.picks is None and (new := self._left_out(recording)):
            raise ValueError(
                f"These channels were absent or bad at the fit and would stay "
                f"uncorrected: {', '.join(new)}. Fit again, or mark them bad."
            )


def _layout(info: mne.Info) -> dict[str, Any]:
    """Keep what plots and live correction need of the info, and nothing personal."""
    return {
        "sfreq": float(info["sfreq"]),
        "highpass": info["highpass"],
        "lowpass": info["lowpass"],
        "ch_names": list(info["ch_names"]),
        "ch_types": info.get_channel_types(),
        "coil_types": [int(channel["coil_type"]) for channel in info["chs"]],
        "locations": np.array([channel["loc"] for channel in info["chs"]]),
    }


def _with_progress(
    blocks: Iterator[tuple[int, Array]], recording: Recording
) -> Iterator[tuple[int, Array]]:
    if recording.n_times * len(recording.roles.targets) < _LONG:
        yield from blocks
        return
    progress = mne.utils.ProgressBar(recording.n_times, mesg="Correcting")
    for start, block in blocks:
        yield start, block
        progress.update(start + block.shape[1])
