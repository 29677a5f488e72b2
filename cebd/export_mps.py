"""The whole model as an MPS file, for any solver."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from cebd.errors import InputError
from cebd.storage.files import may_write, replacing

if TYPE_CHECKING:
    from cebd.problem import Problem
    from cebd.study import Study

_UNSAFE = re.compile(r"[^A-Za-z0-9_.,()\[\]-]+")


def check_destination(file: str | Path) -> Path:
    """The path to write, or `InputError` now rather than after a long build."""
    path = Path(file).expanduser()
    try:
        if path.suffix.lower() != ".mps":
            raise InputError(f"the file to export to must end in .mps, not {str(file)!r}")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not may_write(path.parent):
        raise InputError(f"cannot write {path}: permission denied")
    return path


def write_mps(study: "Study", path: Path) -> tuple[int, int]:
    """Write the model in the user's units and sense. Returns the numbers of rows and columns."""
    from cebd.extensive_form import in_users_units
    from cebd.mps import mps_lines

    programme = in_users_units(study.problem)
    name, maximise = _UNSAFE.sub("_", study.name), study.problem.unit < 0
    lines = mps_lines(programme, name, _column_names(study.problem), maximise)
    with replacing(path) as draft, draft.open("w", encoding="ascii") as stream:
        stream.writelines(lines)
    return len(programme.row_lower), len(programme.cost)


def _column_names(problem: "Problem") -> list[str]:
    """The first stage by its own names, made legal; column j of block b as `yb_j`."""
    second = [f"y{b}_{j}" for b, block in enumerate(problem.blocks) for j in range(len(block.cost))]
    first = [_UNSAFE.sub("_", name)[:200] or "x" for name in problem.first.names]
    own = set(first)
    if len(own) < len(first) or not own.isdisjoint(second):
        first = [f"x{j}_{name}" for j, name in enumerate(first)]
    return first + second
