"""Checks on a `Problem` that a program has put together itself."""

import math

import numpy as np
from scipy.sparse import csr_array

from cebd.errors import InputError
from cebd.problem import Block, FirstStage, Problem


def check_problem(problem: Problem) -> None:
    """Raise `InputError`, naming the part and the field, unless the problem is well formed."""
    first = problem.first
    if not math.isfinite(problem.unit) or problem.unit == 0:
        raise InputError("the problem's unit must be a number other than 0")
    if not problem.blocks:
        raise InputError("the problem has no blocks")
    width = _check_programme(first, "the first stage")[1]
    _check_vector(first.integer, width, "b", "the first stage: integer")
    if len(first.names) != width:
        raise InputError(f"the first stage has {len(first.names)} names for {width} columns")
    for block in problem.blocks:
        _check_block(block, f"block {block.name!r}", width)


def _check_block(block: Block, place: str, width: int) -> None:
    rows = _check_programme(block, place)[0]
    height, links = _check_matrix(block.technology, f"{place}: technology")
    if height != rows:
        raise InputError(f"{place}: technology has {height} rows and matrix has {rows}")
    _check_vector(block.link, links, "i", f"{place}: link")
    if len(np.unique(block.link)) < links or ((block.link < 0) | (block.link >= width)).any():
        raise InputError(f"{place}: link must hold distinct columns from 0 to {width - 1}")
    if not 0 <= block.weight < math.inf:
        raise InputError(f"{place}: weight must be a number of at least 0")


def _check_programme(part: FirstStage | Block, place: str) -> tuple[int, int]:
    rows, columns = _check_matrix(part.matrix, f"{place}: matrix")
    sizes = dict.fromkeys(("cost", "lower", "upper"), columns)
    for name, size in (sizes | {"row_lower": rows, "row_upper": rows}).items():
        _check_vector(getattr(part, name), size, "f", f"{place}: {name}")
    for name, size in (("column_units", columns), ("row_units", rows)):
        units = np.asarray(getattr(part, name))
        if (
            units.shape not in ((), (size,))
            or units.dtype.kind not in "fi"
            or not (units > 0).all()
        ):
            raise InputError(f"{place}: {name} must be a number above 0, or an array of {size}")
    if not (np.isfinite(part.cost).all() and math.isfinite(part.offset)):
        raise InputError(f"{place}: cost and offset must be finite")
    return rows, columns


def _check_matrix(matrix: object, place: str) -> tuple[int, int]:
    if not isinstance(matrix, csr_array) or matrix.ndim != 2:
        raise InputError(f"{place} must be a scipy.sparse.csr_array of two dimensions")
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{place} must be finite")
    return int(matrix.shape[0]), int(matrix.shape[1])


def _check_vector(vector: object, size: int, kind: str, place: str) -> None:
    of = {"f": "floats", "i": "integers", "b": "booleans"}[kind]
    if not isinstance(vector, np.ndarray) or (vector.shape, vector.dtype.kind) != ((size,), kind):
        raise InputError(f"{place} must be a NumPy array of {size} {of}")
    if np.isnan(vector).any():
        raise InputError(f"{place} holds NaN")
