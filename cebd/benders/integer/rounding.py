"""Integer variables whose steps are too small to search over, and rounding them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.coupling import users
from cebd.benders.cuts.store import CutStore
from cebd.benders.master.projection import known_region, least_move
from cebd.certify import integer
from cebd.pool.base import Pool
from cebd.problem import Bools, FirstStage, Floats, Problem


def fine_integers(first: FirstStage, limit: float) -> Bools:
    """The integer columns whose step of 1 costs something, but less than `limit`.

    The cost counts what the step drags along through equations, as a unit count does a capacity.
    """
    sizes = abs(first.matrix[np.flatnonzero(first.row_lower == first.row_upper)])
    sizes.eliminate_zeros()
    dragged = sizes.copy()
    dragged.data = (np.abs(first.cost) * ~first.integer)[sizes.indices] / sizes.data
    worth = np.abs(first.cost) + dragged.sum(axis=1) @ sizes
    binary = first.upper - first.lower <= 1
    fine: Bools = first.integer & ~binary & (worth > 0) & (worth < limit)
    return fine


def nearest_plan(
    problem: Problem, store: CutStore, pool: Pool, point: Floats, held: Floats | None = None
) -> Floats | None:
    """The integer first stage that moves the linking columns least from a point, if any.

    The rows of `held` may not rise on the way.
    """
    first, width = problem.first, len(point)
    if (point[first.integer] == point[first.integer].round()).all():
        return point
    programme = least_move(known_region(problem, store), point, (users(problem) > 0).astype(float))
    programme = replace(programme, integer=np.pad(first.integer, (0, len(programme.cost) - width)))
    if held is not None:
        rows = csr_array(np.pad(held, ((0, 0), (0, len(programme.cost) - width))))
        programme = programme.with_rows(rows, np.full(len(held), -np.inf), held @ point)
    found = pool.call(integer.find, programme)
    return found.values[:width] if found else None
