"""While the master is unbounded there is no lower bound, and points come from a growing box."""

from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders.master import Master, solve_linear
from cebd.control import Control
from cebd.errors import SolverError
from cebd.problem import Floats

FIRST_RADIUS = 10.0
GROWTH = 4.0
SUSPICIOUS_RADIUS = 1e7
"""Past this, the whole model is asked whether it is unbounded."""


def boxed_point(
    master: Master, centre: Floats, radius: float, upper_bound: float, control: Control
) -> tuple[Floats, float]:
    """The master's best first stage near `centre`, and the radius to go on with.

    Only missing bounds are supplied. The box grows when it holds no point, or none that promises
    to beat `upper_bound`.
    """
    programme, width = master.programme, len(centre)
    while radius < 1e15:
        lower, upper = programme.lower.copy(), programme.upper.copy()
        lower[:width] = np.where(np.isinf(lower[:width]), centre - radius, lower[:width])
        upper[:width] = np.where(np.isinf(upper[:width]), centre + radius, upper[:width])
        boxed = replace(programme, lower=lower, upper=upper)
        solution = solve_linear(lp.new_highs(boxed), control)
        if solution.status == "unbounded":
            # Some θ has no cut yet, so the first stage's own cost has to choose.
            cost = np.append(master.first.cost, np.zeros(master.thetas))
            solution = solve_linear(lp.new_highs(replace(boxed, cost=cost)), control)
            upper_bound = np.inf
        promise = upper_bound - solution.bound
        if solution.status == "optimal":
            spent = promise < 1e-2 * max(1.0, abs(solution.bound))
            return solution.values[:width], radius * GROWTH if spent else radius
        radius *= GROWTH
    raise SolverError("the master has no solution of a reasonable size: bound its variables")
