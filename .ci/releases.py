"""Run each release's own tests of the public interface against today's code.

``python .ci/releases.py [pytest's arguments]`` takes them from the git history. A test
may fail only if ``releases.toml`` gives the reason, and must fail if it does. One that
uses a private name which is gone is skipped.
"""

import builtins
import fnmatch
import importlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import types
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
PUBLIC = ("cli", "datasets", "erp", "evaluation", "simulation", "viz")
RELEASES = tomllib.loads((HERE / "releases.toml").read_text("utf-8"))
NEW_WARNINGS = RELEASES["all"]["new_warnings"]
SHARED = RELEASES.pop("all")["differences"]


class Gone:
    """Stands for a private name, and skips whatever uses it."""

    def __init__(self, name):
        vars(self)["_name"] = name

    def __call__(self, *_, **__):
        """Skip the test."""
        pytest.skip(f"It uses the private {self._name}.", allow_module_level=True)

    def __getattr__(self, name):
        if name.startswith("_") or name == "pytestmark":  # which pytest looks for
            raise AttributeError(name)
        self()

    __setattr__ = __call__


def pytest_configure(config):
    """Let a file that imports a private name still run its other tests."""
    usual = builtins.__import__

    def tolerant(name, globals=None, locals=None, fromlist=(), level=0):
        asker = (globals or {}).get("__file__") or ""
        ours = name.startswith("mne_ocular.") and fromlist and not level
        if not (ours and asker.startswith(str(config.rootpath))):
            return usual(name, globals, locals, fromlist, level)
        return types.SimpleNamespace(**{x: _imported(name, x) for x in fromlist})

    builtins.__import__ = tolerant


def _imported(module, name):
    try:
        parent = importlib.import_module(module)
        if hasattr(parent, name):
            return getattr(parent, name)
        return importlib.import_module(f"{module}.{name}")
    except ImportError:
        if module.removeprefix("mne_ocular.") in PUBLIC and not name.startswith("_"):
            raise
        return Gone(f"{module}.{name}")


def pytest_collection_modifyitems(config, items):
    """Expect the listed tests to fail; pytest loads this file as a plugin."""
    for entry in RELEASES[os.environ["RELEASE"]]["differences"] + SHARED:
        for pattern in entry["tests"]:
            found = [x for x in items if fnmatch.fnmatch(x.nodeid, _glob(pattern))]
            if not found and not config.option.keyword:
                raise pytest.UsageError(f"The release has no test {pattern}.")
            for item in found:
                item.add_marker(pytest.mark.xfail(reason=entry["reason"], strict=True))


def _glob(pattern):
    return "tests/" + pattern.replace("[", "[[]")


def run(commit, arguments):
    """Give pytest's exit status for the tests of one release."""
    # Its package stays out of the folder, so that the tests import today's.
    paths = ["--", ".", ":(exclude)mne_ocular"]
    archive = subprocess.check_output(
        ["git", "archive", commit, *paths], cwd=HERE.parent
    )
    default = HERE.parents[1] / "shared" / "data"
    environment = {"MNE_OCULAR_TEST_DATA": str(default)} if default.is_dir() else {}
    environment |= os.environ | {"RELEASE": commit, "PYTHONPATH": str(HERE)}
    ignored = [f"--ignore=tests/{path}" for path in RELEASES[commit]["private"]]
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        command = [sys.executable, "-m", "pytest", "-q", "-p", "releases", *ignored]
        command += [f"-Wignore:{start}" for start in NEW_WARNINGS]
        return subprocess.call([*command, *arguments], cwd=folder, env=environment)


if __name__ == "__main__":
    sys.exit(max([run(commit, sys.argv[1:]) for commit in RELEASES]))
