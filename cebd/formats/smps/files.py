"""Which three files make up a problem, given its folder, a listing or one of the three.

This module imports no heavy library: it is used to recognise a case.
"""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cebd.errors import InputError
from cebd.formats.shared.paths import entries
from cebd.tables.compressed import ZIP, unpacked
from cebd.wording import some

CORE, TIME, STOCH, LISTING = "core", "time", "stochastics", "listing"
PARTS = (CORE, TIME, STOCH)
ENDINGS = {
    CORE: (".cor", ".core", ".mps"),
    TIME: (".tim", ".time"),
    STOCH: (".sto", ".stoch", ".stoc"),
    LISTING: (".smps",),
}
_PACKED = (".gz", ".bz2", ".xz")
_NOT_TEXT = {
    ZIP: "a zip archive: unpack it",
    b"\x1f\x9d": "packed by compress: unpack it",
    b"\x28\xb5\x2f\xfd": "packed by zstd: unpack it",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
}


@dataclass(frozen=True)
class Files:
    name: str
    folder: Path
    paths: tuple[Path, Path, Path]
    """The core, the time and the stochastics file."""
    notices: tuple[str, ...] = ()


def kind_of(file: Path) -> str | None:
    """What a file is by its ending. macOS keeps a file's attributes in a twin, `._name`."""
    ending = _bare(file).suffix.lower()
    kinds = (kind for kind, endings in ENDINGS.items() if ending in endings)
    return None if file.name.startswith("._") else next(kinds, None)


def is_mps(file: Path) -> bool:
    return kind_of(file) == CORE and ".mps" in map(str.lower, file.suffixes[-2:])


def is_problem(path: Path) -> bool:
    """Whether a path is or holds an SMPS file. A lone `.mps` file is any program's export."""
    if not kind_of(path) and not path.is_dir():
        return False
    if path.is_file() and not is_mps(path):
        return True
    files = (file for file in entries(path.parent if path.is_file() else path) if file.is_file())
    return any(kind_of(file) and not is_mps(file) for file in files)


def find_files(path: Path) -> Files:
    try:
        if path.is_dir():
            return _in_folder(path)
        return _listed(path) if kind_of(path) == LISTING else _beside(path)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None


def text_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments. Content tells how it is packed."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not raw.startswith(ZIP):
        raw = unpacked(raw, path.name, limit=None)
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{path.name} is {what}")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        # Older files have Latin-1 in their comments. Escapes keep such names apart.
        text = raw.decode("utf-8-sig", errors="backslashreplace")
    # DOS ends a file with Ctrl-Z.
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.removesuffix("\x1a")), start=1):
        if line.strip() and not line.startswith("*") and not line.lstrip().startswith("* "):
            yield number, line


def _bare(file: Path) -> Path:
    """The path without the ending of a compressed file."""
    return file.with_suffix("") if file.suffix.lower() in _PACKED else file


def _stem(file: Path) -> str:
    return _bare(file).stem


def _of_kind(folder: Path, kind: str) -> list[Path]:
    return sorted(file for file in folder.iterdir() if kind_of(file) == kind and not file.is_dir())


def _plainest(files: Sequence[Path]) -> list[Path]:
    """A `.mps` file may be the whole model's export, and a packed one the download's remains."""

    def rank(file: Path) -> tuple[bool, bool]:
        return _bare(file).suffix.lower() == ".mps", file != _bare(file)

    best = min(map(rank, files), default=None)
    return [file for file in files if rank(file) == best]


def _in_folder(folder: Path) -> Files:
    listings = _of_kind(folder, LISTING)
    if len(listings) == 1:
        with suppress(InputError):
            return _listed(listings[0])
    try:
        files = _beside(_choose(folder, CORE, []))
    except InputError:
        if not listings:
            raise
        return _listed(_choose(folder, LISTING, []))
    used = {_bare(file) for file in files.paths}
    there = (file for kind in ENDINGS for file in _of_kind(folder, kind))
    others = [file.name for file in there if _bare(file) not in used]
    if not others:
        return files
    core, time, stoch = (file.name for file in files.paths)
    notice = f"{core}, {time} and {stoch} are read, and not {some(others)}: name a file to use it."
    return Files(files.name, folder, files.paths, (notice,))


def _beside(named: Path) -> Files:
    folder, chosen = named.parent, {kind_of(named) or CORE: named}
    for kind in PARTS:
        if kind not in chosen:
            chosen[kind] = _choose(folder, kind, [_stem(file) for file in chosen.values()])
    paths = chosen[CORE], chosen[TIME], chosen[STOCH]
    # A file whose name does not settle the choice may belong to another problem.
    notices = tuple(
        f"{file.name} is taken for the {kind} file, since none has the name of the case."
        for kind, file in chosen.items()
        if not _extends(_stem(named), _stem(file))
        and not (_extends(_stem(file), _stem(chosen[CORE])) and len(_of_kind(folder, kind)) == 1)
    )
    return Files(_stem(named), folder, paths, notices)


def _choose(folder: Path, kind: str, stems: list[str]) -> Path:
    """The file of a kind whose name is one of `stems`, or starts one, or else the only one."""
    files = _of_kind(folder, kind)
    if not files:
        raise InputError(_lacking(folder, stems))
    for stem in stems:
        # Collections have fxm.cor, fxm-2.tim and fxm-2-16.sto.
        if fitting := [file for file in files if _extends(stem, _stem(file))]:
            longest = max(len(_stem(file)) for file in fitting)
            files = [file for file in fitting if len(_stem(file)) == longest]
            break
    else:
        files = [f for f in files if stems and _extends(_stem(f), stems[0])] or files
    best = _plainest(files)
    if len(best) == 1:
        return best[0]
    remedy = "name the one to use"
    if stems and _stem(best[0]).lower() != _stem(best[-1]).lower():
        remedy = f"call the one to use {stems[0]}{ENDINGS[kind][0]}, or name it as the case"
    raise InputError(f"{folder} holds {some(file.name for file in files)}: {remedy}")


def _extends(stem: str, start: str) -> bool:
    """Whether a name is another, or goes on from it: `ssn-50` from `ssn`, but not from `ssn-5`."""
    pattern = re.escape(start) + r"($|[\W_]|(?<!\d)\d)"
    return re.match(pattern, stem, re.IGNORECASE) is not None


def _lacking(folder: Path, stems: list[str]) -> str:
    found = {kind: _of_kind(folder, kind) for kind in PARTS}
    there = [file for files in found.values() for file in files]
    stem = next(iter([*stems, *map(_stem, there)]), "NAME")
    missing = [kind for kind in PARTS if not found[kind]]
    names = " and no ".join(stem + ENDINGS[kind][0] for kind in missing)
    seen = f"found {some(file.name for file in there)}, but " if there else ""
    return f"{folder} has no {names}: {seen}an SMPS problem also needs {described(missing)}"


def described(kinds: Sequence[str]) -> str:
    return " and ".join(f"a {kind} file ({', '.join(ENDINGS[kind])})" for kind in kinds)


def _listed(listing: Path) -> Files:
    """The files that a `.smps` file names, in any order and relative to itself, as in SCIP."""
    chosen: dict[str, Path] = {}
    for number, line in text_lines(listing):
        if line.lstrip().startswith("#"):
            continue
        place, words = f"{listing.name}, line {number}", line.split()
        for name in words if all(map(kind_of, map(Path, words))) else [line.strip()]:
            file = listing.parent / name.strip("\"'").replace("\\", "/")
            if (kind := kind_of(file)) is None or kind == LISTING:
                raise InputError(
                    f"{place}: expected the name of a .cor, .tim or .sto file, not {name[:60]!r}"
                )
            if kind in chosen:
                raise InputError(f"{place}: {name} is a second {kind} file")
            chosen[kind] = _on_disk(file, kind, place)
    if missing := [kind for kind in PARTS if kind not in chosen]:
        named = some(file.name for file in chosen.values()) or "no file"
        raise InputError(f"{listing.name} names {named}; it also needs {described(missing)}")
    return Files(_stem(listing), listing.parent, (chosen[CORE], chosen[TIME], chosen[STOCH]))


def _on_disk(file: Path, kind: str, place: str) -> Path:
    """A listed file, which may have been packed or unpacked since, or listed under Windows."""
    if file.is_file():
        return file
    there = _of_kind(file.parent, kind) if file.parent.is_dir() else []
    name = _bare(file).name.lower()
    same = _plainest([other for other in there if _bare(other).name.lower() == name])
    if len(same) != 1:
        found = f"; found {some(other.name for other in there)}" if there else ""
        raise InputError(f"{place}: there is no {file}{found}")
    return same[0]
