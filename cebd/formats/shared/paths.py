"""Look for the files by which a format is recognised."""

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
