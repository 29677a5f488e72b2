"""The first trial points of a run that starts from an earlier one."""

import numpy as np

from cebd.benders.choices import Strategy
from cebd.benders.lagrangian.budgets import Budgets
from cebd.benders.start.inheritance import Start
from cebd.problem import Floats, Problem


class Opening:
    """The earlier plan comes first, and then the changed blocks at the earlier trial points.

    It is not saved, so a resumed run goes on without what is left of it.
    """

    def __init__(self, start: Start) -> None:
        self._plan, self.changed = start.plan, start.changed
        self._points = list(start.points) if start.changed else []

    def __bool__(self) -> bool:
        return self._plan is not None or bool(self._points)

    def take_plan(self, problem: Problem, strategy: Strategy) -> Floats | None:
        plan, self._plan = self._plan, None
        # Group solves need only a few passes in all, so these points may add up to one.
        if strategy.group_solves and self._points:
            del self._points[len(problem.blocks) // len(self.changed) :]
        return plan

    def drop_points(self) -> None:
        self._points = []

    def take_point(self) -> Floats:
        return self._points.pop(0)


def within_budgets(budgets: Budgets, point: Floats) -> Floats:
    """The point with each limit's excess or leftover spread over its budgets, in proportion."""
    sizes = np.abs(point[budgets.columns]) + 1e-9
    totals = np.bincount(budgets.row_of, budgets.shares * sizes, len(budgets))
    point = point.copy()
    point[budgets.columns] -= sizes * (budgets.excess(point) / totals)[budgets.row_of]
    return point
