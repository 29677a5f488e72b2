"""Move a point the least distance that makes it keep the first stage's rows."""

from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array, hstack

from cebd import lp
from cebd.benders.context import Context
from cebd.benders.coupling import users
from cebd.benders.rows import FEASIBILITY_TOLERANCE
from cebd.certify import linear
from cebd.certify.checks import check_primal
from cebd.extensive_form import first_stage
from cebd.problem import Floats

# Beside a linking column's 1: moving a column that no block sees changes only the bookkeeping.
_UNLINKED_WEIGHT = 0.01


def feasible_point(run: Context, point: Floats, *, keep_integers: bool) -> Floats:
    """The nearest point within the rows and the feasibility cuts, or this one if there is none.

    Barrier methods leave misses of 1e-8, and bought budgets need not add up at all.
    """
    region, first = known_region(run), run.problem.first
    if keep_integers:
        whole = np.flatnonzero(first.integer)
        region = region.within(whole, point[whole], point[whole])
    if (primal := check_primal(region, point)).feasible:
        return primal.values
    weights = np.where(users(run.problem) > 0, 1.0, _UNLINKED_WEIGHT)
    moved = linear.solve(least_move(region, point, weights)).primal
    return moved.values[: len(point)] if moved.feasible else point


def known_region(run: Context) -> lp.Programme:
    """The first stage's relaxation, less what some block is known to find infeasible."""
    region, cuts = first_stage(run.problem.first), run.state.store.feasibility()
    below = np.full(len(cuts), -np.inf)
    return region.with_rows(cuts.slopes, below, -cuts.constants, FEASIBILITY_TOLERANCE)


def least_move(region: lp.Programme, point: Floats, weights: Floats) -> lp.Programme:
    """The region, with the weighted distance from a point for its objective."""
    weighed, width = np.flatnonzero(weights), len(point)
    programme = replace(region, cost=np.zeros(width), offset=0.0)
    programme = programme.with_columns(np.tile(weights[weighed], 2))
    one = eye_array(len(weighed))
    distance = hstack([eye_array(width, format="csr")[weighed], one, -one], format="csr")
    return programme.with_rows(distance, point[weighed], point[weighed])
