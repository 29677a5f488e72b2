"""Find the files of a case, and take their digests."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def entries(folder: Path) -> list[Path]:
    """What a folder holds, without the `._name` files in which macOS keeps attributes."""
    found = folder.iterdir() if folder.is_dir() else ()
    return sorted(entry for entry in found if not entry.name.startswith("._"))


def matching(folder: Path, *patterns: str) -> list[Path]:
    """The entries that match, in any letter case. A pattern may lead into a subfolder."""
    found = []
    for pattern in patterns:
        name, _, rest = pattern.partition("/")
        for entry in entries(folder):
            if Path(entry.name.lower()).match(name):
                found += matching(entry, rest) if rest else [entry]
    return found


def fingerprint(root: Path, files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its path from `root`."""
    digests = {}
    for file in sorted(files):
        name = file.relative_to(root) if file.is_relative_to(root) else file
        with file.open("rb") as stream:
            digests[name.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests
