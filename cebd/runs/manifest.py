"""What a run is of: its manifest, the making of its folder, and the finding of its case."""

import os
import platform
import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from msgspec import Struct, structs

from cebd import formats
from cebd.errors import InputError
from cebd.options import CaseOptions
from cebd.settings import Settings
from cebd.storage import sharing
from cebd.storage.files import file_name, read_json, reading, write_json

FORMAT = 1
MANIFEST = sharing.MANIFEST
RUNS_VARIABLE = "CEBD_RUNS"

_PACKAGES = ("cebd", "highspy", "numpy", "scipy", "pyomo", "scikit-learn", "pypsa", "linopy")
IN_MEMORY = "memory"
"""The format of a case that a program passed as an object."""


class CaseReference(Struct, frozen=True, kw_only=True):
    name: str
    format: str
    paths: tuple[str, ...] = ()
    """Where to look, in order; a relative path starts at the run folder. Empty if bundled."""

    @property
    def must_be_named(self) -> bool:
        """Whether a resume needs the case from the user, since it is code or is not on disk."""
        return self.format in ("pyomo", IN_MEMORY)

    @property
    def argument(self) -> str:
        """The case as a command line would give it."""
        return self.paths[0] if self.paths else self.name


class Manifest(Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    created: datetime
    case: CaseReference
    options: CaseOptions
    settings: Settings
    """At the start. Later ones are in the events."""
    hourly: bool = False
    forked_from: str | None = None
    started_from: str | None = None
    """The folder of the run that `--from` named. Only the first iteration needs it."""
    versions: dict[str, str] = {}
    fingerprint: dict[str, str] | None = None
    """None, like `signature`, until the case has been built."""
    signature: dict[str, float] | None = None

    def __post_init__(self) -> None:
        if self.created.tzinfo is None or not 1970 < self.created.year < 9999:
            raise ValueError("`created` must be a date and time with its zone")


class _Versioned(Struct):
    format: int


class _StorageChoice(Struct):
    wrap_storage: bool | None = None


class _Choices(Struct):
    options: _StorageChoice


def default_root() -> Path:
    """Where runs go without `--out`."""
    return Path(os.environ.get(RUNS_VARIABLE) or "cebd-runs").expanduser()


def package_versions() -> dict[str, str]:
    from importlib import metadata

    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def check_format(path: Path) -> None:
    if (found := read_json(path, _Versioned).format) > FORMAT:
        raise InputError(
            f"{path.parent} has format {found}, and this cebd reads up to {FORMAT}: upgrade cebd"
        )


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    with reading(folder):
        if not path.exists():
            why = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{str(folder)!r} is not a run: {why} (cebd runs lists them)")
    check_format(path)
    manifest = read_json(path, Manifest)
    imported = manifest.case.format in ("genx", "macro")
    if imported and read_json(path, _Choices).options.wrap_storage is None:
        # The releases without this flag wrapped all storage, and the run's cuts are of that model.
        manifest = structs.replace(manifest, options=replace(manifest.options, wrap_storage=True))
    return structs.replace(manifest, case=_own_copy_first(folder, manifest.case))


def _own_copy_first(folder: Path, case: CaseReference) -> CaseReference:
    """A run that was copied or moved together with its case belongs with that copy."""
    for path in case.paths:
        if not Path(path).is_absolute():
            beside = os.path.normpath(folder.resolve() / path)
            found = None if beside == case.argument else _located(Path(beside))
            if found and found[1] == case.format:
                others = (other for other in case.paths if other != beside)
                return structs.replace(case, paths=(beside, *others))
    return case


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / MANIFEST, manifest)


def find_run(run: str | Path) -> Path:
    """The folder of a run, given by its path or by its name in the default place."""
    path = Path(run).expanduser()
    with reading(path):
        if not path.exists() and (default_root() / path / MANIFEST).exists():
            path = default_root() / path
        if path.name == MANIFEST:
            path = path.parent
    read_manifest(path)
    return path.resolve()


def refer_to(case: str | Path, folder: Path) -> CaseReference:
    """How the run in `folder` finds `case` again, even if one or both are moved."""
    path, kind = formats.locate(case)
    for name, bundled in formats.bundled_cases().items():
        if bundled.resolve() == path.resolve():
            return CaseReference(name=name, format=kind)
    name = path.stem if path.is_file() else path.name
    return CaseReference(name=name, format=kind, paths=(str(path), os.path.relpath(path, folder)))


def find_case(folder: Path, case: CaseReference) -> Path:
    """The case that a manifest mentions. Never a Python file, whatever the manifest claims."""
    if case.format == IN_MEMORY:
        raise InputError(f"{folder} was started from Python: give cebd.resume the case again")
    places = [folder / path for path in case.paths]
    if not places and case.name in formats.bundled_cases():
        places = [formats.bundled_cases()[case.name]]
    found = next(filter(None, map(_located, places)), None)
    if case.must_be_named or (found and found[1] == "pyomo"):
        raise InputError(
            f"the case of {folder} is the Python file {case.argument!r}, "
            "which runs only when you name it: add --case FILE"
        )
    if found is None:
        raise InputError(
            f"the case of {folder} is no longer at {case.argument!r}: "
            "say where it is with --case PATH"
        )
    return found[0]


def whereabouts(folder: Path, case: CaseReference, found: Path) -> str:
    """Which case a run reads, if the run has moved and so left room for doubt."""
    places = dict.fromkeys(os.path.normpath(folder / path) for path in case.paths)
    if len(places) < 2:
        return ""
    text = f"The run has moved, and reads its case from {found}"
    for place in places:
        if (other := _located(Path(place))) and other[0] != found:
            return f"{text}; --case can name {other[0]} instead"
    return text


def _located(place: Path) -> tuple[Path, str] | None:
    try:
        return formats.locate(place)
    except InputError:
        return None


class NewFolder:
    """A folder made for one run: `out`, or a fresh name in the default place."""

    def __init__(self, out: str | Path | None, stem: str) -> None:
        fresh = f"{datetime.now():%Y%m%d-%H%M%S}-{file_name(stem)}"
        self.path = _absolute(default_root()) / fresh if out is None else _absolute(out)
        try:
            self._made = [path for path in (self.path, *self.path.parents) if not path.exists()]
            if out is None:
                self._number()
            else:
                self._take()
        except FileExistsError as error:
            raise InputError(f"cannot make the run folder: {error.filename} is a file") from None
        except OSError as error:
            raise InputError(f"cannot make the run folder {self.path}: {error.strerror}") from None

    def remove(self) -> None:
        """Undo it, for a run that was refused before it began."""
        with suppress(OSError):
            for path in self.path.iterdir():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            for path in self._made:
                path.rmdir()

    def claim(self, manifest: Manifest) -> None:
        """Write the manifest. Call it with the lock held, which keeps two starters apart."""
        if (self.path / MANIFEST).exists():
            raise InputError(self._occupied())
        write_manifest(self.path, manifest)

    def _number(self) -> None:
        first = self.path
        for number in count(2):
            try:
                self.path.mkdir(parents=True)
                self._made = [self.path, *(path for path in self._made if path != first)]
                return
            except FileExistsError:
                if not os.path.lexists(self.path):
                    raise
                self.path = first.with_name(f"{first.name}-{number}")

    def _take(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        # A start that was killed before it wrote its manifest leaves only these.
        litter = {*self.path.glob("lock-*.json"), *self.path.glob(".draft-*")}
        if set(self.path.iterdir()) - litter:
            raise InputError(self._occupied())

    def _occupied(self) -> str:
        if (self.path / MANIFEST).exists():
            return f"{self.path} already holds a run: go on with cebd resume, or give another --out"
        return f"{self.path} is not empty: give --out a new folder"


def _absolute(path: str | Path) -> Path:
    if not str(path).strip():
        raise InputError("--out must name a folder")
    try:
        return Path(path).expanduser().resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot use {str(path)!r} as a run folder: {error}") from None
