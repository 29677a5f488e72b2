"""What a run keeps of its problem, so that a later one can tell which subproblems are the same.

All numbers are in the user's units and for a weight of 1, so no scaling or probability matters.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from cebd.problem import Block, Floats, Ints, Problem

T = TypeVar("T")


class Form(NamedTuple):
    """A block with its rows and columns in some order."""

    digest: bytes
    """Of all that decides where it is feasible: its matrices, row limits and bounds."""
    cost: Floats
    link: Ints


@dataclass(frozen=True, eq=False)
class Outline:
    unit: float
    column_units: Floats
    weights: Floats
    offsets: Floats
    forms: Sequence[tuple[Form, Form]]
    """Each block as it is, which survives renaming, and in the order of its names, which survives
    reordering."""


def outline_of(problem: Problem, wait: Callable[[], None] = lambda: None) -> Outline:
    first, blocks, former = problem.first, problem.blocks, _Former(problem)
    forms = []
    for block in blocks:
        wait()
        forms.append((former.form(block, by_name=False), former.form(block, by_name=True)))
    return Outline(
        unit=abs(problem.unit),
        column_units=np.broadcast_to(first.column_units, len(first.cost)).astype(float),
        weights=np.array([block.weight for block in blocks], dtype=float),
        offsets=np.array([block.offset * abs(problem.unit) for block in blocks], dtype=float),
        forms=forms,
    )


def column_order(block: Block, *, by_name: bool) -> Ints:
    return _order(block.column_names if by_name else (), len(block.cost))


class _Former:
    """Works on each array once, however many blocks share it."""

    def __init__(self, problem: Problem) -> None:
        self._unit, first = abs(problem.unit), problem.first
        self._link_units = np.broadcast_to(first.column_units, len(first.cost))
        self._ranks = np.argsort(_order(first.names, len(first.cost)))
        self._made: dict[tuple[object, ...], tuple[Any, object]] = {}

    def form(self, block: Block, *, by_name: bool) -> Form:
        once, (height, width) = self._once, block.matrix.shape
        rows = once(_order, block.row_names if by_name else (), height), block.row_units
        columns = once(_order, block.column_names if by_name else (), width), block.column_units
        places = np.argsort(self._ranks[block.link]) if by_name else np.arange(len(block.link))
        digests = (
            once(_of_matrix, block.matrix, *rows, *columns),
            _of_matrix(block.technology, *rows, places, self._link_units[block.link]),
            *(once(_of_vector, side, *rows) for side in (block.row_lower, block.row_upper)),
            *(once(_of_vector, side, *columns) for side in (block.lower, block.upper)),
        )
        cost = once(_cost, block.cost, *columns, self._unit)
        return Form(_digest(*digests), cost, block.link[places])

    def _once(self, make: Callable[..., T], *given: object) -> T:
        key = (make, *(each if isinstance(each, int | float) else id(each) for each in given))
        if key not in self._made:
            # What was given is kept, so that its ids cannot come round again.
            self._made[key] = make(*given), given
        made: T = self._made[key][0]
        return made


def _order(names: Sequence[str], count: int) -> Ints:
    order = sorted(range(count), key=names.__getitem__) if len(names) == count else range(count)
    return np.array(order, dtype=np.int64)


def _cost(cost: Floats, order: Ints, units: Floats | float, unit: float) -> Floats:
    ordered: Floats = (cost * unit / units)[order]
    return ordered


def _of_vector(values: Floats, order: Ints, units: Floats | float) -> bytes:
    return _digest((values * units + 0.0)[order].astype(float, copy=False).tobytes())


def _of_matrix(
    matrix: csr_array, rows: Ints, row_units: Floats | float, columns: Ints, units: Floats | float
) -> bytes:
    (height, width), ordered = matrix.shape, matrix[rows]
    values = ordered.data / np.broadcast_to(units, width)[ordered.indices]
    values *= np.repeat(np.broadcast_to(row_units, height)[rows], np.diff(ordered.indptr))
    ordered = csr_array(
        (values, np.argsort(columns)[ordered.indices], ordered.indptr), matrix.shape
    )
    ordered.sum_duplicates()
    ordered.eliminate_zeros()
    pattern = (
        np.asarray(part, np.int32) for part in (matrix.shape, ordered.indptr, ordered.indices)
    )
    return _digest(*(part.tobytes() for part in (*pattern, ordered.data)))


def _digest(*parts: bytes) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()
