"""Write the extensive form as free MPS. HiGHS's own writer would lose its smallest coefficients."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from cebd.extensive_form import in_users_units
from cebd.lp import Programme
from cebd.problem import Problem
from cebd.storage.files import destination, replacing
from cebd.study import Study

_UNSAFE = re.compile(r"[^A-Za-z0-9_.,()\[\]-]+")


def check_destination(file: str | Path) -> Path:
    return destination(file, ".mps", "the file to export to")


def write_mps(study: Study, path: Path) -> tuple[int, int]:
    """Write the model in the user's units and sense. Returns the numbers of rows and columns."""
    programme = in_users_units(study.problem)
    name, maximise = _UNSAFE.sub("_", study.name), study.problem.unit < 0
    lines = _lines(programme, name, _column_names(study.problem), maximise)
    with replacing(path) as draft, draft.open("w", encoding="ascii") as stream:
        stream.writelines(lines)
    return len(programme.row_lower), len(programme.cost)


def _column_names(problem: Problem) -> list[str]:
    """The first stage by its own names, made legal; column j of block b as `yb_j`."""
    second = [f"y{b}_{j}" for b, block in enumerate(problem.blocks) for j in range(len(block.cost))]
    first = [_UNSAFE.sub("_", name)[:200] or "x" for name in problem.first.names]
    own = set(first)
    if len(own) < len(first) or not own.isdisjoint(second):
        first = [f"x{j}_{name}" for j, name in enumerate(first)]
    return first + second


def _lines(p: Programme, name: str, columns: Sequence[str], maximise: bool) -> Iterator[str]:
    """The file in pieces. Row i is called `ri`, and every number keeps all its digits."""
    below, above = np.isfinite(p.row_lower), np.isfinite(p.row_upper)
    equal = p.row_lower == p.row_upper
    yield f"NAME {name}\n" + "OBJSENSE\n    MAX\n" * maximise + "ROWS\n N  cost\n"
    kinds = np.select([equal, above, below], ["E", "L", "G"], "N")
    yield from (f" {kind}  r{i}\n" for i, kind in enumerate(kinds.tolist()))
    yield "COLUMNS\n"
    yield from _columns(p, columns)
    # The objective's right-hand side is its constant with the sign changed.
    yield "RHS\n" + f"    RHS  cost  {-float(p.offset)!r}\n" * bool(p.offset)
    sides = np.select([above, below], [p.row_upper, p.row_lower])
    yield from (f"    RHS  r{i}  {side!r}\n" for i, side in enumerate(sides.tolist()) if side)
    if len(ranged := np.flatnonzero(below & above & ~equal)):
        yield "RANGES\n"
        yield from (
            f"    RANGE  r{i}  {float(p.row_upper[i] - p.row_lower[i])!r}\n" for i in ranged
        )
    yield "BOUNDS\n"
    integer = np.zeros(len(columns), dtype=bool) if p.integer is None else p.integer
    for j in np.flatnonzero((p.lower != 0) | (p.upper < np.inf) | integer).tolist():
        yield _bounds(columns[j], float(p.lower[j]), float(p.upper[j]))
    yield "ENDATA\n"


def _columns(p: Programme, names: Sequence[str]) -> Iterator[str]:
    matrix = p.matrix.tocsc()
    for j, (start, end) in enumerate(pairwise(matrix.indptr.tolist())):
        name, cost = names[j], float(p.cost[j])
        entries = zip(
            matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True
        )
        text = f"    {name}  cost  {cost!r}\n" if cost or start == end else ""
        text += "".join([f"    {name}  r{i}  {value!r}\n" for i, value in entries])
        if p.integer is not None and p.integer[j]:
            text = f"    MARKER  'MARKER'  'INTORG'\n{text}    MARKER  'MARKER'  'INTEND'\n"
        yield text


def _bounds(name: str, lower: float, upper: float) -> str:
    """Both bounds are written, as readers differ on the defaults for integers and negatives."""
    if lower == upper:
        return f" FX BOUND  {name}  {lower!r}\n"
    if (lower, upper) == (-math.inf, math.inf):
        return f" FR BOUND  {name}\n"
    below = f" LO BOUND  {name}  {lower!r}\n" if lower > -math.inf else f" MI BOUND  {name}\n"
    return below + (
        f" UP BOUND  {name}  {upper!r}\n" if upper < math.inf else f" PL BOUND  {name}\n"
    )
