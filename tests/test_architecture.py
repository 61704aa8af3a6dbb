"""The package is built as doc/architecture.rst says."""

import ast
import graphlib
import re
import sys
import textwrap
import types
from importlib.util import resolve_name
from pathlib import Path

import pytest
from contract import EEG, gain, pair, samples
from numpy.testing import assert_allclose

import mne_ocular as mo
from mne_ocular.correctors import METHODS

ROOT = Path(mo.__file__).parent
PAGE = (Path(__file__).parents[1] / "doc" / "architecture.rst").read_text("utf-8")
# The rows of the page's table, from the top. A part may import those after it.
ORDER = [
    part
    for row in re.findall(r"^   \* - (``.*)", PAGE, re.MULTILINE)
    for part in re.findall(r"``(\w+)``", row)
]
# Methods that hand over, when called, to what builds on their own class.
UPWARD = {
    ("mne_ocular.correctors._base", "mne_ocular.viz"),  # Corrector.plot
}
MODULES = {
    ".".join(
        ("mne_ocular", *path.relative_to(ROOT).with_suffix("").parts)
    ).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(module):
    """Find all that a module imports at run time, within functions too."""
    path = MODULES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    text = path.read_text("utf-8")
    for node in ast.walk(
        ast.parse(re.sub(r"if TYPE_CHECKING:\n( +.*\n|\n)+", "", text))
    ):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield inner if inner in MODULES else source


def is_upward(module, name):
    return any(module == low and name.startswith(high) for low, high in UPWARD)


@pytest.fixture(scope="module")
def graph():
    """What each module imports, but for the package's top, which gathers the names."""
    return {
        module: {name for name in imports(module) if not is_upward(module, name)}
        - {"mne_ocular"}
        for module in MODULES.keys() - {"mne_ocular", "mne_ocular.__main__"}
    }


def test_imports_point_down(graph):
    def rank(module):
        return ORDER.index(module.split(".")[1])

    assert not [
        (module, name)
        for module, names in graph.items()
        for name in names & MODULES.keys()
        if rank(name) < rank(module)
    ]


def test_no_import_cycles(graph):
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(graph)


def test_readers_know_nothing_of_gaze(graph):
    used = [names for module, names in graph.items() if ".gaze._reading" in module]
    assert used
    assert not {"mne_ocular.gaze._gaze", "mne_ocular.gaze._read"} & set().union(*used)


def test_numerics_know_nothing_of_mne(graph):
    used = [names for module, names in graph.items() if ".numerics" in module]
    assert {"numpy", "mne"} & {n.split(".")[0] for n in set().union(*used)} == {"numpy"}


def test_the_example_method(monkeypatch, tmp_path):
    code = re.search(r"correctors/_example.py\n\n(.*?)\n(?=\S)", PAGE, re.DOTALL)[1]
    module = types.ModuleType("mne_ocular.correctors._example")
    module.__package__ = "mne_ocular.correctors"
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(METHODS, "example", "ExampleCorrector")
    exec(textwrap.dedent(code), vars(module))

    raw, clean = pair()
    corrector = mo.make_corrector("example", ridge=1e-3)
    result = raw.copy().apply_ocular_correction(corrector)
    assert gain(result, raw, clean) > 10
    corrector.save(tmp_path / "a-ocular.npz")
    again = mo.read_corrector(tmp_path / "a-ocular.npz").apply(raw)
    assert_allclose(samples(again, EEG), samples(result, EEG), atol=1e-12)
