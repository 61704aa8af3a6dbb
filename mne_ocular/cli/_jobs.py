"""Turn the command line's inputs into one job for each recording."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import __version__
from .._utils import atomic_write, import_optional
from ..gaze._reading._bids import bids_eye_files
from ..gaze._reading._text import Budget
from ._folder import find_recordings, is_study_folder, pair_by_name
from ._formats import FORMATS

RECORD = "_record.json"
_DESCRIPTION = "dataset_description.json"
_BIDS_FORMATS = [".vhdr", ".edf", ".bdf", ".set", ".fif", ".con", ".sqd", ".ds"]


@dataclass(frozen=True)
class Settings:
    """What the user chose that bears on a recording's results."""

    method: str
    options: dict[str, Any]
    sync: str
    report: bool
    conditions: list[str] | None = None
    format: str | None = None


@dataclass(frozen=True)
class Job:
    """One recording, and where its results go.

    The paths are absolute, for a worker may run in another folder. ``prefix`` is
    what the results' paths begin with, and ``bids`` the ``BIDSPath`` if there is one.
    """

    source: Path
    gaze: Path | None
    prefix: Path
    settings: Settings
    bids: Any = None

    @property
    def corrected(self) -> Path:
        """The corrected recording."""
        ending = FORMATS[self.settings.format or "fif"]
        return Path(f"{self.prefix}_{self.bids.suffix if self.bids else 'raw'}{ending}")

    @property
    def report(self) -> Path:
        """The report."""
        return Path(f"{self.prefix}_report.html")

    @property
    def record(self) -> Path:
        """The note of what the results were made from, with their quality figures."""
        return Path(f"{self.prefix}{RECORD}")


def find_jobs(
    inputs: Sequence[str], gaze: Sequence[str], output: Path, settings: Settings
) -> list[Job]:
    """List the recordings, each with its gaze file and a name of its own."""
    paths = [path for text in inputs for path in _expand(text)]
    if any((path / _DESCRIPTION).is_file() for path in paths):
        if len(paths) > 1:
            raise ValueError("Give the root of a BIDS dataset as the only input.")
        return _bids_jobs(paths[0], gaze, output, settings)
    folders = [path for path in paths if is_study_folder(path)]
    roots: dict[Path, Path] = {}
    for path in paths:
        found = find_recordings(path) if path in folders else []
        roots |= dict.fromkeys(found or [path], path if found else path.parent)
    # A wildcard may have caught the results of an earlier run.
    sources = [path for path in roots if not _is_result(path, output)]
    if not sources:
        raise ValueError("The inputs are all results of an earlier run.")
    given = [Path(os.path.abspath(os.path.expanduser(text))) for text in gaze]
    if given and all(path.is_dir() for path in given):
        files = _paired({source: roots[source] for source in sources}, given)
    elif folders and not gaze and settings.options.get("gaze") is not False:
        files = _paired({source: roots[source] for source in sources}, folders)
    else:
        files = _gaze_files(gaze, sources)
    return [
        Job(source, file, output / f"{name}_ocular", settings)
        for source, file, name in zip(sources, files, _names(sources), strict=True)
    ]


def _expand(text: str) -> list[Path]:
    """Expand wildcards, which not every shell does. Links keep their own names."""
    text = os.path.expanduser(text)
    matches = [] if os.path.lexists(text) else sorted(glob.glob(text, recursive=True))
    return [Path(os.path.abspath(match)) for match in matches or [text]]


def _is_result(path: Path, output: Path) -> bool:
    match = re.fullmatch(r"(.*_ocular)_raw(-\d+)?\.(fif|vhdr|edf)", path.name)
    return (
        match is not None
        and output in path.resolve().parents
        and path.with_name(match[1] + RECORD).exists()
    )


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _names(sources: list[Path]) -> list[str]:
    """Name results after their files, with folders and endings where these clash."""
    names = [re.sub("[-_]raw$", "", _stem(source)) for source in sources]
    for whole in (False, True):
        counts = Counter(name.casefold() for name in names)
        if clashes := [i for i, n in enumerate(names) if counts[n.casefold()] > 1]:
            shared = os.path.commonpath([sources[index].parent for index in clashes])
            for index in clashes:
                path = sources[index].relative_to(shared)
                names[index] = str(path if whole else path.parent / names[index])
    return names


def _paired(roots: dict[Path, Path], folders: list[Path]) -> list[Path | None]:
    """Pair recordings with tracker files by name, and list the pairs."""
    pairs = pair_by_name(roots, folders)
    for source, root in roots.items():
        file = pairs.get(source)
        inside = [folder for folder in folders if file and folder in file.parents]
        partner = file.relative_to(inside[0]) if file else "no tracker file"
        print(f"{source.relative_to(root)}: {partner}")
    return [pairs.get(source) for source in roots]


def _gaze_files(gaze: Sequence[str], sources: list[Path]) -> list[Path | None]:
    if not gaze:
        return [None] * len(sources)
    if len(gaze) == 1 and re.search("{(name|folder)}", gaze[0]):
        pattern = os.path.expanduser(gaze[0])
        texts = [
            pattern.replace("{folder}", str(path.parent)).replace("{name}", _stem(path))
            for path in sources
        ]
        files = [Path(os.path.abspath(text)) for text in texts]
    else:
        files = [path for text in gaze for path in _expand(text)]
    if not len(set(files)) == len(files) == len(sources):
        raise ValueError(
            f"--gaze gives {len(set(files))} different files for {len(sources)} "
            "recordings. Give one for each, in the same order, or one pattern such as "
            '"{folder}/{name}.asc".'
        )
    return list(files)


def _bids_jobs(
    root: Path, gaze: Sequence[str], output: Path, settings: Settings
) -> list[Job]:
    mne_bids = import_optional("mne_bids", "mne-bids", "A BIDS dataset")
    if output == root.resolve():
        raise ValueError(
            "Results do not belong among a BIDS dataset's raw data. Give another "
            f"folder, such as --output {root / 'derivatives' / 'mne-ocular'}"
        )
    kinds = ["eeg", "meg"]
    matches = mne_bids.find_matching_paths(
        root,
        datatypes=kinds,
        suffixes=kinds,
        extensions=_BIDS_FORMATS,
        ignore_nosub=True,
    )
    found = [
        path
        for path in sorted(matches, key=str)
        if int(path.split or 1) == 1
        and path.subject != "emptyroom"
        and path.task != "noise"
        and path.acquisition not in ("calibration", "crosstalk")
    ]
    if not found:
        raise ValueError(f"The BIDS dataset {root} has no EEG or MEG recording.")
    files = _gaze_files(gaze, [path.fpath for path in found])
    jobs = []
    for path, file in zip(found, files, strict=True):
        name = path.copy().update(split=None, suffix=None, extension=None, check=False)
        file = file or _bids_gaze(path.directory, name.basename)
        name.update(description=f"{path.description or ''}ocular", check=False)
        prefix = output / path.directory.relative_to(root) / name.basename
        jobs.append(Job(path.fpath, file, prefix, settings, path))
    _describe_derivative(output)
    return jobs


def _bids_gaze(folder: Path, name: str) -> Path | None:
    """Find an eye-tracking file of a BIDS recording; its reader finds the other eye."""
    try:
        return min(bids_eye_files(folder, name, Budget()), default=None)
    except ValueError:  # a broken sidecar, which must fail this recording alone
        return min(folder.glob(f"{name}_recording-*_physio.tsv*"))


def _describe_derivative(output: Path) -> None:
    if (output / _DESCRIPTION).exists():
        return
    description = {
        "Name": "Ocular correction",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-ocular", "Version": __version__}],
    }
    output.mkdir(parents=True, exist_ok=True)
    with atomic_write(output / _DESCRIPTION) as draft:
        draft.write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
