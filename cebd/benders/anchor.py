"""The best point found while blocks buy their budgets. It need not keep to the limits."""

from dataclasses import dataclass

import numpy as np

from cebd.problem import Floats

SPREAD = 0.3
"""An excess counts as bought at this share above the price, and a leftover as sold below it."""


@dataclass(frozen=True, eq=False)
class Anchor:
    point: Floats
    """With the budgets that the blocks used."""
    cost: float
    excess: Floats
    """Over each limit, or negative for a leftover."""
    responses: Floats
    """A row for each limit: how its excess changes with the first stage, near here."""

    def merit(self, prices: Floats) -> float:
        """An estimate of what a plan like this would cost within the limits. It bounds nothing."""
        return self.cost + float(prices @ (self.excess + SPREAD * np.abs(self.excess)))
