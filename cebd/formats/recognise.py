"""Which format a path has or, if it has none, what it holds and what it lacks.

A format's package names the `FILES` of which its folders hold at least one. A folder with none of
them, but with one of the format's `SIGNS`, is told what it lacks in the words of `LACK`.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from cebd.formats import folder as own
from cebd.formats import genx, macro, pyomo, pypsa, smps
from cebd.formats.shared.paths import entries, matching
from cebd.formats.smps.files import STOCH, TIME, described, is_mps, is_problem
from cebd.wording import some

# A folder that holds the files of several formats is taken for the first.
_FOLDERS = {"folder": own, "macro": macro, "smps": smps, "pypsa": pypsa, "genx": genx}
_ENDINGS = {pypsa.ENDING: "pypsa", pyomo.ENDING: "pyomo"}
_ARCHIVES = (".zip", ".tar", ".tgz", ".7z", ".rar", ".gz", ".bz2", ".xz", ".zst")
_MPS_ALONE = f"an SMPS problem also needs {described([TIME, STOCH])}"
_ANY_FOLDER = (
    "case.toml (cebd), a resources folder or Generators_data.csv (GenX), system_data.json (Macro), "
    "buses.csv or a .nc file (PyPSA), or .cor, .tim and .sto files (SMPS)"
)
_MOST_SUBFOLDERS = 200  # searched for a case, so that naming a huge folder fails quickly


def format_of(path: Path) -> str | None:
    if path.name.startswith("._") and path.is_file():
        return None
    for name, package in _FOLDERS.items():
        if matching(path, *package.FILES):
            return name
    if is_problem(path):
        return "smps"
    return _ENDINGS.get(path.suffix.lower()) if path.is_file() else None


def why_no_case(path: Path) -> str:
    """What was found at a path that has no format, and what is missing."""
    if not path.is_dir():
        return _of_file(path)
    if hints := list(_hints(path)):
        return "; ".join(hints)
    names = [entry.name for entry in entries(path) if not entry.name.startswith(".")]
    found = f"found {some(names, shown=5)}" if names else "the folder is empty"
    return f"{found}; a case has {_ANY_FOLDER}"


def _hints(folder: Path) -> Iterator[str]:
    def names(paths: list[Path]) -> str:
        return some(path.relative_to(folder).as_posix() for path in paths)

    inside = [entry for entry in entries(folder) if not entry.name.startswith(".")]
    if matching(folder, "manifest.json"):
        yield "found manifest.json, as in a run folder, which cebd resume or cebd-tui attach opens"
        return
    if owner := _case_around(folder):
        yield f"it is a folder inside the case {str(owner)!r}: name that"
        return
    for package in (own, genx, macro, pypsa):
        if found := matching(folder, *package.SIGNS):
            yield f"found {names(found)}, but {package.LACK}"
    if found := [entry for entry in inside if is_mps(entry)]:
        yield f"found {names(found)}, but {_MPS_ALONE}"
    if found := matching(folder, "*.py"):
        yield f"found {names(found)}: for a Pyomo model, name the file itself"
    if found := matching(folder, "*.zip", "*.tar", "*.tar.*", "*.tgz"):
        yield f"found {names(found)}: an archive must be unpacked first"
    subfolders = islice(filter(Path.is_dir, inside), _MOST_SUBFOLDERS)
    if found := list(filter(_is_case, subfolders)):
        yield f"found a case in {names(found)}: name that folder"


def _of_file(file: Path) -> str:
    ending = file.suffix.lower()
    if file.name.startswith("._"):
        return f"macOS keeps a file's attributes in it: name {file.name[2:]}"
    if is_mps(file):
        return f"found the core file {file.name}, but {_MPS_ALONE} beside it"
    if ending in _ARCHIVES:
        return "it is packed: unpack it first"
    if ending in (".h5", ".hdf5"):
        return "it is an HDF5 file: save a PyPSA network with export_to_netcdf, as a .nc file"
    if owner := _case_around(file):
        return f"it is a file inside the case {str(owner)!r}: name that folder"
    found = f"a {ending} file" if ending else "a file without an ending"
    return (
        f"found {found}, but a case is a folder, a PyPSA network (.nc), a Pyomo model (.py), "
        "or an SMPS file (.cor, .mps, .tim, .sto, .smps)"
    )


def _case_around(path: Path) -> Path | None:
    """The case folder that a path is a part of. A stray `.nc` or `.cor` file makes none."""
    marks = *own.FILES, *macro.FILES, pypsa.BUSES, genx.SETTINGS
    for folder in path.resolve().parents[:2]:
        with suppress(OSError):
            if matching(folder, *marks) and format_of(folder):
                return folder
    return None


def _is_case(folder: Path) -> bool:
    try:
        return format_of(folder) is not None
    except OSError:
        return False
