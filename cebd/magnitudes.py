"""The smallest and largest numbers of a problem, in the user's units, and where they are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cebd.lp import INFINITE
from cebd.problem import Block, FirstStage, Floats, Ints, Problem, column_name, row_name

KINDS = ("costs", "bounds", "right-hand sides", "coefficients")
Numbers = tuple[str, Floats, Callable[[int], str]]
"""A kind, some numbers of it, and what names the place of each."""


@dataclass(frozen=True, order=True)
class Extreme:
    size: float
    where: str = field(compare=False)

    def __str__(self) -> str:
        return f"{self.size:.2g} ({self.where})"


Ranges = dict[str, tuple[Extreme, Extreme]]


def ranges(problem: Problem) -> Ranges:
    """For each kind that there is, the least and the greatest size other than 0 and infinity."""
    found: Ranges = {}
    for kind, numbers, name in _numbers(problem):
        sizes = np.abs(numbers)
        if len(places := np.flatnonzero((sizes > 0) & (sizes < INFINITE))):
            ends = (int(places[pick(sizes[places])]) for pick in (np.argmin, np.argmax))
            low, high = (Extreme(float(sizes[place]), name(place)) for place in ends)
            least, most = found.get(kind, (low, high))
            found[kind] = min(least, low), max(most, high)
    return {kind: found[kind] for kind in KINDS if kind in found}


def widest(problem: Problem) -> str:
    """A sentence on the two kinds of number that spread most, which are the likeliest culprits."""
    spreads = sorted(ranges(problem).items(), key=lambda item: item[1][0].size / item[1][1].size)
    parts = [f"{kind} run from {low} to {high}" for kind, (low, high) in spreads[:2]]
    return f"The model's {', and its '.join(parts)}" if parts else ""


def _numbers(problem: Problem) -> Iterator[Numbers]:
    first, seen = problem.first, set()
    parts: list[FirstStage | Block] = [first, *problem.blocks]
    for part in parts:
        columns = np.broadcast_to(part.column_units, len(part.cost))
        rows = np.broadcast_to(part.row_units, len(part.row_lower))
        column, row = partial(column_name, part), partial(row_name, part)
        weight = part.weight if isinstance(part, Block) else 1.0
        yield "costs", part.cost * weight * problem.unit / columns, column
        for bounds in (part.lower, part.upper):
            yield "bounds", _finite(bounds) * columns, column
        for limits in (part.row_lower, part.row_upper):
            yield "right-hand sides", _finite(limits) * rows, row
        if id(part.matrix) not in seen:
            seen.add(id(part.matrix))
            yield _entries(part.matrix, part, rows, part, np.arange(len(columns)))
        if isinstance(part, Block):
            yield _entries(part.technology, part, rows, first, part.link)


def _finite(bounds: Floats) -> Floats:
    return np.where(np.abs(bounds) < INFINITE, bounds, 0.0)


def _entries(
    matrix: csr_array,
    part: FirstStage | Block,
    rows: Floats,
    owner: FirstStage | Block,
    columns: Ints,
) -> Numbers:
    """`columns` are those of `owner` that the matrix multiplies."""
    entries = matrix.tocoo()
    column, units = columns[entries.col], np.broadcast_to(owner.column_units, len(owner.cost))

    def name(place: int) -> str:
        variable = column_name(owner, int(column[place]), alone=True)
        return f"{variable} in row {row_name(part, int(entries.row[place]))}"

    return "coefficients", entries.data * rows[entries.row] / units[column], name
