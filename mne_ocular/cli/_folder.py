"""Find the recordings and tracker files in a folder, and pair them by name."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..gaze._reading._files import holds_gaze
from ..gaze._reading._xdf import is_xdf, xdf_has_eeg

_RECORDINGS = (".vhdr", ".edf", ".bdf", ".gdf", ".set", ".cnt", ".cdt", ".con", ".sqd")
_RECORDING_FOLDERS = (".ds", ".mff")
_NOT_RAW = re.compile(
    r".*[-_](epo|ave|cov|ica|fwd|inv|eve|annot|proj|trans|src|bem|sol|info|fiducials"
    r"|ocular_raw|ocular_[em]eg)(-\d+)?\.fif(\.gz)?"
)
_TRACKERS = re.compile(
    r".*\.(asc|edf|csv|tsv|txt|dat|xlsx|h5|hdf5|jsonl?|gazedata|xdfz?|gz|bz2|xz)"
)
# Words that say what a file holds, and not whose it is.
_KINDS = re.compile(
    "[em]eg|raw|data|all|gaze(data)?|livedata|positions|samples?|export|et|eyes?"
    "|eyelink|tobii|(eye)?track(er|ing)?"
)

_Key = tuple[str | int, ...]


def is_study_folder(path: Path) -> bool:
    """Tell a folder of recordings from one that is itself a recording."""
    return path.is_dir() and path.suffix.lower() not in _RECORDING_FOLDERS


def find_recordings(folder: Path) -> list[Path]:
    """List the continuous recordings in a folder and below it."""
    return [path for path in _walk(folder) if _is_recording(path)]


def pair_by_name(roots: Mapping[Path, Path], folders: list[Path]) -> dict[Path, Path]:
    """Give the tracker file of each recording that has one among those in ``folders``.

    ``roots`` holds the folder from which each recording's name is counted.
    """
    keys = {source: _key(source, root) for source, root in roots.items()}
    files = {
        path: _key(path, folder)
        for folder in folders
        for path in _walk(folder)
        if path not in roots and _TRACKERS.fullmatch(path.name.lower())
    }
    files = {
        path: key
        for path, key in files.items()
        if any(key == own or _begins(key, own) for own in keys.values())
        and not _has_conversion(path)
        and holds_gaze(path)
    }
    pairs, doubts = {}, []
    for source, own in keys.items():
        found = [path for path, key in files.items() if key == own] or [
            path
            for path, key in files.items()
            if _begins(key, own) and key not in keys.values()
        ]
        if len(found) > 1:
            doubts.append(f"{source} fits {' and '.join(map(str, found))}")
        elif found:
            pairs[source] = found[0]
    for file, count in Counter(pairs.values()).items():
        if count > 1:
            owners = (str(source) for source in pairs if pairs[source] == file)
            doubts.append(f"{file} fits {' and '.join(owners)}")
    if doubts:
        raise ValueError(
            f"The pairing by name is ambiguous: {'; '.join(doubts)}. Move or rename a "
            'file, or give a pattern such as --gaze "{folder}/{name}.asc".'
        )
    return pairs


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        whole = [name for name in folders if not is_study_folder(Path(parent, name))]
        folders[:] = sorted(n for n in folders if n not in whole and n[0] != ".")
        yield from (Path(parent, n) for n in sorted(files + whole) if n[0] != ".")


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        first = path.with_name(re.sub(r"-\d+(?=\.fif)", "", path.name))
        is_later_part = first != path and first.exists()
        is_later_part |= bool(re.search(r"_split-(?!0*1_)\d+_", name))
        return not (is_later_part or _NOT_RAW.fullmatch(name))
    if is_xdf(path):
        return xdf_has_eeg(path)
    if name.endswith(".edf"):  # EyeLink's files have this ending too
        return not holds_gaze(path)
    return name.endswith(_RECORDINGS + _RECORDING_FOLDERS)


def _has_conversion(path: Path) -> bool:
    """Tell whether an EyeLink file lies beside the ASC file that was made of it."""
    return path.suffix.lower() == ".edf" and path.with_suffix(".asc").is_file()


def _key(path: Path, root: Path) -> _Key:
    """Reduce a path below a folder to the words and numbers that say whose it is."""
    *folders, name = path.relative_to(root).parts
    key: _Key = ()
    for part in (*folders, Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)).stem):
        words = re.findall(r"\d+|[^\W\d_]+", part.casefold())
        own = tuple(
            int(word) if word.isdecimal() else word
            for word in words
            if not _KINDS.fullmatch(word)
        )
        key = own if own[: len(key)] == key else key + own  # as in s01/s01_task.vhdr
    return key


def _begins(one: _Key, other: _Key) -> bool:
    """Tell whether one name is the other with something added, such as a date."""
    length = min(len(one), len(other))
    return length > 0 and one[:length] == other[:length]
