"""Checks on what a format is given: digests of its files, and flags that it has no use for."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from cebd.errors import InputError
from cebd.options import CASE_FLAGS, CaseOptions


def fingerprint(root: Path, files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its path from `root`."""
    digests = {}
    for file in sorted(files):
        name = file.relative_to(root) if file.is_relative_to(root) else file
        with file.open("rb") as stream:
            digests[name.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def refuse_others(options: CaseOptions, what: str, used: set[str]) -> frozenset[str]:
    """The names of the case flags other than `used`; an `InputError` if one of them was given."""
    unused = {name: flag.option for name, flag in CASE_FLAGS.items()} | {"overrides": "--set"}
    unused = {name: option for name, option in unused.items() if name not in used}
    blank = CaseOptions()
    given = [
        option for name, option in unused.items() if getattr(options, name) != getattr(blank, name)
    ]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used with {what}")
    return frozenset(unused)
