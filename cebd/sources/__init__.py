"""From a name or a path to a `Study`. The format is recognised from what is there.

Each format is a module here with `summarise(path, options)` and `load(path, options)`. It is
imported only when used, since some bring heavy or optional libraries.
"""

import hashlib
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from cebd.errors import InputError
from cebd.general.formats import format_of, why_no_case
from cebd.options import CaseOptions
from cebd.sources.summary import Summary

if TYPE_CHECKING:
    from cebd.study import Study


class Source(Protocol):
    def summarise(self, path: Path, options: CaseOptions) -> Summary: ...
    def load(self, path: Path, options: CaseOptions) -> "Study": ...


def bundled_cases() -> dict[str, Path]:
    """The cases that come with cebd: inside the package, or beside it in a checkout."""
    package = Path(__file__).parent.parent
    root = package / "bundled_cases"
    if not root.is_dir():
        root = package.parent / "cases"
    return {file.parent.name: file.parent for file in sorted(root.glob("*/case.toml"))}


def locate(case: str | Path) -> tuple[Path, str]:
    """The absolute path of a case and its format. A case on disk beats a bundled name."""
    bundled = bundled_cases()
    path = Path(case).expanduser()
    try:
        if path.name == "case.toml" and path.is_file():
            path = path.parent
        if name := format_of(path):
            return path.resolve(), name
        if str(case).lower() in bundled:
            return bundled[str(case).lower()], "folder"
        if path.exists():
            raise InputError(f"{str(case)!r} is not a case: {why_no_case(path)}")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {str(case)!r}: {error}") from None
    near = get_close_matches(str(case).lower(), bundled, n=1)
    hint = f"did you mean {near[0]}?" if near else f"give a path or one of {', '.join(bundled)}"
    raise InputError(f"unknown case {str(case)!r}: {hint}")


def summarise(case: str | Path, options: CaseOptions | None = None) -> Summary:
    """Read and check a case without building it. Never runs a Python file."""
    path, source = _open(case)
    return source.summarise(path, options or CaseOptions())


def load(case: str | Path, options: CaseOptions | None = None) -> "Study":
    """Read a case, given by its bundled name or its path, and build its problem."""
    path, source = _open(case)
    return source.load(path, options or CaseOptions())


def load_apart(case: Path, options: CaseOptions) -> "Study":
    """`load`, for a process that does nothing else meanwhile."""
    # If Pyomo finds SciPy imported it loads scipy.stats too, which takes longer than a small build.
    hidden = sys.modules.pop("scipy", None)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        if hidden:
            sys.modules["scipy"] = hidden
    return load(case, options)


def fingerprint(root: Path, files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its path from `root`."""
    digests = {}
    for file in sorted(files):
        name = file.relative_to(root) if file.is_relative_to(root) else file
        with file.open("rb") as stream:
            digests[name.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def _open(case: str | Path) -> tuple[Path, Source]:
    path, name = locate(case)
    return path, cast(Source, import_module(f"{__name__}.{name}"))
