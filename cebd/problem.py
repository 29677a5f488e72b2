"""A two-stage linear problem as sparse matrices.

minimise    first.offset + first.cost · x + Σ weight · Q(x[link])    over the blocks
subject to  first.row_lower ≤ first.matrix x ≤ first.row_upper, bounds and integrality of x

Q(x) = min  offset + cost · y
       s.t. row_lower ≤ matrix y + technology x ≤ row_upper,  lower ≤ y ≤ upper
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class FirstStage:
    """The decisions that all blocks share. An absent bound is ±inf."""

    names: Sequence[str]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    row_names: Sequence[str] = ()
    offset: float = 0.0
    column_units: Floats | float = 1.0
    """What one unit of each column is to the user: 1e3 for a GW where the user has MW."""
    row_units: Floats | float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """One subproblem, a linear programme once the first stage is fixed.

    Blocks should share every array that they have in common. Those with the same `matrix` object
    share one HiGHS model in a worker and start from each other's bases.
    """

    name: str
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    link: Ints
    """The first-stage column of each column of `technology`, without repeats."""
    technology: csr_array
    weight: float = 1.0
    offset: float = 0.0
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    column_units: Floats | float = 1.0
    row_units: Floats | float = 1.0
    scenario: str = ""
    """The weather year or scenario that the block belongs to."""
    span: str = ""
    """The time that it covers, in words: "3 Jan – 4 Jan"."""
    features: Floats | None = None
    """Its input data, for `fix-g-s`. Without them, the numbers that differ between blocks."""
    measure: Callable[[Floats, Floats], Floats] | None = None
    """Maps (x[link], y) to a few totals that reports need. Pickled to the workers."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A first stage and its weighted blocks, always stated as a minimisation."""

    first: FirstStage
    blocks: Sequence[Block]
    unit: float = 1.0
    """What one unit of the objective is to the user: 1e6 for millions, negative to maximise."""
    relaxation: Callable[[], Sequence[Block]] | None = None
    """Builds cheaper stand-ins for the blocks: same links and weights, and never a higher cost.

    Pickled to a worker."""


class RowMiss(NamedTuple):
    """By how much a row is missed, in the user's units."""

    amount: float = 0.0
    block: int = -1
    """-1 for the first stage."""
    row: int = -1
    """-1 where no row is missed at all."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A first-stage point at which every block was solved, in the problem's own units."""

    point: Floats
    block_costs: Floats
    """Each block's weighted cost."""
    measures: Sequence[Floats]
    """What each block's `measure` gave, unweighted; empty where it has none."""
    objective: float
    relaxed: bool = False
    """True where integer variables may be fractional, so that this is no plan yet."""
    prices: tuple[float, ...] = ()
    """Of each shared limit, if the blocks bought their budgets."""
    violation: RowMiss | None = None
    """The largest miss of any row. None for a solution of an earlier release."""


def with_row(
    first: FirstStage, row: Floats, lower: float, upper: float, name: str, unit: float = 1.0
) -> FirstStage:
    count = len(first.row_lower)
    return replace(
        first,
        matrix=csr_array(vstack([first.matrix, csr_array(row[None, :])])),
        row_lower=np.append(first.row_lower, lower),
        row_upper=np.append(first.row_upper, upper),
        row_names=[*(row_name(first, number) for number in range(count)), name],
        row_units=np.append(np.broadcast_to(first.row_units, count), unit),
    )


def column_name(part: FirstStage | Block, column: int, *, alone: bool = False) -> str:
    """With the name of its block, unless `alone`."""
    names = part.column_names if isinstance(part, Block) else part.names
    name = names[column] if column < len(names) else f"column {column}"
    return name if alone else name + _of(part)


def row_name(part: FirstStage | Block, row: int) -> str:
    return (part.row_names[row] if row < len(part.row_names) else f"#{row}") + _of(part)


def _of(part: FirstStage | Block) -> str:
    return f" of subproblem {part.name}" if isinstance(part, Block) else ""
