"""The EOG, with the filter that only the targets have been through."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .._utils import Array, logger
from ..recording import Filter, Recording
from ._matching import identify_eog_filter


@dataclass(frozen=True, eq=False)
class MatchedEOG:
    """Reads a recording's EOG as it would be had it been filtered with the targets.

    The ``expected`` filter stands unless the signals speak for another. With None the
    EOG is read as it is stored.
    """

    recording: Recording
    expected: Filter | None

    @cached_property
    def filter(self) -> Filter:
        """The filter that the targets have had and the EOG has not."""
        recording = self.recording
        if self.expected is None or not recording.roles.eog:
            return Filter()
        if found := identify_eog_filter(recording, self.expected):
            logger.info(f"Matching the EOG to the data: {found}")
        return found

    def channels(self, names: Sequence[str] = ()) -> Array:
        """Read some of ``roles.eog_channels``, or all, shape (n, n_times)."""
        recording = self.recording
        return self.filter.apply(
            recording.read(names or recording.roles.eog_channels), recording.timeline
        )

    def derivations(self) -> Array:
        """Read the derivations of ``roles.eog``, shape (n, n_times)."""
        recording = self.recording
        return self.filter.apply(
            recording.derive(recording.roles.eog), recording.timeline
        )
