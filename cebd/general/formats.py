"""Which format a path has or, if it has none, what it holds and what it lacks."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from cebd.general.smps import files as smps
from cebd.wording import some

_Test = Callable[[Path], bool]


def entries(folder: Path) -> list[Path]:
    """What a folder holds, without the twins, `._name`, in which macOS keeps attributes."""
    found = folder.iterdir() if folder.is_dir() else ()
    return sorted(entry for entry in found if not entry.name.startswith("._"))


def _matching(folder: Path, *patterns: str) -> list[Path]:
    """The entries that match, in any letter case. A pattern may lead into a subfolder."""
    found = []
    for pattern in patterns:
        name, _, rest = pattern.partition("/")
        for entry in entries(folder):
            if Path(entry.name.lower()).match(name):
                found += _matching(entry, rest) if rest else [entry]
    return found


def _holds(*patterns: str) -> _Test:
    return lambda path: bool(_matching(path, *patterns))


def _ends(*suffixes: str) -> _Test:
    return lambda path: path.is_file() and path.suffix.lower() in suffixes


def _is_smps(path: Path) -> bool:
    """Any SMPS file will do, but for a lone `.mps` file, which many programs export."""
    if not smps.kind_of(path) and not path.is_dir():
        return False
    if path.is_file() and not _is_mps(path):
        return True
    files = (file for file in entries(path.parent if path.is_file() else path) if file.is_file())
    return any(smps.kind_of(file) and not _is_mps(file) for file in files)


def _is_mps(file: Path) -> bool:
    return smps.kind_of(file) == smps.CORE and ".mps" in map(str.lower, file.suffixes[-2:])


# In order: the first test that passes names the format.
_FORMATS: tuple[tuple[str, _Test], ...] = (
    ("folder", _holds("case.toml")),
    ("macro", _holds("system_data.json")),
    ("smps", _holds("*.cor", "*.core")),
    ("pypsa", _holds("buses.csv", "*.nc")),
    ("pypsa", _ends(".nc")),
    ("genx", _holds("resources", "generators_data.csv", "inputs/inputs_p*")),
    ("smps", _is_smps),
    ("pyomo", _ends(".py")),
)

# What betrays a format, and what a folder of that format cannot do without.
_SIGNS = (
    (
        ("case*.toml*", "zones.*", "thermal.*", "renewables.*", "fuels.*"),
        "no case.toml, which a cebd case needs",
    ),
    (
        (
            *("settings/genx_settings.y*ml", "genx_settings.y*ml", "generators_*", "fuels_data.*"),
            *("demand_data.*", "load_data.*", "system/demand_data.*", "system/fuels_data.*"),
        ),
        "no resources folder, Generators_data.csv or inputs/inputs_p1, which a GenX case needs",
    ),
    (
        ("settings/macro_settings.json", "assets", "system/nodes*.json", "system/time_data.json"),
        "no system_data.json, which a Macro case needs",
    ),
    (
        ("buses.*", "snapshots.csv", "generators.csv", "loads.csv", "*.h5", "*.hdf5", "*.nc.*"),
        "no buses.csv or .nc file, which a PyPSA network needs",
    ),
)
_ARCHIVES = (".zip", ".tar", ".tgz", ".7z", ".rar", ".gz", ".bz2", ".xz", ".zst")
_MPS_ALONE = f"an SMPS problem also needs {smps.described([smps.TIME, smps.STOCH])}"
_ANY_FOLDER = (
    "case.toml (cebd), a resources folder or Generators_data.csv (GenX), system_data.json (Macro), "
    "buses.csv or a .nc file (PyPSA), or .cor, .tim and .sto files (SMPS)"
)
_MOST_SUBFOLDERS = 200


def format_of(path: Path) -> str | None:
    if path.name.startswith("._") and path.is_file():
        return None
    return next((name for name, test in _FORMATS if test(path)), None)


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
    if _matching(folder, "manifest.json"):
        yield "found manifest.json, as in a run folder, which cebd resume or cebd-tui attach opens"
        return
    if owner := _case_around(folder):
        yield f"it is a folder inside the case {str(owner)!r}: name that"
        return
    for patterns, lack in _SIGNS:
        if found := _matching(folder, *patterns):
            yield f"found {names(found)}, but {lack}"
    if found := [entry for entry in inside if _is_mps(entry)]:
        yield f"found {names(found)}, but {_MPS_ALONE}"
    if found := _matching(folder, "*.py"):
        yield f"found {names(found)}: for a Pyomo model, name the file itself"
    if found := _matching(folder, "*.zip", "*.tar", "*.tar.*", "*.tgz"):
        yield f"found {names(found)}: an archive must be unpacked first"
    subfolders = islice(filter(Path.is_dir, inside), _MOST_SUBFOLDERS)
    if found := list(filter(_is_case, subfolders)):
        yield f"found a case in {names(found)}: name that folder"


def _of_file(file: Path) -> str:
    ending = file.suffix.lower()
    if file.name.startswith("._"):
        return f"macOS keeps a file's attributes in it: name {file.name[2:]}"
    if _is_mps(file):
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
    marks = _holds("case.toml", "system_data.json", "buses.csv", "settings/genx_settings.y*ml")
    for folder in path.resolve().parents[:2]:
        with suppress(OSError):
            if marks(folder) and format_of(folder):
                return folder
    return None


def _is_case(folder: Path) -> bool:
    try:
        return format_of(folder) is not None
    except OSError:
        return False
