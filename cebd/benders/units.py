"""Between the solver's scaled units and the problem's own, in which everything is saved."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cebd.benders.lagrangian.budgets import find_budgets
from cebd.checkpoint import Checkpoint
from cebd.problem import Floats, Solution
from cebd.scaling import Scaling


@dataclass(frozen=True, eq=False)
class UnitChange:
    """The factors on first-stage values, on costs, and on the amounts of each shared limit."""

    columns: Floats
    money: float
    limits: Floats

    @staticmethod
    def out_of(scaling: Scaling) -> "UnitChange":
        first, limits = scaling.first, find_budgets(scaling.problem).rows
        return UnitChange(first.columns, first.money, first.rows[limits])

    def inverse(self) -> "UnitChange":
        return UnitChange(1 / self.columns, 1 / self.money, 1 / self.limits)

    def solution(self, solution: Solution) -> Solution:
        return replace(
            solution,
            point=solution.point * self.columns,
            block_costs=solution.block_costs * self.money,
            objective=solution.objective * self.money,
            prices=self.prices(solution.prices),
        )

    def prices(self, prices: tuple[float, ...]) -> tuple[float, ...]:
        return tuple((np.array(prices) * self.money / self.limits).tolist()) if prices else ()

    def checkpoint(self, checkpoint: Checkpoint) -> Checkpoint:
        arrays = {name: self._array(name, checkpoint.arrays) for name in checkpoint.arrays}
        state = checkpoint.state | {"prices": self.prices(checkpoint.state.get("prices", ()))}
        return Checkpoint(checkpoint.iteration, state, arrays)

    def _array(self, name: str, arrays: dict[str, Any]) -> Any:
        values = arrays[name]
        if name.endswith(("point", "candidate")):
            return values * self.columns
        if name.endswith("points"):
            return (values.reshape(-1, len(self.columns)) * self.columns).ravel()
        if name.endswith(("lower", "block_costs", "optimality_constants")):
            return values * self.money
        if name.endswith("slopes"):
            columns = self.columns[arrays[name.replace("slopes", "columns")]]
            return values / columns * (self.money if "optimality" in name else 1.0)
        if name in ("anchor", "pass"):
            return values * np.append(self.money, self.limits)
        if name.endswith("responses"):
            return values * np.outer(self.limits, 1 / self.columns).ravel()
        return values
