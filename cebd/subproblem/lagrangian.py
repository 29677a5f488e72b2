"""The Lagrangian subproblem: a block pays a price for its budgets instead of keeping within them.

Its solution is also optimal for the budgets that it ends up using, with the prices as their duals.
So it gives an exact cut at that point, and the dense budget rows never bind on the way.
"""

from dataclasses import replace

import numpy as np

from cebd.lp import Programme
from cebd.problem import Block, Floats


class LagrangianSubproblem:
    """`prices` is over the block's `link`, and NaN where the column stays fixed.

    A priced column must enter exactly one row, which more of it makes easier to meet.
    """

    def __init__(self, block: Block, fixed: Programme, prices: Floats) -> None:
        technology = block.technology
        self.places = np.flatnonzero(~np.isnan(prices))
        entries = [np.flatnonzero(technology.indices == place)[0] for place in self.places]
        self.rows = np.searchsorted(technology.indptr, entries, side="right") - 1
        self.coefficients = technology.data[entries]
        self.prices = prices[self.places]
        self.usage: Floats = block.matrix[self.rows].toarray() / -self.coefficients[:, None]
        """A row for each budget: how much of it a unit of each variable takes."""
        limits = np.where(
            self.coefficients < 0, fixed.row_upper[self.rows], fixed.row_lower[self.rows]
        )
        self._allowed = limits / -self.coefficients
        row_lower, row_upper = fixed.row_lower.copy(), fixed.row_upper.copy()
        row_lower[self.rows], row_upper[self.rows] = -np.inf, np.inf
        self.programme = replace(
            fixed,
            cost=fixed.cost + self.prices @ self.usage,
            row_lower=row_lower,
            row_upper=row_upper,
        )

    @property
    def unbounded(self) -> bool:
        """Whether a budget's own slack costs less than its price, and could be sold without end."""
        p = self.programme
        rising = (p.cost < 0) & np.isinf(p.upper) & self.usage.any(axis=0)
        if not rising.any():
            return False
        entries = np.bincount(p.matrix.indices, minlength=len(p.cost))
        return bool((rising & (entries == (self.usage != 0).sum(axis=0))).any())

    @property
    def income(self) -> float:
        """What its budgets would fetch. The programme's cost is the block's cut plus this."""
        return float(self.prices @ self._allowed)

    def bought(self, linked: Floats, values: Floats) -> Floats:
        """The linking columns, with the budgets that a solution uses."""
        linked = linked.copy()
        linked[self.places] += self.usage @ values - self._allowed
        return linked
