"""From a name or a path to a `Study`. The format is recognised from what is there.

Each format is a package here. Its `source` module is imported on first use, since some bring heavy
or optional libraries. It is a `Source`, or for the `EXPANSION_FORMATS` has `read_case`.
"""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from cebd.diagnostics import nearest
from cebd.errors import InputError
from cebd.formats.recognise import format_of, why_no_case
from cebd.formats.shared.summary import Summary
from cebd.options import CaseOptions

if TYPE_CHECKING:
    from cebd.study import Study

EXPANSION_FORMATS = ("folder", "genx", "macro")
"""The formats that are read as a `Case`, for the expansion model."""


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
    near = nearest(str(case), bundled)
    hint = f"did you mean {near}?" if near else f"give a path or one of {', '.join(bundled)}"
    raise InputError(f"unknown case {str(case)!r}: {hint}")


def summarise(case: str | Path, options: CaseOptions | None = None) -> Summary:
    """Read and check a case without building it. Never runs a Python file."""
    path, source = _open(case)
    return source.summarise(path, options or CaseOptions())


def load(case: str | Path, options: CaseOptions | None = None) -> "Study":
    """Read a case, given by its bundled name or its path, and build its problem."""
    path, source = _open(case)
    return source.load(path, options or CaseOptions())


def load_apart(case: Path, options: CaseOptions, workers: int | None = None) -> "Study":
    """`load`, with a quicker import of Pyomo that is safe only in a process with one thread.

    With `workers`, a network may choose the length of its subproblems, which changes no optimum.
    """
    path, kind = locate(case)
    if kind == "pypsa" and workers:
        study: Study = import_module(f"{__name__}.pypsa.source").load(path, options, workers)
        return study
    if kind not in EXPANSION_FORMATS:
        return load(case, options)
    # If Pyomo finds SciPy imported it loads scipy.stats too, which takes longer than a small build.
    hidden = sys.modules.pop("scipy", None)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        if hidden:
            sys.modules["scipy"] = hidden
    return load(case, options)


def _open(case: str | Path) -> tuple[Path, Source]:
    path, name = locate(case)
    source = import_module(f"{__name__}.{name}.source")
    if name not in EXPANSION_FORMATS:
        return path, cast(Source, source)
    from cebd.formats.shared.cases import CaseSource

    ignores = frozenset(() if name == "folder" else ["weather_years"])
    return path, CaseSource(source.read_case, ignores)
