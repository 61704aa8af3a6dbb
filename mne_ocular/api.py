"""The one-line entry point, and its alias on MNE's classes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mne

from ._utils import Verbose, logger
from .correctors import Corrector, correct, is_fitted, make_corrector
from .recording import copy_annotations, kind_of


@mne.verbose
def apply_ocular_correction(
    inst: Any,
    method: str | Corrector = "auto",
    *,
    picks: Any = None,
    eog: Any = None,
    gaze: Any = None,
    eyelid: Any = None,
    protect: Any = None,
    events: Any = None,
    sync: str = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> Any:
    """Remove blink and eye-movement artifacts, in place.

    Importing ``mne_ocular`` makes this a method of Raw, Epochs and Evoked.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The recording. It is loaded if it is not in memory.
    method : str | Corrector
        A name that :func:`make_corrector` takes, or a corrector. A fitted corrector
        is applied as it is; any other is fitted on ``inst`` first.
    picks : str | array-like | slice | None
        The channels to correct. None means the good data channels, MEG included.
    eog : str | tuple | list | False | None
        The EOG: a channel name, an ``(anode, cathode)`` tuple, or a list of either.
        None finds it by type or name; False uses none.
    gaze : path-like | Gaze | str | list of str | False | None
        An eye tracker's file or a :class:`Gaze`, which :func:`add_gaze` attaches to
        a Raw with ``fill=True``, or the names of gaze channels. None finds attached
        gaze; False uses none.
    eyelid : str | False | None
        The channel with the eyelid's opening. None takes ``eyelid`` if it exists.
    protect : str | list of str | None
        Leave the data exactly as they are within the annotations whose descriptions
        start like this.
    events : ndarray, shape (n_events, 3) | False | None
        The experiment's events, as from :func:`mne.find_events`, which ``"auto"`` uses
        to :doc:`keep the brain's responses </experiments>`. None takes those of Epochs,
        or a Raw's annotations and triggers. False takes none.
    sync : str
        How a file or a :class:`Gaze` is synchronised; see :func:`add_gaze`.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options : dict
        The options of the method's class, such as ``published=True``.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        The same object, corrected, with a record of that for :func:`get_corrections`.

    Notes
    -----
    The data keep their rank and reference. A stretch that the correction would make
    much larger stays uncorrected, with a warning; with ``published=True`` there is only
    the warning.

    An error leaves the data as they were, unless it interrupts the write-back itself,
    as Ctrl-C or a lack of memory can. They are then half corrected, which the error and
    ``info["description"]`` both say, and have to be loaded again.

    Examples
    --------
    >>> raw.apply_ocular_correction()  # doctest: +SKIP
    >>> raw.apply_ocular_correction("eye", gaze="s01.asc")  # doctest: +SKIP
    """
    kind = kind_of(inst)
    source = None
    if _is_tracker_data(inst, gaze):
        source, gaze = gaze, None
    channels = {"picks": picks, "eog": eog, "gaze": gaze, "eyelid": eyelid}
    shared = channels | {"protect": protect}
    options |= {name: value for name, value in shared.items() if value is not None}
    if isinstance(method, Corrector):
        if options:
            raise TypeError(
                f"A corrector brings its own options, so {', '.join(options)} cannot "
                "be given here. Pass them when you make the corrector."
            )
        corrector = method
    else:
        if method == "auto" and kind == "evoked":
            logger.info("An average shows no single eye events, so using 'regression'")
            method = "regression"
        corrector = make_corrector(method, **options)
    if kind != "evoked":
        inst.load_data()
    with _attached(inst, source, sync, corrector):
        correct(corrector, inst, events)
    return inst


def _is_tracker_data(inst: Any, gaze: Any) -> bool:
    if isinstance(gaze, str):
        return gaze not in inst.ch_names
    return not (gaze is None or isinstance(gaze, bool | list | tuple))


@contextmanager
def _attached(raw: Any, source: Any, sync: str, corrector: Corrector) -> Iterator[None]:
    """Attach tracker data, and take them off again if what follows fails."""
    if source is None:
        yield
        return
    from .gaze import SynchronizationError, add_gaze

    if isinstance(source, str | os.PathLike) and not os.path.exists(
        os.path.expanduser(source)
    ):
        raise FileNotFoundError(f"gaze={source!r} is neither a file nor a channel.")
    names, annotations = list(raw.ch_names), copy_annotations(raw)
    try:
        add_gaze(raw, source, sync=sync, eog=corrector.eog, fill=True)
    except SynchronizationError as error:
        if corrector.method != "auto" or is_fitted(corrector):
            raise
        mne.utils.warn(f"Correcting without the gaze. {error}")
    try:
        yield
    except BaseException:
        raw.drop_channels([name for name in raw.ch_names if name not in names])
        raw.set_annotations(annotations)
        raise


def _add_alias() -> None:
    """Make the function a method of MNE's classes, unless they have their own."""
    for cls in (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked):
        if not hasattr(cls, "apply_ocular_correction"):
            cls.apply_ocular_correction = apply_ocular_correction
