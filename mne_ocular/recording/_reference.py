"""Notice when the reference or the projectors changed between fit and apply."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from .._utils import Array
from ._recording import Recording
from ._survey import ROUNDING


@dataclass(frozen=True, eq=False)
class Referencing:
    """How a recording was referenced and projected.

    MNE records only that a custom reference was set, not which. But a reference
    made of recorded channels leaves a weighted sum of them at zero, and ``null``
    holds those weights for the channels ``eeg``.
    """

    custom: int
    projectors: tuple[str, ...]
    average: bool
    eeg: Annotated[tuple[str, ...], "eeg"]
    null: Annotated[Array, "eeg"]

    @classmethod
    def of(cls, recording: Recording) -> "Referencing":
        """Describe a recording."""
        info = recording.info
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        eeg = tuple(name for name in recording.roles.electrodes if types[name] == "eeg")
        sample = recording.survey.sample(eeg)
        null = np.zeros(len(eeg))
        if len(eeg) > 1 and recording.kind != "evoked":
            values, vectors = np.linalg.eigh(sample @ sample.T)
            silent = vectors[:, values < (ROUNDING / 10) ** 2 * values.mean()]
            null = silent @ silent.sum(axis=0)
        return cls(
            custom=int(info["custom_ref_applied"]),
            projectors=tuple(sorted(p["desc"] for p in info["projs"] if p["active"])),
            average=len(eeg) > 1 and _silent(np.ones(len(eeg)), sample),
            eeg=eeg,
            # Interpolated channels leave a zero sum too, but its weights add to zero.
            null=null if null.sum() > 0.1 else np.zeros(len(eeg)),
        )

    def check(self, recording: Recording) -> None:
        """Refuse a recording that is referenced or projected otherwise."""
        now = Referencing.of(recording)
        if now.projectors != self.projectors:
            raise ValueError(
                f"The active projectors were {list(self.projectors)} at the fit and "
                f"are {list(now.projectors)} now. Fit on data with the same "
                "projectors applied (Epochs apply them unless proj=False)."
            )
        same = now.average == self.average and now.custom == self.custom
        if not same or not _silent(self.null, recording.survey.sample(self.eeg)):
            raise ValueError(
                "The EEG reference, or the set of interpolated channels, differs from "
                "that at the fit. Fit and apply with the same reference, and change "
                "it afterwards."
            )


def _silent(weights: Array, sample: Array) -> bool:
    size = np.linalg.norm(weights) * np.linalg.norm(sample) / max(len(sample), 1) ** 0.5
    return bool(np.linalg.norm(weights @ sample) <= ROUNDING * size)
