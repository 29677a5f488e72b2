"""Integer variables whose steps are too small to search over, and rounding them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array, hstack

from cebd.benders.context import Context
from cebd.benders.coupling import users
from cebd.benders.master import first_stage
from cebd.benders.mip import LEAN_SEARCH, solve_mip
from cebd.problem import Bools, FirstStage, Floats


def fine_integers(first: FirstStage, allowance: float) -> Bools:
    """The integer columns whose step of 1 costs something, but less than `allowance`.

    The cost counts what the step drags along through equations, as a unit count does a capacity.
    """
    sizes = abs(first.matrix[np.flatnonzero(first.row_lower == first.row_upper)])
    sizes.eliminate_zeros()
    dragged = sizes.copy()
    dragged.data = (np.abs(first.cost) * ~first.integer)[sizes.indices] / sizes.data
    worth = np.abs(first.cost) + dragged.sum(axis=1) @ sizes
    binary = first.upper - first.lower <= 1
    fine: Bools = first.integer & ~binary & (worth > 0) & (worth < allowance)
    return fine


def nearest_plan(run: Context, point: Floats) -> Floats | None:
    """The integer first stage that moves the linking columns least from a point, if any."""
    first, width = run.problem.first, len(point)
    if (point[first.integer] == point[first.integer].round()).all():
        return point
    linked = np.flatnonzero(users(run.problem))
    moves = 2 * len(linked)
    programme = first_stage(first, np.ones(moves), np.zeros(moves))
    programme.cost[:width] = 0
    one = eye_array(len(linked))
    distance = hstack([eye_array(width, format="csr")[linked], one, -one], format="csr")
    programme = replace(
        programme.with_rows(distance, point[linked], point[linked]),
        integer=np.pad(first.integer, (0, moves)),
        offset=0.0,
    )
    solution = run.pool.call(solve_mip, programme, LEAN_SEARCH)
    if solution.status != "optimal":
        return None
    return np.clip(solution.values[:width], first.lower, first.upper)
