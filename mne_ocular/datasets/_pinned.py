"""Download files that are pinned by checksum."""

from collections.abc import Mapping
from pathlib import Path

import pooch

from ._offline import SWITCH, is_offline


def fetch(folder: Path, files: Mapping[str, tuple[str, str]]) -> None:
    """See that a folder holds the files, given by name as (address, SHA-256)."""
    if folder.is_file():
        raise NotADirectoryError(f"{folder} is a file; give the folder that holds it.")
    # Pooch would replace a file that differs, and it may be the user's own work.
    for name, (_, checksum) in files.items():
        if (folder / name).exists() and pooch.file_hash(folder / name) != checksum:
            raise ValueError(
                f"{folder / name} is not the pinned version: its checksum differs. "
                "Move it away to have it downloaded, or give another path."
            )
    for name, (url, checksum) in files.items():
        if not (folder / name).exists():
            _download(url, checksum, folder / name)


def _download(url: str, checksum: str, file: Path) -> None:
    remedy = f"put a copy of {url} at {file}."
    if is_offline():
        raise FileNotFoundError(
            f"{file.name} is not on disk, and {SWITCH} forbids downloads. Unset it, or "
            f"{remedy}"
        )
    try:
        pooch.retrieve(url, f"sha256:{checksum}", file.name, file.parent)
    except ValueError as error:
        raise OSError(
            f"The download of {file.name} was corrupt (its checksum differs) and has "
            f"been discarded. Try again, or {remedy}"
        ) from error
    except OSError as error:
        raise OSError(
            f"Could not download {file.name} ({error}). Try again, or {remedy}"
        ) from error
