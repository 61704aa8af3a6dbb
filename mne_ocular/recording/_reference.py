"""Notice when the reference, or another mixing of channels, changed since a fit."""

from dataclasses import dataclass
from typing import Annotated

import mne
import numpy as np

from .._utils import Array
from ._recording import Recording
from ._sampling import stored_sample
from ._survey import ROUNDING

_WEIGHT = 0.1  # the least sum of a reference's weights; an interpolation's is zero
SECONDS_EACH = 0.1  # for each channel; less of low-passed data may not show their rank
_TURNED = 0.05  # the share of a projector's vector that another may let through
_REMEDY = "Fit and apply with the same {}, and change it afterwards."


@dataclass(frozen=True, eq=False)
class Referencing:
    """How a recording was referenced, projected and compensated.

    MNE records only that a custom reference was set, not which. But a reference made of
    recorded channels leaves a weighted sum of them at zero, and ``null`` holds those
    weights for the channels ``eeg``. ``vectors`` are what the active projectors remove
    from the electrodes. ``meg`` is the CTF compensation grade and whether Maxwell
    filtering was done. Files of format version 1 have neither.
    """

    custom: int
    projectors: tuple[str, ...]
    average: bool
    eeg: Annotated[tuple[str, ...], "eeg"]
    null: Annotated[Array, "eeg"]
    vectors: Annotated[Array, "vectors", "electrodes"] | None = None
    meg: tuple[int, int] | None = None
    rank_known: bool = False  # whether there were data enough to find ``null``

    @classmethod
    def of(cls, recording: Recording) -> "Referencing":
        """Describe a recording."""
        info, electrodes = recording.info, recording.roles.electrodes
        types = info.get_channel_types(recording.rows(electrodes))
        eeg = tuple(
            n for n, kind in zip(electrodes, types, strict=True) if kind == "eeg"
        )
        sample = stored_sample(recording, eeg, changes=True)
        seconds = recording.n_times / recording.sfreq
        rank_known = recording.kind != "evoked" and seconds >= SECONDS_EACH * len(eeg)
        return cls(
            custom=int(info["custom_ref_applied"]),
            projectors=tuple(sorted(p["desc"] for p in info["projs"] if p["active"])),
            average=_is_average(sample),
            eeg=eeg,
            null=_null(sample) if rank_known else np.zeros(len(eeg)),
            rank_known=rank_known,
            vectors=projector_vectors(info, electrodes),
            meg=_meg_processing(info) if {"mag", "grad"} & set(types) else None,
        )

    def check(self, recording: Recording) -> None:
        """Refuse a recording that is referenced or processed otherwise."""
        now = Referencing.of(recording)
        if now.projectors != self.projectors:
            raise ValueError(
                f"The active projectors were {list(self.projectors)} at the fit and "
                f"are {list(now.projectors)} now. Fit on data with the same "
                "projectors applied (Epochs apply them unless proj=False)."
            )
        self.check_stated(recording.info, recording.roles.electrodes, silent=False)
        if now.custom != self.custom:
            raise _other_reference()
        sample = stored_sample(recording, self.eeg, changes=True)
        self.check_changes(sample, ROUNDING, rank=now.rank_known)

    def check_stated(
        self, info: mne.Info, electrodes: tuple[str, ...], *, silent: bool
    ) -> None:
        """Refuse an info that states other projectors, or other processing of the MEG.

        With ``silent``, the info of a stream may say nothing of what was done.
        """
        vectors, meg = projector_vectors(info, electrodes), _meg_processing(info)
        compared = self.vectors is not None and (len(vectors) or not silent)
        if compared and not _same_span(vectors, self.vectors):
            raise ValueError(
                "The active projectors are not those of the fit, whatever their names. "
                "Fit on data with the same projectors applied."
            )
        if self.meg is None or (silent and not any(meg)):
            return
        if meg[0] != self.meg[0]:
            raise ValueError(
                f"The CTF compensation grade was {self.meg[0]} at the fit and is "
                f"{meg[0]} now. {_REMEDY.format('grade')}"
            )
        if meg[1] != self.meg[1]:
            which = "these data" if meg[1] > self.meg[1] else "the fitted data"
            raise ValueError(
                f"Only {which} have been Maxwell filtered. Fit and apply either both "
                "before that or both after it."
            )

    def check_changes(self, sample: Array, tolerance: float, *, rank: bool) -> None:
        """Refuse sample-to-sample changes of ``eeg`` that show another reference.

        ``rank`` says that there are enough of them to show the rank of the data.
        """
        lost = not _silent(self.null, sample, tolerance)
        lost |= self.average and not _silent(np.ones(len(sample)), sample, tolerance)
        gained = not self.average and _is_average(sample)
        # A dead electrode is zero too, so that counts only if a reference has been set.
        gained |= bool(
            rank
            and self.rank_known
            and self.custom
            and not self.null.any()
            and _null(sample).any()
        )
        if lost or gained:
            raise _other_reference()


def _other_reference() -> ValueError:
    return ValueError(
        "The EEG reference, or the set of interpolated or flat channels, differs from "
        f"that at the fit. {_REMEDY.format('reference')}"
    )


def _is_average(sample: Array) -> bool:
    return len(sample) > 1 and _silent(np.ones(len(sample)), sample, ROUNDING)


def _null(sample: Array) -> Array:
    """Return the weights of the channels whose sum is zero for being the reference."""
    if not 1 < len(sample) < sample.shape[1] / 2:
        return np.zeros(len(sample))
    values, vectors = np.linalg.eigh(sample @ sample.T)
    silent = vectors[:, values < (ROUNDING / 10) ** 2 * values.mean()]
    null = silent @ silent.sum(axis=0)
    return null if null.sum() > _WEIGHT else np.zeros(len(sample))


def _silent(weights: Array, sample: Array, tolerance: float) -> bool:
    size = np.linalg.norm(weights) * np.linalg.norm(sample) / max(len(sample), 1) ** 0.5
    return bool(np.linalg.norm(weights @ sample) <= tolerance * size)


def projector_vectors(info: mne.Info, names: tuple[str, ...]) -> Array:
    """Return the active projectors' vectors at some channels, each of length one."""
    rows = [np.empty((0, len(names)))]
    for data in (proj["data"] for proj in info["projs"] if proj["active"]):
        column = {name: index for index, name in enumerate(data["col_names"])}
        padded = np.pad(np.atleast_2d(data["data"]), ((0, 0), (0, 1)))
        rows.append(padded[:, [column.get(name, -1) for name in names]])
    vectors = np.vstack(rows)
    vectors = vectors[vectors.any(axis=1)]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _same_span(one: Array, other: Array | None) -> bool:
    assert other is not None
    if not (len(one) and len(other)):
        return len(one) == len(other)
    return all(
        np.linalg.norm(a - a @ np.linalg.pinv(b) @ b, axis=1).max() < _TURNED
        for a, b in ((one, other), (other, one))
    )


def _meg_processing(info: mne.Info) -> tuple[int, int]:
    history = (entry.get("max_info") or {} for entry in info["proc_history"])
    count = sum(bool(entry.get("sss_info") or entry.get("max_st")) for entry in history)
    return int(info.compensation_grade or 0), int(count > 0)
