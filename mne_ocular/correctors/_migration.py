"""Turn what earlier format versions saved into today's values."""

from typing import Any

from ..recording import Setup
from ._fields import build
from ._model import Fit, IdleModel, Model


def fit_from_version_1(
    model: type[Model], state: dict[str, Any], options: dict[str, Any]
) -> Fit:
    """Build a fit from a corrector's attributes, which is what version 1 saved."""
    parts = ("roles", "layout", "referencing", "eog_filter")
    setup = build(Setup, {part: state[f"_{part}"] for part in parts})
    if not isinstance(state["_idle"], bool):
        raise TypeError("Whether the fit was idle must be true or false.")
    if state["_idle"]:
        return Fit(setup, IdleModel.of(setup.roles))
    state = state | {"pattern_names_": tuple(state["pattern_names_"])}
    return Fit(setup, model.from_version_1(state, options))
