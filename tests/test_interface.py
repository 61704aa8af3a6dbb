"""A program written against the first release keeps working.

``released_interface.json`` lists that release's public names with their arguments, and
its command-line flags. Add to it at each release, and never take anything out.
"""

import copy
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
from contract import difference, fit, fitted, pair, usual

from mne_ocular.cli import main

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())
COMPONENTS = ["scores_", "exclude_", "unmixing_", "mixing_", "filters_"]
ATTRIBUTES = {
    "auto": [],
    "eye": ["times_", "weights_"],
    "regression": ["coef_"],
    "rare": ["coef_"],
    "gratton": [],
    "gram_schmidt": ["coef_"],
    "pca_threshold": ["trials_"],
    "pca": COMPONENTS,
    "sobi": COMPONENTS,
    "jade": COMPONENTS,
    "ica": [*COMPONENTS, "ica_"],
    "sgeyesub": ["filters_"],
}


def arguments(function):
    """List the arguments as they are written, without annotations."""
    parameters = inspect.signature(function).parameters.values()
    found = [str(p.replace(annotation=p.empty)) for p in parameters]
    kinds = [p.kind for p in parameters]
    if inspect.Parameter.KEYWORD_ONLY in kinds:
        found.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    return found


def positional(arguments):
    stars = [index for index, text in enumerate(arguments) if text.startswith("*")]
    return arguments[: min(stars, default=None)]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_name_and_arguments(name):
    thing, then = pkgutil.resolve_name(name), RELEASED["names"][name]
    if then is None:  # a property, or a class that users do not make
        return
    now = arguments(thing)
    assert positional(now)[: len(positional(then))] == positional(then)
    assert set(then) - {"*"} <= set(now)
    assert all("=" in new or "*" in new for new in set(now) - set(then))


@pytest.mark.parametrize("method", ATTRIBUTES)
def test_attributes_of_a_fit(method):
    for name in ["ch_names_", "patterns_", "pattern_names_", *ATTRIBUTES[method]]:
        assert getattr(fitted(method), name) is not None


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [("gram_schmidt", "window", 2.0), ("pca_threshold", "thresholds", (0.99, 0.99))],
)
def test_an_option_that_the_fit_does_not_rest_on_can_be_changed(method, name, value):
    corrector = copy.copy(fitted(method))
    setattr(corrector, name, value)
    result = corrector.apply(pair()[0])
    assert difference(result, usual(method)) > 0.01
    assert (
        difference(result, fit(method, pair()[0], **{name: value}).apply(pair()[0]))
        == 0
    )


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    offered = re.findall(r"-[-\w]+", capsys.readouterr().out)
    assert set(RELEASED["flags"][command]) <= set(offered)
