"""Find the first-stage rows that share out a limit among blocks, such as a year's CO2 cap."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.coupling import users
from cebd.problem import Block, Floats, Ints, Problem


@dataclass(frozen=True, eq=False)
class Budgets:
    """`matrix @ x` must keep to `limits`."""

    rows: Ints
    matrix: csr_array
    limits: Floats
    columns: Ints
    """The budgets. Each belongs to one block, and is in one of the rows."""
    row_of: Ints
    """For each budget, which of `rows`."""
    shares: Floats
    """Each budget's coefficient there."""

    def __len__(self) -> int:
        return len(self.rows)

    def excess(self, point: Floats) -> Floats:
        excess: Floats = self.matrix @ point - self.limits
        return excess

    def column_prices(self, prices: Floats) -> Floats:
        """What a unit of each first-stage column costs a block: NaN for all but the budgets."""
        by_column = np.full(self.matrix.shape[1], np.nan)
        by_column[self.columns] = prices[self.row_of] * self.shares
        return by_column


def find_budgets(problem: Problem) -> Budgets:
    first = problem.first
    private = (users(problem) == 1) & (first.cost == 0) & ~first.integer
    budget = np.zeros(len(private), dtype=bool)
    for block in problem.blocks:
        places = np.flatnonzero(private[block.link])
        budget[block.link[places]] = [_is_budget(block, int(place)) for place in places]

    columns = np.flatnonzero(budget)
    entries = first.matrix[:, columns]
    sharing = (np.asarray((entries > 0).sum(axis=1)) > 1) & np.isfinite(first.row_upper)
    rows = np.flatnonzero(sharing & (np.asarray((entries < 0).sum(axis=1)) == 0))
    members = entries[rows].tocoo()
    members.eliminate_zeros()
    if len(np.unique(members.col)) < members.nnz:
        rows, members = rows[:0], entries[rows[:0]].tocoo()
    return Budgets(
        rows=rows,
        matrix=first.matrix[rows],
        limits=first.row_upper[rows],
        columns=columns[members.col],
        row_of=members.row.astype(np.int64),
        shares=members.data,
    )


def _is_budget(block: Block, place: int) -> bool:
    """Whether a linking column only loosens one row, and is the only linking column there."""
    technology = block.technology
    entries = np.flatnonzero(technology.indices == place)
    if len(entries) != 1:
        return False
    row = np.searchsorted(technology.indptr, entries[0], side="right") - 1
    slope, lower, upper = technology.data[entries[0]], block.row_lower[row], block.row_upper[row]
    alone = technology.indptr[row + 1] - technology.indptr[row] == 1
    at_most = slope < 0 and lower == -np.inf and upper < np.inf
    at_least = slope > 0 and upper == np.inf and lower > -np.inf
    return bool(alone and (at_most or at_least))
