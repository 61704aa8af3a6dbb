"""The head model's patterns at all the electrodes of a recording."""

from dataclasses import dataclass

import numpy as np

from ..._utils import TINY, Array
from ...anatomy import place_sensors, topographies
from ...recording import Recording

_FEWEST = 4  # channels with sites that show a pattern


@dataclass(frozen=True, eq=False)
class Head:
    """Patterns in units of the electrodes' scales, zero where one is not ``placed``.

    ``eyes`` has those of sideways movement, of vertical movement and of a blink.
    """

    eyes: Array
    cortex: Array
    reference: Array
    placed: Array
    eog: Array

    @classmethod
    def of(cls, recording: Recording) -> "Head | None":
        """Model a recording, unless too few of its electrodes have a site."""
        names = recording.roles.electrodes
        eog = np.isin(names, recording.roles.eog_channels)
        places = place_sensors(recording.info, np.array(names)[~eog].tolist())
        if len(places) < _FEWEST:
            return None
        model = topographies(recording.info, places)
        model = model.scaled(recording.scales(model.names))
        embed = np.equal.outer(names, model.names)
        eyes = np.c_[model.movements[:, :2], model.blinks[:, 0]]
        eyes, cortex, reference = (
            embed @ (part / (abs(part).max(axis=0) + TINY))
            for part in (eyes, model.cortex, model.reference)
        )
        return cls(eyes, cortex, reference, embed.sum(axis=1) > 0, eog)

    @property
    def sideways(self) -> Array:
        """The pattern of gaze to the right."""
        return self.eyes[:, 0]

    def span(self) -> Array:
        """Give columns that can make any ocular pattern, if the model is right."""
        each = np.eye(len(self.placed))
        return np.hstack([self.eyes, self.reference, each[:, ~self.placed]])
