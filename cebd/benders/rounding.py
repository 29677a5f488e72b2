"""Integer variables whose steps are too small to search over, and rounding them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from cebd import lp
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


def least_move(first: FirstStage, point: Floats, weights: Floats) -> lp.Programme:
    """The first stage, with the weighted distance from a point for its objective."""
    weighed, width = np.flatnonzero(weights), len(point)
    programme = replace(first_stage(first), cost=np.zeros(width), offset=0.0)
    programme = programme.with_columns(np.tile(weights[weighed], 2))
    one = eye_array(len(weighed))
    distance = hstack([eye_array(width, format="csr")[weighed], one, -one], format="csr")
    return replace(
        programme.with_rows(distance, point[weighed], point[weighed]),
        integer=np.pad(first.integer, (0, 2 * len(weighed))),
    )


def nearest_plan(run: Context, point: Floats, held: Floats | None = None) -> Floats | None:
    """The integer first stage that moves the linking columns least from a point, if any.

    The rows of `held` may not rise on the way.
    """
    first, width = run.problem.first, len(point)
    if (point[first.integer] == point[first.integer].round()).all():
        return point
    programme = least_move(first, point, (users(run.problem) > 0).astype(float))
    if held is not None:
        rows = csr_array(np.pad(held, ((0, 0), (0, len(programme.cost) - width))))
        programme = programme.with_rows(rows, np.full(len(held), -np.inf), held @ point)
    solution = run.pool.call(solve_mip, programme, LEAN_SEARCH)
    if solution.status != "optimal":
        return None
    return np.clip(solution.values[:width], first.lower, first.upper)
