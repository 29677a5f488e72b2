"""While the master is unbounded there is no lower bound, and points come from a growing box."""

from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders.master import Master, MasterSolution, solve_linear
from cebd.control import Control
from cebd.errors import SolverError
from cebd.problem import Floats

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
    master: Master, centre: Floats, radius: float, upper_bound: float, control: Control
) -> tuple[MasterSolution, float]:
    """The master's best point near `centre`, which bounds nothing, and the radius to go on with.

    The box grows when it holds no point, or none that promises to beat `upper_bound`.
    """
    while radius < 1e15:
        programme = boxed(master.programme, centre, radius)
        solution = solve_linear(lp.new_highs(programme), control)
        spent = upper_bound - solution.bound < 1e-2 * max(1.0, abs(solution.bound))
        if solution.status == "unbounded":
            # Some θ has no cut yet, so the first stage's own cost has to choose.
            cost = np.pad(master.first.cost, (0, master.thetas))
            solution = solve_linear(lp.new_highs(replace(programme, cost=cost)), control)
        if solution.status == "optimal":
            return replace(solution, bound=-np.inf), radius * GROWTH if spent else radius
        radius *= GROWTH
    raise SolverError("the master has no solution of a reasonable size: bound its variables")
