"""While the master is unbounded there is no lower bound, and points come from a growing box."""

import math
from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders.master import Master, MasterSolution
from cebd.certify import integer, linear
from cebd.certify.branching import Gap
from cebd.errors import NumericalError
from cebd.events import Status
from cebd.extensive_form import whole_programme
from cebd.problem import Floats, Problem

FIRST_RADIUS = 10.0
GROWTH = 4.0
SUSPICIOUS_RADIUS = 1e7
"""Past this, the whole model is asked whether it is unbounded."""


def boxed(programme: lp.Programme, centre: Floats, radius: float) -> lp.Programme:
    """The programme with the first stage's missing bounds supplied."""
    lower, upper = programme.lower[: len(centre)], programme.upper[: len(centre)]
    return programme.within(
        np.arange(len(centre)),
        np.where(np.isinf(lower), centre - radius, lower),
        np.where(np.isinf(upper), centre + radius, upper),
    )


def solve_boxed(
    master: Master, centre: Floats, radius: float, upper_bound: float
) -> tuple[MasterSolution, float]:
    """The master's best point near `centre`, which bounds nothing, and the radius to go on with.

    The box grows when it holds no point, or none that promises to beat `upper_bound`.
    """
    while radius < 1e15:
        programme = boxed(master.programme, centre, radius)
        solution = master.solve_extended(programme)
        spent = upper_bound - solution.objective < 1e-2 * max(1.0, abs(solution.objective))
        if solution.status == "unbounded":
            # Some θ has no cut yet, so the first stage's own cost has to choose.
            cost = np.pad(master.first.cost, (0, master.thetas))
            solution = master.solve_extended(replace(programme, cost=cost))
        if solution.status == "optimal":
            return solution, radius * GROWTH if spent else radius
        radius *= GROWTH
    raise NumericalError("the master has no solution of a reasonable size: bound its variables")


def whole_verdict(problem: Problem, cause: str = "") -> tuple[Status, str] | None:
    """The status and message of a whole model that is proved to have no optimum."""
    programme, first = whole_programme(problem), problem.first
    answer = linear.solve(replace(programme, integer=None))
    if answer.status == "infeasible":
        return "infeasible", "infeasible: the whole model has no solution"
    if answer.status != "unbounded":
        return None
    if first.integer.any():
        # The relaxation's ray is the problem's too, provided that it has a solution at all.
        costless = linear.without_cost(programme)
        found = integer.prove(costless, integer.search(costless, 1.0), Gap(absolute=1.0))
        if not found.best:
            text = "infeasible: there are fractional solutions, but no integer one"
            return ("infeasible", text) if found.bound == math.inf else None
    column, sizes = int(np.abs(answer.ray).argmax()), [len(b.cost) for b in problem.blocks]
    if (own := np.abs(answer.ray[: len(first.cost)])).any():
        along = f"the objective improves without limit along {first.names[int(own.argmax())]}"
    else:
        block = int(np.searchsorted(len(first.cost) + np.cumsum(sizes), column, side="right"))
        along = f"subproblem {problem.blocks[block].name} improves without limit"
    return "unbounded", f"unbounded: {cause or along}"
